"""f = Σ cⱼ K(·, φⱼ) over some functionals φⱼ: the paper's representer formula."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack

from cgc._engine.bases.basis import (
    FunctionEstimate,
    KernelBasis,
    ProcessFit,
    Term,
    dump_sites,
    load_sites,
)
from cgc._engine.bases.portable import KernelSum, Part
from cgc._kernels.covariance import Covariance, Orders, Site, count

ROUNDING = 1e-13
"""The share of a prior variance that counts as zero: about the rounding of a sum of 1000 terms."""


class KernelExpansion(KernelBasis):
    """A basis whose functions are sums of the kernel at some centres."""

    @abstractmethod
    def representers(self, weights: np.ndarray) -> tuple["Representers", np.ndarray]:
        """Those centres, and the coefficients of a function on them."""

    @abstractmethod
    def weighted_gram(self, weights: np.ndarray) -> np.ndarray:
        """A matrix with the nonzero eigenvalues of D K D, where D is the diagonal of `weights`."""

    def step_sizes(self, spread: float) -> np.ndarray:
        return np.ones(self.size)

    def level(self, weights: np.ndarray) -> float:
        span, coefficients = self.representers(weights)
        values = [[not any(o)] * len(site.points) for site in span.sites for o in site.orders]
        return self.covariance.offset**2 * float(coefficients @ np.concatenate([[], *values]))

    def at_site(self, weights: np.ndarray, site: Site) -> np.ndarray:
        span, coefficients = self.representers(weights)
        values = self.covariance.times([site], span.sites, coefficients)
        return values.reshape(len(site.orders), len(site.points))

    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        span, coefficients = self.representers(weights)
        terms: list[Part] = []
        for site, start in span.starts.items():
            own = coefficients[start : start + len(site)].reshape(len(site.orders), -1)
            for centre, part in zip(site.orders, own, strict=True):
                terms.append(KernelSum(self.covariance.formula(orders, centre), site.points, part))
        return terms

    def log_determinant_with(self, weights: np.ndarray) -> float:
        matrix = self.weighted_gram(weights)
        matrix[np.diag_indices_from(matrix)] += 1 + ROUNDING * np.diag(matrix)
        return 2 * float(np.log(np.diag(lapack.dpotrf(matrix)[0])).sum())

    def dump(self, weights: np.ndarray) -> dict[str, Any]:
        span, coefficients = self.representers(weights)
        return {"centres": dump_sites(span.sites), "weights": coefficients.tolist()}


class Representers(KernelExpansion):
    """The centres are the sites' own functionals, so nothing is approximated."""

    placement = "dual"

    def __init__(self, covariance: Covariance, sites: Sequence[Site]) -> None:
        self.covariance, self.sites, self.size = covariance, sites, count(sites)

    @classmethod
    def load(cls, saved: Mapping[str, Any], covariance: Covariance, inputs: int) -> "Representers":
        return cls(covariance, load_sites(saved["centres"], inputs))

    @cached_property
    def gram(self) -> np.ndarray:
        return self.covariance.matrix(self.sites)

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return self.gram @ weights if weights.any() else np.zeros(self.size)

    def columns(self, term: Term) -> np.ndarray:
        return term.action @ self.covariance.matrix(term.sites, self.sites)

    def project(self, function: FunctionEstimate) -> FunctionEstimate:
        """The function as it is: a projection would cost as much as the step that replaces it."""
        return function

    def representers(self, weights: np.ndarray) -> tuple["Representers", np.ndarray]:
        return self, weights

    def energy(self, function: FunctionEstimate) -> float:
        return float(function.weights @ function.centred)

    def variance_beyond(self, term: Term) -> np.ndarray:
        """All of the prior's: the solver subtracts what the data explain."""
        return prior_variance(self.covariance, term)

    def weighted_gram(self, weights: np.ndarray) -> np.ndarray:
        return self.gram * weights * weights[:, None]

    def evidence_gradient(
        self, by: tuple[int, ...], fit: ProcessFit
    ) -> tuple[np.ndarray, np.ndarray]:
        (weight,) = fit.trace_blocks
        return contract(self.covariance, fit.term.sites, None, by, weight, fit.pull, fit.pull)[:2]


def prior_variance(covariance: Covariance, term: Term) -> np.ndarray:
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


def contract(
    covariance: Covariance,
    left: Sequence[Site],
    right: Sequence[Site] | None,
    by: tuple[int, ...],
    weight: np.ndarray,
    on_right: np.ndarray,
    on_left: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """⟨weight, dK⟩, dK on_right and dKᵀ on_left for each parameter, without ever holding dK."""
    sums = np.zeros(len(by))
    forward, backward = np.zeros((len(by), count(left))), np.zeros((len(by), len(on_right)))
    for rows, columns, tiles, mirrored in covariance.tiles(left, right, by):
        part = np.ascontiguousarray(weight[rows, columns])
        for k, tile in enumerate(tiles):
            sums[k] += (1 + mirrored) * np.einsum("ij,ij->", part, tile)
            forward[k, rows] += tile @ on_right[columns]
            if mirrored:
                forward[k, columns] += on_left[rows] @ tile
            elif right is not None:
                backward[k, columns] += on_left[rows] @ tile
    return sums, forward.T, backward.T
