"""Gauss–Newton with second-order corrections, backtracking and Levenberg–Marquardt damping.

Each iteration first tries the step at the present damping, which is 0 while steps succeed. A gain
is measured as a share of the one that the linear model promises. `step/linear_model.py` derives
the damped step.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.optimise.active_set import with_inequalities
from cgc._engine.step.estimate import Stop
from cgc._engine.step.linear_model import LinearModel, Proposal
from cgc._engine.step.objective import Objective


@dataclass(frozen=True)
class Parameters:
    """Losses are in χ²: a gain of 1 moves the answer by one standard deviation."""

    poor_share: float = 0.25
    good_share: float = 0.75
    """The classical bounds of a trust region: damping rises below one, and falls above
    the other."""
    least_share: float = 1e-3
    """A shortened step is taken if it gains this much."""
    shortenings: tuple[float, ...] = (0.5, 0.25)
    """They cost no factorisation, so they are tried before more damping."""
    damping_rise: float = 4
    damping_fall: float = 5
    first_damping: float = 0.3
    last_damping: float = 1e-3
    """As shares of the loss's curvature along the step, at which damping halves that step."""
    least_damping: float = 1e-6
    """It only turns on the limit that `step/layout.py` puts on a damped step of the constants."""
    crawl_steps: int = 4
    crawl_gain: float = 0.05
    """Trajectories that gain less than this in so many damped steps are in a flat valley, where no
    further step changes a conclusion."""
    most_dampings: int = 30
    """They span 18 decades."""
    most_logarithm: float = 5.0
    """A step may multiply a positive constant by e to this power. A longer one has left the linear
    model far behind, and can land where the constant has no effect and so never returns."""
    most_corrections: int = 10
    slow_correction: float = 0.5
    """Corrections end with one that leaves more than this share of the shortfall."""
    usable_excess: float = 100
    """The minimiser of another linear model is taken unless its loss is this much above promise."""
    least_rounding: float = 1e-6
    relative_rounding: float = 1e-9
    """Gains below these, absolute and as a share of the loss, are lost in summing it."""
    kink_gain: float = 4.0
    kink_share: float = 1e-2
    """At a minimum on a kink the linear model still promises a gain, of a side that does not exist.
    Within two deviations, or this share of the loss, that does not matter."""


