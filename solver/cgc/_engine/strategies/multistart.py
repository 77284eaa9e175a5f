"""Other starts, for the constants and for trajectories."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.compile.runs import pooled
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.hyperparameters.priors import Defaults
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate, Stage
from cgc._engine.step.objective import Objective
from cgc._engine.strategies.alternate import Fitting
from cgc._engine.strategies.mesh_refinement import has_slack
from cgc._engine.strategies.time_marching import bridge_gaps

_STAGE = "trying another start"


def try_other_starts(
    start: Estimate, best: Estimate, objective: Objective, defaults: Defaults | None, budget: int
) -> Stage:
    """A small fit of constants is so cheap that it always gets more starts, and many more while it
    is poor. Anything else gets a few if it is poor. The first start wins a tie."""
    evaluator = objective.evaluator
    if objective.splines and not evaluator.is_linear and _is_strained(best, objective):
        rival = yield from bridge_gaps(start, defaults, budget)
        best = rival if _score(rival, defaults) < _score(best, defaults) - 0.5 else best
    if not len(objective.step_scales.constants) or evaluator.is_linear:
        return best
    cheap = not evaluator.processes and evaluator.size <= 5000
    if not cheap and not _is_poor(best, objective):
        return best

    def states() -> Iterator[State]:
        yield from _nearby(start, 16 if cheap else 3)
        for state in _anywhere(start, 200 if cheap and evaluator.size <= 1000 else 0):
            if not _is_poor(best, objective):
                return
            yield state

    for state in states():
        other = replace(start, state=state)
        if cheap and best.model is not None:
            probe = Fitting(
                replace(other, hyperparameters=best.hyperparameters),
                None,
                budget,
                _STAGE,
                objective,
            )
            other = yield from probe.descend(1e-3, 40)
            if not probe.loss < best.model.fit - 1:
                continue
        rival = yield from Fitting(other, defaults, budget, _STAGE, objective).run()
        if _score(rival, defaults) < _score(best, defaults) - 0.5:
            best = rival
    return best


def _nearby(start: Estimate, count: int) -> Iterator[State]:
    """The same state with its constants scattered, ever more widely. A guess keeps its sign."""
    compiled, state = start.compiled, start.state
    constants = compiled.system.constants.values()
    frozen = np.array([constant.name in start.frozen for constant in constants], bool)
    positive = np.array([constant.positive for constant in constants], bool)
    unsigned = np.array([not constant.guess for constant in constants], bool) & ~positive
    sizes = np.array([compiled.scales.sizes[constant.name].spread for constant in constants])
    random = np.random.default_rng(0)
    for width in np.geomspace(0.15 if count > 4 else 0.7, 2.5, count):
        change = width * random.standard_normal(len(sizes)) * ~frozen
        signs = np.where(unsigned & (random.random(len(sizes)) < 0.3), -1, 1)
        scaled = np.where(state.constants == 0, sizes, state.constants) * np.exp(change) * signs
        yield replace(
            state, constants=np.where(positive | frozen, state.constants + change, scaled)
        )


def _anywhere(start: Estimate, count: int) -> Iterator[State]:
    """Constants that have no guess, drawn over several decades. One of the size of an input may
    be a place on it, such as a peak's, and is often drawn from that input's values."""
    compiled, random = start.compiled, np.random.default_rng(1)
    sizes = compiled.scales.sizes
    inputs = [n for n, scalar in compiled.system.scalars.items() if scalar.definition is None]
    columns = [cells for name in inputs if (cells := pooled(compiled.segments, name)).any()]
    unguessed = [
        (k, constant)
        for k, constant in enumerate(compiled.system.constants.values())
        if constant.guess is None and constant.name not in start.frozen
    ]
    for _ in range(count if unguessed else 0):
        values = start.state.constants.copy()
        for k, constant in unguessed:
            size = sizes[constant.name].spread
            alike = [cells for cells in columns if 0.3 < size / np.abs(cells).max() < 3]
            value = size * 10 ** random.uniform(-2, 2 if random.random() < 0.5 else 0.3)
            if alike and random.random() < 0.5:
                value = random.choice(alike[random.integers(len(alike))]) or value
            values[k] = np.log(abs(value)) if constant.positive else value
        yield replace(start.state, constants=values)


def _is_strained(estimate: Estimate, objective: Objective) -> bool:
    """Whether it is poor, or fits only with a slack, or far worse than its noises allow."""
    if estimate.model is None or has_slack(estimate) or _is_poor(estimate, objective):
        return True
    spans = objective.evaluator.spans
    return estimate.model.fit > 3 * sum(len(r.rows) for r in spans if r.kind == "measurement")


def _is_poor(estimate: Estimate, objective: Objective) -> bool:
    """Whether it failed, or left a measurement largely unexplained."""
    values = objective.evaluator.values(estimate.state, estimate.hyperparameters)
    return not estimate.converged or any(
        np.std(values[span] - r.target) > 0.5 * estimate.compiled.scales.sizes[r.subject].spread
        for r, span in objective.evaluator.spans.items()
        if r.kind == "measurement" and len(r.rows) > 4 and np.ptp(r.target)
    )


def _score(estimate: Estimate, defaults: Defaults | None) -> float:
    """Lower is better. The constants' own volume is left out: it rewards degenerate fits."""
    model = estimate.model
    if model is None:
        return np.inf
    if model.bases and defaults:
        return Learner(defaults).cost(model)
    return (model.fit + float(np.log(model.variances).sum())) / 2
