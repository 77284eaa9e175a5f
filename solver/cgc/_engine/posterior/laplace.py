"""Values and standard deviations of anything that the model can express, by Laplace's method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cgc._algebra.expression import Expr
from cgc._algebra.program import Program
from cgc._engine.bases.pivoted_cholesky import Features, choose_features
from cgc._engine.bases.splines import Splines
from cgc._engine.compile.problem import Block, ProcessId
from cgc._engine.initialise.cold import latent_ranges
from cgc._engine.linalg.multifrontal_cholesky import MultifrontalCholesky
from cgc._engine.linearise.jacobians import BlockProgram, Evaluator, Linearisation, Term, values_at
from cgc._engine.optimise.per_row_lm import solve_rows
from cgc._engine.posterior.frozen_variance import FrozenVariance
from cgc._engine.posterior.hyperparameter_variance import HyperparameterVariance
from cgc._engine.posterior.input_ranges import Extent, fitted_extents
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.linear_model import LinearModel
from cgc._kernels.covariance import Covariance, Site, count

_CHUNK = 1500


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
            state = found.state
            self.unsolved[block], self.ambiguous[block] = found.unsolved, found.ambiguous
            # Each of these is absorbed by its own latent, and so leaves the fit as it is.
            good = np.flatnonzero(~found.unsolved)
            extra = [r.on(good) for r in block.defining if r.kind != "inequality"]
            extra = [replace(r, rows=good[r.rows]) for r in extra]
            self._blocks[index] = replace(block, residuals=(*block.residuals, *extra))
        self.estimate: Estimate = (
            replace(estimate, state=state, model=None) if self.unsolved else estimate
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
        basis = self.estimate.state.functions[process].basis
        if isinstance(basis, Splines):
            return ((float(basis.grid[0]), float(basis.grid[-1])),)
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
            step = max(_CHUNK // len(uncertain), 200) * (1 if self._is_wide() else 20)
            for part in (slice(start, start + step) for start in range(0, rows, step)):
                asked = Evaluator(problem, [block.asking(list(uncertain.values()), part)])
                found = self.variance(asked.linearise(*at))
                variances[list(uncertain), part] += found.reshape(len(uncertain), -1)
        deviations = np.sqrt(np.maximum(variances, 0))
        return {name: (values[k], deviations[k]) for k, name in enumerate(outputs)}

    def _is_wide(self) -> bool:
        """Whether each row that is asked for takes much memory."""
        wide = bool(self.model.representers) or self.model.columns["constants"].stop > 300
        return wide or (self.trained is not None and self.trained._is_wide())

    def variance(self, rows: Linearisation) -> np.ndarray:
        """The posterior variance of each linearised expression."""
        total = np.zeros(len(rows.values))
        if len(self.model.residuals):
            root, local, explained = self._roots(rows)
            total += np.square(root).sum(axis=1) + local - np.square(explained).sum(axis=1)
        for process, term in rows.terms.items():
            if process.function not in self.estimate.frozen and process not in self.model.splines:
                total += self._beyond_features(process, term)
        total = self._hyperparameter_variance.widening * total + np.square(
            self._hyperparameter_variance.shifts(rows)
        ).sum(axis=1)
        if self.trained is not None:
            total += FrozenVariance(self, self.trained).variance(rows)
        return total

    def _beyond_features(self, process: ProcessId, term: Term) -> np.ndarray:
        """The prior variance of a term, less the part that features or knots stand for."""
        if process in self.model.fields:
            return self.model.fields[process].beyond(term.action, term.sites)
        prior = _prior_variance(self.estimate.hyperparameters.covariance(process.function), term)
        basis = self.model.features.get(process)
        if basis is None:
            return prior
        return np.maximum(
            prior - np.square(term.action @ basis.design_at(term.sites)).sum(axis=1), 0
        )

    def _roots(self, rows: Linearisation) -> tuple[np.ndarray, np.ndarray | float, np.ndarray]:
        """G, v, V: the covariance is GGᵀ + local (of diagonal v) + prior beyond features − VVᵀ."""
        model = self.model
        dense, local = model.jacobian(rows)
        shared = [process for process in model.representers if process in rows.terms]
        if not shared:
            return *model.system.spread(dense, local), np.zeros((len(dense), 0))
        cross = np.zeros((len(model.residuals), len(dense)))
        for process in shared:
            own, basis = model.linearisation.terms[process], model.representers[process]
            between = own.action @ basis.covariance.matrix(basis.sites, rows.terms[process].sites)
            cross += (rows.terms[process].action @ between.T).T
        explained = model.whitener.whiten(cross).T
        return *model.system.spread(dense - explained @ model.system.reduced, None), explained

    def response(self, rows: Linearisation, pushed: np.ndarray) -> np.ndarray:
        """How expressions move when the fit's residuals are changed by each column of `pushed`."""
        model = self.model
        step, white = model.system.solve(model.whitener.whiten(pushed))
        dense, local = model.jacobian(rows)
        moved = dense @ step[: dense.shape[1]]
        if local is not None:
            moved += local @ step[dense.shape[1] :]
        for process, basis in model.representers.items():
            if process in rows.terms:
                action = model.linearisation.terms[process].action
                weights = action.T @ model.whitener.whiten_transposed(white)
                between = basis.covariance.matrix(rows.terms[process].sites, basis.sites)
                moved -= rows.terms[process].action @ (between @ weights)
        return moved

    def square_root(
        self, sites: Mapping[ProcessId, Sequence[Site]]
    ) -> tuple[dict[ProcessId, np.ndarray], np.ndarray]:
        """The rows of F, where FFᵀ is the covariance of the functions at `sites` and constants."""
        if any(process in self.model.fields for process in sites):
            return self._sampled_root(sites)
        state, hyperparameters = self.estimate.state, self.estimate.hyperparameters
        bases: dict[ProcessId, Features] = {}
        for process, where in sites.items():
            if process not in self.model.splines:
                covariance = hyperparameters.covariance(process.function)
                tolerance = 1e-8 * covariance.diagonal(where)[0]
                bases[process] = choose_features(covariance, where, tolerance, 600)
        asked = {
            process: list(bases[process].span.sites if process in bases else sites[process])
            for process in sites
        }
        ends = np.cumsum([len(state.constants), *map(count, asked.values())])
        spans = {process: slice(*ends[k : k + 2]) for k, process in enumerate(asked)}
        rows = values_at(state, asked)
        root, _, explained = self._roots(rows)
        joint = root @ root.T - explained @ explained.T
        for process, basis in bases.items():
            joint[spans[process], spans[process]] += basis.span.gram
            if process in self.model.features:
                design = self.model.features[process].design_at(asked[process])
                joint[spans[process], spans[process]] -= design @ design.T
        shifts = self._hyperparameter_variance.shifts(rows)
        joint = self._hyperparameter_variance.widening * joint + shifts @ shifts.T
        scale = np.sqrt(np.maximum(np.diag(joint), 1e-300))
        variances, axes = np.linalg.eigh(joint / scale / scale[:, None])
        kept = variances > 1e-12
        factor = scale[:, None] * axes[:, kept] * np.sqrt(variances[kept])
        draws = {
            p: bases[p].design @ bases[p].whiten(factor[s]) if p in bases else factor[s]
            for p, s in spans.items()
        }
        return draws, factor[: ends[0]]

    def _sampled_root(
        self, sites: Mapping[ProcessId, Sequence[Site]]
    ) -> tuple[dict[ProcessId, np.ndarray], np.ndarray]:
        """The same where no few features could stand for a field. The part of its knots, and of
        what lies between them, is seeded draws, which give a deviation to about 3 %."""
        state, system = self.estimate.state, self.model.system
        rows = values_at(state, {process: list(where) for process, where in sites.items()})
        dense, local = self.model.jacobian(rows)
        assert local is not None and isinstance(system.local, MultifrontalCholesky)
        sampled = local @ system.local.draws
        ends = np.cumsum([len(state.constants), *map(count, sites.values())])
        spans = {process: slice(*ends[k : k + 2]) for k, process in enumerate(sites)}
        random = np.random.default_rng(1)
        for process in (process for process in sites if process in self.model.fields):
            sampled[spans[process]] += self.model.fields[process].draws_beyond(
                sites[process], random
            )
        factor = np.hstack([(dense - local @ system.absorbed) @ system.root, sampled])
        return {process: factor[span] for process, span in spans.items()}, factor[: ends[0]]


def _is_given(formula: Expr, block: Block) -> bool:
    return formula.op == "number" or (formula.op == "symbol" and formula.data in block.inputs)


def _prior_variance(covariance: Covariance, term: Term) -> np.ndarray:
    """The diagonal of A K Aᵀ, where each row of A uses the same point of every site."""
    views = [Site(site.points, (orders,)) for site in term.sites for orders in site.orders]
    rows = len(views[0].points)
    entries = term.action.tocoo()
    gains = np.zeros((len(views), term.action.shape[0]))
    gains[entries.col // rows, entries.row] = entries.data
    total = np.zeros(gains.shape[1])
    for i, left in enumerate(views):
        for j, right in enumerate(views[: i + 1]):
            pair = np.tile(covariance.paired(left, right), len(total) // rows)
            total += (1 + (i != j)) * gains[i] * gains[j] * pair
    return total
