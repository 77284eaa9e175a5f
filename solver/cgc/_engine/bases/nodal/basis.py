"""A field as its values and derivatives at its knots, interpolated between them tile by tile."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from cgc._engine.bases.basis import (
    FunctionEstimate,
    KernelBasis,
    ProcessFit,
    Term,
    dump_sites,
    load_sites,
)
from cgc._engine.bases.nodal.functionals import NodalFunctionals
from cgc._engine.bases.nodal.kd_tree import Tree
from cgc._engine.bases.nodal.kl_factor import SparsePrior
from cgc._engine.bases.nodal.sparsity import Pattern, tiling
from cgc._engine.bases.portable import Cuts, KernelSum, Part, TiledSum
from cgc._engine.linalg.blas_threads import tile_by_tile
from cgc._engine.linalg.elements import gram_times
from cgc._engine.linalg.group_by import grouped
from cgc._engine.linalg.multifrontal_cholesky import DRAWS, MultifrontalCholesky
from cgc._engine.linalg.nested_dissection import Dissection
from cgc._kernels.covariance import Covariance, Orders, Site, select

_MOST_CENTRES = 300
"""Draws between knots use a Nyström approximation on so many functionals of a patch, since its
eigendecomposition is cubic in them."""
_LEAST_VARIANCE, _LEAST_OF_LARGEST = 1e-11, 1e-8
"""Eigenvalues of that conditional covariance are dropped below these shares of the prior variance
and of the largest one. Dividing by their roots would amplify rounding."""


class Nodal(KernelBasis):
    """The weights are the field at the knots of `pattern`, which are those of `sites`."""

    placement = "tiled"

    def __init__(
        self, covariance: Covariance, pattern: Pattern, nugget: float, sites: Sequence[Site]
    ) -> None:
        self.covariance, self.pattern, self.sites = covariance, pattern, sites
        self.knots, self.size = pattern.knots, len(pattern.knots)
        self.prior = SparsePrior(covariance, pattern, nugget)
        self._cuts = pattern.tree.cuts(pattern.patch_depth)
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._kriged_sites: dict[Site, tuple[sparse.csr_array, np.ndarray]] = {}

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return weights[self.knots.places]

    def energy(self, function: FunctionEstimate) -> float:
        return self.prior.energy(function.weights)

    def level(self, weights: np.ndarray) -> float:
        pulled = gram_times(self.prior.elements, weights)
        return self.covariance.offset**2 * float(pulled[: len(self.knots.points)].sum())

    def project(self, function: FunctionEstimate) -> FunctionEstimate:
        old = function.basis
        if isinstance(old, Nodal) and old.knots.same_as(self.knots):
            return FunctionEstimate(self, function.weights, function.mean)
        return FunctionEstimate(self, function.centred_at(self.knots.sites), function.mean)

    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        if self._last is None or self._last[0] is not weights:
            solved = (
                lapack.dpotrs(self.prior.cholesky(self.knots.subset(p)), weights[p], lower=True)[0]
                for p in tile_by_tile(self.pattern.patches)
            )
            self._last = weights, np.concatenate(list(solved))
        knots, found = np.concatenate(self.pattern.patches), list[Part]()
        ends = np.cumsum([0, *map(len, self.pattern.patches)])
        for kind, centre in enumerate(self.knots.orders):
            own = np.flatnonzero(self.knots.kind[knots] == kind)
            centres = self.knots.points[self.knots.point[knots[own]]]
            kernel, starts = self.covariance.formula(orders, centre), np.searchsorted(own, ends)
            whole = KernelSum(kernel, centres, self._last[1][own])
            found.append(TiledSum(whole, self._cuts, starts))
        return found

    def step_sizes(self, spread: float) -> np.ndarray:
        """Infinite, since steps are measured and damped by the prior alone."""
        return np.full(self.size, np.inf)

    def step_energy(self, step: np.ndarray) -> float:
        return self.prior.energy(step)

    @property
    def prior_log_determinant(self) -> float:
        return self.prior.log_determinant

    @property
    def shortfall(self) -> Literal["localised"] | None:
        return None if self.covariance.kernel.local else "localised"

    def evidence_gradient(
        self, by: tuple[int, ...], fit: ProcessFit
    ) -> tuple[np.ndarray, np.ndarray]:
        """Under the prior covariance Θ the mean is −Θ Aᵀα, so dΘ Aᵀα = Θ d(Θ⁻¹) mean."""
        trace, pulls = self.prior.slopes(by, fit.weights, fit.trace_blocks)
        return trace, self.at_sites(self.prior.covariance_times(pulls))

    def log_determinant_with(self, weights: np.ndarray) -> float:
        rows = self.columns(Term(list(self.sites), sparse.diags_array(weights).tocsr(), weights))
        order = Dissection(rows, tiling([(0, self.pattern)], self.size))
        factor = MultifrontalCholesky(rows, np.zeros(self.size), self.prior.elements, 1.0, order)
        return factor.log_determinant + self.prior.log_determinant

    def dump(self, weights: np.ndarray) -> dict[str, Any]:
        tree = self.pattern.tree
        return {
            "knots": dump_sites(self.knots.sites),
            "scale": tree.scale.tolist(),
            "axes": tree.whole.axes.tolist(),
            "cuts": tree.whole.places.tolist(),
            "neighbours": self.pattern.near,
            "nugget": self.prior.nugget,
            "weights": weights.tolist(),
        }

    @classmethod
    def load(cls, saved: Mapping[str, Any], covariance: Covariance, inputs: int) -> "Nodal":
        sites, axes = load_sites(saved["knots"], inputs), np.array(saved["axes"], int)
        cuts = Cuts(axes, np.array(saved["cuts"], float).reshape(2 ** len(axes).bit_length() - 1))
        tree = Tree(np.array(saved["scale"], float).reshape(inputs), cuts)
        pattern = Pattern(NodalFunctionals(sites), tree, int(saved["neighbours"]))
        return cls(covariance, pattern, float(saved["nugget"]), sites)

    def columns(self, term: Term) -> sparse.csr_array:
        action, sites = term.action, term.sites
        if list(sites) == list(self.sites):
            # Unlike a product this keeps zeros, and so the dissection, from step to step.
            parts = action.data, self.knots.places[action.indices], action.indptr
            return sparse.csr_array(parts, (action.shape[0], self.size))
        return action @ sparse.vstack([design for design, _ in self._kriged(sites)], format="csr")

    def variance_beyond(self, term: Term) -> np.ndarray:
        """The variance given the knots, with the sites taken as independent."""
        action, sites = term.action, term.sites
        blocks = [
            sparse.block_array([[sparse.diags_array(entry) for entry in row] for row in left])
            for _, left in self._kriged(sites)
        ]
        return np.maximum((action @ sparse.block_diag(blocks) * action).sum(axis=1), 0)

    def draws_beyond(self, sites: Sequence[Site], random: np.random.Generator) -> np.ndarray:
        """Draws of the field at some sites given the knots, independent between patches."""
        points = np.vstack([site.points for site in sites for _ in site.orders])
        draws = np.zeros((len(points), DRAWS))
        for patch, where in self._by_patch(points, np.arange(len(points))):
            around = self.knots.subset(patch)
            own, places = select(sites, where)
            chosen = random.permutation(len(where))[:_MOST_CENTRES]
            centres, order = select(own, chosen)
            lower, chosen = self.prior.cholesky(around), chosen[order]
            white = blas.dtrsm(1.0, lower, self.covariance.matrix(around, own), lower=True)
            left = self.covariance.matrix(own, centres) - white.T @ white[:, chosen]
            scale = np.sqrt(self.covariance.diagonal(centres)[0]) + 1e-150
            variances, axes = np.linalg.eigh(left[chosen] / scale / scale[:, None])
            kept = variances > max(_LEAST_VARIANCE, _LEAST_OF_LARGEST * variances[-1])
            root = left / scale @ (axes[:, kept] / np.sqrt(DRAWS * variances[kept]))
            draws[where[places]] = root @ random.standard_normal((kept.sum(), DRAWS))
        return draws

    def _kriged(self, sites: Sequence[Site]) -> list[tuple[sparse.csr_array, np.ndarray]]:
        self._kriged_sites = {
            site: self._kriged_sites.get(site) or self._krige(site) for site in sites
        }
        return [self._kriged_sites[site] for site in sites]

    def _krige(self, site: Site) -> tuple[sparse.csr_array, np.ndarray]:
        """The site's kriging weights on the knots, and at each point the conditional covariance
        between its derivatives."""
        count, kinds = len(site.points), len(site.orders)
        knots = self.knots.find(site)
        known = (knots >= 0).all(axis=0)
        rows = np.arange(len(site)).reshape(kinds, count)
        entries = [(rows[:, known].ravel(), knots[:, known].ravel(), np.ones(kinds * known.sum()))]
        views = [Site(site.points, (orders,)) for orders in site.orders]
        left = np.array([[self.covariance.paired(a, b) for b in views] for a in views]) * ~known
        for patch, where in self._by_patch(site.points, np.flatnonzero(~known)):
            centres = self.knots.subset(patch)
            lower = self.prior.cholesky(centres)
            cross = self.covariance.matrix([Site(site.points[where], site.orders)], centres).T
            white = blas.dtrsm(1.0, lower, cross, lower=True, overwrite_b=True)
            explained = white.T.reshape(kinds, len(where), -1)
            left[:, :, where] -= np.einsum("aij,bij->abi", explained, explained)
            weights = blas.dtrsm(1.0, lower, white, lower=True, trans_a=True).T.ravel()
            own = rows[:, where].ravel()
            entries.append((np.repeat(own, len(patch)), np.tile(patch, len(own)), weights))
        rows, columns, weights = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((weights, (rows, columns)), (len(site), self.size)), left

    def _by_patch(
        self, points: np.ndarray, chosen: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for cell, rows in tile_by_tile(grouped(self._cuts.cells(points[chosen]))):
            yield self.pattern.patches[cell], chosen[rows]
