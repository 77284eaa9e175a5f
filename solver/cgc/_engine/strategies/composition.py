"""Fit a composition: seed what is hidden, fit what takes it, then free and tighten all.

Tolerances are for each row: a gain of 1e-4 in each is a step of 0.01 deviations.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.compile.composition_structure import CompositionStructure, is_link
from cgc._engine.hyperparameters.composition_priors import is_straight
from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.initialise.composition import seed
from cgc._engine.step.composition_objective import CompositionObjective
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.fitting import CHOOSING, Fitting
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage, Strategy

_ROUGH, _LEARNING, _FINAL = 3e-3, 1e-3, 2e-4
"""The tolerances of the start, of learning and of the end. Iterative steps end at the first."""
_POLISH, _POLISH_STEPS = 1e-7, 5
"""Where residuals are small a few more steps gain many digits. Elsewhere they gain little."""
_STEPS, _STEPS_WHILE_TIGHTENING, _STEPS_OF_LAYERS = 3, 6, 40
"""Of descent: in a round of learning, after each fall of the homotopy, and for layers at rest."""
_PATIENCE = 12
"""Further steps in a round, while the iteration lags behind what the linear model promises."""
_FIRST_ROUNDS, _ROUNDS, _ROUNDS_IF_ITERATIVE = 4, 30, 5
"""Of learning. Later ones only drift along the near-gauge of a warp of the hidden coordinates."""
_FIRST_HOMOTOPY, _FALL, _LAST_HOMOTOPY = 0.2, 4, 1e-4
"""As shares of a residual's size. It starts there if one fall would not reach the given noise."""


def _run(search: Search, start: Estimate) -> Stage:
    structure, priors, budget = start.composition, search.priors, search.budget
    assert structure is not None
    # Until residual layers have moved, what they will explain looks like noise.
    layered = bool(structure.residual_layers)
    outer = yield from _fit_outer(seed(start), structure, None if layered else priors, budget)
    if layered and priors:
        layers = Fitting(outer, None, budget, "starting")
        outer = yield from layers.descend(_ROUGH * _rows(layers), _STEPS_OF_LAYERS)
    learned = {
        name
        for name, kernel in start.hyperparameters.kernels.items()
        if any(parameter.given is None for parameter in kernel.parameters)
        if not is_straight(kernel)
    }
    # Given or straight kernels fix a best scale, and the estimate must be free to reach it.
    pinned = [n for n, consumers in structure.latent_maps.items() if {n, *consumers} <= learned]
    compiled, at = start.compiled, (outer.state, outer.hyperparameters)
    objective = CompositionObjective(compiled, compiled.problem.blocks, *at, latent_maps=pinned)
    best = yield from _complete(Fitting(outer, priors, budget, objective=objective))
    # The bands pin every latent map, and in the gauge of the answer, not that of the seeds.
    return replace(best, model=None)


def _fit_outer(
    start: Estimate, structure: CompositionStructure, priors: Priors | None, budget: Budget
) -> Stage:
    """Fit the visible functions to the seeds, which are held. While those functions are still too
    smooth, free latents would scatter to make up for it."""
    blocks, at = start.compiled.problem.blocks, (start.state, start.hyperparameters)
    frozen = structure.functions | structure.residual_layers
    objective = CompositionObjective(start.compiled, blocks, *at, frozen, held=structure.latents)
    links = [s.key for b in blocks for r in b.residuals if is_link(b, r) for s in r.sources]
    fitting = Fitting(start, priors and priors.holding(links), budget, "starting", objective)
    fitting.relax(_FIRST_HOMOTOPY if _needs_homotopy(fitting) else 0.0)
    yield from _alternate(fitting, _FIRST_ROUNDS, _ROUGH)
    return fitting.estimate


def _complete(fitting: Fitting) -> Stage:
    objective, optimiser = fitting.objective, fitting.optimiser
    while homotopy := optimiser.hyperparameters.homotopy / _FALL:
        yield from _alternate(fitting, 1, _LEARNING, _STEPS_WHILE_TIGHTENING)
        fitting.relax(homotopy if homotopy > _least_noise(fitting) else 0.0)
    yield from _alternate(fitting, _ROUNDS, _LEARNING)
    if not objective.is_iterative:
        kernels = optimiser.hyperparameters.kernels
        yield from fitting.choose()
        if optimiser.hyperparameters.kernels != kernels:
            yield from _alternate(fitting, _ROUNDS, _LEARNING)
    tolerance = (_ROUGH if objective.is_iterative else _FINAL) * _rows(fitting)
    rough = yield from fitting.descend(tolerance)
    if objective.is_iterative or not rough.settled:
        return rough
    fine = yield from fitting.descend(_POLISH, _POLISH_STEPS)
    if not fine.converged:
        fine = yield from fitting.descend(tolerance)
    return fine if fine.converged else rough


def _rows(fitting: Fitting) -> int:
    return fitting.objective.evaluator.size


def _least_noise(fitting: Fitting) -> float:
    """As a share of the size of what it disturbs."""
    weights = fitting.optimiser.model.noise_weights
    variances = weights.variances(replace(fitting.optimiser.hyperparameters, homotopy=0.0))
    sized = weights.relaxable > 0
    least = np.min(np.sqrt(variances[sized]) / weights.relaxable[sized], initial=1)
    return max(float(least), _LAST_HOMOTOPY)


def _needs_homotopy(fitting: Fitting) -> bool:
    """A noise that is learned starts large, and falls by itself. Linear maps start solved."""
    if all(map(is_straight, fitting.optimiser.hyperparameters.kernels.values())):
        return False
    given = any(not r.is_learned for r in fitting.objective.evaluator.spans if r.kind != "prior")
    return given and _least_noise(fitting) < _FIRST_HOMOTOPY / _FALL


def _alternate(
    fitting: Fitting, rounds: int, per_row: float, steps: int = _STEPS
) -> Iterator[Progress]:
    """Hyperparameters are learned on the linear model, which can promise a fit that the iteration
    cannot reach. They then go back to the last ones that it could follow."""
    tolerance, reached = per_row * _rows(fitting), None
    activity = "learning" if fitting.learner else "solving"
    for done in range(rounds):
        yield from fitting.descend(tolerance, steps, activity)
        for _ in range(_PATIENCE if fitting.learner else 0):
            if _lags(fitting):
                yield from fitting.descend(tolerance, 1, activity)
        if reached and _lags(fitting):
            fitting.optimiser.restart(reached.hyperparameters, reached.state)
            return
        reached = fitting.estimate
        enough = fitting.objective.is_iterative and done >= _ROUNDS_IF_ITERATIVE
        if enough or fitting.budget.left <= 0:
            return
        if not fitting.update(max(CHOOSING, tolerance)) and reached.settled:
            return


def _lags(fitting: Fitting) -> bool:
    """Whether the loss is more than 1 for each row above what the linear model promises."""
    model = fitting.optimiser.model
    return not fitting.optimiser.stop.is_settled and not (
        model.loss(model.start, model.residuals) < model.proposal.loss + _rows(fitting)
    )


COMPOSITION = Strategy("fit a composition", lambda t: t.composition and not t.prediction, _run)
