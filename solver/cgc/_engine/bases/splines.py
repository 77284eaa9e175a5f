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
        self._differences = [sparse.eye_array(self.size, format="csr")]

    def moved(self, sites: Sequence[Site]) -> "Splines":
        return Splines(self.grid, self.degree, self.repeats, sites)

    @cached_property
    def design(self) -> sparse.csr_array:
        return self.design_at(self.sites)

    def design_at(self, sites: Sequence[Site]) -> sparse.csr_array:
        rows = [self.rows(s.points[:, 0], order) for s in sites for (order,) in s.orders]
        return sparse.vstack(rows, format="csr") if rows else sparse.csr_array((0, self.size))

    def rows(self, times: np.ndarray, order: int) -> sparse.csr_array:
        """From coefficients to a derivative at some times."""
        if order > self.degree:
            return sparse.csr_array((len(times), self.size))
        inside = np.clip(times, self.knots[0], self.knots[-1])
        knots = self.knots[order : len(self.knots) - order]
        # SciPy walks from each time's interval to the next one's, so it needs them in order.
        ranks = np.argsort(inside, kind="stable")
        values = BSpline.design_matrix(inside[ranks], knots, self.degree - order, extrapolate=True)
        return values[np.argsort(ranks)] @ self._derivative(order)

    def _derivative(self, order: int) -> sparse.csr_array:
        """From coefficients to those of a derivative, which is a spline of lower degree."""
        for k in range(len(self._differences) - 1, order):
            knots, degree = self.knots[k + 1 : len(self.knots) - k - 1], self.degree - k
            spans, last = knots[degree:] - knots[:-degree], self._differences[-1]
            rate = np.divide(degree, spans, out=np.zeros(len(spans)), where=spans > 0)
            difference = sparse.diags_array(rate) @ (last[1:] - last[:-1])
            self._differences.append(sparse.csr_array(difference))
        return self._differences[order]

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return self.design @ weights

    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        (order,) = orders
        if order > self.degree:
            return []
        knots = self.knots[order : len(self.knots) - order]
        return [Spline(knots, self._derivative(order) @ weights, self.degree - order)]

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
