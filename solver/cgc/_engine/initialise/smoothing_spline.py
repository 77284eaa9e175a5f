"""A first trajectory through its measurements."""

import numpy as np
from scipy import sparse

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.splines import Splines
from cgc._engine.linalg.banded_qr import BandedQR
from cgc._engine.linalg.least_squares import LeastSquares


def smoothing_spline(
    grid: np.ndarray, times: np.ndarray, values: np.ndarray, mean: float
) -> FunctionEstimate:
    """A smooth curve through noisy values, its stiffness chosen by evidence."""
    basis, values = Splines(grid, 5, 1), values - mean
    order = 2 if len(times) < 30 else 3
    if len(np.unique(times)) <= order + 1 or not np.ptp(values):
        return FunctionEstimate(
            basis, np.full(basis.size, values.mean() if len(values) else 0.0), mean
        )
    widths, span = np.diff(grid), np.ptp(grid)
    bending = basis.rows(grid[:-1] + widths / 2, order)
    bending = sparse.diags_array(np.sqrt(widths * len(times) / span)) @ bending
    data = basis.rows(times, 0)
    residual = np.concatenate([-values, np.zeros(len(widths))])[:, None]
    ridge, natural = np.full(basis.size, 1e-8), np.arange(basis.size)
    best, weights = np.inf, np.zeros(basis.size)
    for reach in np.geomspace(0.3 * span / len(times), min(span / 8, 100 * span / len(times)), 4):
        rows = sparse.vstack([data, reach**order * bending], format="csr")
        problem = LeastSquares(
            np.zeros((rows.shape[0], 0)), BandedQR(rows, ridge, natural), ridge[:0]
        )
        step, misfit = problem.solve(residual)
        cost = (len(times) - order) * np.log(np.square(misfit).sum()) + problem.log_determinant
        cost -= 2 * order * len(widths) * np.log(reach)
        if cost < best:
            best, weights = cost, step[:, 0]
    return FunctionEstimate(basis, weights, mean)
