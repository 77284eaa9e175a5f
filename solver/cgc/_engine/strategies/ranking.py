"""Which of two fits of the same problem is the better, and whether one is poor."""

import numpy as np

from cgc._engine.checks.relations import astray
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.stage import Search
from cgc._engine.strategies.tuning import TUNING

_UNEXPLAINED = 0.5
"""A fit is poor if its errors are more than this share of a column's spread."""
_FEWEST_CELLS = 5
"""Fewer have no spread to speak of."""


def better(
    best: Estimate, rival: Estimate, search: Search, gain: float = TUNING.clear_gain
) -> Estimate:
    """The rival must be better by `gain`, unless only it converged."""
    margin = gain * (-1 if rival.converged and not best.converged else 1)
    # The evidence is needed only to weigh a slack or a kernel. It would also count how steeply the
    # equations amplify, and so prefer a trajectory on which nothing happens.
    cost = _evidence if search.priors and any(map(_has_priors, (best, rival))) else _misfit
    return rival if cost(rival, search) < cost(best, search) - margin else best


def _has_priors(estimate: Estimate) -> bool:
    model = estimate.model
    return model is not None and (bool(model.layout.kernel_bases) or has_slack(estimate))


def _evidence(estimate: Estimate, search: Search) -> float:
    if estimate.model is None or search.priors is None:
        return np.inf
    weights = estimate.model.noise_weights
    excess = weights.excess_loss / 2 if weights.curved else 0.0
    return Learner(search.priors.over(estimate.input_ranges)).cost(estimate.model) + excess


def _misfit(estimate: Estimate, search: Search) -> float:
    """Minus the log likelihood. The constants' own volume is left out: it rewards
    degenerate fits."""
    model = estimate.model
    return np.inf if model is None else model.misfit("measurement", "equation", "spread") / 2


def is_poor(estimate: Estimate) -> bool:
    """Whether it failed, or left a measurement or a relation largely unexplained."""
    model, spread = estimate.model, estimate.compiled.measured_spread
    if model is None or not estimate.converged or any(astray(estimate)):
        return True
    values = model.noise_weights.targets + model.proposal.residuals
    return any(
        np.std(residual.errors(values[span])) > _UNEXPLAINED * spread(residual.subject)
        for residual, span in model.spans("measurement")
        if len(residual.rows) >= _FEWEST_CELLS and np.ptp(residual.target)
    )


def has_slack(estimate: Estimate) -> bool:
    """Whether a differential equation of a settled estimate has noise."""
    assert estimate.model is not None
    sources = (source for r, _ in estimate.model.spans("collocation") for source in r.sources)
    return any(estimate.hyperparameters.values[source.key] for source in sources)
