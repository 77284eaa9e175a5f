"""Criteria for hyperparameters other than the evidence. Each is a cost in nats."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cgc._engine.step.linear_model import LinearModel

_SPLITS = 4
"""Random splits of the rows in two. Each costs two linear solves at every evaluation."""
_MAP_PRIOR_SD = 0.1
"""The joint mode would interpolate the noise, so it is held to about 10 % of the evidence's
choice."""
_FLOWS_PRIOR_SD = 1.0
"""ρ is noisy and may be flat in a hyperparameter, so that is held to about a factor of e."""


def _measured(model: LinearModel) -> np.ndarray:
    """The rows that are data; all of them, if the model has only equations."""
    mask = np.zeros(len(model.residuals), bool)
    for _, span in model.spans("measurement"):
        mask[span] = True
    return mask if mask.any() else ~model.inactive


def _maximum_a_posteriori(model: LinearModel) -> float:
    """The joint density of whitened functions and hyperparameters, with nothing integrated out."""
    return float(model.fit + np.log(model.variances[~model.inactive]).sum()) / 2


def _empirical_bayes(model: LinearModel) -> float:
    """The paper's: the reduced loss plus log det (K(Z, Z) + λ⁻¹I) for each function on its own.

    λ⁻¹ is the noise, in units of that function's values. Its share of the determinant is counted
    once, for all functions together, so that the noise can be learned too.
    """
    cost = _maximum_a_posteriori(model)
    for process, basis in model.layout.kernel_bases.items():
        term = model.linearisation.terms[process]
        weights = np.sqrt(term.squared.T @ (~model.inactive / model.variances))
        cost += basis.log_determinant_with(weights) / 2 if basis.size else 0.0
    return cost


def _cross_validation(model: LinearModel) -> float:
    """Leave-one-out, in closed form."""
    return float(model.left_out_loss[_measured(model)].sum())


def _kernel_flows(model: LinearModel) -> float:
    """ρ = 1 − ‖fit to half the data‖² / ‖fit to all‖², over fixed random halves (Owhadi and Yoo).

    ρ is blind to the overall scale of kernels and noise, which the bands need. So a term is added
    that is least where the loss equals the number of rows, as it does at the best scale.
    """
    rows, random, ratios = np.flatnonzero(_measured(model)), np.random.default_rng(0), []
    for _ in range(_SPLITS):
        for half in np.array_split(random.permutation(rows), 2):
            inactive = model.inactive.copy()
            inactive[half] = True
            ratios.append(1 - model.varied(0.0, inactive).fit / model.fit)
    scale = model.fit / len(rows)
    return float(len(rows) * (np.mean(ratios) + (scale - np.log(scale)) / 2))


class Criterion(NamedTuple):
    cost: Callable[[LinearModel], float]
    prior_sd: float = np.inf
    """The deviation, in logarithm, of a Gaussian prior about the evidence's optimum."""


CRITERIA = {
    "map": Criterion(_maximum_a_posteriori, _MAP_PRIOR_SD),
    "empirical-bayes": Criterion(_empirical_bayes),
    "cross-validation": Criterion(_cross_validation),
    "kernel-flows": Criterion(_kernel_flows, _FLOWS_PRIOR_SD),
}
