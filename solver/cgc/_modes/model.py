"""trend(t) + Σ a(t) · waveform(θ(t)), and its derivatives in all the coefficients."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cgc._modes.curves import Curve, Pieces
from cgc._modes.waveforms import Waveform


@dataclass(frozen=True, eq=False)
class Mode:
    amplitude: Curve
    phase: Curve
    overtones: Curve | None
    """What is added to the waveform, where that is learned."""
    window: float
    """The width of the Gabor window in which its ridge was clearest."""
    span: tuple[float, float] = (0.0, np.inf)
    """It is zero outside this half-open interval."""
    pauses: tuple[tuple[float, float], ...] = ()
    """And within these."""

    @property
    def is_bursts(self) -> bool:
        return isinstance(self.phase, Pieces)

    @property
    def curves(self) -> list[Curve]:
        return [self.amplitude, self.phase, *([self.overtones] if self.overtones else [])]

    def alive(self, x: np.ndarray) -> np.ndarray:
        edges = np.ravel(self.pauses)
        sounds = np.searchsorted(edges, x, "right") % 2 == 0
        return (x >= self.span[0]) & (x < self.span[1]) & sounds

    def envelope(self, x: np.ndarray) -> np.ndarray:
        return self.amplitude(x) * self.alive(x)

    def frequency(self, x: np.ndarray) -> np.ndarray:
        return self.phase.slope(x) / (2 * np.pi)

    def mean_frequency(self, x: np.ndarray) -> float:
        """Weighted by energy, as a frequency means nothing where the mode has faded."""
        return float(np.average(self.frequency(x), weights=self.envelope(x) ** 2 + 1e-300))

    def shape(self, waveform: Waveform, phase: np.ndarray) -> np.ndarray:
        return waveform(phase) + (self.overtones(phase) if self.overtones else 0)

    def values(self, waveform: Waveform, x: np.ndarray) -> np.ndarray:
        return self.envelope(x) * self.shape(waveform, self.phase(x))


@dataclass(frozen=True, eq=False)
class Model:
    waveform: Waveform
    trend: Curve
    modes: tuple[Mode, ...] = ()

    @property
    def curves(self) -> list[Curve]:
        return [self.trend, *(curve for mode in self.modes for curve in mode.curves)]

    def with_curves(self, curves: Iterable[Curve]) -> "Model":
        new = iter(curves)
        trend = next(new)
        modes = [
            replace(m, amplitude=next(new), phase=next(new), overtones=m.overtones and next(new))
            for m in self.modes
        ]
        return Model(self.waveform, trend, tuple(modes))

    def exchanged(self, old: Iterable[Mode] = (), new: Iterable[Mode] = ()) -> "Model":
        gone = list(old)
        return replace(self, modes=(*(mode for mode in self.modes if mode not in gone), *new))

    def values(self, x: np.ndarray) -> np.ndarray:
        return sum((mode.values(self.waveform, x) for mode in self.modes), self.trend(x))

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """A row for each coefficient, in the order of `curves`."""
        steady = [mode for mode in self.modes if not mode.is_bursts]
        smooth = [self.trend, *(c for mode in steady for c in (mode.amplitude, mode.phase))]
        basis = max(smooth, key=lambda curve: len(curve.coefficients)).basis(x)
        ends = np.cumsum([len(curve.coefficients) for curve in self.curves])
        jacobian = np.empty((ends[-1], len(x)))
        blocks = iter(np.split(jacobian, ends[:-1]))
        next(blocks)[:] = basis[: ends[0]]
        for mode in self.modes:
            own, turning = (
                c.basis(x) if mode.is_bursts else basis[: len(c.coefficients)]
                for c in (mode.amplitude, mode.phase)
            )
            alive = mode.alive(x)
            amplitude = alive * (mode.amplitude.coefficients @ own)
            phase = mode.phase.coefficients @ turning
            slope = self.waveform.slope(phase)
            if mode.overtones:
                slope += mode.overtones.slope(phase)
            np.multiply(own, alive * mode.shape(self.waveform, phase), out=next(blocks))
            np.multiply(turning, amplitude * slope, out=next(blocks))
            if mode.overtones:
                np.multiply(mode.overtones.basis(phase), amplitude, out=next(blocks))
        return jacobian
