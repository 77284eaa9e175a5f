"""Solve the equations for the fields, and halve boxes until the estimated error is small enough."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from cgc._engine.checks.fields.estimator import (
    cell_residuals,
    indicate,
    local_scores,
    mean_residual,
)
from cgc._engine.checks.fields.probes import Probes
from cgc._engine.meshes.field_mesh import FieldMesh
from cgc._engine.step.estimate import Estimate, Stop
from cgc._engine.step.fields.elimination import Elimination
from cgc._engine.step.fields.objective import UNIT_STEP, FieldModel
from cgc._engine.strategies.fields.marking import marks
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Budget, Progress, Stage

MOST_WORK = 8e11
"""In floating-point operations: about a minute on two cores. It is counted and not timed, so that
the same problem has the same answer on every machine."""
_MOST_DOUBLES = 7e7
"""In one factor. With the second solve and the Jacobian, the peak is then about 2 GB."""
_WORK_PER_DOUBLE = 600
"""What assembling, evaluating and solving cost for each double of a factor, as operations."""
_WORK_GROWTH, _MEMORY_GROWTH = 1.6, 1.2
"""The powers of the number of cells by which the next mesh's work and memory are foreseen."""
_SOLVES_ON_A_MESH = 3
"""Room is kept for so many factors."""
_STEPS, _LAST_STEPS = 4, 30
"""Of Newton's method on each mesh, and on one that would otherwise be good enough."""
_NEWTON_SHARE, _MET_SHARE = 0.1, 0.3
"""Of the discretisation's error: the step at which Newton's method stops, and the longest with
which it counts as converged."""
_FAR = 10
"""While the residuals alone are so many tolerances, the second solve is not worth its time."""
_BEYOND_ROUNDING = 1.5
"""An error that is not so many times what rounding leaves is not worth refining for."""
_UNSEEN = 4.0
"""Fresh points have found something if their squares are so many times those of the mesh's own."""


class Refinement:
    """It keeps the work that is left, and the probes, from one call to the next."""

    def __init__(self, start: Estimate, budget: Budget) -> None:
        assert start.compiled.field_equations is not None
        self._budget, self._work = budget, MOST_WORK
        self._probes = Probes(start.compiled.field_equations)

    @property
    def is_spent(self) -> bool:
        return self._work <= 0 or self._budget.left <= 0

    def run(
        self,
        estimate: Estimate,
        tolerance: float,
        most_cells: float = np.inf,
        patience: float = np.inf,
    ) -> Stage:
        """All else that is unknown stays as it is, unless the equations determine it. The result's
        mesh has its errors, unless Newton's method struggled on `patience` meshes in a row."""
        error, probing, limit, misses = 1.0, True, _STEPS, 0
        while True:
            aim, left = _NEWTON_SHARE * max(error, tolerance), self._budget.left
            estimate, elimination, reached = yield from self._solved(estimate, aim, limit)
            misses = misses + 1 if reached > aim or left - self._budget.left >= _STEPS else 0
            if elimination is None or misses >= patience:
                return estimate
            own = residuals = cell_residuals(elimination)
            error, scores, indication = mean_residual(elimination, own), None, None
            if probing or error <= tolerance:
                residuals = np.maximum(own, self._probes.residuals(estimate, elimination))
                error = mean_residual(elimination, residuals)
            unseen = residuals > _UNSEEN * own
            probing = mean_residual(elimination, residuals * unseen) > _NEWTON_SHARE * error
            if error <= _FAR * tolerance:
                indication = indicate(elimination, residuals, reached)
                error, scores = indication.errors.worst, indication.scores
            finer, rounding = None, indication.errors.rounding if indication else 0.0
            if (
                error > max(tolerance, _BEYOND_ROUNDING * rounding)
                and len(own) < most_cells
                and self._budget.left > 0
            ):
                scores = local_scores(elimination, residuals) if scores is None else scores
                finer = estimate.meshes[FieldMesh].refined(
                    {"cells": marks(elimination, scores, unseen)}
                )
            if finer is not None and self._has_room(elimination, finer):
                estimate, limit = estimate.on(finer), _STEPS
                continue
            if _is_sized_by_guess(elimination, estimate) and self._budget.left > 0:
                continue
            is_met = reached <= _MET_SHARE * max(error, tolerance)
            if not is_met and limit < _LAST_STEPS and not self.is_spent:
                limit = _LAST_STEPS
                continue
            errors = (indication or indicate(elimination, residuals, reached)).errors
            stop = (
                Stop.CONVERGED if is_met else Stop.LIMIT if self._budget.left <= 0 else Stop.NO_STEP
            )
            return replace(estimate.on(FieldMesh(elimination.mesh.with_errors(errors))), stop=stop)

    def _solved(
        self, estimate: Estimate, aim: float, limit: int
    ) -> Generator[Progress, None, tuple[Estimate, Elimination | None, float]]:
        """Also the last linearisation, and the length of the step that is still to be taken."""
        system, equations = estimate.compiled.system, estimate.compiled.field_equations
        assert equations is not None
        others = {*system.functions, *(() if equations.fixes_constants else system.constants)}
        alone = replace(estimate, frozen=frozenset(others - equations.functions))
        fitting = Fitting(alone, None, self._budget, "refining", alone.objective([]))
        optimiser, enough, elimination = fitting.optimiser, (aim / UNIT_STEP) ** 2, None
        for _ in range(min(limit, self._budget.left)):
            model = optimiser.model
            assert isinstance(model, FieldModel)
            elimination = model.layout.elimination
            yield from fitting.descend(enough, 1)
            self._work -= _cost(elimination)[0]
            if optimiser.loss <= enough or optimiser.stop is not Stop.LIMIT or self._work <= 0:
                break
        stop = Stop.NOT_FINITE if optimiser.stop is Stop.NOT_FINITE else Stop.LIMIT
        found = replace(estimate, state=optimiser.state, stop=stop, model=None)
        reached = UNIT_STEP * np.sqrt(optimiser.loss)
        return found, None if stop is Stop.NOT_FINITE else elimination, reached

    def _has_room(self, elimination: Elimination, finer: FieldMesh) -> bool:
        assert finer.boxes is not None
        growth = len(finer.boxes.pieces.leaves) / len(elimination.mesh.pieces.leaves)
        work, doubles = _cost(elimination)
        has_time = _SOLVES_ON_A_MESH * work * growth**_WORK_GROWTH <= self._work
        return has_time and doubles * growth**_MEMORY_GROWTH <= _MOST_DOUBLES


def _cost(elimination: Elimination) -> tuple[float, float]:
    flops, doubles = elimination.structure.cost(elimination.width)
    return flops + _WORK_PER_DOUBLE * doubles, doubles


def _is_sized_by_guess(elimination: Elimination, estimate: Estimate) -> bool:
    """Whether a field was still 0 when its errors were scaled, and has a size of its own now."""
    before, after = elimination.linearisation.state.functions, estimate.state.functions
    return any(after[p].weights.any() and not before[p].weights.any() for p in elimination.bases)
