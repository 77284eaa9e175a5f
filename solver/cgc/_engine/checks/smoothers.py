"""Plain regressions that know no model. Each gives the mean square of some values that it
explains, less what it would explain of noise; 0 if that is not significant."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import fdtrc, ndtr

_NEIGHBOURS = (2, 6, 18)
"""From a rough signal in little noise to a smooth one in much."""
_MOST_ROWS = 4000
"""A sample of so many shows a share of 10 % beyond doubt."""
_OVERSAMPLING = 4
"""Frequencies for each resolvable one. A peak between two of them loses under 5 % of its power."""
_MOST_PERIODOGRAMS = 3
"""One for each of the first inputs. Among many, a wave along just one is unlikely."""
_ROWS_PER_WEIGHT = 3
"""With fewer, what a polynomial leaves says too little of the noise."""
_FALSE_ALARM = 1e-4
"""The chance that one regression finds a signal in noise. A check makes about ten."""


def explainable(points: np.ndarray, runs: np.ndarray, values: np.ndarray) -> float:
    """The most that any of them explains. `points` has a column for each input."""
    points = points[:, np.ptp(points, axis=0) > 0]
    found = [by_polynomial(points, values, 1)]
    if points.shape[1]:
        found += [_by_sinusoid(x, values) for x in points.T[:_MOST_PERIODOGRAMS]]
        unit = points / np.ptp(points, axis=0)
        # Rows of other runs are no neighbours: each run is set a whole box apart.
        found.append(_by_neighbours(np.column_stack([unit, runs * unit.shape[1]]), values))
    return max(found)


def by_polynomial(points: np.ndarray, values: np.ndarray, degree: int) -> float:
    """Least squares on 1 and the powers of each input."""
    x = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
    design = np.hstack([np.ones((len(x), 1)), *(x ** (power + 1) for power in range(degree))])
    if len(values) < _ROWS_PER_WEIGHT * design.shape[1]:
        return 0.0
    weights, _, rank, _ = np.linalg.lstsq(design, values)
    fitted = design @ weights
    noise = np.square(values - fitted).sum() / (len(values) - rank)
    chance = fdtrc(rank, len(values) - rank, fitted @ fitted / rank / (noise + 1e-300))
    return float(fitted @ fitted - rank * noise) / len(values) if chance < _FALSE_ALARM else 0.0


def _by_neighbours(points: np.ndarray, values: np.ndarray) -> float:
    """Each value against the mean of its nearest neighbours, itself left out."""
    asked = slice(None, None, 1 + len(values) // _MOST_ROWS)
    most = min(_NEIGHBOURS[-1], len(values) - 1)
    near = KDTree(points).query(points[asked], most + 1)[1]
    # Among equal points a row need not come first in its own list.
    own = near == np.arange(len(values))[asked, None]
    near = np.take_along_axis(near, np.argsort(own, axis=1, kind="stable"), axis=1)
    best, centred = 0.0, values - values.mean()
    for count in (count for count in _NEIGHBOURS if count <= most):
        others = centred[near[:, :count]].mean(axis=1)
        correlation = np.corrcoef(others, centred[asked])[0, 1] if np.ptp(others) else 0.0
        # Fisher's z. Most pairs of neighbours count twice, which doubles its variance.
        if (
            ndtr(-np.arctanh(min(correlation, 1 - 1e-12)) * np.sqrt((len(others) - 3) / 2))
            < _FALSE_ALARM
        ):
            best = max(best, float(correlation**2 * centred.var()))
    return best


def _by_sinusoid(x: np.ndarray, values: np.ndarray) -> float:
    """The highest peak of the periodogram, up to the mean Nyquist frequency."""
    count, centred = len(x), values - values.mean()
    cells = _OVERSAMPLING * min(count, _MOST_ROWS * _OVERSAMPLING)
    sums = np.bincount(np.rint((x - x.min()) / np.ptp(x) * cells).astype(int), centred)
    spectrum = np.fft.rfft(sums, _OVERSAMPLING * cells)[_OVERSAMPLING : cells // 2]
    if not len(spectrum) or len(np.unique(x)) <= count / _OVERSAMPLING:
        return 0.0
    peak = (_OVERSAMPLING + np.abs(spectrum).argmax()) / _OVERSAMPLING
    phases = 2 * np.pi * peak * (x - x.min()) / np.ptp(x)
    waves = np.column_stack([np.cos(phases), np.sin(phases), np.ones(count)])
    power = float(np.mean(np.square(waves @ np.linalg.lstsq(waves, centred)[0])))
    chance = len(spectrum) * max(1 - power / (centred.var() + 1e-300), 0) ** ((count - 3) / 2)
    return power if chance < _FALSE_ALARM else 0.0
