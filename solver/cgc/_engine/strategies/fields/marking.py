"""Which boxes to halve, and along which axes."""

import numpy as np

from cgc._engine.step.fields.elimination import Elimination

_BULK = 0.8
"""The marked cells hold this share of the blame (Dörfler's rule)."""
_LEAST_SHARE = 0.1
"""Of the cells. All the meshes together then cost a few times the last."""
_ANISOTROPY = 0.05
"""An axis is left whole if its highest coefficients hold under this share of another's energy."""
_HIGHEST = 2
"""So many degrees are looked at, since every other one may vanish by symmetry."""


def marks(elimination: Elimination, scores: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    """For each cell and axis. Where something is `unseen` by the polynomials, or a surface passes,
    their coefficients do not tell the axis."""
    order = np.argsort(-scores)
    needed = np.searchsorted(np.cumsum(scores[order]), _BULK * scores.sum()) + 1
    # Cells that are alike by symmetry are treated alike.
    marked = (
        scores
        >= 0.999 * scores[order[min(max(needed, int(_LEAST_SHARE * len(order))), len(order)) - 1]]
    )
    shape, functions = elimination.mesh.basis.shape, elimination.linearisation.state.functions
    tails = np.zeros((shape[0], len(shape) - 1))
    for process, step in elimination.by_field(elimination.own_step).items():
        weights = (functions[process].weights + step).reshape(shape[0], -1)
        squares = np.square(weights / elimination.scaling.cells[process][:, None]).reshape(shape)
        for axis, tail in enumerate(tails.T):
            tail += (
                np.moveaxis(squares, axis + 1, 1)[:, -_HIGHEST:].reshape(shape[0], -1).sum(axis=1)
            )
    along = tails >= _ANISOTROPY * tails.max(axis=1, keepdims=True)
    return marked[:, None] & (along | (unseen | elimination.mesh.pieces.is_cut)[:, None])
