"""First values for latent coordinates, from the inputs and outputs of a composition.

Three guesses compete: reduced-rank regression, the active subspace of a kernel regression, and
Isomap of the outputs. The one that predicts the outputs best is taken.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

_ISOMAP_ROWS = 1000
"""Isomap holds all pairs of its rows, 8 MB a matrix at this size, and its eigenproblem is cubic."""
_REGRESSION_ROWS = 400
"""Fewer, because the kernel regression is factored again in every round."""
_NEIGHBOURS = 7
"""Of each row in Isomap's graph. They surround a point on a surface; many more would cut across its
folds."""
_FEWEST_ROWS = 11
"""On fewer, a row's neighbours are most of the table, and only the linear guess is made."""
_PREDICTORS, _PREDICTOR_ROWS = 3, 5000
"""A guess is scored by the mean of so many nearest rows: still local, with a third of the noise
variance of one. They come from a sample, which bounds the search."""
_SIMPLER_WINS = 1.05
"""A more elaborate guess must predict 5 % better, so that the simpler wins a near tie."""
_RANK_TOLERANCE = 1e-9
"""Singular values below this share of the largest are taken as rounding."""
_LEAST_REMAINDER = 1e-6
"""A standardised column that adds less to the coordinates adds only rounding."""
_ROUNDS = 8
"""Each multiplies the metric's preference for the leading directions, so a few isolate them."""
_NUGGET = 1e-3
"""Of the kernel's variance: a noise of 3 %, which keeps the regression's gradients smooth."""
_MOST_OUTPUTS = 10
"""The regression fits only so many principal components, since each adds a block of gradients."""
_LEAST_DISTANCE, _LEAST_EDGE = 1e-12, 1e-6
"""Of the largest output and the longest distance. SciPy reads a weight near zero as no edge, which
would disconnect equal rows."""
_MOST_MISSED = 0.1
"""Isomap's coordinates are kept if the inputs predict 90 % of their variance. Otherwise no function
of the inputs could make them, and that prediction is taken."""


def guess_coordinates(
    inputs: np.ndarray, outputs: np.ndarray, size: int, nonlinear_in: bool, nonlinear_out: bool
) -> np.ndarray:
    """`size` standardised columns. There may be no `inputs`. `nonlinear_in` and `nonlinear_out` say
    whether the maps to and from the coordinates can be nonlinear."""
    inputs, outputs = _standardised(inputs), outputs - outputs.mean(axis=0)
    guesses = [_linear(inputs, outputs, size)]
    if nonlinear_out and len(outputs) >= _FEWEST_ROWS and outputs.any():
        if inputs.shape[1] > size:
            guesses.append(_active_subspace(inputs, outputs, size))
        if outputs.shape[1] > size and nonlinear_in:
            guesses.append(_isomap(inputs, outputs, size))
    guesses = [_filled(guess, inputs, size) for guess in guesses]
    if len(guesses) == 1:
        return guesses[0]
    errors = [
        _by_neighbours(guess, outputs)[1] * _SIMPLER_WINS**k for k, guess in enumerate(guesses)
    ]
    return guesses[int(np.argmin(errors))]


def _standardised(columns: np.ndarray) -> np.ndarray:
    varying = columns[:, np.ptp(columns, axis=0) > 0]
    return (varying - varying.mean(axis=0)) / varying.std(axis=0)


def _sample(rows: int, most: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(rows)[:most])


def _principal(columns: np.ndarray, size: int) -> np.ndarray:
    scores, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return scores[:, sizes > _RANK_TOLERANCE * sizes.max(initial=0)][:, :size]


def _linear(inputs: np.ndarray, outputs: np.ndarray, size: int) -> np.ndarray:
    """Reduced-rank regression; principal components if there are no inputs."""
    if inputs.size:
        outputs = inputs @ np.linalg.lstsq(inputs, outputs, _RANK_TOLERANCE)[0]
    return _principal(outputs, size)


def _filled(coordinates: np.ndarray, inputs: np.ndarray, size: int) -> np.ndarray:
    """Padded to `size` columns that all vary: by principal components of the inputs, then noise."""
    coordinates = _standardised(coordinates)
    for spare in (inputs, np.random.default_rng(0).standard_normal((len(coordinates), size))):
        if coordinates.shape[1] < size and spare.size:
            rest = spare - coordinates @ np.linalg.lstsq(coordinates, spare)[0]
            if np.abs(rest).max() > _LEAST_REMAINDER:
                extra = _standardised(_principal(rest, size - coordinates.shape[1]))
                coordinates = np.hstack([coordinates, extra])
    return np.pad(coordinates, ((0, 0), (0, size - coordinates.shape[1])))


def _by_neighbours(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """Each row's values as the nearest other rows predict them, and the share that this misses."""
    known, asked = _sample(len(points), _PREDICTOR_ROWS), np.arange(len(points))
    near = known[KDTree(points[known]).query(points, _PREDICTORS + 1)[1]]
    others = near != asked[:, None]
    found = np.einsum("rn,rnv->rv", others / others.sum(axis=1, keepdims=True), values[near])
    return found, float(np.square(found - values).sum() / np.square(values).sum())


def _active_subspace(inputs: np.ndarray, outputs: np.ndarray, size: int) -> np.ndarray:
    """The leading axes of Σ ∇F ∇Fᵀ for a kernel regression F, whose metric is that same matrix
    from the round before. This finds directions in which F is even, which no linear fit sees."""
    known = _sample(len(inputs), _REGRESSION_ROWS)
    points, values = inputs[known], _principal_part(outputs[known])
    metric_root = np.eye(points.shape[1])
    for _ in range(_ROUNDS):
        mapped = points @ metric_root
        mapped /= (scale := np.sqrt(2 * mapped.var(axis=0).sum()))
        distances = cdist(mapped, mapped)
        decay = np.exp(-distances)
        gram = (1 + distances) * decay + _NUGGET * np.eye(len(known))
        weights = cho_solve(cho_factor(gram), values)
        each = [decay @ (w[:, None] * mapped) - (decay @ w)[:, None] * mapped for w in weights.T]
        slopes = np.vstack(each) @ (metric_root.T / scale)
        _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
        metric_root = axes.T * sizes
    return inputs @ axes[:size].T


def _principal_part(columns: np.ndarray) -> np.ndarray:
    scores, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return (scores * sizes)[:, :_MOST_OUTPUTS]


def _isomap(inputs: np.ndarray, outputs: np.ndarray, size: int) -> np.ndarray:
    """Isomap, with clusters joined by a spanning tree. The inputs must be able to predict it."""
    known = _sample(len(outputs), _ISOMAP_ROWS)
    distances = cdist(outputs[known], outputs[known]) + _LEAST_DISTANCE * np.abs(outputs).max()
    near = distances <= np.partition(distances, _NEIGHBOURS, axis=1)[:, [_NEIGHBOURS]]
    scaled = distances / distances.max() + _LEAST_EDGE
    near |= minimum_spanning_tree(scaled).toarray() > 0
    squares = shortest_path(scaled * near, "D", directed=False) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    first = max(len(known) - size, 0)
    coordinates = eigh(-squares, subset_by_index=(first, len(known) - 1))[1][:, ::-1]
    if len(known) < len(outputs):
        coordinates = coordinates[cdist(outputs, outputs[known]).argmin(axis=1)]
    predicted, missed = _by_neighbours(inputs, coordinates) if inputs.size else (coordinates, 0.0)
    return coordinates if missed < _MOST_MISSED else predicted
