"""The covariances among the offsets of groups, of which a solver gives only the diagonal."""

import numpy as np
from scipy import sparse

from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.linear_model import LinearModel

_PAIRS_AT_ONCE = 20_000
"""Their rows take a few megabytes for each constant."""


def local_covariance(model: LinearModel, latents: sparse.csr_array) -> np.ndarray:
    """What is left of the covariance of some sums of latents if all dense unknowns are given. It
    follows from the variances of their sums in pairs."""
    state, count = model.linearisation.state, latents.shape[0]

    def variances(sums: sparse.csr_array) -> np.ndarray:
        zeros = np.zeros((sums.shape[0], len(state.constants)))
        rows = Linearisation(state, zeros[:, 0], {}, zeros, sums)
        return np.broadcast_to(model.solver.covariance(rows).independent, len(zeros))

    own = variances(latents)
    result, (first, second) = np.diag(own), np.triu_indices(count, 1)
    scale = 1 / np.sqrt(np.where(own > 0, own, 1))
    unit = sparse.csr_array(sparse.diags_array(scale) @ latents)
    for start in range(0, len(first), _PAIRS_AT_ONCE):
        i, j = first[start : start + _PAIRS_AT_ONCE], second[start : start + _PAIRS_AT_ONCE]
        both = variances(unit[i] + unit[j]) - (own[i] > 0) - (own[j] > 0)
        result[i, j] = result[j, i] = both / 2 / scale[i] / scale[j]
    return result