_P = Parameters()
_DATA_ROUNDING = 1e-14
"""The relative error with which a formula gives a value: some tens of roundings."""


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
        self.loss, self.stop = np.inf, Stop.LIMIT
        self._damping, self._recent = 0.0, list[float]()
        self._model: LinearModel | None = None

    @property
    def model(self) -> LinearModel:
        if self._model is None:
            self._model = self.objective.linear_model(self.state, self.hyperparameters)
        return self._model

    def restart(self, hyperparameters: Hyperparameters, state: State | None = None) -> None:
        """Go on under other hyperparameters, and from another state if one is given."""
        self.state = self.state if state is None else state
        self.hyperparameters, self._model, self.stop = hyperparameters, None, Stop.LIMIT
        self._recent = []

    def adopt(self, model: LinearModel) -> None:
        """Take the hyperparameters of a linear model, and its minimiser if the model
        holds there."""
        self.restart(model.hyperparameters)
        if self.objective.is_quadratic:
            self._model = model
            return
        if self._overreaches(model.proposal):
            return
        trial = self._corrected(model, model.proposal, model.proposal.loss + 1)
        if trial.loss < model.proposal.loss + _P.usable_excess:
            self.state = trial.state

    def run(self, tolerance: float, limit: int) -> Iterator[None]:
        """Iterate, yielding each time, until a step would gain less than `tolerance`."""
        self.stop = Stop.LIMIT
        for _ in range(limit):
            self.stop = self._iterate(self.model, tolerance)
            if self.stop is Stop.LIMIT and self._crawls():
                self._model = None
                self.stop = self._without_a_step(self.model, tolerance)
            if not self.stop.is_settled:
                self._model = None
            yield
            if self.stop is not Stop.LIMIT:
                return

    def _iterate(self, undamped: LinearModel, tolerance: float) -> Stop:
        if self.objective.is_quadratic:
            self.state, self.loss = undamped.proposal.state, undamped.proposal.loss
            return Stop.CONVERGED if np.isfinite(self.loss) else Stop.NOT_FINITE
        if undamped.restarted_from_zero:
            proposal = undamped.proposal
            return self._accept(self._corrected(undamped, proposal, proposal.loss + 1))
        self.state, self.loss = undamped.start, undamped.loss(undamped.start, undamped.residuals)
        if not np.isfinite(before := self.loss):
            return Stop.NOT_FINITE
        for _ in range(_P.most_dampings):
            damped = undamped.varied(self._damping) if self._damping else undamped
            model, proposal = with_inequalities(damped)
            exhausted = bool(self._damping and before - proposal.loss < tolerance)
            if exhausted:
                (model, proposal), self._damping = with_inequalities(undamped), 0.0
            gain = before - proposal.loss
            if gain >= tolerance and not exhausted and self._overreaches(proposal):
                if self._damping or not self.objective.mesh_bases:
                    self._adapt(0.0, gain, proposal)
                self._damping = max(self._damping, _P.least_damping)
                continue
            if gain < tolerance:
                trial = self._trial(model, proposal.state)
                if trial.loss < before + max(tolerance, _P.least_rounding):
                    self._accept(trial)
                return Stop.CONVERGED
            trial = self._corrected(model, proposal, before - _P.good_share * gain)
            if trial.loss < before - _P.poor_share * gain:
                self._adapt((before - trial.loss) / gain, gain, proposal)
                return self._accept(trial)
            if gain < _rounding(model, before):
                break
            self._adapt(0.0, gain, proposal)
            for share in _P.shortenings:
                if trial.loss < before - _P.least_share * gain:
                    break
                trial = self._trial(model, model.start.towards(proposal.state, share))
            if trial.loss < before - _P.least_share * gain:
                return self._accept(trial)
            if exhausted:
                break
        return self._without_a_step(undamped, tolerance)

    def _crawls(self) -> bool:
        damped = self._damping and self.objective.mesh_bases
        self._recent = [*self._recent[-_P.crawl_steps :], self.loss] if damped else []
        return len(self._recent) > _P.crawl_steps and self._recent[0] - self.loss < _P.crawl_gain

    def _overreaches(self, proposal: Proposal) -> bool:
        scales = self.objective.step_scales
        change = scales.logarithms(proposal.state) - scales.logarithms(self.state)
        return bool((np.abs(change) > _P.most_logarithm).any())

    def _without_a_step(self, undamped: LinearModel, tolerance: float) -> Stop:
        """That is convergence only if the linear model had little to promise."""
        bounded = undamped.varied(_P.least_damping) if self.objective.mesh_bases else undamped
        gain = self.loss - with_inequalities(bounded)[1].loss
        negligible = max(_P.kink_gain, _P.kink_share * self.loss, _rounding(undamped, self.loss))
        return Stop.CONVERGED if gain < max(negligible, tolerance) else Stop.NO_STEP

    def _accept(self, trial: _Trial) -> Stop:
        if not np.isfinite(trial.loss):
            return Stop.NOT_FINITE
        self.state, self.loss = trial.state, trial.loss
        return Stop.LIMIT

    def _adapt(self, share: float, gain: float, proposal: Proposal) -> None:
        curvature = gain / max(proposal.length, 1e-300)
        if share < _P.poor_share:
            self._damping = max(_P.damping_rise * self._damping, _P.first_damping * curvature)
        elif share > _P.good_share:
            needed = self._damping > _P.last_damping * curvature
            self._damping = self._damping / _P.damping_fall if needed else 0.0

    def _trial(self, model: LinearModel, state: State) -> _Trial:
        values = self.objective.evaluator.values(state, model.hyperparameters)
        return _Trial(state, values - model.noise_weights.targets, model.true_loss(state, values))

    def _corrected(self, model: LinearModel, proposal: Proposal, enough: float) -> _Trial:
        """The step, bent to follow a curved valley until the loss is low `enough`.

        What the linear model missed is added to its residuals, and solved for with the same factor.
        """
        trial, residuals = self._trial(model, proposal.state), model.residuals
        for _ in range(_P.most_corrections):
            if trial.loss <= enough or not np.isfinite(trial.loss):
                break
            residuals = residuals + trial.residuals - proposal.residuals
            proposal = model.propose(residuals)
            better = self._trial(model, proposal.state)
            if not better.loss < trial.loss:
                break
            slow = better.loss - enough > _P.slow_correction * (trial.loss - enough)
            trial = better
            if slow:
                break
        return trial


def _rounding(model: LinearModel, loss: float) -> float:
    """A gain so small that rounding may hide it."""
    data = np.linalg.norm(model.noise_weights.targets / np.sqrt(model.variances))
    summing = _P.least_rounding + _P.relative_rounding * loss
    return float(max(summing, _DATA_ROUNDING * data * np.sqrt(loss)))
