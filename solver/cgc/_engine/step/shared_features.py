"""The components of a vector function share one basis, and so one evaluation of its kernel."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cgc._engine.bases.basis import FunctionEstimate, Term
from cgc._engine.bases.pivoted_cholesky import FAR_EXCESS, Features, choose_features
from cgc._engine.bases.representers import ROUNDING, KernelExpansion, Representers
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.state import State
from cgc._kernels.covariance import Covariance, Orders, Site

_CACHE_BYTES = 64e6
"""Of kernel matrices in one evaluation: twice the largest Jacobian of an exact step."""

_Matrices = dict[tuple[Representers, Orders, bytes], np.ndarray]


@dataclass(frozen=True, eq=False)
class _SharingFunction(FunctionEstimate):
    original: FunctionEstimate
    matrices: _Matrices

    def at(self, site: Site, orders: Orders) -> np.ndarray:
        if site in self.basis.starts and orders in site.orders:
            return self.original.at(site, orders)
        assert isinstance(self.basis, KernelExpansion)
        span, coefficients = self.basis.representers(self.weights)
        key = span, orders, site.points.tobytes()
        if key not in self.matrices:
            if sum(matrix.nbytes for matrix in self.matrices.values()) > _CACHE_BYTES:
                self.matrices.clear()
            self.matrices[key] = span.covariance.matrix([Site(site.points, (orders,))], span.sites)
        return self.matrices[key] @ coefficients + (0.0 if any(orders) else self.mean)


def sharing(state: State) -> State:
    """The same state, for one evaluation, in which each kernel matrix is computed once."""
    matrices: _Matrices = {}
    functions = {
        process: _SharingFunction(f.basis, f.weights, f.mean, f, matrices)
        for process, f in state.functions.items()
        if isinstance(f.basis, KernelExpansion) and f.basis.size
    }
    return replace(state, functions=state.functions | functions)


def siblings(
    processes: Iterable[ProcessId], terms: Mapping[ProcessId, Term]
) -> list[list[ProcessId]]:
    """The processes, grouped by function and by where it is used."""
    groups: dict[tuple[object, ...], list[ProcessId]] = {}
    for process in processes:
        places = [(site.orders, site.points.tobytes()) for site in terms[process].sites]
        groups.setdefault((process.function, *places), []).append(process)
    return list(groups.values())


def at_sites(basis: Features, sites: Sequence[Site]) -> Features:
    """The same features for a sibling, whose sites are other objects with the same points."""
    return Features(basis.span, basis.pivots, basis.lower, sites, basis.design)


def shared_features(
    olds: Sequence[FunctionEstimate],
    covariance: Covariance,
    sites: Sequence[Site],
    tolerance: np.ndarray,
    limit: int,
) -> Features:
    """Features for some siblings. The old ones are kept while they are accurate enough, or if they
    reached `limit`, since choosing anew disturbs the iteration."""
    old = olds[0].basis
    if isinstance(old, Features) and old.covariance == covariance:
        basis = old if list(old.sites) == list(sites) else old.moved(sites)
        floor = ROUNDING * (basis.truncated + np.square(basis.design).sum(axis=1))
        allowed = FAR_EXCESS * np.maximum(tolerance, floor)
        if old.size >= limit or np.all(basis.truncated <= allowed):
            return basis
    return choose_features(covariance, sites, tolerance, limit)
