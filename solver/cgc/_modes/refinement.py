"""Refine the trend and all the modes together, by Gauss–Newton, learning as the misfit falls."""

from dataclasses import dataclass, replace

import numpy as np

from cgc._modes.model import Model
from cgc._modes.record import Record
from cgc._modes.regression import Regression

ROUNDING = 1e-11
"""The least noise that a signal is taken to have."""
_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    residual: np.ndarray
    noise: float
    cost: float = np.inf
    """Minus the logarithm of the evidence, but for a constant."""
    converged: bool = False
    iterations: int = 0


def refine(record: Record, model: Model, limit: int = 25, rival: float = np.inf) -> Fit:
    """Iterate until the evidence settles, or plainly will not get down to the cost of a `rival`."""
    residual = record.y - model.values(record.x)
    best = fit = Fit(model, residual, max(float(np.sqrt(np.mean(residual**2))), ROUNDING))
    stalled = 0
    for done in range(1, limit + 1):
        fit = _step(record, fit)
        gain = best.cost - fit.cost
        best = fit if gain > 0 else best
        # A thousandth of the noise's deviation is worth this much.
        tolerance = max(1.0, 1e-3 * len(record.x))
        stalled = 0 if gain > tolerance else stalled + 1
        if abs(gain) < tolerance or stalled == 3:
            return replace(best, converged=True, iterations=done)
        if done >= 2 and best.cost - 10 * abs(gain) > rival:
            break
    return replace(best, iterations=done)


def _step(record: Record, fit: Fit) -> Fit:
    old = [curve.widened() for curve in fit.model.curves]
    model, rows = fit.model.with_curves(old), len(record.x)
    size = sum(len(curve.coefficients) for curve in old)
    gram, pull = np.zeros((size, size)), np.zeros(size)
    for start in range(0, rows, _BLOCK):
        jacobian = model.jacobian(record.x[start : start + _BLOCK])
        gram += jacobian @ jacobian.T
        pull += jacobian @ fit.residual[start : start + _BLOCK]
    regression = Regression(old, gram / fit.noise**2, pull / fit.noise**2)
    regression.learn()
    new, complexity, freedom = regression.posterior()

    changes = [
        np.pad(b.coefficients, (0, len(a.coefficients) - len(b.coefficients))) - a.coefficients
        for a, b in zip(old, new, strict=True)
    ]
    change, before = np.concatenate(changes), float(fit.residual @ fit.residual)
    # A stronger prior may rightly raise the misfit, by as much as the linear model foresees.
    allowed = before + max(0.0, change @ gram @ change - 2 * change @ pull) + 3 * fit.noise**2
    for share in 0.5 ** np.arange(8):
        parts = zip(old, new, changes, strict=True)
        moved = [replace(b, coefficients=a.coefficients + share * d) for a, b, d in parts]
        trial = model.with_curves(new if share == 1 else moved)
        residual = record.y - trial.values(record.x)
        if (misfit := float(residual @ residual)) <= allowed:
            break
    noise = max(float(np.sqrt(misfit / max(rows - freedom, 0.1 * rows))), ROUNDING)
    # The complexity was found at the old noise, and each determined parameter feels the change.
    cost = (rows - freedom) * np.log(noise) + freedom * np.log(fit.noise) + complexity
    return Fit(trial, residual, noise, float(cost + misfit / noise**2 / 2))
