"""Values and standard deviations of anything that the model can express, by Laplace's method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from cgc._algebra.expression import Expr, symbols
from cgc._algebra.program import Program
from cgc._engine.compile import restrict
from cgc._engine.estimate import Estimate
from cgc._engine.evaluator import Evaluator, Linearisation, Sheet, Term, values_at
from cgc._engine.features import Features, choose_features
from cgc._engine.problem import Block, Piece, Residual
from cgc._engine.regression import Regression
from cgc._engine.rowwise import solve_rows
from cgc._engine.splines import Splines
from cgc._engine.starts import latent_ranges
from cgc._engine.state import State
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
            if not (names := defined_latents(block)):
                continue
            ranges = latent_ranges(trained.estimate.setup if trained else setup)
            given = estimate.settings, setup.magnitudes, ranges
            found = solve_rows(setup.problem, block, block.defining, names, state, *given)
            state = found.state
            self.unsolved[block], self.ambiguous[block] = found.unsolved, found.ambiguous
            # Each of these is absorbed by its own latent, and so leaves the fit as it is.
            good = np.flatnonzero(~found.unsolved)
            extra = [restrict(r, good) for r in block.defining if r.kind != "inequality"]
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

    def ranges(self, outputs: bool = False) -> dict[Piece, tuple[np.ndarray, np.ndarray]]:
        """The least and greatest inputs of each function: in the fit, or in the `outputs`."""
        estimate = self.estimate
        blocks = [*estimate.setup.problem.blocks, *estimate.setup.collocation(estimate.grids)]
        points: dict[Piece, list[np.ndarray]] = {}
        for block in blocks:
            if outputs:
                block = _part(block, slice(None), [value for value, _ in block.outputs.values()])
            sheet = Sheet(estimate.setup.problem, block)
            for (piece, _), site in sheet.run(sheet.values, estimate.state, estimate.settings)[
                1
            ].items():
                points.setdefault(piece, []).append(site.points)
        return {
            p: (np.vstack(found).min(axis=0), np.vstack(found).max(axis=0))
            for p, found in points.items()
        }

    @cached_property
    def _fitted_ranges(self) -> dict[Piece, tuple[np.ndarray, np.ndarray]]:
        return self.ranges()

    def bounds(self, piece: Piece) -> tuple[tuple[float, float], ...]:
        """The range of each input in which a function was recovered."""
        if self.trained is not None and piece.function in self.estimate.frozen:
            return self.trained.bounds(piece)
        basis = self.estimate.state.curves[piece].basis
        if isinstance(basis, Splines):
            return ((float(basis.grid[0]), float(basis.grid[-1])),)
        if piece in self._fitted_ranges:
            low, high = self._fitted_ranges[piece]
            return tuple(zip(low.tolist(), high.tolist(), strict=True))
        seen = latent_ranges(self.estimate.setup)
        return tuple(
            seen.get(name, (0.0, 1.0))
            for name in self.estimate.setup.system.functions[piece.function].inputs
        )

    def query(
        self, block: Block, outputs: Mapping[str, tuple[Expr, Expr]], deviations: bool = True
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The value and standard deviation of each output, on each row of a block."""
        estimate, rows = self.estimate, len(block.rows)
        if not outputs:
            return {}
        sheet = Sheet(estimate.setup.problem, replace(block, residuals=()))
        program = Program([formula for pair in outputs.values() for formula in pair])
        results = [
            np.broadcast_to(r, rows)
            for r in sheet.run(program, estimate.state, estimate.settings)[0]
        ]
        values, variances = np.array(results[0::2]), np.array(results[1::2])
        uncertain = [
            k for k, (value, _) in enumerate(outputs.values()) if not _is_given(value, block)
        ]
        formulas = [value for value, _ in outputs.values()]
        step = max(_CHUNK // max(len(uncertain), 1), 200) * (
            1 if self._is_dense(deviations) else 20
        )
        for start in range(0, rows, step) if deviations and uncertain else ():
            part = _part(block, slice(start, start + step), [formulas[k] for k in uncertain])
            linearisation = Evaluator(estimate.setup.problem, [part]).linearise(
                estimate.state, estimate.settings
            )
            variances[uncertain, start : start + step] += self.variance(linearisation).reshape(
                len(uncertain), -1
            )
        return dict(
            zip(outputs, zip(values, np.sqrt(np.maximum(variances, 0)), strict=True), strict=True)
        )

    def _is_dense(self, needed: bool) -> bool:
        owners = [self, *filter(None, [self.trained])]
        return needed and any(
            p.model.representers or p.model.columns["constants"].stop > 300 for p in owners
        )

    def variance(self, rows: Linearisation) -> np.ndarray:
        """The posterior variance of each linearised expression."""
        total = np.zeros(len(rows.values))
        if len(self.model.gaps):
            root, local, explained = self._roots(rows)
            total += np.square(root).sum(axis=1) + local - np.square(explained).sum(axis=1)
        for piece, term in rows.terms.items():
            if piece.function not in self.estimate.frozen and piece not in self.model.splines:
                total += self._beyond_features(piece, term)
        total = self._widening * total + np.square(self._shifts(rows)).sum(axis=1)
        if self.trained is not None:
            total += self._inherited(rows)
        return total

    @cached_property
    def _alternatives(self) -> list[State]:
        """The estimate under other plausible settings."""
        estimate = self.estimate
        if not estimate.doubts:
            return []
        objective = estimate.objective(self._blocks)
        model = objective.regression(estimate.state, estimate.settings)
        others = (estimate.settings.with_values(values) for values in estimate.doubts)
        return [objective.resettled(model, settings).proposal.state for settings in others]

    @cached_property
    def _widening(self) -> float:
        """A noise learned from ν cells makes errors Student's t, whose 95 % band has a variance
        wider by about 2.4 / ν. The logarithm of that noise has variance 1 / 2ν."""
        values = self.estimate.settings.values
        changes = [
            np.log(value / values[key])
            for draw in self.estimate.doubts
            for key, value in draw.items()
            if key.kind != "kernel"
        ]
        return 1 + 4.8 * min(float(np.mean(np.square(changes or [0.0]))), 0.25)

    def _shifts(self, rows: Linearisation) -> np.ndarray:
        """F with FFᵀ the covariance that is due to the settings' own uncertainty."""
        state = self.estimate.state
        shifts = np.zeros((len(rows.values), len(self._alternatives)))
        now = {
            piece: state.curves[piece].centred_at(t.sites)
            for piece, t in rows.terms.items()
            if shifts.size
        }
        for shift, other in zip(shifts.T, self._alternatives, strict=True):
            shift += rows.constants @ (other.constants - state.constants)
            shift += rows.latents @ (other.latents - state.latents)
            for piece, term in rows.terms.items():
                shift += term.action @ (other.curves[piece].centred_at(term.sites) - now[piece])
        return shifts / np.sqrt(max(len(self._alternatives), 1))

    def _beyond_features(self, piece: Piece, term: Term) -> np.ndarray:
        """The prior variance of a term, less the part that features stand for."""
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

    def _inherited(self, rows: Linearisation) -> np.ndarray:
        """The variance due to what is frozen: directly, and through what was solved anew."""
        assert self.trained is not None
        model, frozen = self.model, self.estimate.frozen
        held = np.array([name in frozen for name in self.estimate.setup.system.constants], bool)
        empty = sparse.csr_array((len(rows.values), len(self.trained.estimate.state.latents)))
        direct = {piece: term for piece, term in rows.terms.items() if piece.function in frozen}
        if not len(model.gaps) or not (model.bases or len(model.precision)):
            return self.trained.variance(
                replace(rows, terms=direct, constants=rows.constants * held, latents=empty)
            )
        own = model.linearisation
        sites = {
            piece: [
                site
                for part in (own, rows)
                if piece in part.terms
                for site in part.terms[piece].sites
            ]
            for piece in (*own.terms, *direct)
            if piece.function in frozen
        }
        draws, constants = self.trained.square_root(sites)
        pushed, moved = (
            own.constants @ (constants * held[:, None]),
            rows.constants @ (constants * held[:, None]),
        )
        for piece, draw in draws.items():
            split = count(own.terms[piece].sites) if piece in own.terms else 0
            if piece in own.terms:
                pushed += own.terms[piece].action @ draw[:split]
            if piece in direct:
                moved += direct[piece].action @ draw[split:]
        return np.square(moved + self.response(rows, pushed)).sum(axis=1)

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
        state, settings = self.estimate.state, self.estimate.settings
        bases: dict[Piece, Features] = {}
        for piece, where in sites.items():
            if piece not in self.model.splines:
                covariance = settings.covariance(piece.function)
                bases[piece] = choose_features(
                    covariance, where, 1e-8 * covariance.diagonal(where)[0], 600
                )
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
        shifts = self._shifts(rows)
        joint = self._widening * joint + shifts @ shifts.T
        scale = np.sqrt(np.maximum(np.diag(joint), 1e-300))
        variances, axes = np.linalg.eigh(joint / scale / scale[:, None])
        kept = variances > 1e-12
        factor = scale[:, None] * axes[:, kept] * np.sqrt(variances[kept])
        draws = {
            p: bases[p].design @ bases[p].whiten(factor[s]) if p in bases else factor[s]
            for p, s in spans.items()
        }
        return draws, factor[: ends[0]]


def defined_latents(block: Block) -> list[str]:
    """The latents that stay out of the fit, and are found afterwards."""
    fitted = symbols(*(residual.expression for residual in block.residuals))
    return [name for name in block.latents if name not in fitted]


def _is_given(formula: Expr, block: Block) -> bool:
    return formula.op == "number" or (formula.op == "symbol" and formula.data in block.inputs)


def _part(block: Block, rows: slice, formulas: Sequence[Expr]) -> Block:
    everywhere = np.arange(len(block.rows[rows]))
    return Block(
        block.table,
        block.rows[rows],
        block.run,
        {name: values[rows] for name, values in block.inputs.items()},
        tuple(Residual("query", "", "", formula, everywhere) for formula in formulas),
        {name: places[rows] for name, places in block.latents.items()},
    )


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
