"""A mode that sounds only now and then.

A ridge must run through the whole record, and a path that is mostly silence does not stand out. So
a burst is sought as one bright cell of the Gabor energy. The signal is demodulated at that
frequency, and each stretch in which it is a tone becomes one piece of the mode.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, label, uniform_filter1d

from cgc._modes.curves import MOST_HARMONICS, Overtones, Pieces, rung_at
from cgc._modes.gabor import plane
from cgc._modes.model import Mode
from cgc._modes.record import Record
from cgc._modes.ridges import FEWEST_CYCLES
from cgc._modes.waveforms import Waveform

MOST_BURSTS = 60
_WINDOWS = 0.5 ** np.arange(5, 11)
"""Wider ones show what lasts long enough to be a ridge."""
_FEWEST_SAMPLES = 3
"""In one standard deviation of a window."""
_FIRST_BIN = 6
"""A slower wave makes less than three cycles under the window."""
_QUIET = 0.25
"""The background is read from this quantile over time, which bursts may well leave in silence."""
_BRIGHT, _HEARD = 30.0, 12.0
"""In multiples of the background's energy. Noise reaches the first in no record, and the second in
one cell of 160,000."""
_CORE = 0.4
"""A burst is first taken as where its envelope has this share of its own peak."""
_TONAL, _DETUNED = 0.3, 0.12
"""The tone must explain this share of a stretch, which a burst of noise does not; and be within
this share of the frequency."""
_TAIL, _LEAST_TAIL = 3.0, 0.02
"""A burst goes on past an edge if the tone there has so many standard errors, and this share of its
level."""
_MOST_DUTY = 0.7
"""What sounds for more of the record is an ordinary mode."""
_PRICE = 30.0
"""Of one more burst, in χ²: about the evidence that its three numbers and two edges cost."""


class _Burst(NamedTuple):
    rows: slice
    size: float
    phase: np.ndarray
    """Its slope, and its value at 0."""
    gain: float
    """By how much it lowers the sum of squares."""


def burst_mode(record: Record, values: np.ndarray, waveform: Waveform) -> Mode | None:
    """The train of bursts at one frequency that explains most of some values, if there is one."""
    windows = [w for w in _WINDOWS if w >= _FEWEST_SAMPLES * record.step]
    trains = [(window, *_train(record, values, window)) for window in windows]
    if not (trains := [train for train in trains if train[1]]) or waveform.strongest[0] != 1:
        return None
    price = _PRICE * min(noise for *_, noise in trains)
    window, bursts, _ = max(trains, key=lambda train: sum(b.gain - price for b in train[1]))
    if sum(each.rows.stop - each.rows.start for each in bursts) > _MOST_DUTY * len(values):
        return None
    return _mode(record, bursts, window, waveform)


def _train(record: Record, values: np.ndarray, window: float) -> tuple[list[_Burst], float]:
    """At the brightest frequency in one width of window; and the variance of the noise there."""
    found = plane(record, values, window)
    energy = found.energy[:, _FIRST_BIN:-1]
    if not energy.size or not energy.any():
        return [], 0.0
    quiet = np.quantile(energy[found.mass > 0.3], _QUIET, axis=0) / -np.log(1 - _QUIET)
    noises = uniform_filter1d(quiet, 2 * _FIRST_BIN + 1) + 1e-12 * energy.max()
    peaks = energy.max(axis=0)
    peaks[peaks < _BRIGHT * noises] = 0.0
    if not peaks.any():
        return [], 0.0
    frequency, noise = (_FIRST_BIN + peaks.argmax()) * found.bin, float(noises[peaks.argmax()])
    local = _demodulated(record, values, frequency, window / 2)
    # White noise gives the envelope this mean square.
    floor = 4 * noise * record.step / (np.sqrt(np.pi) * window)
    bursts: list[_Burst] = []
    cores = _cores(np.abs(local), np.sqrt(_HEARD * floor))
    for core, after in zip(cores, [*cores[1:], None], strict=True):
        room = bursts[-1].rows.stop + 1 if bursts else 0, after.start - 1 if after else len(values)
        if burst := _burst(record, values, local, frequency, core, room, noise):
            bursts.append(burst)
    return bursts, noise


def _demodulated(record: Record, values: np.ndarray, cycles: float, window: float) -> np.ndarray:
    """a·exp(i δθ) at each sample, for values a·cos(2π·cycles·x + δθ) in a Gaussian window."""
    cells = int(4 / window)
    places, shifted = np.rint(record.x * cells).astype(int), np.exp(-2j * np.pi * cycles * record.x)
    real, imaginary, counts = (
        np.interp(record.x * cells, np.arange(cells + 1), gaussian_filter1d(sums, 4))
        for part in (values * shifted.real, values * shifted.imag, np.ones(len(values)))
        for sums in [np.bincount(places, part, cells + 1)]
    )
    local: np.ndarray = 2 * (real + 1j * imaginary) / counts
    return local


def _cores(envelope: np.ndarray, least: float) -> list[slice]:
    """About each peak, from the highest down. What only trails off from another is no core."""
    cores, left = list[slice](), envelope.copy()
    least = max(least, _LEAST_TAIL * envelope.max())
    for _ in range(4 * MOST_BURSTS):
        if left[peak := int(left.argmax())] < least or len(cores) == MOST_BURSTS:
            break
        stretches = label(envelope > _CORE * left[peak])[0]
        rows = np.flatnonzero(stretches == stretches[peak])
        if left[rows].all():
            cores.append(slice(rows[0], rows[-1] + 1))
        left[rows] = 0.0
    return sorted(cores, key=lambda core: core.start)


def _burst(
    record: Record,
    values: np.ndarray,
    local: np.ndarray,
    frequency: float,
    core: slice,
    room: tuple[int, int],
    noise: float,
) -> _Burst | None:
    """Between the rows of its `room`."""
    x, sizes = record.x, np.abs(local[core])
    if np.ptp(x[core]) * frequency < FEWEST_CYCLES or core.stop - core.start < 4 * _FEWEST_SAMPLES:
        return None
    angles = 2 * np.pi * frequency * x[core] + np.unwrap(np.angle(local[core]))
    phase = np.polyfit(x[core], angles, 1, w=sizes**2)
    near = slice(min(room[0], core.start), max(room[1], core.stop))
    wave = np.cos(2 * np.pi * frequency * x[near] + np.angle(local[near]))
    peak, reach = (
        core.start + int(sizes.argmax()) - near.start,
        max((core.stop - core.start) // 4, 4),
    )
    start, stop = (
        near.start + peak + sign * _edge(values[near][rows], wave[rows], sizes.max(), reach, noise)
        for sign, rows in ((-1, np.arange(peak)[::-1]), (1, np.arange(peak, len(wave))))
    )
    rows = slice(start, stop)
    if stop - start < 4 * _FEWEST_SAMPLES or np.ptp(x[rows]) * frequency < FEWEST_CYCLES:
        return None
    tone = np.cos(np.polyval(phase, x[rows]))
    shaped = tone * np.abs(local[rows])
    gain = float(np.square(shaped @ values[rows]) / (shaped @ shaped))
    size = float(tone @ values[rows] / (tone @ tone))
    tonal = gain > _TONAL * (values[rows] @ values[rows] - noise * (stop - start))
    tuned = abs(phase[0] / (2 * np.pi * frequency) - 1) < _DETUNED
    heard = gain > _BRIGHT * noise
    return (
        _Burst(rows, size, phase, max(gain, size**2 * (tone @ tone)))
        if tonal and tuned and heard
        else None
    )


def _edge(values: np.ndarray, wave: np.ndarray, level: float, reach: int, noise: float) -> int:
    """For how many samples from its peak a burst lasts: while they are nearer to the wave than to
    zero. If it goes on beyond that at a lower level, it fades: it is followed into the noise,
    and somewhat further, since an amplitude that has died away costs nothing."""
    edge, least = 0, _LEAST_TAIL * level
    while edge < len(values):
        gains = np.cumsum([0, *(wave[edge:] * (2 * values[edge:] - level * wave[edge:]))])
        edge += (further := int(gains.argmax()))
        beyond = wave[edge : edge + reach]
        if not len(beyond) or not further:
            break
        level = beyond @ values[edge : edge + reach] / (beyond @ beyond)
        if level < max(least, _TAIL * np.sqrt(noise / (beyond @ beyond))):
            break
        least = 0.0
    return edge if least else min(edge + 2 * reach, len(values))


def _mode(record: Record, bursts: list[_Burst], window: float, waveform: Waveform) -> Mode:
    between = np.concatenate([[0], (record.x[1:] + record.x[:-1]) / 2, [np.inf]])
    edges = between[[(each.rows.start, each.rows.stop) for each in bursts]]
    stretches, harmonic = np.minimum(edges, 1), waveform.strongest[1]
    middles, halves = stretches.mean(axis=1), np.diff(stretches)[:, 0] / 2
    slopes, offsets = np.array([each.phase for each in bursts]).T
    finest = min(rung_at(max(halves.min() / 2, 3 * np.pi / slopes.mean())), record.finest)
    sizes = np.array([each.size for each in bursts]) / abs(harmonic)
    lines = np.concatenate([offsets + slopes * middles - np.angle(harmonic), slopes * halves])
    amplitude, phase = (
        Pieces(np.append(own, 0.0), len(own), reach, max(finest - 2, 0), finest, 0.0, stretches)
        for own, reach in ((sizes, max(sizes.max(), 1.0)), (lines, np.pi))
    )
    overtones = Overtones(np.zeros(2), rung=2, finest=MOST_HARMONICS) if waveform.learned else None
    pauses = tuple(zip(edges[:-1, 1].tolist(), edges[1:, 0].tolist(), strict=True))
    span = float(edges[0, 0]), float(edges[-1, 1])
    return Mode(amplitude, phase, overtones, window, span, pauses)
