"""Piecewise polynomials, for the states that differential equations determine.

With four Gauss points in each interval, a state whose equation has order m is of degree m + 3 and
has m − 1 continuous derivatives (de Boor and Swartz 1973). It then has one coefficient for each
collocation point, and m more. So the equations determine the states and constrain nothing else.
A smoother spline would have fewer coefficients than equations, and the surplus equations would bias
the unknown functions towards constants.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

from cgc._engine.bases.basis import Extent, FunctionEstimate, MeshBasis, Term
from cgc._engine.bases.portable import Part, Spline
from cgc._kernels.covariance import Covariance, Orders, Site

POINTS = 4
"""Gauss points in each interval. Collocation at four has order 8 at the ends of the intervals."""


def gauss_points(grid: np.ndarray, count: int = POINTS) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss–Legendre points of every interval, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    halves = np.diff(grid)[:, None] / 2
    return (grid[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


class Splines(MeshBasis):
    """B-splines of a `degree`, with each inner point of the grid a knot `repeats` times."""

    placement = "banded"

    def __init__(
        self, grid: np.ndarray, degree: int, repeats: int = POINTS, sites: Sequence[Site] = ()
    ) -> None:
        self.grid, self.degree, self.repeats, self.sites = grid, degree, repeats, sites
        ends = np.ones(degree + 1)
        inner = np.repeat(grid[1:-1], repeats)
        self.knots = np.concatenate([grid[0] * ends, inner, grid[-1] * ends])
        self.size = len(self.knots) - degree - 1

    def moved(self, sites: Sequence[Site]) -> "Splines":
        return Splines(self.grid, self.degree, self.repeats, sites)

    @cached_property
    def design(self) -> sparse.csr_array:
        return self.design_at(self.sites)

    def design_at(self, sites: Sequence[Site]) -> sparse.csr_array:
        parts = [self._entries(s.points[:, 0], order) for s in sites for (order,) in s.orders]
        if not parts:
            return sparse.csr_array((0, self.size))
        return self._matrix(*map(np.vstack, zip(*parts, strict=True)))

    def rows(self, times: np.ndarray, order: int) -> sparse.csr_array:
        """From coefficients to a derivative at some times."""
        return self._matrix(*self._entries(times, order))

    def _matrix(self, values: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        starts = np.arange(len(values) + 1) * values.shape[1]
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(values), self.size))

    def _entries(self, times: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Those of `rows`, and their columns: one for each B-spline that reaches a time."""
        inside, width = np.clip(times, self.knots[0], self.knots[-1]), self.degree + 1
        first = np.searchsorted(self.knots[width:-width], inside, "right")
        columns, values = first[:, None] + np.arange(width), np.zeros((len(times), width))
        if order <= self.degree:
            # SciPy walks from each time's interval to the next one's, so it needs them in order.
            ranks = np.argsort(inside, kind="stable")
            values[ranks] = self._combs(inside[ranks], order)
        return values[np.arange(len(times))[:, None], columns % width], columns

    @cached_property
    def _combs(self) -> BSpline:
        """The sums of B-splines that are degree + 1 apart. Those of one sum never overlap."""
        width = self.degree + 1
        teeth = np.eye(width)[np.arange(len(self.knots) - width) % width]
        return BSpline.construct_fast(self.knots, teeth, self.degree)

    def _derivative(self, weights: np.ndarray, order: int) -> np.ndarray:
        """The coefficients of a derivative, which is a spline of lower degree."""
        coefficients = weights[self.size - (len(self.knots) - self.degree - 1) :]
        for k in range(order):
            knots, degree = self.knots[k + 1 : len(self.knots) - k - 1], self.degree - k
            spans = knots[degree:] - knots[:-degree]
            rate = np.divide(degree, spans, out=np.zeros(len(spans)), where=spans > 0)
            coefficients = rate * np.diff(coefficients)
        return coefficients

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return self.design @ weights

    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        (order,) = orders
        if order > self.degree:
            return []
        knots = self.knots[order : len(self.knots) - order]
        return [Spline(knots, self._derivative(weights, order), self.degree - order)]

    def columns(self, term: Term) -> sparse.csr_array:
        known = list(self.sites) == term.sites
        return term.action @ (self.design if known else self.design_at(term.sites))

    def step_sizes(self, spread: float) -> np.ndarray:
        """Such that a whole trajectory counts as much as one constant."""
        return np.full(self.size, spread * np.sqrt(self.size))

    @property
    def extent(self) -> Extent:
        return ((float(self.grid[0]), float(self.grid[-1])),)

    def dump(self, weights: np.ndarray) -> dict[str, Any]:
        shape = {"grid": self.grid.tolist(), "degree": self.degree, "repeats": self.repeats}
        return shape | {"weights": weights.tolist()}

    @classmethod
    def load(cls, saved: Mapping[str, Any], covariance: Covariance, inputs: int) -> "Splines":
        return cls(np.array(saved["grid"], float), int(saved["degree"]), int(saved["repeats"]))

    def project(self, function: FunctionEstimate) -> FunctionEstimate:
        """The nearest spline on this grid: the same function, if the grid is a refinement."""
        old = function.basis
        if isinstance(old, Splines) and np.array_equal(old.knots, self.knots):
            return FunctionEstimate(self, function.weights, function.mean)
        rows, values = self._samples(function)
        normal = rows.T @ rows
        band = [np.pad(normal.diagonal(k), (0, k)) for k in range(self.degree + 1)]
        weights = solveh_banded(band, rows.T @ values, lower=True, check_finite=False)
        return FunctionEstimate(self, weights, function.mean)

    def _samples(self, function: FunctionEstimate) -> tuple[sparse.csr_array, np.ndarray]:
        """Enough of a function's values to fix all the weights, and the rows that give them."""
        times = gauss_points(self.grid, self.degree + 1)[0]
        return self.rows(times, 0), function.centred_at([Site(times[:, None], ((0,),))])
