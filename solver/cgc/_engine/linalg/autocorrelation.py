"""How many errors in a row say as much as one that is independent."""

import numpy as np

_FEWEST_ROWS, _LEAST_CORRELATION, _CHANCE_SDS = 20, 0.6, 3.5
"""Errors are a pattern if neighbours correlate by this much, and by so many deviations of chance.
Less would widen by under a factor of 2, and is often chance."""


def correlation_time(errors: np.ndarray) -> float:
    """1 + 2 Σ ρₖ, summed while the autocorrelation ρₖ is positive (Geyer 1992); 1 for
    no pattern."""
    if len(errors) < _FEWEST_ROWS or not errors.any():
        return 1.0
    sums = np.fft.irfft(np.abs(np.fft.rfft(errors, 2 * len(errors))) ** 2)[: len(errors)]
    correlations = sums[1:] / sums[0]
    if correlations[0] < max(_LEAST_CORRELATION, _CHANCE_SDS / np.sqrt(len(errors))):
        return 1.0
    return float(1 + 2 * correlations[np.cumprod(correlations > 0).astype(bool)].sum())
