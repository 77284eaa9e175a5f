"""Gauss–Newton with second-order corrections, backtracking and Levenberg–Marquardt damping."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.linear_model import LinearModel, Proposal
from cgc._engine.step.objective import Objective


class _Trial(NamedTuple):
    state: State
    residuals: np.ndarray
    loss: float


class LevenbergMarquardt:
    """Minimises an objective from a state. `model` is its latest linearisation, undamped."""

    def __init__(
        self, objective: Objective, state: State, hyperparameters: Hyperparameters
    ) -> None:
        self.objective, self.state, self.hyperparameters = objective, state, hyperparameters
        self.loss = np.inf
        self.converged = False
        self.stalled = False
        """Whether the last iteration found no step."""
        self._damping = 0.0
        self._model: LinearModel | None = None

    @property
    def model(self) -> LinearModel:
        if self._model is None:
            self._model = self.objective.linear_model(self.state, self.hyperparameters)
        return self._model

    def resettle(self, hyperparameters: Hyperparameters) -> None:
        self.hyperparameters, self._model, self.converged = hyperparameters, None, False

    def adopt(self, model: LinearModel) -> None:
        """Take the settings of a linear model, and its minimiser too if the model holds there."""
        self.resettle(model.hyperparameters)
        if self.objective.is_quadratic:
            self._model = model
            return
        trial = self._corrected(model, model.proposal, model.proposal.loss + 1)
        if trial.loss < model.proposal.loss + 100:
            self.state = trial.state

    def run(self, tolerance: float, limit: int) -> Iterator[None]:
        """Iterate, yielding each time, until a step would gain less than `tolerance`."""
        self.converged = False
        for _ in range(limit):
            model = self.model
            self.stalled = not self._iterate(model, tolerance)
            if not self.converged:
                self._model = None
            yield
            if self.converged or self.stalled:
                return

    def _iterate(self, undamped: LinearModel, tolerance: float) -> bool:
        if self.objective.is_quadratic:
            self.state, self.loss = undamped.proposal.state, undamped.proposal.loss
            self.converged = bool(np.isfinite(self.loss))
            return False
        if undamped.restarted_from_zero:
            return self._accept(
                self._corrected(undamped, undamped.proposal, undamped.proposal.loss + 1)
            )
        self.loss = before = undamped.loss(undamped.start, undamped.residuals)
        self.state = undamped.start
        if not np.isfinite(before):
            return False
        for _ in range(30):
            model = undamped.varied(self._damping) if self._damping else undamped
            model, proposal = _with_inequalities(model)
            gain = before - proposal.loss
            if gain < tolerance and self._damping:
                model, proposal = _with_inequalities(undamped)
                gain, stuck, self._damping = before - proposal.loss, True, 0.0
            else:
                stuck = False
            if gain < tolerance:
                self.converged = True
                trial = self._trial(model, proposal.state)
                return trial.loss < before + max(tolerance, 1e-6) and self._accept(trial)
            trial = self._corrected(model, proposal, before - 0.75 * gain)
            if trial.loss < before - 0.25 * gain:
                self._adapt((before - trial.loss) / gain, gain, proposal)
                return self._accept(trial)
            if gain < self._rounding(model, before):
                self.converged = True
                return False
            self._adapt(0.0, gain, proposal)
            for share in (0.5, 0.25):
                if trial.loss < before - 1e-3 * gain:
                    break
                trial = self._trial(model, model.start.towards(proposal.state, share))
            if trial.loss < before - 1e-3 * gain:
                return self._accept(trial)
            if stuck:
                # No step, however short, is worth taking: a kink, or a minimum that is not smooth.
                self.converged = True
                return False
        return False

    def _accept(self, trial: _Trial) -> bool:
        if np.isfinite(trial.loss):
            self.state, self.loss = trial.state, trial.loss
        return bool(np.isfinite(trial.loss))

    def _adapt(self, ratio: float, gain: float, proposal: Proposal) -> None:
        """Damping starts to shorten a step where it equals the loss's curvature along it."""
        curvature = gain / max(proposal.length, 1e-300)
        if ratio < 0.25:
            self._damping = max(4 * self._damping, 0.3 * curvature)
        elif ratio > 0.75:
            self._damping = self._damping / 5 if self._damping > 1e-3 * curvature else 0.0

    def _trial(self, model: LinearModel, state: State) -> _Trial:
        residuals = (
            self.objective.evaluator.values(state, model.hyperparameters)
            - model.noise_weights.targets
        )
        return _Trial(state, residuals, model.loss(state, residuals))

    def _corrected(self, model: LinearModel, proposal: Proposal, enough: float) -> _Trial:
        """The step, bent to follow a curved valley: what the linear model missed is added to its
        gaps and solved for again with the same factor."""
        trial, residuals = self._trial(model, proposal.state), model.residuals
        for _ in range(10):
            if trial.loss <= enough or not np.isfinite(trial.loss):
                break
            residuals = residuals + trial.residuals - proposal.residuals
            proposal = model.propose(residuals)
            better = self._trial(model, proposal.state)
            if not better.loss < trial.loss:
                break
            slow = better.loss - enough > 0.5 * (trial.loss - enough)
            trial = better
            if slow:
                break
        return trial

    @staticmethod
    def _rounding(model: LinearModel, loss: float) -> float:
        """A gain so small that rounding in the loss may hide it."""
        blur = 1e-15 * np.linalg.norm(model.noise_weights.targets / np.sqrt(model.variances))
        return float(max(1e-6 + 1e-9 * loss, 10 * blur * np.sqrt(loss)))


def _with_inequalities(model: LinearModel) -> tuple[LinearModel, Proposal]:
    """The step that minimises the linear model with its inequalities: Newton's method on that
    piecewise quadratic, with an exact line search."""
    one_sided = model.noise_weights.one_sided
    if not one_sided.any():
        return model, model.proposal
    best = Proposal(
        model.start, model.residuals, model.loss(model.start, model.residuals), 0.0, model.residuals
    )
    for _ in range(25):
        target = model.proposal
        if np.array_equal(one_sided & (target.residuals >= 0), model.inactive):
            return model, target
        best = _least_between(model, best, target)
        model = model.varied(model.damping, one_sided & (best.residuals >= 0))
    return model, best


def _least_between(model: LinearModel, start: Proposal, end: Proposal) -> Proposal:
    def along(share: float) -> Proposal:
        state = start.state.towards(end.state, share)
        residuals = start.residuals + share * (end.residuals - start.residuals)
        return Proposal(state, residuals, model.loss(state, residuals), end.length, end.multipliers)

    found = minimize_scalar(lambda s: along(s).loss, bounds=(0, 1), options={"xatol": 1e-12})
    return min(along(found.x), along(1.0), key=lambda proposal: proposal.loss)
