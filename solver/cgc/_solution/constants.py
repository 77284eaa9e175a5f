"""Recovered constants, with their standard errors and correlations."""

from typing import NamedTuple

import numpy as np

from cgc._engine.linearise.jacobians import values_at
from cgc._engine.posterior.frozen_variance import FrozenVariance
from cgc._engine.posterior.laplace import Posterior


class RecoveredConstant(NamedTuple):
    """`sd` is infinite where the data do not determine the constant."""

    value: float
    sd: float


def recovered_constants(
    posterior: Posterior,
) -> tuple[dict[str, RecoveredConstant], dict[str, dict[str, float]]]:
    """Each constant, and its correlation with each other."""
    estimate = posterior.estimate
    declared = estimate.compiled.system.constants
    found, correlations = recovered_constants(posterior.trained) if posterior.trained else ({}, {})
    names = [name for name in declared if name not in estimate.frozen]
    if not names:
        return found, correlations
    model = posterior.model
    root = model.system.root[model.columns["constants"]]
    if posterior.trained and len(model.residuals):
        inherited = FrozenVariance(posterior, posterior.trained).roots(
            values_at(estimate.state, {})
        )[1]
        root = np.hstack([root, inherited[model.step_scales.constants]])
    deviations = np.linalg.norm(root, axis=1)
    unit = root / deviations[:, None]
    sizes = model.step_scales.constant_sizes(estimate.state.constants)
    raw = dict(zip(declared, estimate.state.constants.tolist(), strict=True))
    for name, sd, size, row in zip(names, deviations, sizes, unit @ unit.T, strict=True):
        value = float(np.exp(raw[name])) if declared[name].positive else raw[name]
        sd = (
            np.inf
            if sd > 0.02 * model.reach * size
            else sd * (value if declared[name].positive else 1)
        )
        found[name] = RecoveredConstant(value, float(sd))
        correlations[name] = dict(zip(names, np.clip(row, -1, 1).tolist(), strict=True))
    return found, correlations
