"""Where the errors of a fit stand out: at which frequencies, and at which rows."""

import numpy as np
import scipy  # Its ndimage is imported at first use, which most solves never reach.
from scipy import fft
from scipy.special import ndtri

_OVERSAMPLING = 4
"""Frequencies for each resolvable one. A peak between two of them loses under 5 % of its power."""
_CELLS_PER_CYCLE = 8
"""Rows are moved to a grid this fine for the fastest cycle, which loses 5 % of its power."""
_CLOSE_ROWS = 0.1
"""The rows resolve a frequency if this share of their gaps is under half of its period."""
_MOST_CYCLES = 30_000
"""They take a transform of a million points."""
_LOCAL_ROWS = 25
"""So many give the local power of a signal to about a quarter."""
_EXTREMES = 2
"""Of each sign, at each scale."""
_FEWEST_WINDOWS = 16
"""Wider features than one of so many are met by evenly spaced places."""
_SWEEP_STEP, _MOST_SWEEPS = 0.7, 300
"""In radians RMS. Between two such steps a tone loses an eighth of its power, and so many cover a
chirp whose frequency changes by about 900 cycles."""
_NEIGHBOURS, _SPIKE = 5, 5.0
"""A spike is so many times further from the median of so many rows than four in five are."""
_FEWEST_ROWS = 12
"""Fewer cannot show that errors are noise."""
_CHANCE = 1e-2
"""Of each test finding a pattern in noise, which only costs a longer search."""


def most_cycles(cells: np.ndarray) -> float:
    """Over the range of a coordinate. For even rows it is Nyquist's limit, so that of all the
    aliases of a frequency only the lowest is within it."""
    gaps = np.diff(np.unique(cells))
    if not len(gaps):
        return 0.0
    return min(float(gaps.sum() / (2 * np.quantile(gaps, _CLOSE_ROWS))), _MOST_CYCLES)


def strongest_cycles(cells: np.ndarray, errors: np.ndarray, count: int, fading: bool) -> np.ndarray:
    """The highest peaks of the periodogram, in cycles over the range. A `fading` tone stands out
    more if the rows are weighted by their local power, so those peaks are added."""
    order, highest = np.argsort(cells), most_cycles(cells)
    if not highest:
        return np.zeros(0)
    cells, signals = cells[order], [errors[order] - errors.mean()]
    if fading:
        signals.append(
            signals[0] * scipy.ndimage.uniform_filter1d(np.square(signals[0]), _LOCAL_ROWS)
        )
    size = fft.next_fast_len(int(_CELLS_PER_CYCLE * highest) + 1, real=True)
    grid = np.rint((cells - cells[0]) / np.ptp(cells) * size).astype(int)
    found = []
    for signal in signals:
        spectrum = fft.rfft(np.bincount(grid, signal), _OVERSAMPLING * size)
        power = np.abs(spectrum[: int(_OVERSAMPLING * highest) + 1])
        found.append(_highest(power, count))
    # At 0 and at the limit itself a sine has only one phase.
    cycles = np.clip(np.concatenate(found), 1, None)
    return np.minimum(cycles, _OVERSAMPLING * highest - 1) / _OVERSAMPLING


def strongest_pairs(
    first: np.ndarray, second: np.ndarray, errors: np.ndarray, count: int
) -> np.ndarray:
    """Rows of (a, b) at which the errors are most like a sine of a·first + b·second, as for a chirp
    or a plane wave. Each b is taken out of the errors, and a transform then tries every a."""
    first, second = first - first.min(), second - second.mean()
    trend = np.polyfit(first, second, 1)[0]
    second = second - trend * first
    if not second.std() > 0:
        return np.zeros((0, 2))
    highest = min(most_cycles(first), len(first))
    cells = int(_CELLS_PER_CYCLE * highest) + 1
    size, grid = fft.next_fast_len(2 * cells), np.rint(first / first.max() * cells).astype(int)
    cycles = fft.fftfreq(size, 1 / cells)
    found = []
    for b in np.arange(min(len(first), _MOST_SWEEPS)) * _SWEEP_STEP / second.std():
        signal = (errors - errors.mean()) * np.exp(-1j * b * second)
        sums = np.bincount(grid, signal.real) + 1j * np.bincount(grid, signal.imag)
        power = np.abs(fft.fft(sums, size)) * (np.abs(cycles) <= highest)
        found.append((power.max(), 2 * np.pi * cycles[power.argmax()] / first.max() - b * trend, b))
    table = np.array(found)
    return table[_highest(table[:, 0], count), 1:]


def without_spikes(cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which values are not far from the median of their neighbours along a coordinate."""
    order, kept = np.argsort(cells, kind="stable"), np.ones(len(values), bool)
    gaps = np.abs(
        values[order] - scipy.ndimage.median_filter(values[order], _NEIGHBOURS, mode="mirror")
    )
    kept[order] = gaps <= _SPIKE * np.quantile(gaps, 0.8)
    return kept


def outstanding_rows(errors: np.ndarray) -> np.ndarray:
    """Of errors in the order of a coordinate: where their mean over 1, 2, 4, … rows is extreme, as
    at a peak, or changes most, as at a step."""
    found, width = [], 1
    while width == 1 or width * _FEWEST_WINDOWS <= len(errors):
        smooth = scipy.ndimage.uniform_filter1d(errors, width)
        found += [_highest(sign * smooth, _EXTREMES, width) for sign in (1, -1)]
        change = np.abs(smooth[width:] - smooth[:-width])
        found.append(_highest(change, 1, width) + (width - 1) // 2)
        width *= 2
    return np.concatenate(found)


def is_patterned(cells: np.ndarray, errors: np.ndarray) -> bool:
    """Whether errors may be more than noise along a coordinate: by the correlation of neighbours,
    the highest peak of their spectrum, or their largest mean over any number of rows."""
    rows, power = len(errors), float(np.mean(np.square(errors)))
    if rows < _FEWEST_ROWS or not 0 < power < np.inf:
        return power != 0
    order = np.argsort(cells, kind="stable")
    cells, errors = cells[order], errors[order] / np.sqrt(power)
    if abs(errors[1:] @ errors[:-1]) > -ndtri(_CHANCE / 2) * np.sqrt(rows):
        return True
    for cycles in strongest_cycles(cells, errors, 1, fading=False):
        wave = np.exp(2j * np.pi * cycles * (cells - cells[0]) / np.ptp(cells))
        if abs(wave @ errors) ** 2 / rows > np.log(2 * most_cycles(cells) / _CHANCE):
            return True
    sums, widths = np.cumsum([0, *errors]), 2 ** np.arange(int(np.log2(rows)))
    largest = max(np.abs(sums[width:] - sums[:-width]).max() / width**0.5 for width in widths)
    return bool(largest > -ndtri(_CHANCE / (6 * rows)))


def _highest(values: np.ndarray, count: int, apart: int = 1) -> np.ndarray:
    """The places of the highest local maxima, in their order."""
    peaks = np.flatnonzero(values >= scipy.ndimage.maximum_filter1d(values, 2 * apart + 1))
    return peaks[np.argsort(-values[peaks], kind="stable")[:count]]
