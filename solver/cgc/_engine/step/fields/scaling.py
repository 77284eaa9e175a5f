"""The size of each field in each cell, and of each residual, which scale their least squares.

A residual's size is how far it moves when each field moves by its own size, in the fastest wave
that a cell holds. Scaled by that, every residual is in the fields' own units.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cgc._engine.bases.boxes import Boxes
from cgc._engine.compile.problem import ProcessId
from cgc._engine.compile.scales import Scales
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.linearise.state import State
from cgc._engine.meshes.boxes.mesh import BoxMesh
from cgc._engine.meshes.boxes.residuals import JOIN

_LEAST_SPREAD = 1e-6
"""Of a field's level and expected size. One that varies less is constant, but for rounding."""


class Scaling(NamedTuple):
    spreads: dict[ProcessId, float]
    cells: dict[ProcessId, np.ndarray]
    """No less than the spread. It is more where a field must be larger to count in any equation,
    as a pressure must in a small cell of a viscous flow."""
    rows: np.ndarray
    homes: np.ndarray
    """Two rows: the first and the last cell that each residual holds."""


def field_spreads(mesh: BoxMesh, state: State, scales: Scales) -> dict[ProcessId, float]:
    """Each field's standard deviation over the domain, or its expected one before any step."""
    spreads = {}
    for process in mesh.bases:
        function, expected = state.functions[process], scales.functions[process[:2]].spread
        values = mesh.values(function.weights) + function.mean
        level = mesh.shares @ values
        spread = np.sqrt(mesh.shares @ np.square(values - level))
        least = _LEAST_SPREAD * (abs(level) + expected)
        spreads[process] = float(max(spread, least) if function.weights.any() else expected)
    return spreads


def find_scaling(
    mesh: BoxMesh, bases: Mapping[ProcessId, Boxes], rows: Linearisation, scales: Scales
) -> Scaling:
    count, height = len(mesh.basis.cells), len(rows.values)
    spreads = field_spreads(mesh, rows.state, scales)
    homes, entries = np.array([np.full(height, count - 1), np.zeros(height, int)]), {}
    for process, basis in bases.items():
        term = rows.terms[process]
        action = term.action.tocoo()
        cells = np.maximum(basis.cells_at(term.sites), 0)[action.col]
        moves = np.abs(action.data) * basis.paces(term.sites, basis.degree)[action.col]
        entries[process] = action.row, cells, moves
        np.minimum.at(homes[0], action.row, cells)
        np.maximum.at(homes[1], action.row, cells)
    by_row = np.array([np.bincount(row, moves, height) for row, _, moves in entries.values()])
    inner = {each.formula for each in mesh.equations.equations}
    spans = [
        span
        for residual, span in rows.spans.items()
        if residual.expression in inner and residual.kind == "field"
    ]
    own, sizes = np.array(list(spreads.values()))[:, None], np.full((len(bases), count), np.inf)
    operators = []
    for span in spans:
        members = np.maximum(np.bincount(homes[0, span], minlength=count), 1)
        operators.append(
            means := np.array(
                [np.bincount(homes[0, span], each, count) for each in by_row[:, span]]
            )
            / members
        )
        sizes = np.fmin(sizes, (means * own).max(axis=0) / np.where(means > 0, means, np.nan))
    sizes = np.where(np.isfinite(sizes), sizes, own)
    total, first = np.zeros((2, height))
    for size, (row, cells, moves) in zip(sizes, entries.values(), strict=True):
        total += np.bincount(row, moves * size[cells], height)
        first += np.bincount(row, moves * size[cells] * (cells == homes[0, row]), height)
    for residual, span in rows.spans.items():
        if residual.element == JOIN:
            # An error in a flux does the most harm on the side that is larger, or conducts less.
            lesser = np.minimum(first[span], total[span] - first[span])
            total[span] = np.where(lesser > 0, lesser, total[span])
    for span, means in zip(spans, operators, strict=True):
        total[span] = (means * sizes).sum(axis=0)[homes[0, span]]
    return Scaling(spreads, dict(zip(bases, sizes, strict=True)), total, homes)
