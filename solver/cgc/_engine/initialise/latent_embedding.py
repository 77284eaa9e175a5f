"""First values for hidden coordinates, from a table of what goes in and what must come out.

Three guesses compete: the best linear one, the directions in which a kernel regression changes
most, and an unrolling of the outputs' own manifold. The one that predicts the outputs best wins.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

_MOST_ROWS = 1000
_FEW_ROWS = 400
_NEIGHBOURS = 7


def guess_codes(
    inputs: np.ndarray, outputs: np.ndarray, size: int, curved_in: bool, curved_out: bool
) -> np.ndarray:
    """`size` standardised columns. There may be no `inputs`. `curved_in` and `curved_out` say
    whether the maps to and from the codes can be other than linear."""
    inputs, outputs = _standardised(inputs), outputs - outputs.mean(axis=0)
    guesses = [_linear(inputs, outputs, size)]
    if curved_out and len(outputs) > 10 and outputs.any():
        if inputs.shape[1] > size:
            guesses.append(_active(inputs, outputs, size))
        if outputs.shape[1] > size and curved_in:
            guesses.append(_unrolled(inputs, outputs, size))
    guesses = [_filled(guess, inputs, size) for guess in guesses]
    if len(guesses) == 1:
        return guesses[0]
    # The simpler guess wins a near tie.
    errors = [_by_neighbours(guess, outputs)[1] * 1.05**k for k, guess in enumerate(guesses)]
    return guesses[int(np.argmin(errors))]


def _standardised(columns: np.ndarray) -> np.ndarray:
    varying = columns[:, np.ptp(columns, axis=0) > 0]
    return (varying - varying.mean(axis=0)) / varying.std(axis=0)


def _sample(rows: int, most: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(rows)[:most])


def _principal(columns: np.ndarray, size: int) -> np.ndarray:
    scores, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return scores[:, sizes > 1e-9 * sizes.max(initial=0)][:, :size]


def _linear(inputs: np.ndarray, outputs: np.ndarray, size: int) -> np.ndarray:
    """Reduced-rank regression; principal components if there are no inputs."""
    if inputs.size:
        outputs = inputs @ np.linalg.lstsq(inputs, outputs, 1e-9)[0]
    return _principal(outputs, size)


def _filled(codes: np.ndarray, inputs: np.ndarray, size: int) -> np.ndarray:
    """Coordinates that the outputs do not ask for still must not be constant."""
    codes = _standardised(codes)
    for spare in (inputs, np.random.default_rng(0).standard_normal((len(codes), size))):
        if codes.shape[1] < size and spare.size:
            rest = spare - codes @ np.linalg.lstsq(codes, spare)[0]
            if np.abs(rest).max() > 1e-6:
                extra = _standardised(_principal(rest, size - codes.shape[1]))
                codes = np.hstack([codes, extra])
    return np.pad(codes, ((0, 0), (0, size - codes.shape[1])))


def _by_neighbours(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """Each row's values as the nearest other rows predict them, and the share that this misses."""
    known, asked = _sample(len(points), 5 * _MOST_ROWS), np.arange(len(points))
    near = known[KDTree(points[known]).query(points, 4)[1]]
    others = near != asked[:, None]
    found = np.einsum("rn,rnv->rv", others / others.sum(axis=1, keepdims=True), values[near])
    return found, float(np.square(found - values).sum() / np.square(values).sum())


def _active(inputs: np.ndarray, outputs: np.ndarray, size: int) -> np.ndarray:
    """The leading axes of Σ ∇F ∇Fᵀ for a kernel regression F, whose metric is that same matrix
    from the round before. This finds directions in which F is even, which no linear fit sees."""
    known = _sample(len(inputs), _FEW_ROWS)
    points, values = inputs[known], _principal_part(outputs[known])
    turn = np.eye(points.shape[1])
    for _ in range(8):
        turned = points @ turn
        turned /= (scale := np.sqrt(2 * turned.var(axis=0).sum()))
        distances = cdist(turned, turned)
        decay = np.exp(-distances)
        weights = cho_solve(cho_factor((1 + distances) * decay + 1e-3 * np.eye(len(known))), values)
        slopes = np.vstack(
            [decay @ (w[:, None] * turned) - (decay @ w)[:, None] * turned for w in weights.T]
        ) @ (turn.T / scale)
        _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
        turn = axes.T * sizes
    return inputs @ axes[:size].T


def _principal_part(columns: np.ndarray) -> np.ndarray:
    scores, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return (scores * sizes)[:, :10]


def _unrolled(inputs: np.ndarray, outputs: np.ndarray, size: int) -> np.ndarray:
    """Isomap, with clusters joined by a spanning tree. The inputs must be able to predict it."""
    known = _sample(len(outputs), _MOST_ROWS)
    distances = cdist(outputs[known], outputs[known]) + 1e-12 * np.abs(outputs).max()
    near = distances <= np.partition(distances, _NEIGHBOURS, axis=1)[:, [_NEIGHBOURS]]
    scaled = distances / distances.max() + 1e-6
    near |= minimum_spanning_tree(scaled).toarray() > 0
    squares = shortest_path(scaled * near, "D", directed=False) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    first = max(len(known) - size, 0)
    codes = eigh(-squares, subset_by_index=(first, len(known) - 1))[1][:, ::-1]
    if len(known) < len(outputs):
        codes = codes[cdist(outputs, outputs[known]).argmin(axis=1)]
    predicted, missed = _by_neighbours(inputs, codes) if inputs.size else (codes, 0.0)
    return codes if missed < 0.1 else predicted
