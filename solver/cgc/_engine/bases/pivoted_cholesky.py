"""Features by pivoted Cholesky: f = Σ wⱼ ψⱼ with ‖f‖ = |w|, and few ψⱼ where f is smooth."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import blas, lapack

from cgc._engine.bases.basis import FunctionEstimate, ProcessFit, Term
from cgc._engine.bases.representers import (
    ROUNDING,
    KernelExpansion,
    Representers,
    contract,
    prior_variance,
)
from cgc._kernels.covariance import Covariance, Site, count, select

_MOST_FEATURES, _MOST_ENTRIES = 3000, 200_000_000
"""A step takes seconds at so many features, and their design matrix 1.6 GB at so many entries."""
_ALL_AT_ONCE = 160
"""The smallest batch of candidate pivots. Its kernel matrix takes 200 kB, and stays in the
cache."""
_STRIP = 640
"""Points whose features are made at once. Their kernel matrix is at most 15 MB for each
derivative."""
_SAMPLE = 4000
"""The functionals among which centres are first sought. It exceeds `_MOST_FEATURES`, so the sample
does not limit the rank."""
_SAMPLE_ROUNDS, _TRIED_SAMPLES = 4, 3
"""Each round pivots anew, so they are few. It is checked on this many samples' worth of
functionals, since checking is cheaper than pivoting."""
_ADDED_EXCESS, _ACCEPTED_EXCESS = 3, 10
"""In tolerances. The sample is final when none exceeds the second. Until then it gains all above
the first, so that near misses do not force another round."""
FAR_EXCESS = 30
"""In tolerances. Features in use are kept up to three times the excess that new ones may have, so
that a small move of their sites does not replace them."""
_RARE = 1 / (2 * _SAMPLE)
"""The share of functionals that may exceed even that: none, unless the centres came from a
sample."""
_LEAST_PIVOT = ROUNDING / 20
"""Of the prior variance: some twenty roundings, and well below what `Features.excess` notices."""
_PIVOT_RANGE = 1e-5
"""A batch takes no pivot below this share of the largest that remains, which would amplify the
rounding in later ones by the inverse of that share."""


class Features(KernelExpansion):
    """ψ = L⁻¹ K(centres, ·), where LLᵀ is the kernel on the centres in the order of their pivots.

    `pivots` gives the place in that order of each functional of `centres`.
    """

    placement = "dense"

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
        self._asked: WeakKeyDictionary[Term, np.ndarray] = WeakKeyDictionary()
        """A band needs a term's columns twice: for what the features carry, and for the rest."""

    def moved(self, sites: Sequence[Site]) -> "Features":
        """The same features, prepared for other sites."""
        return Features(self.span, self.pivots, self.lower, sites)

    def design_at(self, sites: Sequence[Site]) -> np.ndarray:
        """The features at some sites, made a strip at a time so that temporaries stay small."""
        design, start = np.empty((count(sites), self.size)), 0
        order = np.argsort(self.pivots)
        for site in sites:
            orders = len(site.orders)
            rows = design[start : start + len(site)].reshape(orders, len(site.points), self.size)
            for first in range(0, len(site.points), _STRIP):
                strip = Site(site.points[first : first + _STRIP], site.orders)
                block = self.covariance.matrix([strip], self.span.sites).take(order, axis=1)
                if self.size:
                    block = blas.dtrsm(1.0, self.lower.T, block.T, trans_a=True, overwrite_b=True).T
                shape = orders, len(strip.points), self.size
                rows[:, first : first + _STRIP] = block.reshape(shape)
            start += len(site)
        return design

    @cached_property
    def prior(self) -> np.ndarray:
        """The prior variance at the sites."""
        return self.covariance.diagonal(self.sites)[0]

    @cached_property
    def truncated(self) -> np.ndarray:
        """The prior variance that the features leave out at each functional."""
        return self.prior - np.einsum("ij,ij->i", self.design, self.design)

    def excess(self, tolerance: np.ndarray) -> np.ndarray:
        """The truncated variance, as a multiple of a tolerance."""
        return self.truncated / (np.maximum(tolerance, ROUNDING * self.prior) + 1e-300)

    def serves(self, tolerance: np.ndarray) -> bool:
        """Whether the truncated variance is within `FAR_EXCESS` tolerances nearly everywhere."""
        return bool(np.mean(self.excess(tolerance) > FAR_EXCESS) < _RARE)

    def whiten(self, on_centres: np.ndarray) -> np.ndarray:
        """L⁻¹ of a matrix with a row for each centre."""
        ordered = np.empty(on_centres.shape)
        ordered[self.pivots] = on_centres
        return _solve(self.lower, ordered)

    def coefficients(self, weights: np.ndarray) -> np.ndarray:
        """L⁻ᵀ of a matrix with a row for each feature, giving one with a row for each centre."""
        return _solve(self.lower, weights, transposed=True)[self.pivots]

    def project(self, function: FunctionEstimate) -> FunctionEstimate:
        """The function of least norm that agrees with `function` on the centres."""
        on_centres = function.centred_at(self.span.sites)[:, None]
        return FunctionEstimate(self, self.whiten(on_centres)[:, 0], function.mean)

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return self.design @ weights

    def representers(self, weights: np.ndarray) -> tuple[Representers, np.ndarray]:
        return self.span, self.coefficients(weights[:, None])[:, 0]

    def energy(self, function: FunctionEstimate) -> float:
        return float(function.weights @ function.weights)

    def columns(self, term: Term) -> np.ndarray:
        if list(self.sites) == term.sites:
            return term.action @ self.design
        if term not in self._asked:
            self._asked[term] = term.action @ self.design_at(term.sites)
        return self._asked[term]

    def variance_beyond(self, term: Term) -> np.ndarray:
        carried = np.square(self.columns(term)).sum(axis=1)
        return np.maximum(prior_variance(self.covariance, term) - carried, 0)

    @property
    def shortfall(self) -> Literal["truncated"] | None:
        return "truncated" if self.size >= most_features(self.sites) else None

    def weighted_gram(self, weights: np.ndarray) -> np.ndarray:
        design = self.design * weights[:, None]
        return design.T @ design

    def evidence_gradient(
        self, by: tuple[int, ...], fit: ProcessFit
    ) -> tuple[np.ndarray, np.ndarray]:
        """By the product rule on K = Ψ Ψᵀ = K(·, Z) K(Z, Z)⁻¹ K(Z, ·), where Z are the centres."""
        centres, (block,) = self.span.sites, fit.trace_blocks
        cross = self.coefficients(block.T).T
        inner = self.coefficients(self.design.T @ cross)
        coefficients = self.coefficients((self.design.T @ fit.pull)[:, None])[:, 0]
        outer, push, pulled = contract(
            self.covariance, fit.term.sites, centres, by, cross, coefficients, fit.pull
        )
        own, back, _ = contract(
            self.covariance, centres, centres, by, inner, coefficients, coefficients
        )
        return 2 * outer - own, push + self.design @ self.whiten(pulled - back)


