"""One fit from one start: Gauss–Newton, with the settings learned between its steps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.hyperparameters.discrete_choices import (
    choose_smoothness,
    shorten,
    try_process_noise,
)
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.hyperparameters.other_criteria import Criterion
from cgc._engine.hyperparameters.priors import Defaults
from cgc._engine.initialise.hidden_state_laws import straight_laws
from cgc._engine.linearise.noise_model import is_exact
from cgc._engine.optimise.levenberg_marquardt import LevenbergMarquardt
from cgc._engine.step.estimate import Estimate, Progress, Stage
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective
from cgc._engine.strategies.subsample import thinned

_MOST_ROUNDS = 50


class Fitting:
    """Works on one estimate, within a `budget` of iterations. It learns if given `defaults`."""

    def __init__(
        self,
        start: Estimate,
        defaults: Defaults | None,
        budget: int,
        stage: str = "",
        objective: Objective | None = None,
    ) -> None:
        self._start, self._budget, self._stage = start, budget, stage
        self._learner = Learner(defaults) if defaults else None
        self._objective = objective or start.objective(precise=defaults is None)
        self._optimiser = LevenbergMarquardt(self._objective, start.state, start.hyperparameters)
        self._share = 0.0

    @property
    def estimate(self) -> Estimate:
        optimiser = self._optimiser
        model = optimiser.model if optimiser.converged else None
        return replace(
            self._start,
            state=optimiser.state,
            hyperparameters=optimiser.hyperparameters,
            converged=optimiser.converged,
            model=model,
        )

    @property
    def loss(self) -> float:
        return self._optimiser.loss

    def descend(self, tolerance: float, limit: int, stage: str = "solving") -> Stage:
        for _ in self._optimiser.run(tolerance, min(limit, self._budget)):
            self._budget -= 1
            self._share += 0.04 * (0.9 - self._share)
            yield Progress(self._stage or stage, self._share, self._optimiser.loss, self.estimate)
        return self.estimate

    def run(self, seeded: bool = False) -> Stage:
        """From a cold start, or one whose functions are already `seeded` by a part of the data."""
        smaller = thinned(self._start) if self._learner else None
        if self._learner is None or smaller is None:
            return (yield from self.from_cold(seeded))
        part, blocks = smaller
        fitting = Fitting(part, self._learner.defaults, self._budget, "", part.objective(blocks))
        first = yield from fitting.from_cold(seeded)
        whole = {
            process: self._start.state.functions[process] for process in self._objective.splines
        }
        state = replace(first.state, functions=first.state.functions | whole)
        self._optimiser = LevenbergMarquardt(self._objective, state, first.hyperparameters)
        if whole:
            self._loosen(3e-3)
            yield from self.descend(10.0, 10)
            self._loosen(0.0)
        return (yield from self.finish(dear=True))

    def from_cold(self, seeded: bool = False) -> Stage:
        yield from self.approach(seeded)
        return (yield from self.finish(choose=True))

    def approach(self, seeded: bool = False) -> Stage:
        """Exact equations make a narrow valley. Newton's full steps usually land in it, but not
        along trajectories, with unknown inputs, or as inequalities come and go. There the
        equations start loose and are tightened."""
        objective = self._objective
        yield from self._couple()
        kinds = {
            r.kind for r in objective.evaluator.spans if is_exact(r) or r.kind == "collocation"
        }
        curved = bool(kinds and objective.evaluator.moving & set(objective.processes))
        if not objective.is_quadratic and (curved or kinds & {"collocation", "inequality"}):
            # Functions that are still constant would drag the latents of an equation together.
            hidden = "equation" in kinds or self._start.compiled.hidden
            first = (3.0, 0.5) if hidden and not seeded else ()
            for homotopy in (*first, 1e-1, 2e-2, 3e-3, 3e-4)[2 * seeded :]:
                self._loosen(homotopy)
                yield from self.descend(10.0, 15 if self._learner is None else 5)
                if homotopy <= 0.1 and self._learner:
                    self._learn_once(self._optimiser.model, 1.0)
                if homotopy == 2e-2 and self._release():
                    break
            self._loosen(0.0)
        elif self._learner:
            yield from self._settle(1.0, 30)
            model = shorten(self._learner, objective, self._optimiser.model)
            if model is not self._optimiser.model:
                self._optimiser.adopt(model)
        return self.estimate

    def _couple(self) -> Iterator[Progress]:
        """Drive hidden states by straight laws, so that they have a range for the laws to span."""
        now = self.estimate
        lines = straight_laws(now.compiled, self._objective, now.state, now.hyperparameters)
        if lines:
            state = replace(now.state, functions=now.state.functions | lines)
            frozen = now.frozen | {process.function for process in lines}
            linear = replace(
                now,
                state=state,
                hyperparameters=replace(now.hyperparameters, homotopy=1.0),
                frozen=frozen,
            )
            driven = yield from Fitting(linear, None, self._budget).descend(1.0, 5, "starting")
            self._optimiser.state = driven.state

    def finish(self, choose: bool = False, dear: bool = False) -> Stage:
        """From a warm start. `choose` also decides what is discrete: smoothness and slack.
        Where steps are `dear`, learning takes only a few, and only for a clear gain."""
        functions = bool(self._objective.evaluator.processes)
        if self._learner and choose and functions:
            yield from self._learn(0.5)
            yield from self._choose(self._learner)
        if self._learner and not functions:
            # Constants may have a long valley to follow before their noise can be judged.
            yield from self._learn(1.0)
            yield from self.descend(1e-6, self._budget // 2)
            yield from self._learn(1e-7)
            # A step can stall in that valley, and the noise must be that of its very end.
            if (yield from self.polish()).converged:
                yield from self._learn(1e-7)
        elif self._learner:
            least = max(2.0 if dear else 0.05, 1e-5 * self._objective.evaluator.size)
            yield from self._learn(least, 3 if dear else _MOST_ROUNDS)
        return (yield from self.polish())

    def polish(self) -> Stage:
        """Constants alone are cheap to get to full precision. Where settings were learned, the
        answer is no more certain than they are."""
        evaluator = self._objective.evaluator
        if not evaluator.processes:
            tolerance = 1e-15
        elif self._learner:
            tolerance = max(1e-4, 1e-5 * min(self.loss, 1e4))
        else:
            tolerance = 1e-9 if evaluator.moving else 1e-5
        return (yield from self.descend(tolerance, self._budget))

    def relearn(self, criterion: Criterion) -> Stage:
        """Move the settings from the evidence's optimum to that of another criterion."""
        assert self._learner is not None
        anchor = self._optimiser.hyperparameters.values

        def cost(model: LinearModel) -> float:
            moves = [
                np.log(v / anchor[key]) for key, v in model.hyperparameters.values.items() if v
            ]
            return criterion.cost(model) + float(np.square(moves).sum()) / (
                2 * criterion.prior_sd**2
            )

        for _ in range(12):
            yield from self.descend(0.1, 20, "learning")
            better = self._learner.minimise(self._objective, self._optimiser.model, cost)
            if better is None:
                break
            self._optimiser.adopt(better)
        return (yield from self.polish())

    def _loosen(self, homotopy: float) -> None:
        self._optimiser.resettle(replace(self._optimiser.hyperparameters, homotopy=homotopy))

    def _learn_once(self, model: LinearModel, tolerance: float) -> bool:
        if self._learner is None or not np.isfinite(self._optimiser.loss):
            return False
        self._learner.defaults.follow(model.linearisation)
        better = self._learner.improve(self._objective, model, tolerance)
        if better is not None:
            self._optimiser.adopt(better)
        return better is not None

    def _settle(self, tolerance: float, limit: int) -> Iterator[Progress]:
        """Descend between two steps of learning. Where the loss stays far above its expectation it
        is the settings that must move, so the minimum is only roughly sought."""
        for _ in range(limit):
            excess = np.nan_to_num(self.loss - 10 * self._objective.evaluator.size, posinf=0.0)
            yield from self.descend(max(tolerance, 1e-3 * excess), 1, "learning")
            if self._optimiser.converged or self._optimiser.stalled or self._budget <= 0:
                return

    def _learn(self, tolerance: float, rounds: int = _MOST_ROUNDS) -> Iterator[Progress]:
        for _ in range(rounds):
            yield from self._settle(min(10 * tolerance, 1.0), 8)
            settled = self._optimiser.converged
            if self._budget <= 0 or (
                not self._learn_once(self._optimiser.model, tolerance) and settled
            ):
                return

    def _release(self) -> bool:
        """This is tried early too, before unknown laws have bent themselves to a disturbance."""
        learner, optimiser = self._learner, self._optimiser
        if (
            learner is None
            or not learner.defaults.trajectory_sizes()
            or not np.isfinite(optimiser.loss)
        ):
            return False
        released = try_process_noise(learner, self._objective, optimiser.model)
        if released is not None:
            optimiser.adopt(released)
        return released is not None

    def _choose(self, learner: Learner) -> Iterator[Progress]:
        objective, optimiser = self._objective, self._optimiser
        if not optimiser.converged:
            return
        if self._release():
            yield from self._learn(0.5)
        model = optimiser.model
        for name in dict.fromkeys(process.function for process in objective.processes):
            model = choose_smoothness(learner, objective, model, name)
        if model is not optimiser.model:
            optimiser.adopt(model)
