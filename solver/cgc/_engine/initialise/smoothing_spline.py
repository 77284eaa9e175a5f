"""A first trajectory through its measurements."""

import numpy as np
from scipy import sparse

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.splines import Splines
from cgc._engine.linalg.banded_qr import BandedQR
from cgc._engine.linalg.least_squares import LeastSquares

_DEGREE = 5
"""The optimal spline under a penalty on the third derivative is a quintic."""
_MANY_TIMES = 30
"""From so many the third derivative is penalised, which flattens peaks less. Fewer points determine
a curvature poorly, and get the second."""
_RIDGE = 1e-8
"""It keeps the factor regular, and is negligible beside a data row's weight of 1."""
_LEAST_SPACINGS, _MOST_SPACINGS, _BANDWIDTHS_IN_SPAN = 0.3, 100, 8
"""Bandwidths run from near interpolation to a mean of a hundred rows, in mean spacings of the
times. They stay below an eighth of the span, so that a few turns survive."""
_BANDWIDTHS = 4
"""Each costs a factorisation. They are at most a factor of 7 apart, which is enough for a start."""


def smoothing_spline(
    grid: np.ndarray, times: np.ndarray, values: np.ndarray, mean: float
) -> FunctionEstimate:
    """A smoothing spline through noisy values, with the bandwidth of the best evidence."""
    basis, values = Splines(grid, _DEGREE, 1), values - mean
    order = 2 if len(times) < _MANY_TIMES else 3
    if len(np.unique(times)) <= order + 1 or not np.ptp(values):
        level = values.mean() if len(values) else 0.0
        return FunctionEstimate(basis, np.full(basis.size, level), mean)
    widths, span = np.diff(grid), np.ptp(grid)
    bending = basis.rows(grid[:-1] + widths / 2, order)
    bending = sparse.diags_array(np.sqrt(widths * len(times) / span)) @ bending
    data = basis.rows(times, 0)
    residual = np.concatenate([-values, np.zeros(len(widths))])[:, None]
    ridge, natural = np.full(basis.size, _RIDGE), np.arange(basis.size)
    best, weights = np.inf, np.zeros(basis.size)
    narrowest = _LEAST_SPACINGS * span / len(times)
    widest = min(span / _BANDWIDTHS_IN_SPAN, _MOST_SPACINGS * span / len(times))
    for bandwidth in np.geomspace(narrowest, widest, _BANDWIDTHS):
        rows = sparse.vstack([data, bandwidth**order * bending], format="csr")
        factor = BandedQR(rows, ridge, natural)
        problem = LeastSquares(np.zeros((rows.shape[0], 0)), factor, ridge[:0])
        step, misfit = problem.solve(residual)
        cost = (len(times) - order) * np.log(np.square(misfit).sum()) + problem.log_determinant
        cost -= 2 * order * len(widths) * np.log(bandwidth)
        if cost < best:
            best, weights = cost, step[:, 0]
    return FunctionEstimate(basis, weights, mean)
