"""Learning a coefficient of a partial differential equation, with nothing tuned.

The evidence counts each collocation point as data. It therefore rewards a coefficient for making
the solution smooth, and hundreds of points outvote a few sensors. So the solution's kernel is first
treated as a mere basis: tuned on the equation alone, then made too generous to have a say. Learning
everything together is more precise where the truth is smooth, and is kept if it predicts the
sensors at least as well.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from cgc._engine.compile.problem import Block, HyperparameterId
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.objective import Objective
from cgc._engine.strategies.alternate import learn_to_convergence
from cgc._engine.strategies.fitting import CHOOSING, MOST_ROUNDS, Fitting
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage, Strategy
from cgc._engine.strategies.subsample import fit_by_size
from cgc._engine.strategies.traits import sensor_blocks, untuned_fields
from cgc._engine.strategies.tuning import TUNING

_SHORTER, _LARGER = 0.6, 50.0
"""A generous kernel's lengths and amplitude, as multiples of the calibrated ones. It can then
follow the solution for any plausible coefficient at almost no cost."""
_NOISIER, _LEAST_NOISE = 10.0, 0.3
"""The same for the equation's learned noise, and its least value as a share of its first one."""
_JOINT_STEPS = 60
"""Learning everything together converges well within these where it helps."""
_AS_WELL, _CLEARLY_WORSE = 1.0, 5.0
"""Log densities within the first of each other predict equally well. On the way to a better joint
fit they stay well within the second."""


def _run(search: Search, start: Estimate) -> Stage:
    system, priors, budget = start.compiled.system, search.priors, search.budget
    assert priors is not None
    sensors = sensor_blocks(start, priors)
    others = frozenset([*system.functions, *system.constants]) - untuned_fields(start)
    alone = replace(start, frozen=others)
    equation = alone.objective([b for b in start.compiled.problem.blocks if b not in sensors])
    forward = yield from fit_by_size(Fitting(alone, priors, budget, "calibrating", equation))
    held = _generous(start, forward, equation)
    hyperparameters = forward.hyperparameters.with_values(held)
    generous = replace(forward.unsettled(), frozen=start.frozen, hyperparameters=hyperparameters)
    first = Fitting(generous, priors.holding(held), budget)
    cautious = yield from fit_by_size(first)
    together = Fitting(
        cautious, priors, Budget(_JOINT_STEPS, budget), "sharpening", first.objective
    )
    if not (yield from _promises(together, sensors, _surprise(cautious, sensors))):
        return cautious
    joint = yield from learn_to_convergence(together, choose=True)
    as_well = _surprise(joint, sensors) < _surprise(cautious, sensors) + _AS_WELL
    return joint if as_well and (joint.converged or not cautious.converged) else cautious


def _promises(
    together: Fitting, sensors: list[Block], reference: float
) -> Generator[Progress, None, bool]:
    """Learn, and give up as soon as the sensors are predicted clearly worse. The evidence goes on
    rising all the same, while each round takes more steps than the last."""
    for _ in range(MOST_ROUNDS):
        now = yield from together.descend(TUNING.rough, TUNING.round_steps)
        if now.settled and _surprise(now, sensors) > reference + _CLEARLY_WORSE:
            return False
        if not together.update(CHOOSING):
            break
    return True


def _generous(
    start: Estimate, forward: Estimate, equation: Objective
) -> dict[HyperparameterId, float]:
    """The fields' kernel parameters and the equation's noises, at values that have no say."""
    values, first = forward.hyperparameters.values, start.hyperparameters.values
    held = {
        source.key: max(_NOISIER * values[source.key], _LEAST_NOISE * first[source.key])
        for residual in equation.evaluator.spans
        for source in residual.sources
        if source.sd is None
    }
    for name in untuned_fields(start):
        for j, parameter in enumerate(forward.hyperparameters.kernels[name].parameters):
            key = HyperparameterId("kernel", name, j)
            both = values[key], first[key]
            held[key] = _SHORTER * min(both) if parameter.role == "length" else _LARGER * max(both)
    return held


def _surprise(estimate: Estimate, sensors: list[Block]) -> float:
    """Minus the log density of each sensor's cell given all other rows, summed."""
    model = estimate.model
    if model is None:
        return np.inf
    spans = [model.linearisation.spans[r] for block in sensors for r in block.residuals]
    return float(sum(model.left_out_loss[span].sum() for span in spans))


PDE_COEFFICIENT = Strategy("calibrate the field", lambda t: t.field_with_sensors, _run)
