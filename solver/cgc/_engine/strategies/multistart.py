"""Other starts for the constants.

A small fit of constants alone is so cheap that it always gets more starts, and many more while it
is poor. Each is first screened by a short descent, which counts as one iteration. Those of a plain
curve descend together, and count as one. Any other fit gets a few starts if it is poor.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from cgc._engine.compile.runs import pooled
from cgc._engine.initialise.curves.search import better_minimum, pursuit_of
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate, Stop
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.ranking import better, is_poor
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage, Strategy, quietly
from cgc._engine.strategies.subsample import fit_by_size
from cgc._engine.strategies.tuning import TUNING

_ACTIVITY = "trying another start"
_CHEAP_ROWS, _CHEAPEST_ROWS = 5000, 1000
"""Up to these, the near starts and the far ones take less than about a second."""
_NEAR = np.geomspace(0.15, 2.5, 16)
_NEAR_IF_COSTLY = np.geomspace(0.7, 2.5, 3)
"""The deviation of each near start's log-normal factor."""
_FLIP = 0.3
"""The chance that a constant with no guess changes its sign."""
_FAR = 200
"""A peak a hundredth as wide as its record is then hit about once."""
_AT_ONCE = 50
"""Far starts of a plain curve descend together, in batches that stay in the cache."""
_DECADES, _LITTLE_ABOVE = 2, 0.3
"""A far start is drawn this many decades about a constant's size; half of them mostly below it."""
_ALIKE = (0.3, 3)
"""A constant whose size is within these multiples of an input's may be a place on that input."""
_SHARE_OF_ONE = 0.2
"""Of the iterations that are left. A start may follow a valley that has no end."""
_SCREENING, _SCREENING_STEPS = 1e-3, 40
"""Enough to reach the bottom of a start's basin, if it is the better one."""


def _run(search: Search, best: Estimate) -> Stage:
    start, objective = search.start, search.objective
    evaluator, budget = objective.evaluator, search.budget.portion(TUNING.other_starts_share)
    cheap = not evaluator.processes and evaluator.size <= _CHEAP_ROWS
    shot = bool(objective.mesh_bases) and not objective.processes
    shot &= not any(dynamics.shifts for dynamics in start.compiled.dynamics)
    if evaluator.is_linear or (shot and best.converged) or not (cheap or is_poor(best)):
        return best
    pursuit = pursuit_of(replace(start, hyperparameters=best.hyperparameters)) if cheap else None
    # A plain curve has the fit's own loss, so its descent is all the screening that is needed.
    plain = pursuit is not None and len(pursuit.curve.targets) == evaluator.size
    plain &= not objective.noise.reweights and not len(start.state.latents)

    def screened(states: list[State]) -> Iterator[State | Progress]:
        assert pursuit is not None
        found = better_minimum(pursuit, start, states, best.state if best.converged else None)
        yield Progress(_ACTIVITY, _loss(best, best, search), best)
        yield from [found] if found else ()

    def offers() -> Iterator[State | Progress]:
        near = list(_nearby(start, _NEAR if cheap else _NEAR_IF_COSTLY))
        if pursuit is not None and (plain or is_poor(best)):
            yield from screened([start.state, *near])
        yield from () if plain else near
        # Blind starts add little to those that were read from the data, unless they cost little.
        blind = cheap and (plain or pursuit is None or not pursuit.roles)
        far = _anywhere(start, _FAR if blind and evaluator.size <= _CHEAPEST_ROWS else 0)
        while is_poor(best) and (states := list(islice(far, _AT_ONCE if plain else 1))):
            yield from screened(states) if plain else states

    unfinished: list[Estimate] = []
    for offer in offers():
        if budget.left <= 0:
            break
        if isinstance(offer, Progress):
            budget.spend()
            yield offer
            continue
        other = replace(start, state=offer)
        if cheap:
            other = replace(other, hyperparameters=best.hyperparameters)
            probe = Fitting(other, None, Budget(_SCREENING_STEPS), objective=objective)
            other, least = quietly(probe.descend(_SCREENING)), _loss(best, best, search)
            budget.spend()
            yield Progress(_ACTIVITY, least, best)
            if not probe.optimiser.loss < least - (2 * TUNING.clear_gain if best.converged else 0):
                continue
        own = budget.portion(_SHARE_OF_ONE, TUNING.least_first_fit)
        rival = yield from fit_by_size(Fitting(other, search.priors, own, _ACTIVITY, objective))
        best = better(best, rival, search)
        unfinished += [rival] * (cheap and rival.stop is Stop.LIMIT)
    # The plan resumes a fit that was cut short, if that is the one returned.
    return (
        min([best, *unfinished], key=lambda each: _loss(each, best, search)) if unfinished else best
    )


def _loss(estimate: Estimate, reference: Estimate, search: Search) -> float:
    """Under the hyperparameters of the reference."""
    if estimate is reference and estimate.converged and estimate.model is not None:
        return estimate.model.fit
    model = search.objective.linear_model(estimate.state, reference.hyperparameters)
    return model.loss(model.start, model.residuals)


def _nearby(start: Estimate, widths: np.ndarray) -> Iterator[State]:
    """The same state with its constants scattered, ever more widely. A guess keeps its sign."""
    compiled, state = start.compiled, start.state
    constants = compiled.system.constants.values()
    frozen = np.array([constant.name in start.frozen for constant in constants], bool)
    positive = np.array([constant.positive for constant in constants], bool)
    unsigned = np.array([not constant.guess for constant in constants], bool) & ~positive
    sizes = np.array([compiled.scales.sizes[constant.name].spread for constant in constants])
    random = np.random.default_rng(0)
    for width in widths:
        change = width * random.standard_normal(len(sizes)) * ~frozen
        signs = np.where(unsigned & (random.random(len(sizes)) < _FLIP), -1, 1)
        scaled = np.where(state.constants == 0, sizes, state.constants) * np.exp(change) * signs
        yield replace(
            state, constants=np.where(positive | frozen, state.constants + change, scaled)
        )


def _anywhere(start: Estimate, count: int) -> Iterator[State]:
    """Constants that have no guess, drawn over several decades. One that may be a place on an
    input, such as a peak's, is drawn from that input's values half of the time."""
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
            alike = [c for c in columns if _ALIKE[0] < size / np.abs(c).max() < _ALIKE[1]]
            highest = _DECADES if random.random() < 0.5 else _LITTLE_ABOVE
            value = size * 10 ** random.uniform(-_DECADES, highest)
            if alike and random.random() < 0.5:
                value = random.choice(alike[random.integers(len(alike))]) or value
            values[k] = np.log(abs(value)) if constant.positive else value
        yield replace(start.state, constants=values)


MULTISTART = Strategy("other starts", lambda t: t.constants and not t.own_schedule, _run)
