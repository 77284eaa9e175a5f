"""Points that the fit has not seen, at which the equations of its tables must hold too."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from cgc._algebra.expression import Expr, calls, symbols
from cgc._engine.checks.check import Answer
from cgc._engine.compile.problem import Block, Residual
from cgc._engine.meshes.added_rows import AddedRows, on_other_rows

_NEIGHBOURS = 3
"""For each coordinate. Halfway to one of so many nearest rows lies the middle of a hole."""
_MOST_PROBES = 250
"""Of a file's rows. Their errors are averaged, and so many give that to a few per cent."""
_DENSE = 100
"""With fewer rows, a right side may do between them what its neighbours do not show."""
_NOISE_SDS = 3
"""So many deviations of a noise are no fault of the fit."""


class Probe(NamedTuple):
    """A `residual` of a `table` on fresh rows."""

    table: str | None
    block: Block
    residual: Residual
    coordinates: list[str]
    allowed: np.ndarray | float
    """The part of an error that noise, or doubt about the target, may account for."""
    cells: Mapping[str, np.ndarray]
    """All the cells of those rows, if the table is generated."""


def probes(answer: Answer) -> Iterator[Probe]:
    """None unless some table holds a differential equation.

    A generated table gives all its equations and conditions. Between the rows of a file only the
    equations are known, and their right side only as far as its neighbours agree.
    """
    blocks, frozen = answer.estimate.compiled.problem.blocks, answer.estimate.frozen
    derived = {r: _derivatives(r) for block in blocks for r in block.residuals}
    fields = {node.data.function for nodes in derived.values() for node in nodes} - frozen
    level = int(bool(answer.estimate.meshes[AddedRows].cells))
    for block in blocks if fields else ():
        if not any(_coordinates(block, residual, fields) for residual in block.residuals):
            continue
        if (cells := answer.fresh_rows(str(block.table), level)) is not None:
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
    if not coordinates or any(map(np.ptp, others)):
        return
    columns = np.column_stack([inputs[name] for name in coordinates])
    points, first = np.unique(columns, axis=0, return_index=True)
    targets = np.broadcast_to(residual.target, len(columns))[first]
    spans, count = np.ptp(points, axis=0), _NEIGHBOURS * len(coordinates)
    # A lone derivative that varies is a measurement, and says nothing of other points.
    is_law = not np.ptp(targets) or (len(calls(residual.expression)) > 1 and len(points) >= _DENSE)
    if not is_law or len(points) <= count or not spans.all():
        return
    tree = KDTree(points / spans)
    some = tree.data[:: 1 + len(points) // _MOST_PROBES]
    middles = (some[:, None] + tree.data[tree.query(some, count + 1)[1][:, 1:]]) / 2
    rows = np.arange(len(some))
    middles = middles[rows, tree.query(middles)[0].argmax(axis=1)]
    near = targets[tree.query(middles, count)[1]]
    cells = {name: np.full(len(rows), values[0]) for name, values in inputs.items()}
    cells |= dict(zip(coordinates, (middles * spans).T, strict=True))
    moved = replace(residual, rows=rows, target=near.mean(axis=1))
    noise = max([answer.learned_noise(residual), *(source.sd or 0 for source in residual.sources)])
    allowed = _NOISE_SDS * max(noise, np.max(residual.deviations)) + np.ptp(near, axis=1)
    yield Probe(
        block.table, Block(None, rows, block.run, cells, (moved,)), moved, coordinates, allowed, {}
    )