def most_features(sites: Sequence[Site]) -> int:
    """As many as time and memory allow at these sites."""
    return min(_MOST_FEATURES, _MOST_ENTRIES // max(count(sites), 1))


def _solve(lower: np.ndarray, right: np.ndarray, transposed: bool = False) -> np.ndarray:
    if not right.size:
        return right
    return blas.dtrsm(1.0, lower.T, right.T, side=1, trans_a=transposed).T


def choose_features(
    covariance: Covariance, sites: Sequence[Site], tolerance: np.ndarray, limit: int
) -> Features:
    """Features that leave at most `tolerance` of each functional's variance, or `limit` of them."""
    basis = _on_a_sample(covariance, sites, tolerance, limit)
    return basis if basis.sites is sites else basis.moved(sites)


def features_if_fewer(
    covariance: Covariance, sites: Sequence[Site], tolerance: np.ndarray, limit: int
) -> Features | None:
    """As `choose_features`, but None if fewer than `limit` would leave out far too much."""
    basis = _on_a_sample(covariance, sites, tolerance, limit - 1)
    if basis.size >= limit - 1:
        tried = np.random.default_rng(2).permutation(count(sites))[:_SAMPLE]
        others, places = select(sites, tried)
        if not basis.moved(others).serves(tolerance[tried[places]]):
            return None
    return basis if basis.sites is sites else basis.moved(sites)


def _on_a_sample(
    covariance: Covariance, sites: Sequence[Site], tolerance: np.ndarray, limit: int
) -> Features:
    """Among very many functionals the centres are chosen from a sample, which holds the outermost
    points and gains any that turn out to be badly served."""
    if count(sites) <= 2 * _SAMPLE:
        return _pivoted(covariance, sites, tolerance, limit)
    sample = [np.random.default_rng(0).choice(count(sites), _SAMPLE, replace=False)]
    start = 0
    for site in sites:
        ends = np.concatenate([site.points.argmin(axis=0), site.points.argmax(axis=0)])
        sample += [start + k * len(site.points) + ends for k in range(len(site.orders))]
        start += len(site)
    random = np.random.default_rng(1)
    for _ in range(_SAMPLE_ROUNDS):
        chosen = np.unique(np.concatenate(sample))
        some, places = select(sites, chosen)
        basis = _pivoted(covariance, some, tolerance[chosen[places]], limit)
        if basis.size >= limit:
            break
        if count(sites) <= (1 + _TRIED_SAMPLES) * _SAMPLE:
            tried, basis = random.permutation(count(sites)), basis.moved(sites)
            excess = basis.excess(tolerance)[tried]
        else:
            tried = random.choice(count(sites), _TRIED_SAMPLES * _SAMPLE, replace=False)
            others, places = select(sites, tried)
            tried = tried[places]
            excess = basis.moved(others).excess(tolerance[tried])
        if excess.max() < _ACCEPTED_EXCESS:
            break
        sample.append(tried[excess > _ADDED_EXCESS][:_SAMPLE])
    return basis


def _pivoted(
    covariance: Covariance, sites: Sequence[Site], tolerance: np.ndarray, limit: int
) -> Features:
    """Candidates are pivoted a batch at a time, which keeps the work in BLAS."""
    total = count(sites)
    prior = covariance.diagonal(sites)[0]
    scale = np.sqrt(np.maximum(tolerance, _LEAST_PIVOT * prior) + 1e-300)
    excess = prior / scale**2
    shuffled = np.random.default_rng(0).permutation(total)
    design, chosen = np.zeros((total, 0)), np.zeros(0, int)
    while len(chosen) < limit and (worst := excess.max(initial=0)) > 1:
        whole = total <= _ALL_AT_ONCE
        threshold = 1.0 if whole else max(1.0, _PIVOT_RANGE * worst)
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
    span = Representers(covariance, centres)
    return Features(span, places, np.tril(design[chosen]), sites, design)
