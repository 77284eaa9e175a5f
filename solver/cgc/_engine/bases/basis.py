"""An estimate of one unknown function: a mean plus weights on a basis."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import BSpline

from cgc._algebra.expression import Expr
from cgc._algebra.program import Program
from cgc._engine.bases.portable import KernelSum, Part, Spline, TiledSum
from cgc._engine.linalg.group_by import grouped
from cgc._kernels.covariance import Covariance, Orders, Site, count


class Basis(ABC):
    """A space of functions, prepared for fast evaluation at some `sites`."""

    sites: Sequence[Site]
    size: int

    @abstractmethod
    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        """The function at all the sites."""

    @abstractmethod
    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        """One derivative of the function, as terms that can be evaluated anywhere."""

    @abstractmethod
    def energy(self, function: "FunctionEstimate") -> float:
        """‖f‖², the squared norm of the prior."""

    @cached_property
    def starts(self) -> dict[Site, int]:
        ends = np.cumsum([len(site) for site in self.sites], dtype=int)
        return {site: int(end) - len(site) for site, end in zip(self.sites, ends, strict=True)}


@dataclass(frozen=True, eq=False)
class FunctionEstimate:
    basis: Basis
    weights: np.ndarray
    mean: float

    @cached_property
    def centred(self) -> np.ndarray:
        """The function less its mean, at the sites of its basis."""
        return self.basis.at_sites(self.weights)

    @cached_property
    def energy(self) -> float:
        return self.basis.energy(self)

    def at(self, site: Site, orders: Orders) -> np.ndarray:
        """One derivative at the points of a site."""
        mean, rows = 0.0 if any(orders) else self.mean, len(site.points)
        if site in self.basis.starts and orders in site.orders:
            start = self.basis.starts[site] + site.orders.index(orders) * rows
            return self.centred[start : start + rows] + mean
        values = np.full(rows, mean)
        for part in self.basis.parts(self.weights, orders):
            values = values + _evaluate(part, site.points)
        return values

    def representers(self) -> tuple["Representers", np.ndarray]:
        """A Gaussian process's estimate as coefficients of its kernel."""
        assert isinstance(self.basis, KernelBasis)
        return self.basis.representers(self.weights)

    def centred_at(self, sites: Sequence[Site]) -> np.ndarray:
        parts = [self.at(s, o) - (0 if any(o) else self.mean) for s in sites for o in s.orders]
        return np.concatenate([[], *parts])


class KernelBasis(Basis):
    covariance: Covariance

    @abstractmethod
    def representers(self, weights: np.ndarray) -> tuple["Representers", np.ndarray]:
        """The same function as a sum of the kernel at some centres."""

    def level(self, weights: np.ndarray) -> float:
        """The part of the function that is its unknown mean: a constant term of the kernel, which
        only values feel."""
        span, coefficients = self.representers(weights)
        values = [[not any(o)] * len(site.points) for site in span.sites for o in site.orders]
        return self.covariance.offset**2 * float(coefficients @ np.concatenate([[], *values]))

    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        span, coefficients = self.representers(weights)
        terms: list[Part] = []
        for site, start in span.starts.items():
            own = coefficients[start : start + len(site)].reshape(len(site.orders), -1)
            for centre, part in zip(site.orders, own, strict=True):
                terms.append(KernelSum(self.covariance.formula(orders, centre), site.points, part))
        return terms


class Representers(KernelBasis):
    """f = Σ cⱼ K(·, φⱼ) over the sites' own functionals: the paper's representer formula."""

    def __init__(self, covariance: Covariance, sites: Sequence[Site]) -> None:
        self.covariance, self.sites, self.size = covariance, sites, count(sites)

    @cached_property
    def gram(self) -> np.ndarray:
        return self.covariance.matrix(self.sites)

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return self.gram @ weights if weights.any() else np.zeros(self.size)

    def representers(self, weights: np.ndarray) -> tuple["Representers", np.ndarray]:
        return self, weights

    def energy(self, function: FunctionEstimate) -> float:
        return float(function.weights @ function.centred)


@lru_cache(maxsize=512)
def _program(kernel: Expr) -> Program:
    return Program([kernel])


def _evaluate(part: Part, points: np.ndarray) -> np.ndarray:
    if isinstance(part, Spline):
        inside = np.clip(points[:, 0], part.knots[0], part.knots[-1])
        return BSpline.construct_fast(part.knots, part.coefficients, part.degree)(inside)
    values = np.empty(len(points))
    if isinstance(part, TiledSum):
        for cell, rows in grouped(part.cuts.cells(points)):
            values[rows] = _evaluate(part.tile(cell), points[rows])
        return values
    centres = {("y", axis): row[None, :].copy() for axis, row in enumerate(part.centres.T)}
    step = max(1, 25_000 // max(len(part.weights), 1))
    for start in range(0, len(points), step):
        chunk = points[start : start + step]
        inputs = centres | {("x", axis): row[:, None] for axis, row in enumerate(chunk.T)}
        matrix = np.broadcast_to(_program(part.kernel)(inputs)[0], (len(chunk), len(part.weights)))
        values[start : start + step] = (matrix * part.weights).sum(axis=1)
    return values
