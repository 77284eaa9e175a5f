"""Fit a composition: seed what is hidden, fit what takes it, then release and tighten all."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.compile.composition_structure import is_link
from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.composition_priors import is_straight
from cgc._engine.hyperparameters.priors import Defaults
from cgc._engine.initialise.composition import seed
from cgc._engine.step.composition_estimate import CompositionEstimate
from cgc._engine.step.composition_objective import CompositionObjective
from cgc._engine.step.estimate import Progress, Stage
from cgc._engine.strategies.alternate import Fitting

_PATIENCE = 12
_ROUNDS, _ROUNDS_IF_LARGE = 30, 5
"""Of learning. Later ones only drift along the near-gauge of a warp of the hidden coordinates."""


def solve_composition(start: CompositionEstimate, defaults: Defaults | None, budget: int) -> Stage:
    seeded, hidden = seed(start), start.hidden
    if hidden.residual_layers:
        # Until the layers have moved, what they will explain looks like noise.
        outer = yield from _fit_outer(seeded, None, budget)
        if defaults:
            outer = yield from _Continuation(outer, None, budget, "starting").loosely()
    else:
        outer = yield from _fit_outer(seeded, defaults, budget)
    learned = {
        name
        for name, kernel in start.hyperparameters.kernels.items()
        if any(parameter.given is None for parameter in kernel.parameters)
        if not is_straight(kernel)
    }
    # Given or straight kernels fix a best scale, and the estimate must be free to reach it.
    latent_maps = [
        name for name, consumers in hidden.latent_maps.items() if {name, *consumers} <= learned
    ]
    compiled = start.compiled
    objective = CompositionObjective(
        compiled, compiled.problem.blocks, outer.state, outer.hyperparameters, (), latent_maps
    )
    best = yield from _Continuation(outer, defaults, budget, "", objective).complete()
    # The bands hold every chart, and in the gauge of the answer, not that of the seeds.
    return replace(best, model=None)


def _fit_outer(start: CompositionEstimate, defaults: Defaults | None, budget: int) -> Stage:
    """Fit the visible functions to the seeds. While those functions are still too smooth, free
    latents would scatter to make up for it."""
    compiled, hidden = start.compiled, start.hidden
    blocks, frozen = compiled.problem.blocks, hidden.functions | hidden.residual_layers
    objective = CompositionObjective(compiled, blocks, start.state, start.hyperparameters, frozen)
    held: list[HyperparameterId] = []
    for block in blocks:
        held += [s.key for r in block.residuals if is_link(block, r) for s in r.sources]
        for name in hidden.latents.intersection(block.latents):
            objective.step_scales.latent_sizes[block.latents[name]] *= 1e-9
    fitting = _Continuation(
        start, defaults and defaults.holding(held), budget, "starting", objective
    )
    return (yield from fitting.begin())


class _Continuation(Fitting):
    """Tolerances grow with the rows: a gain of 1e-4 for each is a step of 0.01 deviations."""

    def begin(self) -> Stage:
        self._loosen(self._first_looseness())
        yield from self._alternate(4, 3e-3)
        return self.estimate

    def loosely(self) -> Stage:
        return (yield from self.descend(3e-3 * self._rows, 40))

    def complete(self) -> Stage:
        while homotopy := self._optimiser.hyperparameters.homotopy:
            yield from self._alternate(1, 1e-3, steps=6)
            self._loosen(homotopy / 4 if homotopy / 4 > self._least_noise() else 0.0)
        yield from self._alternate(_ROUNDS, 1e-3)
        if self._learner and not self._is_large:
            kernels = self._optimiser.hyperparameters.kernels
            yield from self._choose(self._learner)
            if self._optimiser.hyperparameters.kernels != kernels:
                yield from self._alternate(_ROUNDS, 1e-3)
        tolerance = (3e-3 if self._is_large else 2e-4) * self._rows
        rough = yield from self.descend(tolerance, self._budget)
        if self._is_large or not rough.converged:
            return rough
        # Where residuals are small a few more steps gain many digits. Elsewhere they gain little.
        fine = yield from self.descend(1e-7, 5)
        return fine if fine.converged else (yield from self.descend(tolerance, self._budget))

    @property
    def _rows(self) -> int:
        return self._objective.evaluator.size

    @property
    def _is_large(self) -> bool:
        return isinstance(self._objective, CompositionObjective) and self._objective.is_large

    def _least_noise(self) -> float:
        """Relative to the size of what it disturbs, and no less than is worth a stage."""
        noise_weights = self._optimiser.model.noise_weights
        variances = noise_weights.variances(replace(self._optimiser.hyperparameters, homotopy=0.0))
        sized = noise_weights.loose > 0
        return max(
            float(np.min(np.sqrt(variances[sized]) / noise_weights.loose[sized], initial=1)), 1e-4
        )

    def _first_looseness(self) -> float:
        """A noise that is learned starts large, and falls by itself. Linear maps start solved."""
        if all(map(is_straight, self._optimiser.hyperparameters.kernels.values())):
            return 0.0
        spans = self._objective.evaluator.spans
        given = any(
            all(source.sd is not None for source in r.sources) for r in spans if r.kind != "prior"
        )
        return 0.2 if given and self._least_noise() < 0.05 else 0.0

    def _alternate(self, rounds: int, share: float, steps: int = 3) -> Iterator[Progress]:
        """Settings are learned on the linear model, which can promise a fit that the iteration
        cannot reach. Then they go back to the last ones that it could follow."""
        tolerance, optimiser = share * self._rows, self._optimiser
        stage, reached = "learning" if self._learner else "solving", None
        for done in range(rounds):
            yield from self.descend(tolerance, steps, stage)
            for _ in range(_PATIENCE if self._learner else 0):
                if self._lags():
                    yield from self.descend(tolerance, 1, stage)
            if reached and self._lags():
                optimiser.state = reached.state
                optimiser.resettle(reached.hyperparameters)
                return
            reached = self.estimate
            if self._budget <= 0 or (self._is_large and done >= _ROUNDS_IF_LARGE):
                return
            if not self._learn_once(optimiser.model, max(0.5, tolerance)) and reached.converged:
                return

    def _lags(self) -> bool:
        model = self._optimiser.model
        return not self._optimiser.converged and not (
            model.loss(model.start, model.residuals) < model.proposal.loss + self._rows
        )
