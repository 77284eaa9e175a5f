"""Seek the constants with which the differential equations, held exact, fit the data.

A slack lets the states follow any data, so it hides a wrong minimum, and in an imperfect model it
bends the constants to whatever the shortest steps suggest. So the first fit is exact. Unless it
leaves plain noise, other starts are sought by shooting. A slack is tried only if no exact fit comes
close to the data.

A disturbance bends an unknown law of exact equations without end. So where the equations hold such
a law, the fit that may have a slack comes first, and lends its kernels to the exact one.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.checks.check import Answer
from cgc._engine.checks.plain_regression import lacks_fit
from cgc._engine.checks.runaway_constants import check_constants
from cgc._engine.compile.ode.relative_noise import has_unknown_laws
from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.initialise.shooting.search import Shooting
from cgc._engine.linalg.autocorrelation import correlation_time
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import first_fitting, fit_from_cold, learn_to_convergence
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.growing_horizon import grow
from cgc._engine.strategies.input_shapes import shape_inputs
from cgc._engine.strategies.mesh_refinement import refine
from cgc._engine.strategies.ranking import better, has_slack, is_poor
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage, Strategy
from cgc._engine.strategies.time_marching import is_strained
from cgc._engine.strategies.tuning import TUNING

_ACTIVITY = "seeking better constants"
_SEARCHES, _CANDIDATES = 4, 3
"""Searches with other seeds, and the best starts of each, until a fit is sound or two searches
end alike."""
_FAR_WORSE, _CLEARLY_BETTER = 2.0, 0.95
"""A start is worth a fit within the first multiple of the least loss, and below the second of that
of earlier searches."""
_RELAXED, _STEPS = (2e-2, 1e-3), 6
"""Such a start nearly meets the equations, so a short homotopy is enough."""
_MOST_STEPS, _MOST_WITH_KERNELS = 50, 150
"""For one fit. From the right basin it takes about 20, and more while kernels are learned."""
_ROUGH_NOISE = 10.0
"""A gain in log evidence. Noises that promise less are near enough to judge a fit by."""
_TINY, _CLOSE = 0.02, 0.12
"""An exact fit's RMS errors, as shares of a column's spread. Below the first a slack could not
visibly improve the states. Below the second, which explains 98.5 %, it may not move the
constants."""
_AGREED, _ASTRAY = 3.0, 9.0
"""In standard errors. A fit that has moved by the second is not worth finishing."""


def _run(search: Search, start: Estimate) -> Stage:
    if any(map(has_unknown_laws, start.compiled.dynamics)) and search.objective.processes:
        return (yield from shape_inputs(search, (yield from _with_laws(search)), _with_laws))
    exactly, slacks = _holding_slacks(search)
    first, seeded = first_fitting(search)
    most = _MOST_WITH_KERNELS if first.objective.processes else _MOST_STEPS
    exact = Fitting(start, exactly.priors, Budget(most, first.budget), objective=first.objective)
    best = yield from fit_from_cold(exact, seeded)
    if not _is_sound(best, search):
        budget = search.budget.portion(TUNING.other_starts_share)
        best = yield from _shoot(search, best, exactly.priors, budget)
    best = yield from shape_inputs(exactly, best)
    if not slacks or _is_sound(best, search) or (share := _error_share(best, search)) < _TINY:
        return best
    if _is_sound(finer := (yield from _refined(exactly, best)), search):
        return finer
    if share < _CLOSE:
        return (yield from _released(search, best))
    again = replace(search, start=replace(start, compiled=best.compiled, meshes=best.meshes))
    return better(best, (yield from fit_from_cold(*first_fitting(again))), search)


def _holding_slacks(search: Search) -> tuple[Search, list[HyperparameterId]]:
    slacks = [*search.priors.natural.unset_trajectory_slacks()] if search.priors else []
    return replace(search, priors=search.priors and search.priors.holding(slacks)), slacks


def _with_laws(search: Search) -> Stage:
    exactly, slacks = _holding_slacks(search)
    free = yield from fit_from_cold(*first_fitting(search))
    if free.model is None or exactly.priors is None or not has_slack(free):
        return free
    kernels = [key for key in free.hyperparameters.values if key.kind == "kernel"]
    held = replace(exactly, priors=exactly.priors.holding(kernels))
    foreseen = _without_slack(free, held, slacks)
    if is_strained(foreseen) or _error_share(foreseen, search) >= _CLOSE:
        return free
    start, budget = foreseen.unsettled(), search.budget
    fitting = Fitting(start, held.priors, Budget(_MOST_STEPS, budget), objective=search.objective)
    yield from _tighten(fitting)
    yield from fitting.learn(TUNING.rough)
    exact = fitting.estimate
    if (share := _error_share(exact, search)) >= _CLOSE or is_strained(exact):
        return free
    finer = yield from _refined(held, exact)
    if _is_sound(finer, search):
        return (yield from learn_to_convergence(Fitting(finer, exactly.priors, budget)))
    if share >= _TINY and free.converged and _agree(exact, free, search):
        return free
    return (yield from learn_to_convergence(fitting))


def _without_slack(free: Estimate, held: Search, slacks: Iterable[HyperparameterId]) -> Estimate:
    """The same state, with the exact fit that its linearisation foresees, and that fit's noises."""
    assert free.model is not None and held.priors is not None
    tight = free.hyperparameters.with_values(dict.fromkeys(slacks, 0.0))
    model = held.objective.with_hyperparameters(free.model, tight)
    learner = Learner(held.priors.over(free.input_ranges))
    for _ in range(_STEPS):
        if (improved := learner.improve(held.objective, model, _ROUGH_NOISE)) is None:
            break
        model = improved
    return replace(free, hyperparameters=model.hyperparameters, model=model)


