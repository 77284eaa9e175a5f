"""Values and standard deviations of anything that the model can express, by Laplace's method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cgc._algebra.expression import Expr
from cgc._algebra.program import Program
from cgc._engine.doubts import Doubts
from cgc._engine.estimate import Estimate
from cgc._engine.evaluator import Evaluator, Linearisation, Sheet, Term, values_at
from cgc._engine.extents import Extent, fitted_extents
from cgc._engine.features import Features, choose_features
from cgc._engine.inheritance import Inheritance
from cgc._engine.problem import Block, Piece
from cgc._engine.regression import Regression
from cgc._engine.rowwise import solve_rows
from cgc._engine.sparse.multifrontal import Multifrontal
from cgc._engine.splines import Splines
from cgc._engine.starts import latent_ranges
from cgc._kernels.covariance import Covariance, Site, count

_CHUNK = 1500


class Posterior:
    """An estimate with its free variables filled in. `trained` is the posterior of whatever is
    frozen in it, whose uncertainty is carried through."""

    def __init__(self, estimate: Estimate, trained: "Posterior | None" = None) -> None:
        self.trained = trained
        self.unsolved: dict[Block, np.ndarray] = {}
        self.ambiguous: dict[Block, np.ndarray] = {}
        setup, state = estimate.setup, estimate.state
        self._blocks = list(setup.problem.blocks)
        for index, block in enumerate(setup.problem.blocks):
            if not (names := block.defined):
                continue
            ranges = latent_ranges(trained.estimate.setup if trained else setup)
            given = estimate.settings, setup.magnitudes, ranges
            found = solve_rows(setup.problem, block, block.defining, names, state, *given)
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
    def model(self) -> Regression:
        """Inequalities are left out: one that is met exactly would claim a certainty of zero."""
        estimate = self.estimate
        model = estimate.model or estimate.objective(self._blocks).regression(
            estimate.state, estimate.settings
        )
        one_sided = model.weighing.one_sided
        return model.varied(0.0, one_sided) if one_sided.any() else model

    @cached_property
    def _extents(self) -> dict[Piece, Extent]:
        return fitted_extents(self.estimate)

    @cached_property
    def _doubts(self) -> Doubts:
        return Doubts(self.estimate, self._blocks)

    def bounds(self, piece: Piece) -> Extent:
        """The range of each input in which a function was recovered."""
        setup = self.estimate.setup
        if self.trained is not None and piece.function in self.estimate.frozen:
            return self.trained.bounds(piece)
        basis = self.estimate.state.curves[piece].basis
        if isinstance(basis, Splines):
            return ((float(basis.grid[0]), float(basis.grid[-1])),)
        if piece in self._extents:
            return self._extents[piece]
        seen, inputs = latent_ranges(setup), setup.system.functions[piece.function].inputs
        return tuple(seen.get(name, (0.0, 1.0)) for name in inputs)

    def query(
        self, block: Block, outputs: Mapping[str, tuple[Expr, Expr]], spread: bool = True
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The value and standard deviation of each output, on each row of a block. Without
        `spread`, the deviations leave out the posterior's, which is most of the work."""
        problem, rows = self.estimate.setup.problem, len(block.rows)
        at = self.estimate.state, self.estimate.settings
        program = Program([formula for pair in outputs.values() for formula in pair])
        results = Sheet(problem, block.asking([])).run(program, *at)[0]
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
        if len(self.model.gaps):
            root, local, explained = self._roots(rows)
            total += np.square(root).sum(axis=1) + local - np.square(explained).sum(axis=1)
        for piece, term in rows.terms.items():
            if piece.function not in self.estimate.frozen and piece not in self.model.splines:
                total += self._beyond_features(piece, term)
        total = self._doubts.widening * total + np.square(self._doubts.shifts(rows)).sum(axis=1)
        if self.trained is not None:
            total += Inheritance(self, self.trained).variance(rows)
        return total

    def _beyond_features(self, piece: Piece, term: Term) -> np.ndarray:
        """The prior variance of a term, less the part that features or knots stand for."""
        if piece in self.model.fields:
            return self.model.fields[piece].beyond(term.action, term.sites)
        prior = _prior_variance(self.estimate.settings.covariance(piece.function), term)
        basis = self.model.features.get(piece)
        if basis is None:
            return prior
        return np.maximum(
            prior - np.square(term.action @ basis.design_at(term.sites)).sum(axis=1), 0
        )

    def _roots(self, rows: Linearisation) -> tuple[np.ndarray, np.ndarray | float, np.ndarray]:
        """G, v, V: the covariance is GGᵀ + local (of diagonal v) + prior beyond features − VVᵀ."""
        model = self.model
        dense, local = model.jacobian(rows)
        shared = [piece for piece in model.representers if piece in rows.terms]
        if not shared:
            return *model.system.spread(dense, local), np.zeros((len(dense), 0))
        cross = np.zeros((len(model.gaps), len(dense)))
        for piece in shared:
            own, basis = model.linearisation.terms[piece], model.representers[piece]
            between = own.action @ basis.covariance.matrix(basis.sites, rows.terms[piece].sites)
            cross += (rows.terms[piece].action @ between.T).T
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
        for piece, basis in model.representers.items():
            if piece in rows.terms:
                action = model.linearisation.terms[piece].action
                weights = action.T @ model.whitener.whiten_transposed(white)
                between = basis.covariance.matrix(rows.terms[piece].sites, basis.sites)
                moved -= rows.terms[piece].action @ (between @ weights)
        return moved

    def square_root(
        self, sites: Mapping[Piece, Sequence[Site]]
    ) -> tuple[dict[Piece, np.ndarray], np.ndarray]:
        """The rows of F, where FFᵀ is the covariance of the functions at `sites` and constants."""
        if any(piece in self.model.fields for piece in sites):
            return self._sampled_root(sites)
        state, settings = self.estimate.state, self.estimate.settings
        bases: dict[Piece, Features] = {}
        for piece, where in sites.items():
            if piece not in self.model.splines:
                covariance = settings.covariance(piece.function)
                tolerance = 1e-8 * covariance.diagonal(where)[0]
                bases[piece] = choose_features(covariance, where, tolerance, 600)
        asked = {
            piece: list(bases[piece].span.sites if piece in bases else sites[piece])
            for piece in sites
        }
        ends = np.cumsum([len(state.constants), *map(count, asked.values())])
        spans = {piece: slice(*ends[k : k + 2]) for k, piece in enumerate(asked)}
        rows = values_at(state, asked)
        root, _, explained = self._roots(rows)
        joint = root @ root.T - explained @ explained.T
        for piece, basis in bases.items():
            joint[spans[piece], spans[piece]] += basis.span.gram
            if piece in self.model.features:
                design = self.model.features[piece].design_at(asked[piece])
                joint[spans[piece], spans[piece]] -= design @ design.T
        shifts = self._doubts.shifts(rows)
        joint = self._doubts.widening * joint + shifts @ shifts.T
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
        self, sites: Mapping[Piece, Sequence[Site]]
    ) -> tuple[dict[Piece, np.ndarray], np.ndarray]:
        """The same where no few features could stand for a field. The part of its knots, and of
        what lies between them, is seeded draws, which give a deviation to about 3 %."""
        state, system = self.estimate.state, self.model.system
        rows = values_at(state, {piece: list(where) for piece, where in sites.items()})
        dense, local = self.model.jacobian(rows)
        assert local is not None and isinstance(system.local, Multifrontal)
        sampled = local @ system.local.draws
        ends = np.cumsum([len(state.constants), *map(count, sites.values())])
        spans = {piece: slice(*ends[k : k + 2]) for k, piece in enumerate(sites)}
        random = np.random.default_rng(1)
        for piece in (piece for piece in sites if piece in self.model.fields):
            sampled[spans[piece]] += self.model.fields[piece].draws_beyond(sites[piece], random)
        factor = np.hstack([(dense - local @ system.absorbed) @ system.root, sampled])
        return {piece: factor[span] for piece, span in spans.items()}, factor[: ends[0]]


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
