"""The step that minimises a linear model with its inequalities.

That loss is piecewise quadratic. Newton's method solves the piece of the present active rows, and
an exact line search keeps it from cycling between pieces.
"""

import numpy as np
from scipy.optimize import minimize_scalar

from cgc._engine.step.linear_model import LinearModel, Proposal

_MOST_PIECES = 25
"""The next iteration goes on from wherever this ends."""
_EXACTLY = 1e-12
"""Inequalities are stiff, so the line search must land on a kink this closely."""


def with_inequalities(model: LinearModel) -> tuple[LinearModel, Proposal]:
    one_sided = model.noise_weights.one_sided
    if not one_sided.any():
        return model, model.proposal
    loss = model.loss(model.start, model.residuals)
    best = Proposal(model.start, model.residuals, loss, 0.0, model.residuals)
    for _ in range(_MOST_PIECES):
        target = model.proposal
        if np.array_equal(one_sided & (target.residuals >= 0), model.inactive):
            return model, target
        best = _least_between(model, best, target)
        model = model.varied(model.damping, one_sided & (best.residuals >= 0))
    return model, best


def _least_between(model: LinearModel, start: Proposal, end: Proposal) -> Proposal:
    def along(share: float) -> Proposal:
        state = start.state.towards(end.state, share)
        residuals = start.residuals + share * (end.residuals - start.residuals)
        return Proposal(state, residuals, model.loss(state, residuals), end.length, end.multipliers)

    found = minimize_scalar(lambda s: along(s).loss, bounds=(0, 1), options={"xatol": _EXACTLY})
    return min(along(found.x), along(1.0), key=lambda proposal: proposal.loss)
