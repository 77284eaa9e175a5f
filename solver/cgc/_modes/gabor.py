"""The energy E(τ, ω) of a signal's Gabor fine modes.

Summed over all τ and ω, the kernels of the fine modes are a multiple of the identity. The paper's
E = vᵀK⁻¹ K(τ, ω) K⁻¹v is then |Σ v(t) χ(t)|², which needs no even sampling and no matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len

from cgc._modes.record import Record

BINS_PER_WIDTH = 1.5
"""Frequency bins in one standard deviation of a window's spectrum."""
_ALPHA = 15.0


class Plane(NamedTuple):
    """Energy by frame and frequency bin, in which white noise has its variance."""

    energy: np.ndarray
    window: float
    bin: float
    mass: np.ndarray
    """The share of a full window's samples that each frame has."""


def _lattice(record: Record, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum and the number of the samples at each point of an even grid."""
    cells = round(1 / record.step)
    if np.abs(record.x * cells - np.rint(record.x * cells)).max() > 0.05:
        cells *= 4
    places = np.rint(record.x * cells).astype(int)
    return np.bincount(places, values, cells + 1), np.bincount(places, minlength=cells + 1)


def plane(record: Record, values: np.ndarray, window: float) -> Plane:
    """With Gaussian windows of one standard deviation, half of that apart."""
    sums, counts = _lattice(record, values)
    cells = len(sums) - 1
    half = int(np.ceil(3.5 * window * cells))
    taper = np.exp(-0.5 * (np.arange(-half, half + 1) / (window * cells)) ** 2)
    centres = np.rint(np.linspace(0, cells, round(2 / window) + 1)).astype(int)
    frames, present = (
        sliding_window_view(np.pad(column, half), len(taper))[centres] for column in (sums, counts)
    )
    size = fast_size(2 * np.pi * BINS_PER_WIDTH * window * cells)
    spectra = np.fft.rfft(frames * taper, size)[:, : int(0.5 / record.step * size / cells) + 1]
    weight = present @ taper**2
    full = float(np.average(weight, weights=weight))
    energy = (spectra.real**2 + spectra.imag**2) / (weight[:, None] + 0.05 * full)
    return Plane(energy, window, cells / size, np.minimum(weight / full, 1))


def fast_size(least: float) -> int:
    return next_fast_len(int(np.ceil(least)), real=True)


def wavelet_energy(
    record: Record, values: np.ndarray, frequencies: np.ndarray, columns: int
) -> np.ndarray:
    """With the paper's wavelets, of envelope exp(−ω²(t − τ)²/α²): a row for each frequency."""
    sums, _ = _lattice(record, values)
    cells = len(sums) - 1
    # So scaled, a cosine of amplitude a has the energy a² · width.
    sums = sums * 2 * cells / len(values)
    size = fast_size(2 * cells)
    spectrum, axis = np.fft.fft(sums, size), np.fft.fftfreq(size, 1 / cells)
    energy = np.empty((len(frequencies), columns))
    for row, frequency in zip(energy, frequencies, strict=True):
        width = min(_ALPHA / (2 * np.pi * frequency * np.sqrt(2)), 0.25)
        distance = 2 * np.pi * width * (axis - frequency)
        near = np.flatnonzero(np.abs(distance) < 5)
        # The band alone gives the modulus, on as coarse a grid as it needs.
        count = fast_size(max(2 * len(near), 2 * columns))
        band = np.zeros(count, complex)
        band[near % count] = spectrum[near] * np.exp(-0.5 * distance[near] ** 2)
        power = np.abs(np.fft.ifft(band) * count / size) ** 2 * width
        row[:] = np.interp(np.linspace(0, cells, columns), np.arange(count) * size / count, power)
    return energy
