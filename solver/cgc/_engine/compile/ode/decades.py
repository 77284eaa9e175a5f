"""States that are measured over many decades, as a count of cells or a viral load is.

A column such as log10(N) says as much of N at 1e3 as at 1e9. So N takes its size and its start from
that column, and its equation is held as closely, for its size, at either end.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import Expr, apply, calls, substitute, symbol, symbols, walk
from cgc._algebra.program import Program
from cgc._diagram.system import System
from cgc._engine.compile.runs import Segment, clocks
from cgc._engine.compile.substitution import Substitution

_MANY_DECADES = 1e-3
"""A smallest cell above this share of the largest is still far above the floor of an equation."""
_MOST_LOGARITHM = 200
"""A larger one is no logarithm of anything that a double could hold in a formula."""


class Logarithm(NamedTuple):
    """A formula that is `offset` + `slope` · log of the value of a `state`."""

    state: Expr
    slope: float
    offset: float

    def inverse(self, cells: np.ndarray) -> np.ndarray:
        return np.exp(
            np.clip((cells - self.offset) / self.slope, -_MOST_LOGARITHM, _MOST_LOGARITHM)
        )


def as_logarithm(system: System, formula: Expr) -> Logarithm | None:
    if len(used := calls(formula)) != 1 or any(used[0].data.orders):
        return None
    value = symbol("value")
    (plain,) = substitute([formula], {used[0]: value})
    if symbols(plain) != [value.data] or any(node.op == "delayed" for node in walk([plain])):
        return None
    tried, positive = np.array([-3.0, 0, 1, 7]), system.functions[used[0].data.function]
    found = Program([plain])({value.data: tried if positive.function.positive else np.exp(tried)})[
        0
    ]
    slope, offset = float(found[2] - found[1]), float(found[1])
    straight = np.isfinite(found).all() and np.allclose((found - offset) / (slope or np.nan), tried)
    return Logarithm(used[0], slope, offset) if straight else None


def with_implied_cells(
    system: System, segments: list[Segment], views: dict[str, tuple[Expr, bool]]
) -> tuple[list[Segment], set[str]]:
    """The segments with the cells that logarithms imply for the `views` of states, which is only
    for sizes and starts. Also the views that are measured over many decades, to a share of each."""
    timed = {name for names in clocks(system).values() for name in names}
    states = {
        name: node
        for name, (node, exponential) in views.items()
        if node.data.function in timed and system.revision > 1
        if exponential == system.functions[node.data.function].function.positive
    }
    expand, shared = Substitution(system, ()), set[str]()
    segments = [replace(segment, values=dict(segment.values)) for segment in segments]
    for column in system.scalars if states else ():
        seen = [segment for segment in segments if segment.seen(column).any()]
        if column in states and any((n := s.noises[column]) and n.is_share for s in seen):
            shared.add(column)
        elif seen and (logarithm := as_logarithm(system, expand(symbol(column)))):
            for name in (name for name, node in states.items() if node is logarithm.state):
                shared.add(name)
                for segment in seen:
                    implied = logarithm.inverse(segment.values[column])
                    own = segment.values.get(name, implied)
                    segment.values[name] = np.where(segment.seen(name), own, implied)
    return segments, {name for name in shared if least_share(segments, name) < _MANY_DECADES}


def least_share(segments: list[Segment], name: str) -> float:
    """A column's smallest positive cell, over its largest."""
    cells = np.concatenate([s.values[name] for s in segments if name in s.values])
    return float(cells[cells > 0].min() / np.nanmax(cells)) if (cells > 0).any() else 1.0


def magnitude(formula: Expr) -> Expr:
    """The formula's size if none of its sums cancelled."""
    done: dict[Expr, Expr] = {}
    for node in walk([formula], into_calls=False):
        if node.op in ("add", "sub", "mul"):
            done[node] = apply(
                "mul" if node.op == "mul" else "add", *map(done.__getitem__, node.args)
            )
        elif node.op == "div":
            done[node] = done[node.args[0]] / apply("abs", node.args[1])
        else:
            done[node] = done[node.args[0]] if node.op == "neg" else apply("abs", node)
    return done[formula]
