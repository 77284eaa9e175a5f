"""The standard errors of the constants, and their correlations."""

from typing import NamedTuple

import numpy as np

from cgc._engine.compile.problem import NO_GROUP
from cgc._engine.posterior.frozen_variance import FrozenVariance
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.posterior.offset_covariance import local_covariance
from cgc._engine.posterior.quantities import Quantity, quantities, raw_values
from cgc._engine.posterior.serial_correlation import widening

_MOST_CORRELATED = 40
"""Beyond so many groups' values, their table of correlations is too large to read or to keep."""


class ConstantErrors(NamedTuple):
    """Of the raw values. A deviation is infinite where the data leave it free."""

    quantities: list[Quantity]
    raw: np.ndarray
    deviations: np.ndarray
    correlations: dict[str, dict[str, float]]


@np.errstate(all="ignore")
def constant_errors(posterior: Posterior) -> ConstantErrors:
    estimate = posterior.estimate
    if not (wanted := quantities(estimate)):
        return ConstantErrors([], np.zeros(0), np.zeros(0), {})
    model, rows = posterior.model, raw_values(estimate, wanted)
    grouped = np.array([each.code != NO_GROUP for each in wanted])
    layout, free = model.layout, model.layout.step_scales.constants
    if grouped.any():
        root, local, _ = model.solver.covariance(rows)
    else:
        root, local = model.solver.constants_root, 0.0
    if posterior.trained and len(model.residuals):
        root = np.hstack([root, sum(FrozenVariance(posterior, posterior.trained).roots(rows))])
    deviations = np.sqrt(np.square(root).sum(axis=1) + local)
    shown = np.flatnonzero(~grouped | (grouped.sum() <= _MOST_CORRELATED))
    covariance = root[shown] @ root[shown].T
    if np.any(local) and grouped[shown].any():
        covariance += local_covariance(model, rows.latents[shown])
    table = np.clip(covariance / np.outer(deviations[shown], deviations[shown]), -1, 1).tolist()
    names = [wanted[k].name for k in shown]
    correlations = {
        n: dict(zip(names, row, strict=True)) for n, row in zip(names, table, strict=True)
    }
    sizes = np.maximum(
        rows.constants[:, free] @ layout.sizes[layout.columns["constants"]],
        rows.latents @ layout.sizes[layout.columns["latents"]],
    )
    errors = np.where(layout.is_free(deviations, sizes), np.inf, widening(posterior) * deviations)
    return ConstantErrors(wanted, rows.values, errors, correlations)
