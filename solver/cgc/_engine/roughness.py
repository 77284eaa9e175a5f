"""How noisy a column can at most be, judged from neighbouring rows and no model."""

import numpy as np
from scipy.spatial import KDTree

_SAMPLE = 400


def roughness(points: np.ndarray, cells: np.ndarray) -> float | None:
    """The RMS error of predicting a cell by a quadratic through its neighbours, less what the
    neighbours' own noise adds. None where rows are too few or inputs too many to tell."""
    points = points[:, np.ptp(points, axis=0) > 0]
    inputs = points.shape[1]
    terms = (inputs + 1) * (inputs + 2) // 2
    if not 0 < inputs <= 3 or len(cells) < max(20, 4 * terms):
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
    weights = np.linalg.pinv(offsets[..., first] * offsets[..., second], 1e-8)[:, 0]
    errors = (weights * cells[near]).sum(axis=1) - cells[sample]
    return float(np.sqrt(np.mean(errors**2 / (1 + np.square(weights).sum(axis=1)))))
