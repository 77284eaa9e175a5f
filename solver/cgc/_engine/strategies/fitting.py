"""One fit in progress: steps of descent and steps of learning, which a schedule puts in order."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.hyperparameters.discrete_choices import (
    choose_smoothness,
    drop_needless_slacks,
    try_process_noise,
)
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.optimise.levenberg_marquardt import LevenbergMarquardt
from cgc._engine.step.estimate import Estimate, Stop
from cgc._engine.step.objective import Objective
from cgc._engine.strategies.stage import Budget, Progress, Stage
from cgc._engine.strategies.tuning import TUNING

MOST_ROUNDS = 50
"""Of learning. Newton's method on the evidence needs about ten."""
_DESCENT_SLACK = 10
"""Between steps of learning, descent stops at this multiple of their tolerance."""
_FAR_ABOVE, _SHARE_OF_EXCESS = 10, 1e-3
"""A loss of more than so much for each row can only fall if the hyperparameters move. Descent
then stops at this share of the excess."""
CHOOSING = 0.5
"""The tolerance of learning before a discrete choice, whose margins are larger."""


class Fitting:
    """It learns if it is given `priors`. `activity`, if given, names all its iterations."""

    def __init__(
        self,
        start: Estimate,
        priors: Priors | None,
        budget: Budget,
        activity: str = "",
        objective: Objective | None = None,
    ) -> None:
        self.start, self.budget, self.activity = start, budget, activity
        self.learner = Learner(priors.over(start.input_ranges)) if priors else None
        self.objective = objective or start.objective(precise=priors is None)
        self.optimiser = LevenbergMarquardt(self.objective, start.state, start.hyperparameters)

    @property
    def priors(self) -> Priors | None:
        return self.learner.priors if self.learner else None

    @property
    def estimate(self) -> Estimate:
        optimiser = self.optimiser
        return replace(
            self.start,
            state=optimiser.state,
            hyperparameters=optimiser.hyperparameters,
            stop=optimiser.stop,
            input_ranges=self.priors.ranges if self.priors else self.start.input_ranges,
            model=optimiser.model if optimiser.stop.is_settled else None,
        )

    def descend(
        self, tolerance: float, limit: int | None = None, activity: str = "solving"
    ) -> Stage:
        """Gauss–Newton at the present hyperparameters."""
        left = self.budget.left
        for _ in self.optimiser.run(tolerance, left if limit is None else min(limit, left)):
            self.budget.spend()
            yield Progress(self.activity or activity, self.optimiser.loss, self.estimate)
        return self.estimate

    def relax(self, homotopy: float) -> None:
        self.optimiser.restart(replace(self.optimiser.hyperparameters, homotopy=homotopy))

    def update(self, tolerance: float) -> bool:
        """One step of learning. False if there is none that gains `tolerance`."""
        if self.learner is None or not self._may_change():
            return False
        model = self.optimiser.model
        self.learner.priors = self.learner.priors.following(model.linearisation)
        better = self.learner.improve(self.objective, model, tolerance)
        if better is not None:
            self.optimiser.adopt(better)
        return better is not None

    def descend_between_updates(self, tolerance: float, limit: int) -> Iterator[Progress]:
        for _ in range(limit):
            excess = self.optimiser.loss - _FAR_ABOVE * self.objective.evaluator.size
            least = max(tolerance, _SHARE_OF_EXCESS * np.nan_to_num(excess, posinf=0.0))
            yield from self.descend(least, 1, "learning")
            if self.optimiser.stop is not Stop.LIMIT or self.budget.left <= 0:
                return

    def learn(self, tolerance: float, rounds: int = MOST_ROUNDS) -> Iterator[Progress]:
        """Descend and update in turn, until neither gains."""
        for _ in range(rounds):
            least = min(_DESCENT_SLACK * tolerance, TUNING.rough)
            yield from self.descend_between_updates(least, TUNING.round_steps)
            settled = self.optimiser.stop is not Stop.LIMIT
            if self.budget.left <= 0 or (not self.update(tolerance) and settled):
                return

    def try_process_noise(self) -> bool:
        """Give the differential equations a slack, if the data decisively prefer one."""
        learner = self.learner
        if not (learner and learner.priors.slacks_to_try() and self._may_change()):
            return False
        disturbed = try_process_noise(learner, self.objective, self.optimiser.model)
        if disturbed is not None:
            self.optimiser.adopt(disturbed)
        return disturbed is not None

    def choose(self) -> Iterator[Progress]:
        """Decide what is discrete: whether equations are exact, and each kernel's family."""
        if self.learner is None or not self.optimiser.stop.is_settled:
            return
        if self.try_process_noise():
            yield from self.learn(CHOOSING)
        model = self.optimiser.model
        if len(self.objective.step_scales.constants):
            model = drop_needless_slacks(self.learner, self.objective, model)
        for name in dict.fromkeys(process.function for process in self.objective.processes):
            model = choose_smoothness(self.learner, self.objective, model, name)
        if model is not self.optimiser.model:
            self.optimiser.adopt(model)

    def _may_change(self) -> bool:
        """Whether hyperparameters can be judged here, and there is an iteration to follow them."""
        return bool(np.isfinite(self.optimiser.loss)) and self.budget.left > 0
