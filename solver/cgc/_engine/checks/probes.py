"""Points that the fit has not seen, at which the equations of its tables must hold too."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from cgc._algebra.expression import Expr, calls, symbols
from cgc._engine.checks.check import Answer
from cgc._engine.compile.problem import Block, Residual
from cgc._engine.meshes.added_rows import on_other_rows

_NEIGHBOURS = 3
"""For each coordinate. Halfway to one of so many nearest rows lies the middle of a hole."""
_MOST_PROBES = 600
"""Of a file's rows. Their errors are averaged, and so many give that to a few per cent."""
_NOISE_SDS = 3
"""So many deviations of a noise are no fault of the fit."""


class Probe(NamedTuple):
    """A `residual` of a `table` on fresh rows."""

    table: str | None
    block: Block
    residual: Residual
    coordinates: list[str]
    allowed: float
    """The part of an error that its noise may account for."""
    cells: Mapping[str, np.ndarray]
    """All the cells of those rows, if the table is generated."""


def probes(answer: Answer) -> Iterator[Probe]:
    """None unless some table holds a differential equation.

    A generated table gives all its equations and conditions. Between the rows of a file only the
    equations are known, and only those that are the same on every row.
    """
    blocks, frozen = answer.estimate.compiled.problem.blocks, answer.estimate.frozen
    derived = {r: _derivatives(r) for block in blocks for r in block.residuals}
    fields = {node.data.function for nodes in derived.values() for node in nodes} - frozen
    for block in blocks if fields else ():
        if not any(_coordinates(block, residual, fields) for residual in block.residuals):
            continue
        if (cells := answer.fresh_rows(str(block.table))) is not None:
            fresh = on_other_rows(block, cells)
            for residual in fresh.residuals:
                if coordinates := _coordinates(fresh, residual, fields):
                    allowed = _NOISE_SDS * max((s.sd or 0 for s in residual.sources), default=0)
                    yield Probe(block.table, fresh, residual, coordinates, allowed, cells)
        else:
            for residual in filter(derived.get, block.residuals):
                yield from _between_rows(
                    answer, block, residual, _coordinates(block, residual, fields)
                )


def _derivatives(residual: Residual) -> list[Expr]:
    is_equation = residual.kind in ("measurement", "equation")
    return [node for node in calls(residual.expression) if is_equation and any(node.data.orders)]


def _coordinates(block: Block, residual: Residual, fields: set[str]) -> list[str]:
    """The given inputs of the fields in an equality; none if it has anything unknown on
    its rows."""
    used = [node for node in calls(residual.expression) if node.data.function in fields]
    if residual.kind not in ("measurement", "equation") or block.latents.keys() & set(
        symbols(residual.expression)
    ):
        return []
    return [n for n in symbols(*(a for node in used for a in node.args)) if n in block.inputs]


def _between_rows(
    answer: Answer, block: Block, residual: Residual, coordinates: list[str]
) -> Iterator[Probe]:
    inputs = {
        n: block.inputs[n][residual.rows] for n in symbols(residual.expression) if n in block.inputs
    }
    others = [values for name, values in inputs.items() if name not in coordinates]
    if not coordinates or any(map(np.ptp, [residual.target, *others])):
        return
    points = np.unique(np.column_stack([inputs[name] for name in coordinates]), axis=0)
    spans, count = np.ptp(points, axis=0), _NEIGHBOURS * len(coordinates)
    # Rows that do not fill their space lie on a boundary, which a chord would leave.
    if len(points) <= count or not spans.all():
        return
    tree, some = KDTree(points / spans), points[:: 1 + len(points) // _MOST_PROBES] / spans
    middles = (some[:, None] + tree.data[tree.query(some, count + 1)[1][:, 1:]]) / 2
    middles = middles[np.arange(len(some)), tree.query(middles)[0].argmax(axis=1)] * spans
    rows = np.arange(len(middles))
    cells = {name: np.full(len(rows), values[0]) for name, values in inputs.items()}
    cells |= dict(zip(coordinates, middles.T, strict=True))
    moved = replace(residual, rows=rows, target=float(np.mean(residual.target)))
    noise = max([answer.learned_noise(residual), *(source.sd or 0 for source in residual.sources)])
    fresh = Block(None, rows, block.run, cells, (moved,))
    yield Probe(block.table, fresh, moved, coordinates, _NOISE_SDS * noise, {})
