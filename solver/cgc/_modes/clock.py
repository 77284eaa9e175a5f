"""Even sampling, seen through the rounding of the times.

Rounding errors of even times repeat in a pattern, and would give every mode false sidebands.
"""

from typing import NamedTuple

import numpy as np


class Clock(NamedTuple):
    """Ticks at `origin` + k · `step`. A time within `slack` of a tick stands for that tick."""

    origin: float
    step: float = 1.0
    slack: float = 0.0

    def elapsed(self, times: np.ndarray) -> np.ndarray:
        """The time since the origin."""
        since = times - self.origin
        ticks = np.rint(since / self.step) * self.step
        return np.where(np.abs(since - ticks) <= self.slack, ticks, since)


def find_clock(times: np.ndarray) -> Clock:
    """For rising times. It has no slack unless rounding alone keeps them from being even."""
    since = times - times[0]
    steps = np.diff(since)
    usual = np.median(steps)
    ticks = np.cumsum(np.rint(np.diff(since, prepend=0) / steps[steps <= 1.4 * usual].mean()))
    step, offset = np.polyfit(ticks, since, 1)
    quantum = _quantum(times, step)
    if quantum < 0.3 * step and np.abs(since - offset - step * ticks).max() <= 0.75 * quantum:
        return Clock(float(times[0]), float(step), 1.5 * quantum)
    return Clock(float(times[0]))


def _quantum(times: np.ndarray, step: float) -> float:
    """The last place of the largest times, whether written in decimals or held in binary."""
    sizes = np.sort(np.abs(times))
    single = sizes[-1] < 1e38 and np.array_equal(times.astype(np.float32), times)
    binary = float(np.spacing(sizes[-1])) * (2**29 if single else 1)
    large, place = sizes[len(sizes) // 2 :], 10.0 ** np.floor(np.log10(0.3 * step))
    while place > 100 * binary:
        if np.abs(large - np.rint(large / place) * place).max() <= 2 * binary:
            return float(place)
        place /= 10
    return binary
