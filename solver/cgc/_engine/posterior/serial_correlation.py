"""What a pattern in the errors of a trajectory does to the standard errors of its constants.

The errors of an imperfect model are alike from row to row, so the rows say less than as many
independent ones would. With ρₖ the errors' autocorrelation, the variance of whatever they determine
is 1 + 2 Σ ρₖ times as large. The sum is taken while its terms are positive (Geyer 1992).
"""

import numpy as np

from cgc._engine.posterior.diagnostics import residual_fits
from cgc._engine.posterior.laplace import Posterior

_FEWEST_ROWS, _LEAST_CORRELATION, _CHANCE_SDS = 20, 0.6, 3.5
"""Errors are a pattern if neighbours correlate by this much, and by so many deviations of chance.
Less would widen by under a factor of 2, and is often chance."""


def widening(posterior: Posterior) -> float:
    """The factor on the constants' standard errors: 1 unless errors along a clock are a pattern."""
    clocks = [each.clock for each in posterior.estimate.compiled.dynamics if each.states]
    factors, weights = [1.0], [1e-300]
    for fit in residual_fits(posterior) if clocks else ():
        block, residual = fit.block, fit.residual
        if (
            block
            and residual.kind == "measurement"
            and not residual.is_exact
            and clocks[0] in block.inputs
        ):
            order = np.argsort(block.inputs[clocks[0]][residual.rows], kind="stable")
            factors.append(_correlation_time((fit.errors / fit.deviations)[order]))
            weights.append(len(order))
    return float(np.sqrt(np.average(factors, weights=weights)))


def _correlation_time(errors: np.ndarray) -> float:
    if len(errors) < _FEWEST_ROWS or not errors.any():
        return 1.0
    sums = np.fft.irfft(np.abs(np.fft.rfft(errors, 2 * len(errors))) ** 2)[: len(errors)]
    correlations = sums[1:] / sums[0]
    if correlations[0] < max(_LEAST_CORRELATION, _CHANCE_SDS / np.sqrt(len(errors))):
        return 1.0
    return float(1 + 2 * correlations[np.cumprod(correlations > 0).astype(bool)].sum())
