"""Centre the parts of a sum of unknown functions, whose levels the data fix only together.

In y = f + g, adding a number to f and taking it from g changes nothing. So g is given a mean of
zero over its rows, and f carries the level; a constant carries it, if the sum has one. The fit is
not touched: a function's prior mean moves with it. The posterior then holds each such mean, which
takes that one direction out of the bands.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import Callee, call, symbol, total
from cgc._engine.compile.problem import Block, ProcessId, Residual
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.stage import Search, Stage, Strategy
from cgc._kernels.covariance import Site

_SAME = 1e-7
"""A share of a length, or of a size, that is only rounding."""
_CENTRED = 1e-2
"""Of a function's spread. One with a larger mean was never centred, as in an older solution."""
_PIN_POINTS, _PIN_SD = 16, 1e-4
"""The mean that is held is that of so many evenly ranked points, to this share of the spread."""


class Level(NamedTuple):
    """A function whose level can be traded for those of its `carriers`, at these rates."""

    process: ProcessId
    points: np.ndarray
    mean: float
    carriers: dict[ProcessId | str, float]


def free_levels(estimate: Estimate) -> list[Level]:
    """Of the functions at given inputs whose mean the user has not stated."""
    compiled, state = estimate.compiled, estimate.state
    system, offsets = compiled.system, estimate.hyperparameters.offsets
    candidates = [
        process
        for process, function in state.functions.items()
        if offsets[process.function] and function.has_kernel and not function.basis.shortfall
        if not system.functions[process.function].function.positive
    ]
    plain = not (estimate.frozen or estimate.composition or estimate.meshes.blocks)
    if not plain or not candidates or len(candidates) + len(system.constants) < 2:
        return []
    evaluator = Evaluator(compiled.problem, estimate.blocks)
    rows = evaluator.linearise(state, estimate.hyperparameters)
    scale = np.ones(evaluator.size)
    for residual, span in evaluator.spans.items():
        scale[span] = compiled.scales.sizes[residual.subject].spread
    columns: dict[ProcessId | str, np.ndarray] = dict(
        zip(system.constants, rows.constants.T / scale, strict=True)
    )
    found = []
    for process in (p for p in candidates if p in rows.terms and p not in evaluator.moving):
        sites = rows.terms[process].sites
        is_value = np.concatenate([[not any(o)] * len(s.points) for s in sites for o in s.orders])
        column = rows.terms[process].action @ is_value / scale
        if not (carriers := _combination(column, columns)):
            columns[process] = column
            continue
        mean = state.functions[process].mean + rows.terms[process].current[is_value].mean()
        points = np.vstack([site.points for site in sites])
        # A trade that holds only to first order, as in a product, is no freedom of level.
        trial = Level(process, points, compiled.scales.functions[process[:2]].spread, carriers)
        values = evaluator.values(_shifted(estimate, state, trial), estimate.hyperparameters)
        if (np.abs(values - rows.values) <= _SAME * (scale + np.abs(values))).all():
            found.append(trial._replace(mean=float(mean)))
    return found


def _combination(
    column: np.ndarray, others: dict[ProcessId | str, np.ndarray]
) -> dict[ProcessId | str, float]:
    """The weights with which the others make up a column; none if they cannot."""
    if not others or not column.any() or not np.isfinite([column, *others.values()]).all():
        return {}
    design = np.transpose(list(others.values()))
    lengths, length = np.linalg.norm(design, axis=0) + 1e-300, np.linalg.norm(column)
    shares = np.linalg.lstsq(design / lengths, column / length)[0]
    if np.linalg.norm(design / lengths @ shares - column / length) > _SAME:
        return {}
    weights = zip(others, shares, shares * length / lengths, strict=True)
    return {name: float(weight) for name, share, weight in weights if abs(share) > _SAME}


def _shifted(estimate: Estimate, state: State, level: Level) -> State:
    """With the level's mean handed to its carriers."""
    constants, functions = state.constants.copy(), dict(state.functions)
    declared = estimate.compiled.system.constants
    for name, rate in {level.process: -1.0, **level.carriers}.items():
        if isinstance(name, str):
            constants[list(declared).index(name)] += rate * level.mean
        else:
            moved = functions[name].mean + rate * level.mean
            functions[name] = replace(functions[name], mean=moved)
    return replace(state, constants=constants, functions=functions)


def centred_levels(estimate: Estimate) -> list[Level]:
    spreads = estimate.compiled.scales.functions
    levels = free_levels(estimate)
    return [each for each in levels if abs(each.mean) < _CENTRED * spreads[each.process[:2]].spread]


def pin(estimate: Estimate, level: Level) -> Block:
    """A row that holds a function's mean where it is."""
    compiled, process = estimate.compiled, level.process
    ranks = (np.arange(_PIN_POINTS) + 0.5) / _PIN_POINTS * len(level.points)
    points = np.unique(level.points[np.lexsort(level.points.T)[ranks.astype(int)]], axis=0)
    names = [[f"point {k} axis {j}" for j in range(points.shape[1])] for k in range(len(points))]
    callee = Callee(*process[:2], (0,) * points.shape[1])
    mean = total(call(callee, list(map(symbol, own))) for own in names) / len(points)
    inputs = dict(zip(np.ravel(names).tolist(), points.reshape(-1, 1), strict=True))
    now = estimate.state.functions[process].at(Site(points, (callee.orders,)), callee.orders)
    subject = next(r.subject for block in estimate.blocks for r in block.residuals)
    row, spread = np.arange(1), compiled.scales.functions[process[:2]].spread
    held = Residual(
        "prior", process.function, subject, mean, row, now.mean(), deviations=_PIN_SD * spread
    )
    return Block(None, row, process.run or 0, inputs, (held,))


def _run(search: Search, best: Estimate) -> Stage:
    """It spends no iteration."""
    yield from ()
    state = best.state
    for level in free_levels(best) if best.model is not None else ():
        state = _shifted(best, state, level)
    if state is best.state:
        return best
    model = search.objective.linear_model(state, best.hyperparameters)
    return replace(best, state=state, model=model)


CENTRE = Strategy("centre", lambda t: not (t.prediction or t.composition or t.collocation), _run)
