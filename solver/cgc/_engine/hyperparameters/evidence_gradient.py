"""The gradient of the evidence in the hyperparameters' logarithms, and its average information.

The evidence is ½ (rᵀ C⁻¹ r + log det C). With α = C⁻¹ r, its derivative along a change dC is
½ tr(C⁻¹ dC) − ½ αᵀ dC α. The average of the observed and expected Hessians, ½ (dCᵢ α)ᵀ C⁻¹ (dCⱼ α),
costs almost nothing more (Gilmour, Thompson and Cullis 1995), and lets Newton's method learn dozens
of hyperparameters in a dozen steps.
"""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cgc._engine.bases.basis import ProcessFit
from cgc._engine.bases.representers import ROUNDING
from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.step.linear_model import LinearModel


class Slopes(NamedTuple):
    gradient: np.ndarray
    information: np.ndarray


_KNOWN: WeakKeyDictionary[LinearModel, tuple[list[HyperparameterId], Slopes]] = WeakKeyDictionary()


def evidence_slopes(model: LinearModel, keys: Sequence[HyperparameterId]) -> Slopes:
    """Cached for the life of the model, since each stage of learning begins with this call."""
    if model not in _KNOWN or _KNOWN[model][0] != list(keys):
        _KNOWN[model] = list(keys), _slopes(model, keys)
    return _KNOWN[model][1]


def _slopes(model: LinearModel, keys: Sequence[HyperparameterId]) -> Slopes:
    solver, weights, alpha = model.solver, model.noise_weights, model.proposal.multipliers
    diagonal = solver.precision_diagonal
    # For each hyperparameter, tr(C⁻¹ dC) and dC α.
    traces, pushes = np.zeros(len(keys)), np.zeros((len(alpha), len(keys)))
    for k, key in enumerate(keys):
        if key in weights.factors:
            rows = weights.rows[key]
            change = 2 * model.hyperparameters.values[key] ** 2 * weights.factors[key]
            traces[k], pushes[rows, k] = diagonal[rows] @ change, alpha[rows] * change
    for process, basis in model.layout.kernel_bases.items():
        own = [k for k, key in enumerate(keys) if key[:2] == ("kernel", process.function)]
        if not own:
            continue
        by, term = tuple(int(keys[k].detail) for k in own), model.linearisation.terms[process]
        mean = model.proposal.state.functions[process].weights
        fit = ProcessFit(term, mean, term.action.T @ alpha, solver.trace_blocks(process))
        trace, push = basis.evidence_gradient(by, fit)
        nugget = ROUNDING * (term.squared @ basis.covariance.diagonal(term.sites, by).T)
        traces[own] += trace + diagonal @ nugget
        pushes[:, own] += term.action @ push + alpha[:, None] * nugget
    information = pushes.T @ solver.solve(pushes)[1] / 2
    return Slopes((traces - alpha @ pushes) / 2, (information + information.T) / 2)
