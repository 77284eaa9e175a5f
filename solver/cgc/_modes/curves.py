"""The unknown functions of a decomposition: coefficients on a fixed basis, and a Gaussian prior.

A prior is a `rung` on a ladder from coarse to fine, and a `scale`. The basis does not depend on
it, so one pass over the samples serves to compare all the priors of all the functions.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

FINEST = 15
MOST_HARMONICS = 9
"""The last rung of a waveform."""
DECAY = 3
"""The prior variance of harmonic k is k to the minus this: between a square wave and a triangle."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A function of time on [0, 1], as a Chebyshev series.

    It is a polynomial of `free` terms, which a step may move by about `reach`, plus a Gaussian
    process with the kernel scale² · exp(−(s − t)² / 2 length²).
    """

    coefficients: np.ndarray = field(default_factory=lambda: np.zeros(1))
    free: int = 0
    reach: float = 1.0
    rung: int = 0
    finest: int = 0
    scale: float = 0.0

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return chebyshev.chebval(2 * x - 1, self.coefficients)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return chebyshev.chebval(2 * x - 1, chebyshev.chebder(self.coefficients, scl=2))

    def size(self, rung: int) -> int:
        """How many coefficients the functions of a rung need."""
        return _terms(rung)

    def root(self, rung: int) -> np.ndarray:
        """R, with RRᵀ the covariance of the coefficients that are not free, at scale 1."""
        return _gaussian_root(rung, self.free)

    def basis(self, x: np.ndarray) -> np.ndarray:
        """A row for each coefficient."""
        return chebyshev.chebvander(2 * x - 1, len(self.coefficients) - 1).T

    def widened(self) -> Self:
        """With room for the next two rungs."""
        missing = self.size(min(self.rung + 2, self.finest)) - len(self.coefficients)
        return replace(self, coefficients=np.pad(self.coefficients, (0, max(missing, 0))))


@dataclass(frozen=True, eq=False)
class Pieces(Curve):
    """A function on some `stretches` of time. Its free terms are a level for each, and then a slope
    for each if there are more. The Gaussian process runs through them all."""

    stretches: np.ndarray = field(default_factory=lambda: np.array([[0.0, 1.0]]))

    def _local(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The nearest stretch, the place in it from −1 to 1, and half of its length."""
        starts, stops = self.stretches.T
        piece = np.searchsorted((starts[1:] + stops[:-1]) / 2, x)
        half = (stops - starts)[piece] / 2
        return piece, (x - starts[piece]) / half - 1, half

    @property
    def _lines(self) -> np.ndarray:
        missing = 2 * len(self.stretches) - self.free
        return np.pad(self.coefficients[: self.free], (0, missing)).reshape(2, -1)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        piece, place, _ = self._local(x)
        level, slope = self._lines[:, piece]
        return level + slope * place + Curve(self.coefficients[self.free :])(x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        piece, _, half = self._local(x)
        return self._lines[1, piece] / half + Curve(self.coefficients[self.free :]).slope(x)

    def size(self, rung: int) -> int:
        return self.free + _terms(rung)

    def root(self, rung: int) -> np.ndarray:
        return _gaussian_root(rung, 0)

    def basis(self, x: np.ndarray) -> np.ndarray:
        piece, place, _ = self._local(x)
        own = piece == np.arange(len(self.stretches))[:, None]
        lines = np.vstack([own, own * place])[: self.free]
        return np.vstack([lines, Curve(self.coefficients[self.free :]).basis(x)])


class Overtones(Curve):
    """A function of phase: the harmonics of a waveform from the second on, cosine then sine."""

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self._series(x, 1).real

    def slope(self, x: np.ndarray) -> np.ndarray:
        return self._series(x, 1j * np.arange(2, 2 + len(self.coefficients) // 2)).real

    def _series(self, x: np.ndarray, factors: np.ndarray | int) -> np.ndarray:
        turn = np.exp(1j * x)
        weights = factors * (self.coefficients[::2] - 1j * self.coefficients[1::2])
        return np.polyval(weights[::-1], turn) * turn**2

    def size(self, rung: int) -> int:
        return 2 * (last_harmonic(rung) - 1)

    def root(self, rung: int) -> np.ndarray:
        return np.diag(np.repeat(np.arange(2, last_harmonic(rung) + 1) ** (-DECAY / 2), 2))

    def basis(self, x: np.ndarray) -> np.ndarray:
        rows, turn = np.empty((len(self.coefficients), len(x))), np.exp(1j * x)
        power = turn
        for k in range(0, len(rows), 2):
            power = power * turn
            rows[k], rows[k + 1] = power.real, power.imag
        return rows


def length(rung: int) -> float:
    return 2 ** (1 - rung / 2)


def rung_at(shortest: float) -> int:
    """The last rung whose length is at least this."""
    return int(np.clip(np.floor(2 - 2 * np.log2(shortest) + 1e-9), 0, FINEST))


def last_harmonic(rung: int) -> int:
    return round(2 ** (1.5 + rung / 2))


def _terms(rung: int) -> int:
    return int(3.6 / length(rung) + 4 / np.sqrt(length(rung)) + 10)


@cache
def _gaussian_root(rung: int, free: int) -> np.ndarray:
    """From the kernel's spectrum. Factoring its matrix would lose half of the digits."""
    terms, reach = _terms(rung), length(rung)
    nodes = chebyshev.chebpts1(2 * terms)
    spacing = 2 * np.pi / (1 + 7 * reach)
    omega = np.arange(spacing / 2, 11 / reach, spacing)
    weights = np.sqrt(spacing * reach * np.sqrt(2 / np.pi)) * np.exp(-((omega * reach) ** 2) / 4)
    angles = np.outer(nodes / 2, omega)
    features = np.hstack([np.cos(angles) * weights, np.sin(angles) * weights])
    series = chebyshev.chebvander(nodes, terms - 1).T @ features / terms
    series[0] /= 2
    left, values, _ = np.linalg.svd(series[free:], full_matrices=False)
    return (left * values)[:, values > 1e-14]