def _refined(search: Search, exact: Estimate) -> Stage:
    """A pattern in its errors may be the mesh's own."""
    if not exact.converged or any(dynamics.shifts for dynamics in exact.compiled.dynamics):
        return exact
    return (yield from refine(replace(search, budget=Budget(_MOST_STEPS, search.budget)), exact))


def _released(search: Search, exact: Estimate) -> Stage:
    """With a slack, if the data prefer one that leaves the constants where they are."""
    fitting = Fitting(exact, search.priors, Budget(_MOST_STEPS, search.budget))
    yield from fitting.descend(TUNING.rough, 1)
    if not fitting.try_process_noise():
        return exact
    for progress in learn_to_convergence(fitting, choose=True):
        yield progress
        if not _agree(exact, progress.estimate, search, _ASTRAY):
            return exact
    disturbed = fitting.estimate
    kept = disturbed.converged and _agree(exact, disturbed, search)
    return better(exact, disturbed, search) if kept else exact


def _shoot(search: Search, best: Estimate, priors: Priors | None, budget: Budget) -> Stage:
    least, fewest = np.inf, 1 + bool(search.start.compiled.hidden)
    for seed in range(_SEARCHES):
        if not (shooting := Shooting(search.start, seed)).applies:
            break
        for loss in shooting.rounds():
            if budget.left <= 0:
                return best
            budget.spend()
            yield Progress(_ACTIVITY, loss, best)
        if (steered := shooting.steered_state()) is not None:
            grown = yield from grow(replace(search.start, state=steered), priors, budget)
            if _is_sound(best := better(best, grown, search), search):
                return best
        bar, tried = least, 0.0
        for loss, state in shooting.states(_CANDIDATES):
            least = min(least, loss)
            if tried / _CLEARLY_BETTER < loss < min(_FAR_WORSE * least, _CLEARLY_BETTER * bar):
                tried = loss
                own = Budget(_MOST_STEPS, budget)
                fitting = Fitting(
                    replace(search.start, state=state), priors, own, _ACTIVITY, search.objective
                )
                best = better(best, (yield from _fit_exactly(fitting)), search)
                if _is_sound(best, search):
                    return best
        alike = abs(np.log(least / bar)) < -np.log(_CLEARLY_BETTER)
        if alike and best.converged and _error_share(best, search) < _CLOSE and seed >= fewest:
            break
    return best


def _fit_exactly(fitting: Fitting) -> Stage:
    yield from _tighten(fitting)
    return (yield from learn_to_convergence(fitting))


def _tighten(fitting: Fitting) -> Iterator[Progress]:
    for noise in _RELAXED:
        fitting.relax(noise)
        yield from fitting.descend(TUNING.coarse, _STEPS)
        fitting.update(TUNING.rough)
    fitting.relax(0.0)


def _answer(estimate: Estimate, search: Search) -> Answer:
    return Answer(estimate, search.start, lambda table, level: None)


def _is_sound(estimate: Estimate, search: Search) -> bool:
    """Whether it leaves only noise, so that no other minimum could be much better."""
    answer = _answer(estimate, search)
    return (
        not is_poor(estimate)
        and not lacks_fit(answer)
        and all(v.passed for v in check_constants(answer))
    )


def _error_share(estimate: Estimate, search: Search) -> float:
    """The largest RMS error of a column, as a share of its spread. Infinite for a failed fit."""
    answer, spread = _answer(estimate, search), estimate.compiled.measured_spread
    if not estimate.converged or not all(verdict.passed for verdict in check_constants(answer)):
        return np.inf
    measured = (r for _, r in answer.residuals() if r.kind == "measurement")
    return max(
        (np.sqrt(np.mean(answer.errors(r) ** 2)) / spread(r.subject) for r in measured),
        default=0.0,
    )


def _agree(exact: Estimate, disturbed: Estimate, search: Search, within: float = _AGREED) -> bool:
    """Whether the slack has left the constants within the exact fit's errors, as widened for their
    pattern. A random disturbance does that, and a missing term does not."""
    assert exact.model is not None
    answer, solver = _answer(exact, search), exact.model.solver
    times = [
        correlation_time(answer.errors(r)) for _, r in answer.residuals() if r.kind == "measurement"
    ]
    deviations = np.linalg.norm(solver.constants_root, axis=1) * np.sqrt(max(times, default=1.0))
    moves = (disturbed.state.constants - exact.state.constants)[
        exact.model.layout.step_scales.constants
    ]
    return bool(np.all(np.abs(moves) < within * deviations))


EXACT_EQUATIONS = Strategy(
    "fit exactly",
    lambda t: t.constants and t.trajectories and not (t.own_schedule or t.many_rows),
    _run,
)
