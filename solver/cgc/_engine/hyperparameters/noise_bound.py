"""How noisy a column can at most be, judged from neighbouring rows and no model."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

_SAMPLE = 400
"""Up to so many rows are predicted, which gives their RMS error to about 5 %."""
_MOST_INPUTS = 3
"""In four inputs a quadratic takes 30 neighbours, which are no longer near."""
_FEWEST_CELLS, _CELLS_PER_TERM = 20, 4
"""Twenty errors give their RMS to 16 % at best. A neighbourhood has two rows for each term of the
quadratic, and must be at most half of the table."""
_RANK_TOLERANCE = 1e-8
"""Neighbours on a line or a grid do not determine every term. Dropping singular values below the
root of the machine's precision keeps rounding out of the weights."""
_REGRESSION_ROWS = 200
"""They give a noise to about 5 %, and keep the eigendecomposition at each length cheap."""
_NOISE_RATIOS = np.geomspace(1e-13, 10, 57)
"""Of the noise's variance to the signal's: four to a decade, from rounding to nearly pure noise."""
_LENGTHS = np.geomspace(0.04, 1.3, 11)
"""As shares of each input's range, about √2 apart: from 25 lengths in the range to less than
one."""
_PLAUSIBLE_DEVIANCE = 8
"""Above the best fit. It bounds a 98 % confidence region for the two hyperparameters."""


def roughness(points: np.ndarray, cells: np.ndarray) -> float | None:
    """The RMS error of predicting a cell by a quadratic through its neighbours, less what the
    neighbours' own noise adds. None where rows are too few or inputs too many to tell."""
    points = points[:, np.ptp(points, axis=0) > 0]
    inputs = points.shape[1]
    terms = (inputs + 1) * (inputs + 2) // 2
    if not 0 < inputs <= _MOST_INPUTS or len(cells) < max(_FEWEST_CELLS, _CELLS_PER_TERM * terms):
        return None
    points = points / points.std(axis=0)
    sample = np.arange(0, len(points), 1 + len(points) // _SAMPLE)
    found = KDTree(points).query(points[sample], 2 * terms + 1)[1]
    # Among repeated inputs a row need not come first in its own list.
    near = np.take_along_axis(found, np.argsort(found == sample[:, None], kind="stable"), 1)[:, :-1]
    offsets = points[near] - points[sample, None]
    offsets /= np.abs(offsets).max(axis=(1, 2), keepdims=True) + 1e-300
    offsets = np.concatenate([np.ones((*near.shape, 1)), offsets], axis=2)
    first, second = np.triu_indices(inputs + 1)
    weights = np.linalg.pinv(offsets[..., first] * offsets[..., second], _RANK_TOLERANCE)[:, 0]
    errors = (weights * cells[near]).sum(axis=1) - cells[sample]
    return float(np.sqrt(np.mean(errors**2 / (1 + np.square(weights).sum(axis=1)))))


def smoothing_noise(points: np.ndarray, cells: np.ndarray) -> float:
    """The largest noise that plain regression on a sample of the cells finds plausible. It is
    slower than `roughness`, and far smaller where the cells are exact values of a smooth function.
    """
    rows = np.random.default_rng(0).permutation(len(cells))[:_REGRESSION_ROWS]
    spans = np.ptp(points, axis=0)
    distances = squareform(pdist(points[rows][:, spans > 0] / spans[spans > 0], "sqeuclidean"))
    centred, ratios = cells[rows] - cells[rows].mean(), _NOISE_RATIOS[:, None]
    deviances, noises = [], []
    for length in _LENGTHS:
        spectrum, axes = np.linalg.eigh(np.exp(-distances / (2 * length**2)))
        variances = np.maximum(spectrum, 0) + ratios
        scales = np.mean((centred @ axes) ** 2 / variances, axis=1) + 1e-300
        deviances.append(len(rows) * np.log(scales) + np.log(variances).sum(axis=1))
        noises.append(np.sqrt(scales * ratios[:, 0]))
    return float(
        np.array(noises)[np.array(deviances) < np.min(deviances) + _PLAUSIBLE_DEVIANCE].max()
    )
