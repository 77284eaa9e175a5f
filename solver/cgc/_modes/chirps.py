"""Find crowded modes one by one, each as the chirp that fits the whole record best.

A ridge can pass from one mode to its neighbour in a gap, or where the two beat. A chirp cannot.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._modes.gabor import fast_size
from cgc._modes.model import Mode, Model
from cgc._modes.phases import stiff_mode
from cgc._modes.proposals import MOST_MODES
from cgc._modes.record import Record
from cgc._modes.refinement import Fit, refine
from cgc._modes.ridges import FEWEST_CYCLES
from cgc._modes.waveforms import Waveform

_LOOSE = 4
"""The rung at which chirps that explain nearly all are tried as modes."""
_SWEEPS = np.arange(-30, 30.1, 0.5)
"""By how many cycles the frequency at the record's end exceeds that in its middle."""


def chirp_models(
    record: Record, fit: Fit, bare: Model, highest: float, rung: int
) -> Iterator[Model]:
    """Rivals of a fit, with ever more chirps in place of its modes up to the frequency `highest`.

    They are held to a `rung` until they explain nearly all, so that none bends to its neighbour.
    """
    model = fit.model
    kept = [mode for mode in model.modes if mode.mean_frequency(record.x) > highest]
    rest = replace(record, y=record.y - sum(mode.values(model.waveform, record.x) for mode in kept))
    stiff = refine(rest, bare, 2)
    for _ in range(min(len(model.modes) + 5, MOST_MODES) - len(kept)):
        new = _loosened(_strongest(record, stiff.residual, highest, model.waveform), rung)
        before, stiff = stiff, refine(rest, stiff.model.exchanged(new=[new]), 6)
        if stiff.noise > 0.9 * before.noise:
            return
        if stiff.noise < max(2 * fit.noise, 0.3):
            modes = tuple(_loosened(mode, _LOOSE) for mode in stiff.model.modes)
            loose = refine(rest, replace(stiff.model, modes=modes), 6)
            if loose.noise < max(1.5 * fit.noise, 0.05):
                yield loose.model.exchanged(new=kept)


def _loosened(mode: Mode, rung: int) -> Mode:
    amplitude, phase = (replace(curve, finest=rung) for curve in (mode.amplitude, mode.phase))
    return replace(mode, amplitude=amplitude, phase=phase)


def _strongest(record: Record, values: np.ndarray, highest: float, waveform: Waveform) -> Mode:
    """The mode with the phase 2π (f u + sweep · u²), u = x − ½, and f up to `highest`."""
    cells = fast_size(6 * highest)
    places = np.rint(record.x * cells).astype(int)
    sums = np.bincount(places, values, cells + 1) * 2 / len(values)
    u = np.linspace(-0.5, 0.5, cells + 1)
    sweeps = _SWEEPS[np.abs(_SWEEPS) < 0.4 * highest]
    spectra = np.fft.fft(sums * np.exp(-2j * np.pi * np.outer(sweeps, u**2)), 4 * cells)
    cycles = np.arange(int(4 * highest)) / 4
    allowed = (cycles >= FEWEST_CYCLES) & (np.abs(sweeps[:, None]) < 0.4 * cycles)
    sizes = np.abs(spectra[:, : len(cycles)]) * allowed
    row, column = np.unravel_index(sizes.argmax(), sizes.shape)
    rate, sweep = np.pi * cycles[column], np.pi * sweeps[row] / 4
    series = np.array([np.angle(spectra[row, column]) + rate + sweep, rate, sweep])
    return stiff_mode(record, values, sizes[row, column], series, waveform)
