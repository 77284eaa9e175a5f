"""Values and standard deviations of anything that the model can express, by Laplace's method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cgc._algebra.expression import Expr
from cgc._algebra.program import Program
from cgc._engine.bases.basis import Extent
from cgc._engine.bases.pivoted_cholesky import Features, choose_features
from cgc._engine.bases.representers import prior_variance
from cgc._engine.compile.problem import Block, ProcessId
from cgc._engine.initialise.cold import latent_ranges
from cgc._engine.linearise.jacobians import BlockProgram, Evaluator, Linearisation, values_at
from cgc._engine.optimise.per_row_lm import solve_rows
from cgc._engine.optimise.vague_inputs import fill_vague_inputs
from cgc._engine.posterior.frozen_variance import FrozenVariance
from cgc._engine.posterior.hyperparameter_variance import HyperparameterVariance
from cgc._engine.posterior.input_ranges import fitted_extents
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.strategies.centring import centred_levels, pin
from cgc._kernels.covariance import Site, count

_WIDE_CHUNK, _LEAST_ROWS, _NARROW_CHUNKS = 1500, 200, 20
"""So many variances are found at once where each takes a long row of memory, and so many times more
where it does not. Both stay within some tens of megabytes."""
_ROOT_TOLERANCE, _ROOT_FEATURES = 1e-8, 600
"""A square root of a function's covariance leaves out this share of its prior variance, unless
that takes more features than these."""
_LEAST_EIGENVALUE = 1e-12
"""Of a correlation matrix. Smaller ones are rounding."""


class Posterior:
    """An estimate with its free variables filled in. `trained` is the posterior of whatever is
    frozen in it, whose uncertainty is carried through."""

    def __init__(self, estimate: Estimate, trained: "Posterior | None" = None) -> None:
        self.trained = trained
        self.unsolved: dict[Block, np.ndarray] = {}
        self.ambiguous: dict[Block, np.ndarray] = {}
        compiled, state = estimate.compiled, estimate.state
        self._blocks = list(compiled.problem.blocks)
        for index, block in enumerate(compiled.problem.blocks):
            if not (names := block.defined):
                continue
            ranges = latent_ranges(trained.estimate.compiled if trained else compiled)
            given = estimate.hyperparameters, compiled.scales, ranges
            found = solve_rows(compiled.problem, block, block.defining, names, state, *given)
            fitted = trained.estimate.compiled if trained else compiled
            found, vague, priors = fill_vague_inputs(
                compiled.problem, block, found, estimate.hyperparameters, fitted
            )
            state = found.state
            self.unsolved[block], self.ambiguous[block] = found.unsolved, found.ambiguous
            # Each of these is absorbed by its own latent, and so leaves the fit as it is.
            good = np.flatnonzero(~found.unsolved & ~vague)
            extra = [r.on(good) for r in block.defining if r.kind != "inequality"]
            extra = [replace(r, rows=good[r.rows]) for r in extra if len(r.rows)]
            self._blocks[index] = replace(block, residuals=(*block.residuals, *extra, *priors))
        self.centred = centred_levels(estimate)
        self._blocks += [pin(estimate, level) for level in self.centred]
        changed = self.unsolved or self.centred
        self.estimate: Estimate = (
            replace(estimate, state=state, model=None) if changed else estimate
        )

    @cached_property
    def model(self) -> LinearModel:
        """Inequalities are left out: one that is met exactly would claim a certainty of zero."""
        estimate = self.estimate
        model = estimate.model or estimate.objective(self._blocks).linear_model(
            estimate.state, estimate.hyperparameters
        )
        one_sided = model.noise_weights.one_sided
        return model.varied(0.0, one_sided) if one_sided.any() else model

    @cached_property
    def _extents(self) -> dict[ProcessId, Extent]:
        return fitted_extents(self.estimate)

    @cached_property
    def _hyperparameter_variance(self) -> HyperparameterVariance:
        return HyperparameterVariance(self.estimate, self._blocks)

    def bounds(self, process: ProcessId) -> Extent:
        """The range of each input in which a function was recovered."""
        compiled = self.estimate.compiled
        if self.trained is not None and process.function in self.estimate.frozen:
            return self.trained.bounds(process)
        if extent := self.estimate.state.functions[process].basis.extent:
            return extent
        if process in self._extents:
            return self._extents[process]
        seen, inputs = latent_ranges(compiled), compiled.system.functions[process.function].inputs
        return tuple(seen.get(name, (0.0, 1.0)) for name in inputs)

    def query(
        self, block: Block, outputs: Mapping[str, tuple[Expr, Expr]], spread: bool = True
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The value and standard deviation of each output, on each row of a block. Without
        `spread`, the deviations leave out the posterior's, which is most of the work."""
        problem, rows = self.estimate.compiled.problem, len(block.rows)
        at = self.estimate.state, self.estimate.hyperparameters
        program = Program([formula for pair in outputs.values() for formula in pair])
        results = BlockProgram(problem, block.asking([])).run(program, *at)[0]
        table = np.array([np.broadcast_to(result, rows) for result in results], float)
        values, variances = table[0::2], table[1::2]
        uncertain = {
            k: value for k, (value, _) in enumerate(outputs.values()) if not _is_given(value, block)
        }
        if uncertain and spread:
            step = max(_WIDE_CHUNK // len(uncertain), _LEAST_ROWS)
            step *= 1 if self._is_wide() else _NARROW_CHUNKS
            for part in (slice(start, start + step) for start in range(0, rows, step)):
                asked = Evaluator(problem, [block.asking(list(uncertain.values()), part)])
                found = self.variance(asked.linearise(*at))
                variances[list(uncertain), part] += found.reshape(len(uncertain), -1)
        deviations = np.sqrt(np.maximum(variances, 0))
        return {name: (values[k], deviations[k]) for k, name in enumerate(outputs)}

    def _is_wide(self) -> bool:
        """Whether each row that is asked for takes much memory."""
        wide = bool(len(self.model.residuals)) and self.model.solver.is_wide
        return wide or (self.trained is not None and self.trained._is_wide())

    @property
    def route(self) -> str:
        return self.model.solver.route if len(self.model.residuals) else "weights"

    def variance(self, rows: Linearisation) -> np.ndarray:
        """The posterior variance of each linearised expression."""
        model, estimate, total = self.model, self.estimate, np.zeros(len(rows.values))
        if len(model.residuals):
            total += model.solver.covariance(rows).variances
        for process, term in rows.terms.items():
            if process in model.bases:
                total += model.bases[process].variance_beyond(term)
            elif process.function not in estimate.frozen:
                total += prior_variance(estimate.hyperparameters.covariance(process.function), term)
        learned = self._hyperparameter_variance
        total = learned.widening * total + np.square(learned.shifts(rows)).sum(axis=1)
        if self.trained is not None:
            total += FrozenVariance(self, self.trained).variance(rows)
        return total

    def square_root(
        self, sites: Mapping[ProcessId, Sequence[Site]]
    ) -> tuple[dict[ProcessId, np.ndarray], np.ndarray]:
        """The rows of F, where FFᵀ is the covariance of the functions at `sites` and constants."""
        state, hyperparameters = self.estimate.state, self.estimate.hyperparameters
        if (drawn := self.model.solver.draws(values_at(state, sites))) is not None:
            spans = _spans(len(state.constants), sites)
            return {p: drawn[span] for p, span in spans.items()}, drawn[: len(state.constants)]
        # A Gaussian process is asked for at a few pivots, and interpolated from them.
        bases: dict[ProcessId, Features] = {}
        for process, where in sites.items():
            if state.functions[process].has_kernel:
                covariance = hyperparameters.covariance(process.function)
                tolerance = _ROOT_TOLERANCE * covariance.diagonal(where)[0]
                bases[process] = choose_features(covariance, where, tolerance, _ROOT_FEATURES)
        asked = {p: bases[p].span.sites if p in bases else sites[p] for p in sites}
        spans, rows = _spans(len(state.constants), asked), values_at(state, asked)
        root, _, explained = self.model.solver.covariance(rows)
        joint = root @ root.T - explained @ explained.T
        for process, basis in bases.items():
            joint[spans[process], spans[process]] += basis.span.gram
            if isinstance(carrying := self.model.bases.get(process), Features):
                design = carrying.design_at(asked[process])
                joint[spans[process], spans[process]] -= design @ design.T
        shifts = self._hyperparameter_variance.shifts(rows)
        factor = _root_of(self._hyperparameter_variance.widening * joint + shifts @ shifts.T)
        draws = {
            p: bases[p].design @ bases[p].whiten(factor[s]) if p in bases else factor[s]
            for p, s in spans.items()
        }
        return draws, factor[: len(state.constants)]


def _spans(first: int, sites: Mapping[ProcessId, Sequence[Site]]) -> dict[ProcessId, slice]:
    ends = np.cumsum([first, *map(count, sites.values())])
    return {process: slice(*ends[k : k + 2]) for k, process in enumerate(sites)}


def _root_of(covariance: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    variances, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    kept = variances > _LEAST_EIGENVALUE
    return scale[:, None] * axes[:, kept] * np.sqrt(variances[kept])


def _is_given(formula: Expr, block: Block) -> bool:
    return formula.op == "number" or (formula.op == "symbol" and formula.data in block.inputs)
