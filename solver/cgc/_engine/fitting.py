"""One fit from one start: Gauss–Newton, with the settings learned between its steps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.couplings import straight_laws
from cgc._engine.criteria import Criterion
from cgc._engine.defaults import Defaults
from cgc._engine.descent import Descent
from cgc._engine.estimate import Estimate, Progress, Stage
from cgc._engine.learning import Learner
from cgc._engine.noise import is_exact
from cgc._engine.objective import Objective
from cgc._engine.regression import Regression
from cgc._engine.selection import choose_smoothness, release_equations, shorten
from cgc._engine.thinning import thinned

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
        self._descent = Descent(self._objective, start.state, start.settings)
        self._share = 0.0

    @property
    def estimate(self) -> Estimate:
        descent = self._descent
        model = descent.model if descent.converged else None
        return replace(
            self._start,
            state=descent.state,
            settings=descent.settings,
            converged=descent.converged,
            model=model,
        )

    @property
    def loss(self) -> float:
        return self._descent.loss

    def descend(self, tolerance: float, limit: int, stage: str = "solving") -> Stage:
        for _ in self._descent.run(tolerance, min(limit, self._budget)):
            self._budget -= 1
            self._share += 0.04 * (0.9 - self._share)
            yield Progress(self._stage or stage, self._share, self._descent.loss, self.estimate)
        return self.estimate

    def run(self, seeded: bool = False) -> Stage:
        """From a cold start, or one whose functions are already `seeded` by a part of the data."""
        smaller = thinned(self._start) if self._learner else None
        if self._learner is None or smaller is None:
            return (yield from self.from_cold(seeded))
        part, blocks = smaller
        fitting = Fitting(part, self._learner.defaults, self._budget, "", part.objective(blocks))
        first = yield from fitting.from_cold(seeded)
        whole = {piece: self._start.state.curves[piece] for piece in self._objective.splines}
        state = replace(first.state, curves=first.state.curves | whole)
        self._descent = Descent(self._objective, state, first.settings)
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
        curved = bool(kinds and objective.evaluator.moving & set(objective.pieces))
        if not objective.is_quadratic and (curved or kinds & {"collocation", "inequality"}):
            # Functions that are still constant would drag the latents of an equation together.
            hidden = "equation" in kinds or self._start.setup.hidden
            first = (3.0, 0.5) if hidden and not seeded else ()
            for looseness in (*first, 1e-1, 2e-2, 3e-3, 3e-4)[2 * seeded :]:
                self._loosen(looseness)
                yield from self.descend(10.0, 15 if self._learner is None else 5)
                if looseness <= 0.1 and self._learner:
                    self._learn_once(self._descent.model, 1.0)
                if looseness == 2e-2 and self._release():
                    break
            self._loosen(0.0)
        elif self._learner:
            yield from self._settle(1.0, 30)
            model = shorten(self._learner, objective, self._descent.model)
            if model is not self._descent.model:
                self._descent.adopt(model)
        return self.estimate

    def _couple(self) -> Iterator[Progress]:
        """Drive hidden states by straight laws, so that they have a range for the laws to span."""
        now = self.estimate
        lines = straight_laws(now.setup, self._objective, now.state, now.settings)
        if lines:
            state = replace(now.state, curves=now.state.curves | lines)
            frozen = now.frozen | {piece.function for piece in lines}
            linear = replace(
                now, state=state, settings=replace(now.settings, looseness=1.0), frozen=frozen
            )
            driven = yield from Fitting(linear, None, self._budget).descend(1.0, 5, "starting")
            self._descent.state = driven.state

    def finish(self, choose: bool = False, dear: bool = False) -> Stage:
        """From a warm start. `choose` also decides what is discrete: smoothness and slack.
        Where steps are `dear`, learning takes only a few, and only for a clear gain."""
        functions = bool(self._objective.evaluator.pieces)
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
        if not evaluator.pieces:
            tolerance = 1e-15
        elif self._learner:
            tolerance = max(1e-4, 1e-5 * min(self.loss, 1e4))
        else:
            tolerance = 1e-9 if evaluator.moving else 1e-5
        return (yield from self.descend(tolerance, self._budget))

    def relearn(self, criterion: Criterion) -> Stage:
        """Move the settings from the evidence's optimum to that of another criterion."""
        assert self._learner is not None
        anchor = self._descent.settings.values

        def cost(model: Regression) -> float:
            moves = [np.log(v / anchor[key]) for key, v in model.settings.values.items() if v]
            return criterion.cost(model) + float(np.square(moves).sum()) / (2 * criterion.leash**2)

        for _ in range(12):
            yield from self.descend(0.1, 20, "learning")
            better = self._learner.minimise(self._objective, self._descent.model, cost)
            if better is None:
                break
            self._descent.adopt(better)
        return (yield from self.polish())

    def _loosen(self, looseness: float) -> None:
        self._descent.resettle(replace(self._descent.settings, looseness=looseness))

    def _learn_once(self, model: Regression, tolerance: float) -> bool:
        if self._learner is None or not np.isfinite(self._descent.loss):
            return False
        self._learner.defaults.follow(model.linearisation)
        better = self._learner.improve(self._objective, model, tolerance)
        if better is not None:
            self._descent.adopt(better)
        return better is not None

    def _settle(self, tolerance: float, limit: int) -> Iterator[Progress]:
        """Descend between two steps of learning. Where the loss stays far above its expectation it
        is the settings that must move, so the minimum is only roughly sought."""
        for _ in range(limit):
            excess = np.nan_to_num(self.loss - 10 * self._objective.evaluator.size, posinf=0.0)
            yield from self.descend(max(tolerance, 1e-3 * excess), 1, "learning")
            if self._descent.converged or self._descent.stalled or self._budget <= 0:
                return

    def _learn(self, tolerance: float, rounds: int = _MOST_ROUNDS) -> Iterator[Progress]:
        for _ in range(rounds):
            yield from self._settle(min(10 * tolerance, 1.0), 8)
            settled = self._descent.converged
            if self._budget <= 0 or (
                not self._learn_once(self._descent.model, tolerance) and settled
            ):
                return

    def _release(self) -> bool:
        """This is tried early too, before unknown laws have bent themselves to a disturbance."""
        learner, descent = self._learner, self._descent
        if (
            learner is None
            or not learner.defaults.trajectory_sizes()
            or not np.isfinite(descent.loss)
        ):
            return False
        released = release_equations(learner, self._objective, descent.model)
        if released is not None:
            descent.adopt(released)
        return released is not None

    def _choose(self, learner: Learner) -> Iterator[Progress]:
        objective, descent = self._objective, self._descent
        if not descent.converged:
            return
        if self._release():
            yield from self._learn(0.5)
        model = descent.model
        for name in dict.fromkeys(piece.function for piece in objective.pieces):
            model = choose_smoothness(learner, objective, model, name)
        if model is not descent.model:
            descent.adopt(model)
