"""Findings about the functions that are known from tables."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cgc._algebra.expression import TABLES, ZERO, Expr, walk
from cgc._algebra.tabulated import Interpolant
from cgc._engine.front import Logged, Posterior
from cgc._errors import Finding

_WELL_OUTSIDE = 0.05
"""Of the table's range. A fitted input that ends at the last row strays by less, through noise."""


def beyond_tables(posterior: Posterior) -> Iterator[Finding]:
    """Known functions that are applied well outside their rows."""
    estimate = posterior.estimate
    used: dict[Interpolant, list[np.ndarray]] = defaultdict(list)
    for block in dict.fromkeys([*estimate.compiled.problem.blocks, *estimate.blocks]):
        formulas = [residual.expression for residual in block.residuals]
        formulas += [value for value, _ in block.outputs.values()] if block.table else []
        if nodes := [node for node in walk(formulas) if _is_known(node)]:
            inputs = {str(k): (node.args[0], ZERO) for k, node in enumerate(nodes)}
            found = posterior.query(block, inputs, spread=False).values()
            for node, (values, _) in zip(nodes, found, strict=True):
                used[node.data.interpolant].append(values[np.isfinite(values)])
    for interpolant, parts in used.items():
        if not (at := np.concatenate(parts)).size:
            continue
        first, last, start, stop = *interpolant.inputs[[0, -1]], at.min(), at.max()
        if max(first - start, stop - last) > _WELL_OUTSIDE * (last - first):
            message = (
                f"{interpolant.name} is extrapolated: its table runs from {first:.4g} to"
                f" {last:.4g}, and it is used from {start:.4g} to {stop:.4g}. Outside the table it"
                " keeps the value at the nearer end."
            )
            yield Finding("extrapolation", message, interpolant.name)


def _is_known(node: Expr) -> bool:
    return node.op in TABLES and not isinstance(node.data.interpolant, Logged)
