"""The profile of a constant: the least loss at each value of it, all else being fitted again.

One more residual pulls the constant towards a value. Wherever the fit then ends is on the profile,
however soft the pull, so it need not be stiff, and bounds and inequalities hold as in any fit.
"""

import numpy as np

from cgc._algebra.expression import symbol
from cgc._engine.compile.constant_priors import on_groups
from cgc._engine.compile.problem import HyperparameterId, NoiseSource, Residual
from cgc._engine.compile.scales import STANDARD
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.optimise.levenberg_marquardt import LevenbergMarquardt
from cgc._engine.posterior.crossing import Point
from cgc._engine.posterior.quantities import Quantity
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.linear_model import LinearModel

_PULL = 0.02
"""Its deviation, as a share of the distance. At the end of an interval the constant then lags by
less than 1 %."""
_TOLERANCE, _MOST_STEPS = 0.01, 30
"""In χ², of which the limit is about 4. From a neighbouring point a fit takes two or three."""
_PARABOLIC, _MOST_CORRECTIONS = 0.03, 4
"""A rise within this share of a parabola's moves the end of the interval by half as much, which is
then allowed for."""


class Profile:
    """Of the raw value of a quantity, which is `centre` at the estimate. `steps` counts the
    linearisations that it has cost."""

    def __init__(self, estimate: Estimate, quantity: Quantity, centre: float) -> None:
        self._target, self._deviation = np.array([centre]), 1.0
        self._key = HyperparameterId("slack", f"pull on {quantity.name}")
        name, row = quantity.constant.name, np.zeros(1, int)
        sources = (NoiseSource(self._key, 1.0),)
        self._pull = Residual("prior", name, STANDARD, symbol(name), row, self._target, sources)
        blocks = [
            *estimate.compiled.problem.blocks,
            on_groups(name, row + quantity.code, self._pull),
        ]
        self._objective, self._estimate = estimate.objective(blocks), estimate
        evaluator = self._objective.evaluator
        values = evaluator.values(estimate.state, estimate.hyperparameters)
        self._objective.noise.held = {r: values[span] for r, span in evaluator.spans.items()}
        self._centre, self._row, self.steps = centre, evaluator.spans[self._pull].start, 0
        self._visited: list[tuple[float, State]] = []
        self._least = np.nan
        self.settled = True
        """Whether every fit so far has converged."""

    def parabola(self, reach: float, limit: float) -> tuple[float, float] | None:
        """The distances at which the rise is the `limit`, if that is at about `reach` on both
        sides. It costs one factorisation."""
        model = self._objective.linear_model(self._estimate.state, self._aim(0.0, reach))
        self.steps += 1
        if model.noise_weights.one_sided.any():
            return None
        ends = [self._along(model, offset, limit) for offset in (-reach, reach)]
        return None if np.isnan(ends).any() else (ends[0], ends[1])

    def visit(self, offset: float) -> Point:
        """The fit with the constant pulled by `offset`, from the nearest one that has been made."""
        if not self._visited:
            self._least = self._fit(0.0, abs(offset), self._estimate.state)[1]
        within = [pair for pair in self._visited if 0 <= pair[0] / offset <= 1] or self._visited[:1]
        reached, loss = self._fit(offset, abs(offset), max(within, key=lambda p: abs(p[0]))[1])
        return Point(reached * np.sign(offset), loss - self._least)

    def _aim(self, offset: float, distance: float) -> Hyperparameters:
        """The residual's target is changed in place, so that its objective stays compiled."""
        self._target[0], self._deviation = self._centre + offset, _PULL * distance
        return self._estimate.hyperparameters.with_values({self._key: self._deviation})

    def _fit(self, offset: float, distance: float, start: State) -> tuple[float, float]:
        optimiser = LevenbergMarquardt(self._objective, start, self._aim(offset, distance))
        self.steps += sum(1 for _ in optimiser.run(_TOLERANCE, _MOST_STEPS))
        self.settled &= optimiser.stop.is_settled
        value = self._objective.evaluator.values(optimiser.state, optimiser.hyperparameters)[
            self._row
        ]
        self._visited.append((value - self._centre, optimiser.state))
        return value - self._centre, optimiser.loss - self._pull_loss(value, offset)

    def _pull_loss(self, value: float, offset: float) -> float:
        return ((value - self._centre - offset) / self._deviation) ** 2

    def _along(self, model: LinearModel, offset: float, limit: float) -> float:
        """The step of the linear model, corrected for what that misses. NaN unless its rise is
        the one that was expected."""
        residuals, targets = model.residuals.copy(), model.noise_weights.targets
        residuals[self._row] -= offset
        for _ in range(_MOST_CORRECTIONS):
            proposal = model.propose(residuals)
            values = self._objective.evaluator.values(proposal.state, model.hyperparameters)
            reached = values[self._row] - self._centre
            loss = model.true_loss(proposal.state, values) - self._pull_loss(values[self._row], 0)
            ratio = (loss - model.fit) / limit / (reached / offset) ** 2
            if not np.isfinite(ratio) or ratio < 1 - _PARABOLIC:
                break
            if ratio < 1 + _PARABOLIC:
                return abs(offset) / np.sqrt(ratio)
            values[self._row] -= offset
            residuals = residuals + values - targets - proposal.residuals
        return np.nan
