"""Counts, whose mean fixes their variance: Poisson's, and the binomial with its case of one trial.

For a mean m of variance V(m), the deviance has the slope 2 (m − y) / V. So the working response is
the cell itself with that variance, and the iteration is Fisher's scoring.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from cgc._engine.likelihoods.likelihood import (
    COVERAGE,
    LOG_TWO_PI,
    Band,
    Cells,
    Likelihood,
    WorkingResponse,
)

_NEAR_ITS_END = 1e-6
"""A cell at an end of the range, such as a count of 0, draws its mean there with a constant slope.
Within this distance its loss becomes a parabola, which also holds the mean inside the range."""
_IMPOSSIBLE = 1e-14
"""For any other cell, a mean nearer than this to an end has left the range. Its loss goes on as a
parabola, whose slope draws it back."""
_WILD = 25.0
"""A squared error above this, and above four times the deviance, promises far more than a step can
gain. Its target is brought nearer, at the same slope."""
_LEAST_PROBABILITY = 1e-200
"""Of a censored cell. One that is less likely counts as its limit, which is nearly the same."""
_TAILS = np.array([1 - COVERAGE, 1 + COVERAGE])[:, None] / 2
_LEAST_DISPERSION = 1e-9
"""Of a mean that is known exactly, so that a new cell's distribution has finite parameters."""


class _Discrete(Likelihood, ABC):
    reweights = has_deviance = True

    def working_response(self, cells: Cells) -> WorkingResponse:
        counts, mean = cells.stated.targets, self._within_range(cells)
        variance = self._variance(mean, cells)
        far = (mean != cells.values) & (np.abs(mean - counts) > 2 * _NEAR_ITS_END)
        variance = np.where(far, self._provisional_variance(cells) * _NEAR_ITS_END, variance)
        error, deviance = cells.values - counts, self.deviance(cells)
        if np.any(cells.censored):
            usable, _, slope, curvature = self._tail(cells, mean)
            curvature = np.maximum(curvature, slope**2 / (deviance + _NEAR_ITS_END)) + _IMPOSSIBLE
            error = np.where(usable, slope / curvature, error)
            variance = np.where(usable, 1 / curvature, variance)
        share = np.minimum(np.maximum(_WILD, 4 * deviance) * variance / (error**2 + 1e-300), 1)
        return WorkingResponse(cells.values - share * error, share * variance)

    def provisional_response(self, cells: Cells) -> WorkingResponse:
        return WorkingResponse(cells.stated.targets, self._provisional_variance(cells))

    def deviance(self, cells: Cells) -> np.ndarray:
        counts, mean = cells.stated.targets, self._within_range(cells)
        near = np.abs(mean - counts) <= 2 * _NEAR_ITS_END
        variance = _NEAR_ITS_END * np.where(near, 1, self._provisional_variance(cells))
        outside = (cells.values - mean) * (cells.values + mean - 2 * counts) / variance
        deviance = self._deviance(mean, cells) + outside
        if np.any(cells.censored):
            usable, probability, _, _ = self._tail(cells, mean)
            return np.where(usable, -2 * np.log(probability), deviance)
        return deviance

    def loss(self, cells: Cells) -> np.ndarray:
        counts = cells.stated.targets
        perfect = self._log_probability(counts, counts, cells.trials)
        return self.deviance(cells) - 2 * np.where(cells.censored, 0, perfect) - LOG_TWO_PI

    def _within_range(self, cells: Cells) -> np.ndarray:
        counts, most = cells.stated.targets, self._most(cells)
        low = np.where(counts > 0, _IMPOSSIBLE, _NEAR_ITS_END)
        high = np.where(counts < most, most * (1 - _IMPOSSIBLE), most - _NEAR_ITS_END)
        return np.clip(cells.values, low, high)

    def _tail(self, cells: Cells, mean: np.ndarray) -> tuple[np.ndarray, ...]:
        """Which cells are censored, their probability P, and two derivatives of −log P."""
        last = cells.stated.targets - (cells.censored < 0)
        below, above, log_fall, bend = self._distribution(np.maximum(last, 0), mean, cells.trials)
        probability = np.where(cells.censored < 0, below, above)
        usable = (cells.censored != 0) & (probability > _LEAST_PROBABILITY)
        usable &= (mean == cells.values) | (cells.censored * (cells.values - mean) > 0)
        probability = np.where(usable, probability, 1.0)
        slope = -cells.censored * np.exp(log_fall) / probability
        return usable, probability, slope, slope * (slope + bend)

    @abstractmethod
    def _most(self, cells: Cells) -> np.ndarray | float: ...

    @abstractmethod
    def _variance(self, mean: np.ndarray, cells: Cells) -> np.ndarray: ...

    @abstractmethod
    def _provisional_variance(self, cells: Cells) -> np.ndarray:
        """That of a mean a little inside the cell."""

    @abstractmethod
    def _deviance(self, mean: np.ndarray, cells: Cells) -> np.ndarray: ...

    @abstractmethod
    def _log_probability(
        self, counts: np.ndarray, mean: np.ndarray, trials: np.ndarray | float
    ) -> np.ndarray: ...

    @abstractmethod
    def _distribution(
        self, last: np.ndarray, mean: np.ndarray, trials: np.ndarray | float
    ) -> tuple[np.ndarray, ...]:
        """F = P(y ≤ last), 1 − F, and log(−F′) with its own derivative in the mean."""


