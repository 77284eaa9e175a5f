"""A start for a fit of constants, by variable projection (Golub and Pereyra 1973).

Constants that enter linearly are solved for exactly at each value of the others. That straightens
the valley along which an amplitude must change by decades to make up for an exponent, and which
Gauss–Newton on all the constants follows only in hundreds of steps.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from cgc._algebra.expression import symbol, symbols
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.objective import Objective

_MOST_EVALUATIONS = 200
"""Besides those for differences. It is only a start, and the fit goes on from wherever it ends."""
_UNDEFINED = 1e100
"""Stands for a residual that is not finite. Its square is still a double."""


def projected(start: Estimate, objective: Objective) -> State | None:
    """None unless some constants are linear, others are not, and nothing else is unknown."""
    evaluator, at, free = (
        objective.evaluator,
        start.hyperparameters,
        objective.step_scales.constants,
    )
    linear = _linear(start, objective)
    others = np.setdiff1d(free, linear)
    if evaluator.processes or len(start.state.latents) or not linear or not len(others):
        return None
    model = objective.linear_model(start.state, at)
    targets, weights = model.noise_weights.targets, model.variances**-0.5
    sizes = objective.step_scales.constant_sizes(start.state.constants)[np.isin(free, others)]

    def solved(steps: np.ndarray) -> tuple[State, np.ndarray]:
        constants = start.state.constants.copy()
        constants[others], constants[linear] = constants[others] + steps * sizes, 0.0
        rows = evaluator.linearise(replace(start.state, constants=constants), at)
        design, rest = (
            weights[:, None] * rows.constants[:, linear],
            weights * (targets - rows.values),
        )
        lengths = np.abs(design).max(axis=0) + 1e-300
        if not np.isfinite(rest).all() or not np.isfinite(lengths).all():
            return start.state, np.full(len(rest), _UNDEFINED)
        constants[linear] = np.linalg.lstsq(design / lengths, rest)[0] / lengths
        return replace(start.state, constants=constants), design @ constants[linear] - rest

    def residuals(steps: np.ndarray) -> np.ndarray:
        return np.clip(np.nan_to_num(solved(steps)[1], nan=_UNDEFINED), -_UNDEFINED, _UNDEFINED)

    return solved(least_squares(residuals, np.zeros(len(others)), max_nfev=_MOST_EVALUATIONS).x)[0]


def _linear(start: Estimate, objective: Objective) -> list[int]:
    """The places of some constants, none of whose slopes depends on any of them."""
    gradients = [
        each for program in objective.evaluator.block_programs for each in program.gradients
    ]
    names, chosen = list(start.compiled.system.constants), list[int]()
    for place in objective.step_scales.constants.tolist():
        own = symbol(names[place])
        slopes = [each[own] for each in gradients if own in each]
        if slopes and {names[k] for k in [*chosen, place]}.isdisjoint(symbols(*slopes)):
            chosen.append(place)
    return chosen
