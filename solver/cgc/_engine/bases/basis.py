"""The interface of a basis, and a function on one.

To add a basis, write a subclass in a new file and list it in `registry.py`. A mesh hands out a
`MeshBasis`, and `step/choose_basis.py` a `KernelBasis`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from cgc._engine.bases.portable import Part, evaluate
from cgc._kernels.covariance import Covariance, Orders, Site

Placement = Literal["dense", "banded", "tiled", "dual", "eliminated"]
"""How a basis's weights enter a linear step, which decides the solver.

dense   Few weights, on which every row may depend.
banded  Many weights, each entering a few neighbouring rows, under a diagonal prior.
tiled   The same under a sparse prior, ordered by nested dissection.
dual    No weights: the function is integrated out, and its kernel joins the noise.
eliminated  Many weights, which the residuals of their mesh make functions of the other unknowns.
"""
Extent = tuple[tuple[float, float], ...]
"""The least and greatest value of each input."""


@dataclass(frozen=True, eq=False)
class Term:
    """How residuals depend on one function: the matrix A, `action`, times its values at `sites`."""

    sites: list[Site]
    action: sparse.csr_array
    current: np.ndarray
    """Those values now, less the function's mean."""

    @cached_property
    def squared(self) -> sparse.csr_array:
        return self.action.power(2)


class Basis(ABC):
    """A space of functions with `size` weights, prepared for fast evaluation at some `sites`."""

    placement: ClassVar[Placement]
    sites: Sequence[Site]
    size: int

    @abstractmethod
    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        """The function at all the sites."""

    @abstractmethod
    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        """One derivative of the function, as terms that can be evaluated anywhere."""

    @abstractmethod
    def columns(self, term: Term) -> Any:
        """The derivative of a term in the weights: an array if they are dense, else sparse."""

    @abstractmethod
    def project(self, function: "FunctionEstimate") -> "FunctionEstimate":
        """The nearest function on this basis."""

    @abstractmethod
    def step_sizes(self, spread: float) -> np.ndarray:
        """The change in each weight that damping counts as 1, for a function of this `spread`."""

    @abstractmethod
    def dump(self, weights: np.ndarray) -> dict[str, Any]:
        """The function as JSON, for a loader in `registry.py`."""

    def at_site(self, weights: np.ndarray, site: Site) -> np.ndarray:
        """The function at any site, with a row for each order."""
        values = np.zeros((len(site.orders), len(site.points)))
        for row, orders in zip(values, site.orders, strict=True):
            for part in self.parts(weights, orders):
                row += evaluate(part, site.points)
        return values

    def energy(self, function: "FunctionEstimate") -> float:
        """‖f‖², the squared norm of the prior."""
        return 0.0

    def variance_beyond(self, term: Term) -> np.ndarray | float:
        """The variance of a term that the weights do not carry."""
        return 0.0

    @property
    def extent(self) -> Extent | None:
        """The box that the basis covers; None if it reaches everywhere."""
        return None

    @property
    def shortfall(self) -> Literal["truncated", "localised"] | None:
        """What it approximates: `truncated` drops fine detail, `localised` distant correlations."""
        return None

    @cached_property
    def starts(self) -> dict[Site, int]:
        ends = np.cumsum([len(site) for site in self.sites], dtype=int)
        return {site: int(end) - len(site) for site, end in zip(self.sites, ends, strict=True)}


class MeshBasis(Basis):
    """A basis that a mesh fixes. Equations determine its weights, which need no prior."""

    @abstractmethod
    def moved(self, sites: Sequence[Site]) -> "MeshBasis":
        """The same functions, prepared for other sites."""


class ProcessFit(NamedTuple):
    """What the evidence's gradient needs to know of one function in a solved linear model."""

    term: Term
    weights: np.ndarray
    """Of the posterior mean."""
    pull: np.ndarray
    """Aᵀ C⁻¹ r."""
    trace_blocks: Iterator[np.ndarray]
    """See `LinearSolver.trace_blocks`."""


class KernelBasis(Basis):
    """A basis for a Gaussian process, whose kernel K is `covariance`."""

    covariance: Covariance

    @abstractmethod
    def level(self, weights: np.ndarray) -> float:
        """The function's unknown mean: the part of it that is the kernel's constant term."""

    @abstractmethod
    def evidence_gradient(
        self, by: tuple[int, ...], fit: ProcessFit
    ) -> tuple[np.ndarray, np.ndarray]:
        """tr(C⁻¹ A dK Aᵀ) and dK Aᵀ C⁻¹ r, for the logarithm of each kernel parameter in `by`."""

    @abstractmethod
    def log_determinant_with(self, weights: np.ndarray) -> float:
        """log det (I + D K D), where K is on the sites and D is the diagonal of `weights`."""

    @property
    def prior_log_determinant(self) -> float:
        """Of the prior covariance of the weights, where that is not the identity."""
        return 0.0

    def step_energy(self, step: np.ndarray) -> float:
        """The squared norm of a change in the weights, where `step_sizes` does not measure it."""
        return 0.0


@dataclass(frozen=True, eq=False)
class FunctionEstimate:
    """A `mean` plus `weights` on a `basis`."""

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

    @property
    def has_kernel(self) -> bool:
        return isinstance(self.basis, KernelBasis)

    @property
    def level(self) -> float:
        """The mean, with the part of it that was recovered."""
        basis = self.basis
        return self.mean + (basis.level(self.weights) if isinstance(basis, KernelBasis) else 0.0)

    @cached_property
    def _last(self) -> WeakKeyDictionary[Site, np.ndarray]:
        """The latest foreign site. Its orders are asked for in turn, and share most of the work."""
        return WeakKeyDictionary()

    def at(self, site: Site, orders: Orders) -> np.ndarray:
        """One derivative at the points of a site."""
        mean, rows = 0.0 if any(orders) else self.mean, len(site.points)
        if site in self.basis.starts and orders in site.orders:
            start = self.basis.starts[site] + site.orders.index(orders) * rows
            return self.centred[start : start + rows] + mean
        if orders in site.orders:
            if site not in self._last:
                self._last.clear()
                self._last[site] = self.basis.at_site(self.weights, site)
            values: np.ndarray = self._last[site][site.orders.index(orders)] + mean
            return values
        values = np.full(rows, mean)
        for part in self.parts(orders):
            values = values + evaluate(part, site.points)
        return values

    def parts(self, orders: Orders) -> list[Part]:
        """One derivative less the mean, as terms that can be evaluated anywhere."""
        return self.basis.parts(self.weights, orders)

    def centred_at(self, sites: Sequence[Site]) -> np.ndarray:
        parts = [self.at(s, o) - (0 if any(o) else self.mean) for s in sites for o in s.orders]
        return np.concatenate([[], *parts])


def dump_sites(sites: Sequence[Site]) -> list[dict[str, Any]]:
    return [{"points": site.points.tolist(), "orders": site.orders} for site in sites]


def load_sites(saved: Sequence[Mapping[str, Any]], inputs: int) -> list[Site]:
    return [
        Site(
            np.array(site["points"], float).reshape(-1, inputs),
            tuple(tuple(np.array(o, int).reshape(inputs).tolist()) for o in site["orders"]),
        )
        for site in saved
    ]
