"""The gradient of the evidence in the logarithms of the settings, and its average information.

With P = C⁻¹ and α = P r, the derivative along dC is ½ tr(P dC) − ½ αᵀ dC α. The average of the
observed and expected Hessians, ½ (dCᵢ α)ᵀ P (dCⱼ α), costs almost nothing more (Gilmour, Thompson
and Cullis 1995), and lets Newton's method learn dozens of settings in a dozen steps.
"""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from cgc._engine.bases.nodal.basis import Nodal
from cgc._engine.bases.pivoted_cholesky import ROUNDING, Features
from cgc._engine.compile.problem import HyperparameterId, ProcessId
from cgc._engine.linalg.whitening import sandwich
from cgc._engine.step.linear_model import LinearModel
from cgc._kernels.covariance import Covariance, Site, count


class Slopes(NamedTuple):
    gradient: np.ndarray
    information: np.ndarray


_KNOWN: WeakKeyDictionary[LinearModel, tuple[list[HyperparameterId], Slopes]] = WeakKeyDictionary()


def evidence_slopes(model: LinearModel, keys: Sequence[HyperparameterId]) -> Slopes:
    """They are kept as long as the model is, since each stage of learning starts by asking."""
    if model not in _KNOWN or _KNOWN[model][0] != list(keys):
        _KNOWN[model] = list(keys), _slopes(model, keys)
    return _KNOWN[model][1]


def _slopes(model: LinearModel, keys: Sequence[HyperparameterId]) -> Slopes:
    alpha, diagonal, noise_weights = (
        model.proposal.multipliers,
        model.precision_diagonal,
        model.noise_weights,
    )
    traces, pushes = np.zeros(len(keys)), np.zeros((len(alpha), len(keys)))
    for k, key in enumerate(keys):
        if key in noise_weights.factors:
            rows, change = (
                noise_weights.rows[key],
                2 * model.hyperparameters.values[key] ** 2 * noise_weights.factors[key],
            )
            traces[k], pushes[rows, k] = diagonal[rows] @ change, alpha[rows] * change
    for process, basis in model.processes.items():
        own = [k for k, key in enumerate(keys) if key[:2] == ("kernel", process.function)]
        if not own:
            continue
        by, term = tuple(int(keys[k].detail) for k in own), model.linearisation.terms[process]
        if isinstance(basis, Features):
            trace, push = _of_features(model, process, basis, by)
        elif isinstance(basis, Nodal):
            # The mean is −Θ Aᵀα, so dΘ Aᵀα = Θ d(Θ⁻¹) mean.
            mean = model.proposal.state.functions[process].weights
            trace, pulls = basis.prior.slopes(by, mean, model.spreads(process))
            push = basis.at_sites(basis.prior.covariance_times(pulls))
        else:
            weight = sandwich(sparse.csr_array(term.action.T), model.precision_matrix)
            pull = term.action.T @ alpha
            trace, push, _ = _contract(basis.covariance, term.sites, None, by, weight, pull, pull)
        nugget = ROUNDING * (term.squared @ basis.covariance.diagonal(term.sites, by).T)
        traces[own] += trace + diagonal @ nugget
        pushes[:, own] += term.action @ push + alpha[:, None] * nugget
    information = pushes.T @ model.precision_times(pushes) / 2
    return Slopes((traces - alpha @ pushes) / 2, (information + information.T) / 2)


def _of_features(
    model: LinearModel, process: ProcessId, basis: Features, by: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The trace, and dK Aᵀα, for K = Ψ Ψᵀ = K(·, Z) K(Z, Z)⁻¹ K(Z, ·) on the centres Z."""
    term, centres = model.linearisation.terms[process], basis.span.sites
    cross = basis.coefficients(model.cross_precision(process).T).T
    inner = basis.coefficients(basis.design.T @ cross)
    pull = term.action.T @ model.proposal.multipliers
    coefficients = basis.coefficients((basis.design.T @ pull)[:, None])[:, 0]
    outer, push, pulled = _contract(
        basis.covariance, term.sites, centres, by, cross, coefficients, pull
    )
    own, back, _ = _contract(
        basis.covariance, centres, centres, by, inner, coefficients, coefficients
    )
    return 2 * outer - own, push + basis.design @ basis.whiten(pulled - back)


def _contract(
    covariance: Covariance,
    left: Sequence[Site],
    right: Sequence[Site] | None,
    by: tuple[int, ...],
    weight: np.ndarray,
    on_right: np.ndarray,
    on_left: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """⟨weight, dK⟩, dK on_right and dKᵀ on_left for each parameter, without ever holding dK."""
    sums = np.zeros(len(by))
    forward, backward = np.zeros((len(by), count(left))), np.zeros((len(by), len(on_right)))
    for rows, columns, tiles, mirrored in covariance.tiles(left, right, by):
        part = np.ascontiguousarray(weight[rows, columns])
        for k, tile in enumerate(tiles):
            sums[k] += (1 + mirrored) * np.einsum("ij,ij->", part, tile)
            forward[k, rows] += tile @ on_right[columns]
            if mirrored:
                forward[k, columns] += on_left[rows] @ tile
            elif right is not None:
                backward[k, columns] += on_left[rows] @ tile
    return sums, forward.T, backward.T