class Poisson(_Discrete):
    def true_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        """Symmetric in the logarithm, unless the mean is too uncertain to have one."""
        mean = np.maximum(cells.values, _IMPOSSIBLE)
        share = quantile * sds / mean
        return mean * np.exp(-share), mean * np.exp(np.minimum(share, 2)) * np.maximum(share - 1, 1)

    def new_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        """The mean is taken to have a gamma distribution."""
        from scipy.stats import nbinom

        mean = np.maximum(cells.values, _IMPOSSIBLE)
        excess = np.maximum(sds**2 / mean, _LEAST_DISPERSION)
        low, high = nbinom.ppf(_TAILS, mean / excess, 1 / (1 + excess))
        return low, high

    def _most(self, cells: Cells) -> float:
        return np.inf

    def _variance(self, mean: np.ndarray, cells: Cells) -> np.ndarray:
        return mean

    def _provisional_variance(self, cells: Cells) -> np.ndarray:
        return cells.stated.targets + 1.0

    def _deviance(self, mean: np.ndarray, cells: Cells) -> np.ndarray:
        return 2 * _divergence(cells.stated.targets, mean)

    def _log_probability(
        self, counts: np.ndarray, mean: np.ndarray, trials: np.ndarray | float
    ) -> np.ndarray:
        return special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)

    def _distribution(
        self, last: np.ndarray, mean: np.ndarray, trials: np.ndarray | float
    ) -> tuple[np.ndarray, ...]:
        log_fall = self._log_probability(last, mean, trials)
        return special.pdtr(last, mean), special.pdtrc(last, mean), log_fall, last / mean - 1


class Binomial(_Discrete):
    """The value is the mean count: the trials times the chance of each."""

    def true_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        """Symmetric in the log odds."""
        chance = _chance(cells)
        odds, half = special.logit(chance), quantile * sds / (cells.trials * chance * (1 - chance))
        return cells.trials * special.expit(odds - half), cells.trials * special.expit(odds + half)

    def new_band(self, cells: Cells, sds: np.ndarray, quantile: float) -> Band:
        """Binomial, widened about its mean by what the uncertain chance adds to its variance."""
        from scipy.stats import binom

        chance = _chance(cells)
        mean, variance = cells.trials * chance, cells.trials * chance * (1 - chance)
        factor = np.sqrt(1 + sds**2 * (1 - 1 / cells.trials) / variance)
        ends = np.round(mean + factor * (binom.ppf(_TAILS, cells.trials, chance) - mean))
        low, high = np.clip(ends, 0, cells.trials)
        return low, high

    def _most(self, cells: Cells) -> np.ndarray | float:
        return cells.trials

    def _variance(self, mean: np.ndarray, cells: Cells) -> np.ndarray:
        return mean * (cells.trials - mean) / cells.trials

    def _provisional_variance(self, cells: Cells) -> np.ndarray:
        return self._variance(cells.trials * (cells.stated.targets + 1) / (cells.trials + 2), cells)

    def _deviance(self, mean: np.ndarray, cells: Cells) -> np.ndarray:
        counts, trials = cells.stated.targets, cells.trials
        return 2 * (_divergence(counts, mean) + _divergence(trials - counts, trials - mean))

    def _log_probability(
        self, counts: np.ndarray, mean: np.ndarray, trials: np.ndarray | float
    ) -> np.ndarray:
        chance, rest = mean / np.maximum(trials, 1), trials - counts
        ways = -np.log(trials + 1.0) - special.betaln(counts + 1, rest + 1)
        return ways + special.xlogy(counts, chance) + special.xlog1py(rest, -chance)

    def _distribution(
        self, last: np.ndarray, mean: np.ndarray, trials: np.ndarray | float
    ) -> tuple[np.ndarray, ...]:
        chance, last = mean / trials, np.minimum(last, trials - 1)
        above = special.betainc(last + 1, trials - last, chance)
        below = special.betainc(trials - last, last + 1, 1 - chance)
        log_fall = self._log_probability(last, chance * (trials - 1), trials - 1)
        return below, above, log_fall, last / mean - (trials - 1 - last) / (trials - mean)


def _chance(cells: Cells) -> np.ndarray:
    return np.clip(cells.values / cells.trials, _IMPOSSIBLE, 1 - _IMPOSSIBLE)


def _divergence(counts: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """y log(y / m) − y + m, without the cancellation that would hide the last steps of a fit."""
    return special.xlog1py(counts, (counts - mean) / mean * (counts > 0)) - (counts - mean)
