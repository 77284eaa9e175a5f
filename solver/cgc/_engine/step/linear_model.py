"""Linearised, any diagram is one Gaussian-process regression. This is that regression.

Let w be all the unknowns, with a Gaussian prior of precision P, and r + J δ the residuals after a
step δ, with a diagonal noise covariance N. The step minimises

    (r + J δ)ᵀ N⁻¹ (r + J δ)  +  (w + δ)ᵀ P (w + δ)  +  μ δᵀ D δ.

The damped step. μ is Levenberg and Marquardt's damping. For a function with a kernel D = P, so
steps are measured in the prior's own norm and are the same on every basis. The last two terms are
then (1 + μ) |δ + w / (1 + μ)|²_P and a constant: the kernel and the present function both shrink by
1 / (1 + μ), which even a dual basis can do. What has no prior is damped by D = 1 / size².

The evidence. With C = N + J P⁻¹ Jᵀ, and r₀ = r − J w the residuals at the prior's mean, minus the
logarithm of the marginal likelihood is ½ (r₀ᵀ C⁻¹ r₀ + log det C). The first term is the least
loss. The second is log det N + log det (Jᵀ N⁻¹ J + P) − log det P, which the solver's factor gives.
For a nonlinear problem this is Laplace's approximation, with the Gauss–Newton Hessian.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.representers import ROUNDING
from cgc._engine.compile.problem import Kind, Residual
from cgc._engine.linearise.noise_model import NoiseWeights
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.layout import StepLayout
from cgc._engine.step.solvers.registry import exact_solver
from cgc._engine.step.solvers.solver import LinearSolver

_INACTIVE = 1e24
"""An inactive row has its variance multiplied by this, so that the matrices keep their shape. Even
a row that was exact to 1e-8 of its size then has a deviation of 1e4 sizes."""
_LEAST_FREEDOM = 1e-12
"""A row whose leverage is closer to 1 than this is not predicted by the others at all."""


@dataclass(frozen=True)
class Proposal:
    """Where a step leads, and what the linear model expects there."""

    state: State
    residuals: np.ndarray
    loss: float
    length: float
    """δᵀ D δ."""
    multipliers: np.ndarray
    """C⁻¹ r₀, which is the expected residuals over their variances."""


class LinearModel:
    """`inactive` marks the rows that take no part: by default, the inequalities that hold."""

    def __init__(
        self,
        layout: StepLayout,
        noise_weights: NoiseWeights,
        hyperparameters: Hyperparameters,
        solver: type[LinearSolver] | None = None,
        damping: float = 0.0,
        inactive: np.ndarray | None = None,
    ) -> None:
        self.layout, self.noise_weights = layout, noise_weights
        self.hyperparameters = hyperparameters
        self.linearisation, self.bases, self.damping = layout.linearisation, layout.bases, damping
        self._solver_type = solver or exact_solver(self.bases.values())
        state, terms = self.linearisation.state, self.linearisation.terms
        self.residuals = self.linearisation.values - noise_weights.targets
        self.variances = noise_weights.variances(hyperparameters)
        self.restarted_from_zero = False
        """Whether a function was not on its basis. A step from there cannot be shortened."""
        functions = dict(state.functions)
        for process, basis in self.bases.items():
            term, function = terms[process], functions[process]
            if function.basis is not basis:
                self.restarted_from_zero |= bool(function.weights.any())
                functions[process] = FunctionEstimate(basis, np.zeros(basis.size), function.mean)
            if (change := functions[process].centred - term.current).any():
                self.residuals += term.action @ change
            if process in layout.kernel_bases:
                prior = layout.kernel_bases[process].covariance.diagonal(term.sites)[0]
                self.variances += ROUNDING * (term.squared @ prior)
        self.start = replace(state, functions=functions)
        holds = noise_weights.one_sided & (self.residuals >= 0)
        self.inactive = holds if inactive is None else inactive

    def varied(self, damping: float, inactive: np.ndarray | None = None) -> "LinearModel":
        parts = self.layout, self.noise_weights, self.hyperparameters, self._solver_type
        return type(self)(*parts, damping, self.inactive if inactive is None else inactive)

    def under(self, hyperparameters: Hyperparameters) -> "LinearModel":
        """With other noises. Kernels must stay as they are."""
        parts = self.layout, self.noise_weights, hyperparameters, self._solver_type
        return LinearModel(*parts, self.damping, self.inactive)

    def spans(self, *kinds: Kind) -> Iterator[tuple[Residual, slice]]:
        """The residuals of some kinds, and their rows."""
        return ((r, span) for r, span in self.linearisation.spans.items() if r.kind in kinds)

    def count(self, *kinds: Kind) -> int:
        """How many rows they have."""
        return sum(len(residual.rows) for residual, _ in self.spans(*kinds))

    @cached_property
    def solver(self) -> LinearSolver:
        variances = np.where(self.inactive, _INACTIVE * self.variances, self.variances)
        return self._solver_type(self.layout, variances, self.damping)

    def loss(self, state: State, residuals: np.ndarray) -> float:
        """The linear model's own, which equals the true one at the start. Infinite where it is
        undefined."""
        return self._sum_of_squares(state, residuals, self._remainder)

    def true_loss(self, state: State, values: np.ndarray) -> float:
        """With each likelihood's deviance in place of its working response's parabola."""
        weights = self.noise_weights
        residuals = values - weights.targets
        for _, span, _ in weights.curved:
            residuals[span] = 0.0
        with np.errstate(all="ignore"):
            deviance = weights.deviance(values, self.hyperparameters)
        return self._sum_of_squares(state, residuals, deviance)

    def _sum_of_squares(self, state: State, residuals: np.ndarray, added: float) -> float:
        misfit = np.where(self.noise_weights.one_sided & (residuals > 0), 0.0, residuals)
        with np.errstate(all="ignore"):
            value = misfit @ (misfit / self.variances) + self._energy(state) + added
        return float(value) if np.isfinite(value) else np.inf

    @cached_property
    def _remainder(self) -> float:
        """The deviances less their parabolas, at the start."""
        weights, errors, variances = self.noise_weights, self.residuals, self.variances
        parabolas = sum(
            np.sum(errors[span] ** 2 / variances[span]) for _, span, _ in weights.curved
        )
        return weights.deviance(self.linearisation.values, self.hyperparameters) - parabolas

    def _energy(self, state: State) -> float:
        return sum(state.functions[process].energy for process in self.bases)

    @cached_property
    def proposal(self) -> Proposal:
        return self.propose(self.residuals)

    def propose(self, residuals: np.ndarray) -> Proposal:
        """The minimiser of the linear model, with these `residuals` in place of those at the
        start."""
        start, layout, shrink = self.start, self.layout, 1 / (1 + self.damping)
        terms, columns = self.linearisation.terms, layout.columns
        offset = np.zeros(len(layout.sizes))
        for process in layout.kernel_bases:
            function = start.functions[process]
            if process in columns:
                offset[columns[process]] = shrink * function.weights
            else:
                residuals = residuals - shrink * (terms[process].action @ function.centred)
        step, multipliers = (part[:, 0] for part in self.solver.solve(residuals[:, None], offset))
        length = float(np.square(step / layout.sizes).sum())
        functions = dict(start.functions)
        for process in self.bases:
            old = functions[process]
            if process in columns:
                functions[process] = replace(old, weights=old.weights + step[columns[process]])
            else:
                change = -shrink * (old.weights + terms[process].action.T @ multipliers)
                functions[process] = new = replace(old, weights=old.weights + change)
                length += abs(float(change @ (new.centred - old.centred)))
        for process, basis in layout.kernel_bases.items():
            length += basis.step_energy(step[columns[process]]) if process in columns else 0.0
        constants = start.constants.copy()
        constants[layout.step_scales.constants] += step[columns["constants"]]
        state = State(constants, start.latents + step[columns["latents"]], functions)
        expected = multipliers * self.solver.whitener.variances
        return Proposal(state, expected, self.loss(state, expected), length, multipliers)

    @cached_property
    def log_determinant(self) -> float:
        """log det C, over the active rows."""
        solver, bases = self.solver, self.layout.kernel_bases.values()
        unused = np.log(solver.whitener.variances[self.inactive]).sum()
        prior = sum(basis.prior_log_determinant for basis in bases)
        prior -= np.log(solver.precision[np.isfinite(self.layout.sizes)]).sum()
        return float(solver.log_determinant - unused + prior)

    @cached_property
    def _least_squares(self) -> float:
        """r₀ᵀ C⁻¹ r₀."""
        proposal = self.proposal
        return float(proposal.residuals @ proposal.multipliers + self._energy(proposal.state))

    @property
    def fit(self) -> float:
        """The loss at the linear model's minimum."""
        return self._least_squares + self._remainder

    @property
    def evidence(self) -> float:
        """Minus the logarithm of the working responses' marginal likelihood, but for a constant."""
        return (self._least_squares + self.log_determinant) / 2

    def misfit(self, *kinds: Kind) -> float:
        """Minus twice the log likelihood of some kinds of residual, and the loss of the rest."""
        volume = sum(float(np.log(self.variances[span]).sum()) for _, span in self.spans(*kinds))
        return self._least_squares + volume + self.noise_weights.excess_loss

    @cached_property
    def left_out_loss(self) -> np.ndarray:
        """Minus the log density of each row given the others; 0 where they say nothing of it."""
        precision = self.solver.precision_diagonal
        known = precision * self.variances > _LEAST_FREEDOM
        precision = np.where(known, precision, 1.0)
        return known * (self.proposal.multipliers**2 / precision - np.log(precision)) / 2
