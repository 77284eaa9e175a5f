"""The functions of a diagram that are known from tables."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from cgc._algebra.tabulated import Interpolant
from cgc._diagram.document import Diagram, Tabulation
from cgc._errors import InputError

_CACHED = 16
"""The window flattens its diagram at each edit, and a diagram has few such tables."""


def known_tables(diagram: Diagram) -> dict[str, Tabulation]:
    """The table of each known function, by the function's name."""
    return {f.name: f.table for f in diagram.functions if f.table is not None}


def with_known_tables(diagram: Diagram, change: Callable[[str, Tabulation], Tabulation]) -> Diagram:
    """The diagram with each known function's table changed, given the function's name."""
    functions = tuple(
        f if f.table is None else f.model_copy(update={"table": change(f.name, f.table)})
        for f in diagram.functions
    )
    return diagram.model_copy(update={"functions": functions})


def interpolant(name: str, table: Tabulation) -> Interpolant:
    """Equal tables give the same object, so that their expressions are equal too."""
    return _interpolant(name, table.rows, table.between)


@lru_cache(maxsize=_CACHED)
def _interpolant(
    name: str, rows: tuple[tuple[float, float], ...] | None, between: str
) -> Interpolant:
    if rows is not None and (len(rows) < 2 or any(a[0] >= b[0] for a, b in pairwise(rows))):
        raise InputError(f"the table of {name} needs two rows or more, with rising inputs")
    inputs, values = np.array(rows or (), float).reshape(-1, 2).T
    return Interpolant(name, inputs, values, between)
