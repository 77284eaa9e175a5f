"""Whitened features by pivoted Cholesky: f = Σ wⱼ ψⱼ with ‖f‖ = |w|, and few ψⱼ where f is smooth."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from cgc._engine.curves import Curve, KernelBasis, Representers
from cgc._kernels.covariance import Covariance, Site, count, select

ROUNDING = 1e-13
"""The share of a prior variance that is lost in rounding, and so counts as zero."""

_ALL_AT_ONCE = 160


class Features(KernelBasis):
    """ψ = L⁻¹ K(centres, ·), where LLᵀ is the kernel on the centres in the order of their pivots.

    `pivots` gives the place in that order of each functional of `centres`.
    """

    def __init__(
        self,
        span: Representers,
        pivots: np.ndarray,
        lower: np.ndarray,
        sites: Sequence[Site],
        design: np.ndarray | None = None,
    ) -> None:
        self.span, self.pivots, self.lower, self.sites = span, pivots, lower, sites
        self.covariance, self.size = span.covariance, len(lower)
        self.design = self.design_at(sites) if design is None else design

    def moved(self, sites: Sequence[Site]) -> "Features":
        """The same features, prepared for other sites."""
        return Features(self.span, self.pivots, self.lower, sites)

    def design_at(self, sites: Sequence[Site]) -> np.ndarray:
        return self.whiten(self.covariance.matrix(sites, self.span.sites).T).T

    @cached_property
    def truncated(self) -> np.ndarray:
        """The prior variance at the sites that the features leave out."""
        return self.covariance.diagonal(self.sites)[0] - np.square(self.design).sum(axis=1)

    def whiten(self, on_centres: np.ndarray) -> np.ndarray:
        """L⁻¹ of a matrix with a row for each centre."""
        ordered = np.empty(on_centres.shape)
        ordered[self.pivots] = on_centres
        return _solve(self.lower, ordered)

    def coefficients(self, weights: np.ndarray) -> np.ndarray:
        """L⁻ᵀ of a matrix with a row for each feature, giving one with a row for each centre."""
        return _solve(self.lower, weights, transposed=True)[self.pivots]

    def project(self, curve: Curve) -> Curve:
        """The function of least norm that agrees with `curve` on the centres."""
        return Curve(
            self, self.whiten(curve.centred_at(self.span.sites)[:, None])[:, 0], curve.mean
        )

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return self.design @ weights

    def representers(self, weights: np.ndarray) -> tuple[Representers, np.ndarray]:
        return self.span, self.coefficients(weights[:, None])[:, 0]

    def energy(self, curve: Curve) -> float:
        return float(curve.weights @ curve.weights)


def _solve(lower: np.ndarray, right: np.ndarray, transposed: bool = False) -> np.ndarray:
    if not right.size:
        return right
    return blas.dtrsm(1.0, lower.T, right.T, side=1, trans_a=transposed).T


def choose_features(
    covariance: Covariance, sites: Sequence[Site], tolerance: np.ndarray, limit: int
) -> Features:
    """Features that leave at most `tolerance` of each functional's variance, or `limit` of them.

    Candidates are pivoted a batch at a time, which keeps the work in BLAS. A batch takes no pivot
    far smaller than the largest that remains, as that would amplify rounding in later ones.
    """
    total = count(sites)
    prior = covariance.diagonal(sites)[0]
    scale = np.sqrt(np.maximum(tolerance, ROUNDING / 20 * prior) + 1e-300)
    excess = prior / scale**2
    shuffled = np.random.default_rng(0).permutation(total)
    design, chosen = np.zeros((total, 0)), np.zeros(0, int)
    while len(chosen) < limit and (worst := excess.max(initial=0)) > 1:
        whole = total <= _ALL_AT_ONCE
        threshold = 1.0 if whole else max(1.0, 1e-5 * worst)
        batch = shuffled[excess[shuffled] > threshold][: max(_ALL_AT_ONCE, len(chosen))]
        batch = np.union1d(batch, [excess.argmax()])
        candidates, places = select(sites, batch)
        batch = batch[places]
        gram = covariance.matrix(candidates) - design[batch] @ design[batch].T
        gram /= scale[batch] * scale[batch, None]
        lower, pivots, rank, _ = lapack.dpstrf(gram, tol=threshold, lower=True)
        rank = min(rank, limit - len(chosen))
        if not rank:
            break
        batch = batch[pivots - 1]
        new, lower = batch[:rank], np.tril(lower[:, :rank]) * scale[batch, None]
        if len(batch) < total:
            centres, places = select(sites, new)
            columns = covariance.matrix(sites, centres)[:, np.argsort(places)]
            columns = _solve(lower[:rank], (columns - design @ design[new].T).T).T
        else:
            columns = np.empty((total, rank))
        columns[batch] = lower
        design, chosen = np.hstack([design, columns]), np.concatenate([chosen, new])
        excess = excess - np.square(columns).sum(axis=1) / scale**2
        excess[new] = 0
        if whole:
            break
    centres, places = select(sites, chosen)
    return Features(
        Representers(covariance, centres), places, np.tril(design[chosen]), sites, design
    )
