"""How wrong a field on a mesh of boxes may be, and which cells make it so.

The equations are solved again with polynomials of lower degree. The gap between the two solutions
is the error of that one, wherever it has travelled. The adjoint z of the gap's norm weighs each
cell's residual by what it adds to that error (Becker and Rannacher's dual weights). The field's own
error is the gap times ρ = Σ |z| |r| / Σ |z| |r_lower|, which is about 0.03 where it is smooth and
0.5 at a corner. On a mesh that is far too coarse both solutions may be wrong alike, so the
residuals themselves are added.
"""

from typing import NamedTuple

import numpy as np

from cgc._engine.compile.problem import ProcessId
from cgc._engine.meshes.boxes.mesh import FieldErrors
from cgc._engine.step.fields.elimination import Elimination

_LOWER_BY = 2
"""By one degree, a field that is even or odd in a cell would have nothing to lose."""
_SAFETY, _FACTORS = 3.0, (0.05, 2.0)
"""The gap is multiplied by this times ρ, within these bounds. On `benchmarks/boxes.py` the true
error is then at most about the estimate."""
_EVERYWHERE = 0.6
"""The share of the overall error that every cell's band holds. The gap has zeros of its own."""
_IN_CONSTANTS = 0.3
"""The same for a constant that the equations determine. At a corner an eigenvalue's relative error
is about a fifth of its field's."""
_ROUNDING = 1e-8
"""Of a spread. Points on a face lie a billionth of a box inside it, and errors add up."""


class Indication(NamedTuple):
    errors: FieldErrors
    scores: np.ndarray
    """What each cell is blamed for: they add up to 1."""


def cell_residuals(elimination: Elimination) -> np.ndarray:
    """The sum of the squares that least squares leaves in each cell, in the fields' sizes."""
    step = elimination.own_step
    left = elimination.scaled(elimination.linearisation.values) + elimination.moved(step)
    return _by_cell(elimination, left)


def _by_cell(elimination: Elimination, residuals: np.ndarray) -> np.ndarray:
    """A join counts half for each side, and an integral equally for all its points."""
    rows, count = elimination.rows, len(elimination.mesh.basis.cells)
    squares = (np.square(residuals) / np.bincount(rows.sums))[rows.sums]
    first, last = (np.bincount(own[rows.own], squares, count) for own in elimination.scaling.homes)
    return (first + last) / 2


def mean_residual(elimination: Elimination, residuals: np.ndarray) -> float:
    """The RMS over the domain. No estimate of the error is below it."""
    return float(np.sqrt(elimination.mesh.cell_shares @ residuals))


def local_scores(elimination: Elimination, residuals: np.ndarray) -> np.ndarray:
    """From the residuals alone. A corner's small cells do harm far beyond their own volume."""
    mesh = elimination.mesh
    scores = residuals * mesh.cell_shares ** (0.5 / mesh.basis.cells.dimension)
    return scores / (scores.sum() + 1e-300)


def indicate(elimination: Elimination, residuals: np.ndarray, unmet: float) -> Indication:
    """`unmet` is the length of the step that Newton's method has still to take."""
    mesh = elimination.mesh
    gap = elimination.step_to_degree(mesh.degree - _LOWER_BY) - elimination.own_step
    changes = {process: mesh.values(step) for process, step in elimination.by_field(gap).items()}
    measures = {process: _measure(elimination, process) for process in changes}
    pulls = [mesh.moments(changes[p] / measures[p][mesh.homes] ** 2) for p in changes]
    constants = np.abs(gap[len(gap) - len(elimination.constants) :])
    adjoint = elimination.adjoint(np.concatenate([*pulls, 0 * constants])[:, None])[:, 0]
    duals = np.sqrt(_by_cell(elimination, adjoint))
    lower = np.sqrt(_by_cell(elimination, elimination.moved(gap)) + residuals)
    weighted = duals * np.sqrt(residuals)
    factor = np.clip(_SAFETY * weighted.sum() / (duals @ lower + 1e-300), *_FACTORS)
    cells, shares, rounding = {}, {}, _ROUNDING + _amplified_rounding(elimination)
    floor = rounding + unmet
    for process, change in changes.items():
        means, measure = mesh.cell_means(change), measures[process]
        squares = np.column_stack([means**2, 0 * means])
        squares += mesh.cell_means((change - means[mesh.homes]) ** 2)[:, None]
        squares = (
            factor**2 * squares + (residuals * elimination.scaling.cells[process] ** 2)[:, None]
        )
        share = float(np.sqrt(mesh.cell_shares @ (squares[:, 0] / measure**2))) + floor
        spread = elimination.scaling.spreads[process]
        squares[:, 0] += ((_EVERYWHERE * share + floor) * spread) ** 2
        cells[process[:2]], shares[process[:2]] = np.sqrt(squares), share
    scores = (weighted / (weighted.sum() + 1e-300) + local_scores(elimination, residuals)) / 2
    sizes = elimination.sizes[len(gap) - len(constants) :]
    constants = np.hypot(factor * constants, _IN_CONSTANTS * max(shares.values()) * sizes)
    return Indication(FieldErrors(cells, shares, constants, rounding), scores)


def _amplified_rounding(elimination: Elimination) -> float:
    """What a change of `_ROUNDING` in each term of the equations does to the fields' amplitude.
    At a resonance that is all of it, though every residual is small."""
    mesh, rows, spreads = elimination.mesh, elimination.linearisation, elimination.scaling.spreads
    pulls = []
    for process in elimination.bases:
        values = mesh.values(rows.state.functions[process].weights)
        pulls.append(mesh.moments(values - mesh.shares @ values) / spreads[process] ** 2)
    pull = np.concatenate([*pulls, np.zeros(len(elimination.constants))])
    duals = np.abs(elimination.unscaled(elimination.adjoint(pull[:, None])[:, 0]))
    terms = np.sum([abs(term.action) @ np.abs(term.current) for term in rows.terms.values()], 0)
    inner = {each.formula for each in mesh.equations.equations}
    spans = (span for residual, span in rows.spans.items() if residual.expression in inner)
    return _ROUNDING * sum(float(duals[span] @ terms[span]) for span in spans)


def _measure(elimination: Elimination, process: ProcessId) -> np.ndarray:
    """In each cell, what a field's error is a share of: its spread. A pressure is infinite at a
    corner, and is found only as well as the flow's gradient is, so its own size counts there."""
    mesh, scaling = elimination.mesh, elimination.scaling
    spread = np.full(len(mesh.cell_shares), scaling.spreads[process])
    if process[:2] not in mesh.equations.multipliers:
        return spread
    values = mesh.values(elimination.linearisation.state.functions[process].weights)
    sizes = np.sqrt(mesh.cell_means(np.square(values - mesh.shares @ values)))
    return np.maximum(np.maximum(spread, sizes), scaling.cells[process].min())
