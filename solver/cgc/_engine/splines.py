"""Quintic B-splines, for the states that differential equations determine."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, make_lsq_spline

from cgc._engine.curves import Basis, Curve
from cgc._engine.least_squares import LeastSquares
from cgc._engine.recipe import KernelSum, Spline
from cgc._kernels.covariance import Orders, Site

DEGREE = 5


class Splines(Basis):
    """The splines on a grid. They have no prior, and each touches only six intervals."""

    def __init__(self, grid: np.ndarray, sites: Sequence[Site] = ()) -> None:
        self.grid, self.sites = grid, sites
        self.knots = np.pad(grid, DEGREE, mode="edge")
        self.size = len(grid) + DEGREE - 1

    @cached_property
    def design(self) -> sparse.csr_array:
        return self.design_at(self.sites)

    def design_at(self, sites: Sequence[Site]) -> sparse.csr_array:
        rows = [self._rows(s.points[:, 0], order) for s in sites for (order,) in s.orders]
        return sparse.vstack(rows, format="csr") if rows else sparse.csr_array((0, self.size))

    def _rows(self, times: np.ndarray, order: int) -> sparse.csr_array:
        inside = np.clip(times, self.grid[0], self.grid[-1])
        knots = self.knots[order : len(self.knots) - order]
        return BSpline.design_matrix(inside, knots, DEGREE - order) @ self._derivative(order)

    def _derivative(self, order: int) -> sparse.csr_array:
        """From coefficients to those of a derivative, which is a spline of lower degree."""
        result = sparse.eye_array(self.size, format="csr")
        for k in range(order):
            knots, degree = self.knots[k + 1 : len(self.knots) - k - 1], DEGREE - k
            rate = degree / (knots[degree:] - knots[:-degree])
            result = sparse.diags_array(rate) @ (result[1:] - result[:-1])
        return sparse.csr_array(result)

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return self.design @ weights

    def parts(self, weights: np.ndarray, orders: Orders) -> list[KernelSum | Spline]:
        (order,) = orders
        knots = self.knots[order : len(self.knots) - order]
        return [Spline(knots, self._derivative(order) @ weights, DEGREE - order)]

    def energy(self, curve: Curve) -> float:
        return 0.0

    def project(self, curve: Curve) -> Curve:
        """The nearest spline on this grid: the same function, if the grid is a refinement."""
        within = np.linspace(0, 1, DEGREE + 2)[1:-1]
        times = (self.grid[:-1, None] + np.diff(self.grid)[:, None] * within).ravel()
        values = curve.centred_at([Site(times[:, None], ((0,),))])
        return Curve(self, make_lsq_spline(times, values, self.knots, DEGREE).c, curve.mean)

    def smooth(self, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The weights of a smoothing spline through data, its stiffness chosen by evidence."""
        order = 2 if len(times) < 30 else 3
        if len(np.unique(times)) <= order + 1 or not np.ptp(values):
            return np.full(self.size, values.mean() if len(values) else 0.0)
        widths, span = np.diff(self.grid), np.ptp(self.grid)
        bending = self._rows(self.grid[:-1] + widths / 2, order)
        bending = sparse.diags_array(np.sqrt(widths * len(times) / span)) @ bending
        data = self._rows(times, 0)
        residual = np.concatenate([-values, np.zeros(len(widths))])[:, None]
        ridge, natural = np.full(self.size, 1e-8), np.arange(self.size)
        best, weights = np.inf, np.zeros(self.size)
        for reach in np.geomspace(0.3 * span / len(times), span / 8, 6):
            rows = sparse.vstack([data, reach**order * bending], format="csr")
            problem = LeastSquares(np.zeros((rows.shape[0], 0)), rows, ridge, natural)
            step, misfit = problem.solve(residual)
            cost = (len(times) - order) * np.log(np.square(misfit).sum()) + problem.log_determinant
            cost -= 2 * order * len(widths) * np.log(reach)
            if cost < best:
                best, weights = cost, step[:, 0]
        return weights
