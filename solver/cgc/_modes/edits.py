"""Cut ridges and join them. The results are starts for the joint refinement."""

from dataclasses import replace

import numpy as np

from cgc._modes.curves import rung_at
from cgc._modes.model import Mode
from cgc._modes.phases import sampled, smooth_amplitude, smooth_phase
from cgc._modes.record import FEWEST_ROWS, Record
from cgc._modes.waveforms import Waveform

_NUDGE = 4
"""Rows. Less than half of the shortest burst, so that its edges cannot cross."""


def split(mode: Mode, at: float) -> tuple[Mode, Mode]:
    return replace(mode, span=(mode.span[0], at)), replace(mode, span=(at, mode.span[1]))


def merged(record: Record, first: Mode, second: Mode) -> Mode:
    """One mode that follows whichever of the two is the stronger at each time."""
    window = min(first.window, second.window, 1 / 16)
    times = np.linspace(0, 1, round(4 / window) + 1)
    sizes = np.array([first.envelope(times), second.envelope(times)])
    later = np.abs(sizes[1]) > np.abs(sizes[0])
    size = np.where(later, sizes[1], sizes[0])
    phase = np.where(later, second.phase(times), first.phase(times)) + np.pi * (size < 0)
    known = sampled(record, times) & (first.alive(times) | second.alive(times))
    # Where one takes over from the other, neither can be trusted.
    changes = times[1:][np.diff(later)]
    steady = known & (np.abs(times - changes[:, None]) > window).all(axis=0)
    known = steady if steady.sum() > 8 else known
    finest = max(rung_at(2 * window), first.phase.rung, second.phase.rung)
    return Mode(
        replace(smooth_amplitude(times, np.abs(size), known, finest), reach=first.amplitude.reach),
        smooth_phase(times, phase, _weights(size, known), finest)[0],
        (second if later.mean() > 0.5 else first).overtones,
        window,
        (min(first.span[0], second.span[0]), max(first.span[1], second.span[1])),
    )


def crossed(record: Record, first: Mode, second: Mode, at: float) -> list[Mode]:
    """The two modes with their tails exchanged."""
    (a, b), (c, d) = split(first, at), split(second, at)
    return [merged(record, a, d), merged(record, c, b)]


def trimmed(record: Record, mode: Mode, waveform: Waveform, values: np.ndarray) -> Mode | None:
    """The mode on the stretch where `values` are nearer to it than to zero, if that is new."""
    sizes = mode.amplitude(record.x)
    level = np.average(sizes, weights=mode.envelope(record.x) ** 2 + 1e-300)
    wave = level * mode.shape(waveform, mode.phase(record.x))
    gain = np.cumsum(np.concatenate([[0], wave * (2 * values - wave)]))
    stop = int(np.argmax(gain - np.minimum.accumulate(gain)))
    start = int(np.argmin(gain[: stop + 1]))
    edges = np.concatenate([[0], (record.x[1:] + record.x[:-1]) / 2, [np.inf]])
    margin = len(sizes) // 100
    span = (edges[start * (start > margin)], edges[stop if stop < len(sizes) - margin else -1])
    if span == mode.span or stop - start < FEWEST_ROWS:
        return None
    amplitude = replace(mode.amplitude, coefficients=np.array([level]), rung=2, scale=0.0)
    return replace(mode, amplitude=amplitude, span=span)


def nudged(record: Record, mode: Mode, waveform: Waveform, values: np.ndarray) -> Mode | None:
    """With each abrupt edge at the nearby row that suits `values` best, if any is new. The edges
    were placed before the phase was known well."""
    wave = mode.amplitude(record.x) * mode.shape(waveform, mode.phase(record.x))
    gain = np.cumsum(np.concatenate([[0], wave * (2 * values - wave)]))
    between = np.concatenate([[0], (record.x[1:] + record.x[:-1]) / 2, [np.inf]])
    rows = np.searchsorted(record.x, [mode.span[0], *np.ravel(mode.pauses), mode.span[1]])
    near = np.clip(rows[:, None] + np.arange(-_NUDGE, _NUDGE + 1), 0, len(wave))
    starts_and_stops = np.resize([-1, 1], len(rows))[:, None]
    best = near[np.arange(len(rows)), np.argmax(starts_and_stops * gain[near], axis=1)]
    best = np.where(np.isin(rows, [0, len(wave)]), rows, best)
    if (best == rows).all() or (np.diff(best) <= 0).any():
        return None
    first, *inner, last = between[best].tolist()
    pauses = tuple(zip(inner[::2], inner[1::2], strict=True))
    return replace(mode, span=(first, last), pauses=pauses)


def recounted(record: Record, mode: Mode) -> Mode | None:
    """The mode with other numbers of cycles in the gaps, if that makes its phase smoother."""
    times = np.linspace(0, 1, max(128, round(4 / mode.window)) + 1)
    weights = _weights(mode.envelope(times), sampled(record, times))
    if np.all(weights):
        return None
    phase, slipped = smooth_phase(times, mode.phase(times), weights, mode.phase.finest)
    return replace(mode, phase=phase) if slipped else None


def _weights(sizes: np.ndarray, known: np.ndarray) -> np.ndarray:
    weights = known * np.abs(sizes) / (np.abs(sizes * known).max() + 1e-300)
    return weights * (weights > 0.15)
