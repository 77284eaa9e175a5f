"""The values and derivatives of a field that the sparse route takes as its unknowns."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from cgc._kernels.covariance import Orders, Site


class NodalFunctionals:
    """The functionals of some sites, each once, and the value at every point among them.

    Values come first, so the value at `points[k]` is knot k. Derivatives follow, order by order.
    """

    def __init__(self, sites: Sequence[Site]) -> None:
        self.points, inverse = _distinct(np.vstack([site.points for site in sites]))
        inverses = np.split(inverse, np.cumsum([len(site.points) for site in sites])[:-1])
        value = (0,) * self.points.shape[1]
        self.orders: list[Orders] = sorted({value, *(o for site in sites for o in site.orders)})
        present = np.zeros((len(self.orders), len(self.points)), bool)
        present[0] = True
        uses = [
            (self.orders.index(orders), where)
            for site, where in zip(sites, inverses, strict=True)
            for orders in site.orders
        ]
        for kind, where in uses:
            present[kind, where] = True
        self.kind, self.point = np.nonzero(present)
        """Which of `orders` and of `points` each knot is."""
        self.numbers = np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)
        """The reverse: the knot of each order at each point, or −1."""
        self.places = np.concatenate([self.numbers[kind, where] for kind, where in uses])
        """The knot of each functional of the sites."""

    def __len__(self) -> int:
        return len(self.point)

    @cached_property
    def sites(self) -> list[Site]:
        return self.subset(np.arange(len(self)))

    def subset(self, *groups: np.ndarray) -> list[Site]:
        """The sites of some increasing lists of knots, one list after the other."""
        parts: list[tuple[np.ndarray, tuple[Orders, ...]]] = []
        for knots in groups:
            edges = np.searchsorted(self.kind[knots], np.arange(len(self.orders) + 1))
            for kind, orders in enumerate(self.orders):
                where = self.point[knots[edges[kind] : edges[kind + 1]]]
                if not len(where):
                    continue
                # One site of several orders shares most of the work of its kernel matrix.
                if parts and np.array_equal(parts[-1][0], where):
                    parts[-1] = where, (*parts[-1][1], orders)
                elif parts and parts[-1][1] == (orders,) and len(self.orders) == 1:
                    parts[-1] = np.concatenate([parts[-1][0], where]), (orders,)
                else:
                    parts.append((where, (orders,)))
        return [Site(self.points[where], orders) for where, orders in parts]

    def derivatives_at(self, points: np.ndarray) -> np.ndarray:
        """The knots that are derivatives at some increasing points."""
        found = self.numbers[1:, points].ravel()
        return found[found >= 0]

    def find(self, site: Site) -> np.ndarray:
        """The knot of each order of a site at each of its points, or −1."""
        distance, nearest = self._index.query(site.points, p=np.inf, distance_upper_bound=1e-300)
        found = np.full((len(site.orders), len(site.points)), -1)
        for row, orders in zip(found, site.orders, strict=True):
            if orders in self.orders:
                row[distance == 0] = self.numbers[self.orders.index(orders), nearest[distance == 0]]
        return found

    @cached_property
    def _index(self) -> KDTree:
        return KDTree(self.points)

    def same_as(self, other: "NodalFunctionals") -> bool:
        return self is other or (
            self.orders == other.orders
            and np.array_equal(self.numbers, other.numbers)
            and np.array_equal(self.points, other.points)
        )


def _distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.lexsort(points.T[::-1])
    ordered = points[order]
    new = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    inverse = np.empty(len(points), int)
    inverse[order] = np.cumsum(new) - 1
    return ordered[new], inverse
