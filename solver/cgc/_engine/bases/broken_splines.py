"""Splines that may be discontinuous at some points of their grid, where states jump.

A break is a knot of full multiplicity, a few roundings after its time. So any code that evaluates
B-splines, exported code too, gives the value from before the jump at the time itself. A break at
the start of the grid has no interval before it: the state and its derivatives there, up to the
order of its equation, are then further weights, which come first. Like the others they are in the
units of the state: each derivative is taken in widths of the first interval.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.portable import Part, Spline
from cgc._engine.bases.splines import POINTS, Splines
from cgc._kernels.covariance import Covariance, Orders, Site

_ROUNDINGS = 4
"""A time that is computed, as 3 * 0.1 is, misses the one that is meant by fewer."""
_LEAST_STEP = 1e-300
"""Past a time of 0. A subnormal number would be 0 again in code that flushes those."""


def just_after(times: np.ndarray) -> np.ndarray:
    """The first times that count as after jumps at these."""
    return times + np.maximum(_ROUNDINGS * np.spacing(np.abs(times)), _LEAST_STEP)


class BrokenSplines(Splines):
    """`breaks` are points of the grid, other than its last."""

    def __init__(
        self, grid: np.ndarray, degree: int, breaks: np.ndarray, sites: Sequence[Site] = ()
    ) -> None:
        super().__init__(grid, degree, POINTS, sites)
        self.breaks, broken = breaks, np.isin(grid, breaks)
        repeats = np.where(broken, degree + 1, POINTS)
        repeats[[0, -1]] = degree + 1
        self.knots = np.repeat(np.where(broken, just_after(grid), grid), repeats)
        self._before = (degree - POINTS + 2) * int(broken[0])
        self.size = self._before + len(self.knots) - degree - 1

    def moved(self, sites: Sequence[Site]) -> "BrokenSplines":
        return BrokenSplines(self.grid, self.degree, self.breaks, sites)

    def _entries(self, times: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        values, columns = super()._entries(times, order)
        columns += self._before
        if self._before and (early := times < self.knots[0]).any():
            columns[early] -= self._before
            values[early] = (columns[early] == order) * self._rate_before(order)
        return values, columns

    def _rate_before(self, order: int) -> float:
        """From a weight in front to its derivative; 0 for one that has no such weight."""
        return (self.grid[1] - self.grid[0]) ** -order if order < self._before else 0.0

    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        """The value from before a jump at the start is a constant piece in front."""
        parts = super().parts(weights, orders)
        if not (parts and self._before):
            return parts
        (spline,), (order,) = parts, orders
        assert isinstance(spline, Spline)
        ones, level = np.ones(spline.degree + 1), self._rate_before(order) * weights[order]
        knots = np.append((2 * self.grid[0] - self.grid[1]) * ones, spline.knots)
        return [Spline(knots, np.append(level * ones, spline.coefficients), spline.degree)]

    def dump(self, weights: np.ndarray) -> dict[str, Any]:
        """With no key `grid`, so that a reader that knows no breaks refuses it."""
        shape = {"ends": self.grid.tolist(), "degree": self.degree, "breaks": self.breaks.tolist()}
        return shape | {"weights": weights.tolist()}

    @classmethod
    def load(cls, saved: Mapping[str, Any], covariance: Covariance, inputs: int) -> "BrokenSplines":
        grid, breaks = (np.array(saved[key], float) for key in ("ends", "breaks"))
        return cls(grid, int(saved["degree"]), breaks)

    def _samples(self, function: FunctionEstimate) -> tuple[sparse.csr_array, np.ndarray]:
        rows, values = super()._samples(function)
        if not self._before:
            return rows, values
        start = Site(self.grid[:1, None], tuple((order,) for order in range(self._before)))
        rows = sparse.vstack([self.design_at([start]), rows], format="csr")
        return rows, np.append(function.centred_at([start]), values)


def breaks_of(function: FunctionEstimate) -> np.ndarray:
    """The times at which a function may jump."""
    return function.basis.breaks if isinstance(function.basis, BrokenSplines) else np.zeros(0)
