"""Linearised, any diagram is one Gaussian-process regression. This is that regression, factored."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from cgc._engine.bases.basis import Basis, FunctionEstimate, Representers
from cgc._engine.bases.nodal.basis import Nodal
from cgc._engine.bases.pivoted_cholesky import ROUNDING, Features
from cgc._engine.bases.splines import Splines
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linalg.banded_qr import BandedQR
from cgc._engine.linalg.elements import Element
from cgc._engine.linalg.least_squares import LeastSquares
from cgc._engine.linalg.multifrontal_cholesky import MultifrontalCholesky
from cgc._engine.linalg.whitening import Cholesky, Diagonal
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.linearise.noise_model import NoiseWeights
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.step_scales import StepScales

FLAT = 1e4
"""What has no prior may move by this many of its sizes in a step. Being centred on the current
value, that limit biases nothing; it keeps what the data do not determine from being singular."""


@dataclass(frozen=True)
class Proposal:
    """Where a step leads, and what the linear model expects there."""

    state: State
    residuals: np.ndarray
    loss: float
    length: float
    """The squared length of the step, in the norm that damping penalises."""
    multipliers: np.ndarray
    """C⁻¹ times the residuals: the gaps over their variances."""


class LinearModel:
    """The posterior of a linearised problem. `damping` is Levenberg and Marquardt's, and
    `inactive` marks the inequalities that take no part."""

    def __init__(
        self,
        linearisation: Linearisation,
        noise_weights: NoiseWeights,
        hyperparameters: Hyperparameters,
        bases: dict[ProcessId, Basis],
        step_scales: StepScales,
        damping: float = 0.0,
        inactive: np.ndarray | None = None,
    ) -> None:
        self.linearisation, self.noise_weights, self.hyperparameters = (
            linearisation,
            noise_weights,
            hyperparameters,
        )
        self.bases, self.step_scales, self.damping = bases, step_scales, damping
        self.features = {p: b for p, b in bases.items() if isinstance(b, Features)}
        self.splines = {p: b for p, b in bases.items() if isinstance(b, Splines)}
        self.representers = {p: b for p, b in bases.items() if isinstance(b, Representers)}
        self.fields = {p: b for p, b in bases.items() if isinstance(b, Nodal)}
        self.processes = self.features | self.representers | self.fields
        """The functions that have a kernel."""

        state, terms = linearisation.state, linearisation.terms
        self.residuals = linearisation.values - noise_weights.targets
        self.restarted_from_zero = False
        """Whether a function had to start from zero, so that steps cannot be shortened."""
        functions = dict(state.functions)
        self.variances = noise_weights.variances(hyperparameters)
        for process, basis in bases.items():
            if functions[process].basis is not basis:
                self.restarted_from_zero |= bool(functions[process].weights.any())
                functions[process] = FunctionEstimate(
                    basis, np.zeros(basis.size), functions[process].mean
                )
            self.residuals += terms[process].action @ (
                functions[process].centred - terms[process].current
            )
            if process in self.processes:
                prior = self.processes[process].covariance.diagonal(terms[process].sites)[0]
                self.variances += ROUNDING * (terms[process].squared @ prior)
        self.start = replace(state, functions=functions)
        self.inactive = (
            noise_weights.one_sided & (self.residuals >= 0) if inactive is None else inactive
        )

    def varied(self, damping: float, inactive: np.ndarray | None = None) -> "LinearModel":
        parts = (
            self.linearisation,
            self.noise_weights,
            self.hyperparameters,
            self.bases,
            self.step_scales,
        )
        return LinearModel(*parts, damping, self.inactive if inactive is None else inactive)

    @cached_property
    def whitener(self) -> Diagonal | Cholesky:
        variances = np.where(self.inactive, 1e24 * self.variances, self.variances)
        if not self.representers:
            return Diagonal(variances)
        terms = [(self.linearisation.terms[p].action, b.gram) for p, b in self.representers.items()]
        return Cholesky(variances, terms, 1 / (1 + self.damping))

    @cached_property
    def columns(self) -> dict[ProcessId | str, slice]:
        """Where each kind of unknown is in a step: the dense ones, then the local ones."""
        widths: dict[ProcessId | str, int] = {p: basis.size for p, basis in self.features.items()}
        widths["constants"] = len(self.step_scales.constants)
        widths["latents"] = len(self.start.latents)
        for process, basis in (self.splines | self.fields).items():
            widths[process] = basis.size
        ends = np.cumsum(list(widths.values()))
        return {k: slice(end - w, end) for (k, w), end in zip(widths.items(), ends, strict=True)}

    def jacobian(self, rows: Linearisation) -> tuple[np.ndarray, sparse.csr_array | None]:
        """The dense and local derivatives of any linearised expressions."""
        dense = np.zeros((len(rows.values), self.columns["constants"].stop))
        dense[:, self.columns["constants"]] = rows.constants[:, self.step_scales.constants]
        local = [rows.latents] if rows.latents.shape[1] else []
        for process, basis in (self.features | self.splines).items():
            term = rows.terms.get(process)
            if term is not None:
                known = list(basis.sites) == term.sites
                part = term.action @ (basis.design if known else basis.design_at(term.sites))
            if isinstance(basis, Splines):
                local.append(sparse.csr_array((len(dense), basis.size)) if term is None else part)
            elif term is not None:
                dense[:, self.columns[process]] = part
        for process, field in self.fields.items():
            term, none = rows.terms.get(process), sparse.csr_array((len(dense), field.size))
            local.append(none if term is None else field.acted_on(term.action, term.sites))
        if not local:
            return dense, None
        joined = sparse.hstack(local, format="csr") if len(local) > 1 else local[0]
        return (
            (np.hstack([dense, joined.toarray()]), None) if self.representers else (dense, joined)
        )

    @cached_property
    def _sizes(self) -> np.ndarray:
        parts = [np.ones(self.columns["constants"].start)]
        parts += [
            self.step_scales.constant_sizes(self.start.constants),
            self.step_scales.latent_sizes,
        ]
        parts += [self.step_scales.spline_sizes(p, basis.size) for p, basis in self.splines.items()]
        # Knots are measured and damped by their prior alone.
        parts += [np.full(field.size, np.inf) for field in self.fields.values()]
        return np.concatenate(parts)

    @cached_property
    def reach(self) -> float:
        """FLAT for constants; more if they are nearly but not quite redundant, as are the slope and
        intercept of a line in seconds since 1970."""
        columns = self.linearisation.constants[:, self.step_scales.constants]
        columns = columns[:: 1 + len(columns) // 2000]
        lengths = np.linalg.norm(columns, axis=0)
        if not 1 < len(lengths) <= len(columns) or not np.all((lengths > 0) & np.isfinite(lengths)):
            return FLAT
        least = np.linalg.svd(columns / lengths, compute_uv=False)[-1]
        return max(FLAT, 1e3 / least) if 1e-12 < least < 1e-3 else FLAT

    @cached_property
    def precision(self) -> np.ndarray:
        result = np.full(len(self._sizes), FLAT**-2)
        result[: self.columns["constants"].start] = 1.0
        result[self.columns["constants"]] = self.reach**-2
        return (result + self.damping) / self._sizes**2

    @cached_property
    def system(self) -> LeastSquares:
        dense, local = self.jacobian(self.linearisation)
        factor = None if local is None else self._factored(local)
        white = self.whitener.whiten_in_place(dense)
        return LeastSquares(white, factor, self.precision[: dense.shape[1]])

    def _factored(self, local: sparse.csr_array) -> BandedQR | MultifrontalCholesky:
        assert isinstance(self.whitener, Diagonal)
        weights = np.repeat(self.whitener.weights, np.diff(local.indptr))
        local = sparse.csr_array((local.data * weights, local.indices, local.indptr), local.shape)
        width = self.columns["constants"].stop
        if not self.fields:
            return BandedQR(local, self.precision[width:], self.step_scales.band_order(local))
        fields = [(self.columns[p].start - width, field) for p, field in self.fields.items()]
        dissection = self.step_scales.dissection(local, [(k, field.pattern) for k, field in fields])
        prior = [Element(k + e.columns, e.rows) for k, f in fields for e in f.prior.elements]
        return MultifrontalCholesky(
            local, self.precision[width:], prior, 1 + self.damping, dissection
        )

    def loss(self, state: State, residuals: np.ndarray) -> float:
        misfit = np.where(self.noise_weights.one_sided & (residuals > 0), 0.0, residuals)
        with np.errstate(all="ignore"):
            value = misfit @ (misfit / self.variances) + sum(
                state.functions[p].energy for p in self.bases
            )
        return float(value) if np.isfinite(value) else np.inf

    @cached_property
    def proposal(self) -> Proposal:
        return self.propose(self.residuals)

    def propose(self, residuals: np.ndarray) -> Proposal:
        """The minimiser of the linear model, were the gaps at the start these."""
        start, terms, share = self.start, self.linearisation.terms, 1 / (1 + self.damping)
        offset = np.zeros(len(self.precision))
        for process in self.features | self.fields:
            offset[self.columns[process]] = share * start.functions[process].weights
        for process in self.representers:
            residuals = residuals - share * (
                terms[process].action @ start.functions[process].centred
            )
        steps, white = self.system.solve(self.whitener.whiten(residuals[:, None]), offset)
        step, multipliers = steps[:, 0], self.whitener.whiten_transposed(white)[:, 0]
        length = float(np.square(step / self._sizes).sum())
        functions = dict(start.functions)
        for process in self.bases:
            old = functions[process]
            if process in self.representers:
                change = -share * (old.weights + terms[process].action.T @ multipliers)
                functions[process] = new = replace(old, weights=old.weights + change)
                length += abs(float(change @ (new.centred - old.centred)))
            else:
                functions[process] = replace(old, weights=old.weights + step[self.columns[process]])
        for process, field in self.fields.items():
            length += field.prior.energy(step[self.columns[process]])
        constants = start.constants.copy()
        constants[self.step_scales.constants] += step[self.columns["constants"]]
        state = State(constants, start.latents + step[self.columns["latents"]], functions)
        expected = multipliers * self.whitener.variances
        return Proposal(state, expected, self.loss(state, expected), length, multipliers)

    @cached_property
    def log_determinant(self) -> float:
        """Of the residuals' covariance with everything unknown integrated out."""
        used = self.whitener.log_determinant - np.log(self.whitener.variances[self.inactive]).sum()
        used += sum(field.prior.log_determinant for field in self.fields.values())
        flat = self.precision[np.isfinite(self._sizes)]
        return float(used + self.system.log_determinant - np.log(flat).sum())

    @cached_property
    def fit(self) -> float:
        """rᵀ C⁻¹ r: the loss at the linear model's minimum."""
        proposal = self.proposal
        energy = sum(proposal.state.functions[process].energy for process in self.bases)
        return float(proposal.residuals @ proposal.multipliers + energy)

    @property
    def evidence(self) -> float:
        """Minus the logarithm of the Laplace evidence, but for a constant."""
        return (self.fit + self.log_determinant) / 2

    def precision_times(self, columns: np.ndarray) -> np.ndarray:
        """C⁻¹ columns, with everything unknown integrated out."""
        return self.whitener.whiten_transposed(self.system.solve(self.whitener.whiten(columns))[1])

    def cross_precision(self, process: ProcessId) -> np.ndarray:
        """Aᵀ C⁻¹ A Ψ, for a function's action A and features Ψ."""
        white = self.whitener.whiten_transposed(self.system.orthonormal)
        pulled = self.linearisation.terms[process].action.T @ white
        return pulled @ self.system.root[self.columns[process]].T

    def spreads(self, process: ProcessId) -> Iterator[np.ndarray]:
        """The posterior covariance of a field on each of its supernodes."""
        system, elements = self.system, self.fields[process].prior.elements
        assert isinstance(system.local, MultifrontalCholesky)
        before = list(self.fields.values())[: list(self.fields).index(process)]
        blocks = system.local.spreads[sum(len(field.prior.elements) for field in before) :]
        root = system.absorbed[self.columns[process].start - len(system.root) :] @ system.root
        for element, own in zip(elements, blocks, strict=False):
            shared = root[element.columns]
            yield own + shared @ shared.T if shared.size else own

    @cached_property
    def precision_matrix(self) -> np.ndarray:
        """That C⁻¹ itself. Only the residuals route can afford it."""
        assert isinstance(self.whitener, Cholesky)
        explained = self.whitener.whiten_transposed(self.system.orthonormal)
        inverse = self.whitener.inverse
        return inverse - explained @ explained.T if explained.size else inverse

    @cached_property
    def precision_diagonal(self) -> np.ndarray:
        if self.representers:
            return np.maximum(np.diag(self.precision_matrix), 0)
        return np.maximum(1 - self.system.leverage(), 0) / self.whitener.variances

    @cached_property
    def left_out_loss(self) -> np.ndarray:
        """Minus the log density of each row given the others; 0 where they say nothing of it."""
        precision = self.precision_diagonal
        known = precision * self.variances > 1e-12
        precision = np.where(known, precision, 1.0)
        return known * (self.proposal.multipliers**2 / precision - np.log(precision)) / 2
