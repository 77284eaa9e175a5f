"""The standard errors of the constants, and their correlations."""

from typing import NamedTuple

import numpy as np

from cgc._engine.linearise.jacobians import values_at
from cgc._engine.posterior.frozen_variance import FrozenVariance
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.posterior.serial_correlation import widening


class ConstantErrors(NamedTuple):
    """Of the constants that are not frozen. A deviation is infinite where the data
    leave it free."""

    names: list[str]
    values: np.ndarray
    deviations: np.ndarray
    correlations: np.ndarray


@np.errstate(all="ignore")
def constant_errors(posterior: Posterior) -> ConstantErrors:
    estimate = posterior.estimate
    declared = [
        c for c in estimate.compiled.system.constants.values() if c.name not in estimate.frozen
    ]
    if not declared:
        return ConstantErrors([], np.zeros(0), np.zeros(0), np.zeros((0, 0)))
    model = posterior.model
    root, free = model.solver.constants_root, model.layout.step_scales.constants
    if posterior.trained and len(model.residuals):
        inherited = FrozenVariance(posterior, posterior.trained).roots(
            values_at(estimate.state, {})
        )
        root = np.hstack([root, inherited[1][free]])
    deviations = np.linalg.norm(root, axis=1)
    unit = root / deviations[:, None]
    positive, raw = np.array([c.positive for c in declared]), estimate.state.constants[free]
    values = np.where(positive, np.exp(raw), raw)
    errors = np.where(
        model.layout.is_free(deviations),
        np.inf,
        widening(posterior) * deviations * np.where(positive, values, 1),
    )
    return ConstantErrors([c.name for c in declared], values, errors, np.clip(unit @ unit.T, -1, 1))
