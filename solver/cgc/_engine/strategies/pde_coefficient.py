"""Learning a coefficient of a partial differential equation, with nothing tuned.

The evidence counts each collocation point as data. It therefore rewards a coefficient for making
the solution smooth, and hundreds of points outvote a few sensors. So the solution's kernel is first
treated as a mere basis: tuned on the equation alone, then made too generous to have a say. Learning
everything together is more precise where the truth is smooth, and is kept if it predicts the
sensors at least as well.
"""

from dataclasses import replace

import numpy as np

from cgc._algebra.expression import calls
from cgc._engine.compile.problem import Block, HyperparameterId
from cgc._engine.hyperparameters.priors import Defaults
from cgc._engine.step.estimate import Estimate, Stage
from cgc._engine.strategies.alternate import Fitting

_SHORTER, _LARGER, _NOISIER = 0.6, 50.0, 10.0


def sensor_blocks(start: Estimate, defaults: Defaults) -> list[Block]:
    """The blocks of scattered measurements, if a field's equation has something else unknown."""
    system = start.compiled.system
    fields = _fields(start)
    if not fields or not (system.constants or set(system.functions) - fields):
        return []
    return [
        block
        for block in start.compiled.problem.blocks
        if not any(any(c.data.orders) for c in calls(*(r.expression for r in block.residuals)))
        if any(not defaults.looks_exact(r) for r in block.residuals)
    ]


def _fields(start: Estimate) -> set[str]:
    """The untuned functions of several inputs that are the most differentiated in some equation."""
    found = set()
    for block in start.compiled.problem.blocks:
        for residual in block.residuals:
            orders = [
                (sum(c.data.orders), c.data.function)
                for c in calls(residual.expression)
                if len(c.args) > 1
            ]
            found |= {name for order, name in orders if order == max(orders)[0] > 0}
    kernels = start.hyperparameters.kernels
    return {name for name in found if all(p.given is None for p in kernels[name].parameters)}


def solve_inverse(start: Estimate, defaults: Defaults, sensors: list[Block], budget: int) -> Stage:
    system, fields = start.compiled.system, _fields(start)
    others = frozenset([*system.functions, *system.constants]) - fields
    alone = replace(start, frozen=others)
    given = alone.objective([b for b in start.compiled.problem.blocks if b not in sensors])
    forward = yield from Fitting(alone, defaults, budget, "calibrating", given).run()

    values, first = forward.hyperparameters.values, start.hyperparameters.values
    held = {
        s.key: _NOISIER * values[s.key]
        for r in given.evaluator.spans
        for s in r.sources
        if s.sd is None
    }
    for name in fields:
        for j, parameter in enumerate(forward.hyperparameters.kernels[name].parameters):
            key = HyperparameterId("kernel", name, j)
            if parameter.role == "length":
                held[key] = _SHORTER * min(values[key], first[key])
            else:
                held[key] = _LARGER * max(values[key], first[key])
    held |= {key: max(held[key], 0.3 * first[key]) for key in held if key.kind != "kernel"}
    generous = replace(
        start, state=forward.state, hyperparameters=forward.hyperparameters.with_values(held)
    )
    cautious = yield from Fitting(generous, defaults.holding(held), budget).run()
    joint = yield from Fitting(cautious, defaults, min(budget, 60), "sharpening").finish(
        choose=True
    )
    return joint if _surprise(joint, sensors) < _surprise(cautious, sensors) + 1 else cautious


def _surprise(estimate: Estimate, sensors: list[Block]) -> float:
    """Minus the log density of each sensor's cell given all other rows, summed."""
    model = estimate.model
    if model is None:
        return np.inf
    spans = [model.linearisation.spans[r] for block in sensors for r in block.residuals]
    return float(sum(model.left_out_loss[span].sum() for span in spans))
