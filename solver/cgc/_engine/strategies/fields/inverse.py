"""Fit constants and coefficients to sensors, through fields that their equations determine.

The fit is found on a coarse mesh. The mesh is then refined for the fitted values, and the fit is
repeated there, until it needs no more.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from cgc._engine.meshes.field_mesh import FieldMesh
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.fields.objective import FieldModel
from cgc._engine.strategies.alternate import fit_from_cold, learn_to_convergence
from cgc._engine.strategies.fields.refinement import Refinement
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage, quietly

_COARSE, _COARSE_CELLS = 2e-2, 30
"""The error, and the most cells, of the mesh on which the search begins."""
_DECADES = np.array([-3, -2, -1, -0.5, 0.5, 1, 2, 3])
"""Each constant that has no guess is tried at these powers of ten times its size."""
_SWEEPS, _SCREENING_STEPS = 2, 5
_MOST_ROUNDS = 6
_GROWTH = 4
"""The fit is repeated each time that the mesh has grown by this factor: its noise may have been
the error of the mesh."""
_NOISE_SHARE, _FINEST = 0.2, 1e-5
"""The mesh's error is kept below this share of the sensors' noise, unless they are nearly exact."""


def fit_to_data(search: Search, start: Estimate, refinement: Refinement) -> Stage:
    priors, budget, asked = search.priors, search.budget, start.compiled.system.tolerance
    estimate = yield from refinement.run(start, _COARSE, _COARSE_CELLS)
    estimate = yield from _screened(estimate, budget)
    estimate = yield from refinement.run(estimate, _COARSE, _COARSE_CELLS)
    first = budget.portion(0.3, 30)
    estimate = yield from fit_from_cold(Fitting(estimate.unsettled(), priors, first))
    for _ in range(_MOST_ROUNDS):
        before = _cells(estimate)
        tolerance = min(asked, max(_NOISE_SHARE * _relative_noise(estimate), _FINEST))
        estimate = yield from refinement.run(estimate.unsettled(), tolerance, _GROWTH * before)
        estimate = yield from learn_to_convergence(Fitting(estimate.unsettled(), priors, budget))
        if _cells(estimate) == before or budget.left <= 0:
            break
    return estimate


def _cells(estimate: Estimate) -> int:
    mesh = estimate.meshes[FieldMesh].boxes
    assert mesh is not None
    return len(mesh.pieces.leaves)


def _relative_noise(estimate: Estimate) -> float:
    """That of the most precise column, as a share of its spread."""
    if (model := estimate.model) is None:
        return np.inf
    spans, spread = model.spans("measurement"), estimate.compiled.measured_spread
    return min(
        (np.sqrt(model.variances[span].mean()) / spread(r.subject) for r, span in spans),
        default=np.inf,
    )


def _screened(estimate: Estimate, budget: Budget) -> Generator[Progress, None, Estimate]:
    """The best of a scan of each constant over its decades. A scan counts as one iteration."""
    system, equations = estimate.compiled.system, estimate.compiled.field_equations
    assert equations is not None
    held = replace(
        estimate.unsettled(),
        frozen=frozenset([*system.functions, *system.constants]) - equations.functions,
    )
    objective = held.objective()

    def solved(constants: np.ndarray) -> tuple[float, Estimate]:
        trial = replace(held, state=replace(best.state, constants=constants))
        fitting = Fitting(trial, None, Budget(_SCREENING_STEPS), objective=objective)
        assert isinstance(fitting.optimiser.model, FieldModel)
        found = quietly(fitting.descend(1.0))
        return fitting.optimiser.loss, replace(estimate.unsettled(), state=found.state)

    best = estimate
    unguessed = [(k, c) for k, c in enumerate(system.constants.values()) if c.guess is None]
    least, best = solved(estimate.state.constants) if unguessed else (0.0, estimate)
    for k, constant in unguessed * min(len(unguessed), _SWEEPS):
        if budget.left <= 0:
            break
        centre = best.state.constants.copy()
        values = (
            centre[k] + np.log(10) * _DECADES
            if constant.positive
            else centre[k] * np.r_[10**_DECADES, -1]
        )
        for value in values:
            loss, trial = solved(np.where(np.arange(len(centre)) == k, value, centre))
            least, best = (loss, trial) if loss < least else (least, best)
        budget.spend()
        yield Progress("trying another start", least, best)
    return best
