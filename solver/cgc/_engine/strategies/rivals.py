"""Other constants that fit as well as the answer.

Where a state is hidden, two rates can often change places: a slow filling and a fast draining look
like the reverse. So pairs of rates are exchanged and held, and the rest is fitted again.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from cgc._engine.compile.ode.time_units import powers_of_time
from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.compile.runs import pooled
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.objective import Objective
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage
from cgc._engine.strategies.tuning import TUNING

_ACTIVITY = "seeking a rival"
_ALIKE = 0.25
"""Powers of time that differ by less are the same. Inferred powers are not quite whole numbers."""
_MOST_PAIRS = 3
"""Each costs about half a fit."""
_BEYOND_ROWS = 10
"""Two rates can both show in a record only if their ratio is within this many times that of its
length to its shortest step. A wider pair is of different things that share a unit."""
_APART = 4.0
"""In standard errors. Nearer values are within the answer's own uncertainty."""
_RELAXED, _STEPS = (0.1, 3e-3, 0.0), 6
"""A short homotopy, with so many steps at each noise, lets the hidden states change
their course."""
_CLEARLY = 1.0
"""In χ². With a smaller gain the answer stays, since it may follow the user's guesses."""
_NEARLY = 2.0
"""A rival may have this multiple of the answer's loss. It then differs from the answer by less than
the data do, and a small flaw in the model could reverse their order."""
_FEW_RUNS, _NEARLY_IN_A_FEW = 8, 1.3
"""Among more than twice as many runs, an exchange is first tried on so many. It goes on to them all
if its loss there is within this multiple of the answer's, as that of a tie or a better fit is."""


class Rival(NamedTuple):
    constants: dict[str, float]
    excess: float
    """How much larger its χ² is."""


def find_rivals(
    search: Search, best: Estimate
) -> Generator[Progress, None, tuple[Estimate, tuple[Rival, ...]]]:
    """The answer and its rivals. One that fits clearly better changes places with it."""
    if best.model is None or not best.converged:
        return best, ()
    deviations, found = (
        np.linalg.norm(best.model.solver.constants_root, axis=1),
        [(best.model.fit, best)],
    )
    for pair in islice(_like_pairs(best, deviations), _MOST_PAIRS):
        if not (yield from _is_promising(best, pair, search.budget)):
            continue
        other = yield from _exchanged(best, pair, _NEARLY * best.model.fit, search.budget)
        apart = np.abs(other.state.constants - best.state.constants) > _APART * deviations
        if other.model is not None and other.converged and apart.any():
            found.append((other.model.fit, other))
    least, winner = min(found, key=lambda pair: pair[0] + _CLEARLY * (pair[1] is not best))
    rivals = tuple(
        Rival(_values(other), loss - least) for loss, other in found if other is not winner
    )
    return winner, rivals


def _values(estimate: Estimate) -> dict[str, float]:
    raw = zip(
        estimate.compiled.system.constants.values(), estimate.state.constants.tolist(), strict=True
    )
    return {constant.name: float(np.exp(v)) if constant.positive else v for constant, v in raw}


def _exchanged(best: Estimate, pair: tuple[int, int], most: float, budget: Budget) -> Stage:
    """The nearest minimum; unsettled if the loss is above `most` while the pair is held."""
    fitting = Fitting(_swapped(best, pair), None, budget, _ACTIVITY)
    if not (yield from _falls_below(fitting, most)):
        return fitting.estimate.unsettled()
    start = replace(fitting.estimate.unsettled(), frozen=best.frozen)
    return (
        yield from Fitting(start, None, budget, _ACTIVITY).descend(TUNING.close, TUNING.close_steps)
    )


def _falls_below(fitting: Fitting, most: float) -> Generator[Progress, None, bool]:
    for noise in _RELAXED:
        fitting.relax(noise)
        other = yield from fitting.descend(TUNING.rough, _STEPS)
        if other.settled and not fitting.optimiser.loss < most:
            break
    return bool(fitting.optimiser.loss < most)


def _is_promising(
    best: Estimate, pair: tuple[int, int], budget: Budget
) -> Generator[Progress, None, bool]:
    runs = best.compiled.runs
    if len(runs) <= 2 * _FEW_RUNS:
        return True
    few = set(runs[:: len(runs) // _FEW_RUNS])
    evaluator = Evaluator(best.compiled.problem, [b for b in best.blocks if b.run in few])

    def on_a_few(start: Estimate) -> Fitting:
        objective = Objective(start.compiled, evaluator, start.meshes.bases, frozen=start.frozen)
        return Fitting(start, None, budget, _ACTIVITY, objective)

    own = on_a_few(best.unsettled())
    yield from own.descend(TUNING.rough, _STEPS)
    most = _NEARLY_IN_A_FEW * own.optimiser.loss
    return (yield from _falls_below(on_a_few(_swapped(best, pair)), most))


def _swapped(best: Estimate, pair: tuple[int, int]) -> Estimate:
    """With the pair exchanged and held. Groups of one column change places too, and their spreads
    if both were learned."""
    constants = [list(best.compiled.system.constants.values())[k] for k in pair]
    values, latents = best.state.constants.copy(), best.state.latents.copy()
    values[list(pair)] = values[list(pair[::-1])]
    hyperparameters, (first, second) = best.hyperparameters, constants
    if first.per and first.per == second.per and (first.spread is None) == (second.spread is None):
        groups = best.compiled.problem.groups
        one, other = (groups[c.name].places[int(c.spread is None) :] for c in constants)
        latents[one], latents[other] = latents[other], latents[one]
        if first.spread == second.spread == "learn":
            keys = [HyperparameterId("spread", constant.name) for constant in constants]
            spreads = [hyperparameters.values[key] for key in keys[::-1]]
            hyperparameters = hyperparameters.with_values(dict(zip(keys, spreads, strict=True)))
    state = replace(best.state, constants=values, latents=latents)
    held = frozenset(constant.name for constant in constants)
    return replace(best.unsettled(), state=state, hyperparameters=hyperparameters, frozen=held)


def _like_pairs(best: Estimate, deviations: np.ndarray) -> Iterator[tuple[int, int]]:
    """Those whose units hold the same power of time, and whose values differ."""
    constants, values = list(best.compiled.system.constants.values()), best.state.constants
    powers = powers_of_time(best.compiled)
    times = np.unique(pooled(best.compiled.segments, best.compiled.dynamics[0].clock))
    widest = np.log(_BEYOND_ROWS * np.ptp(times) / np.diff(times).min())
    logarithms = np.where([c.positive for c in constants], values, np.log(np.abs(values)))
    for i, j in combinations(np.flatnonzero(np.abs(powers) > _ALIKE).tolist(), 2):
        alike = (
            constants[i].positive == constants[j].positive and abs(powers[i] - powers[j]) < _ALIKE
        )
        alike &= abs(logarithms[i] - logarithms[j]) < widest * abs(powers[i])
        if alike and abs(values[i] - values[j]) > _APART * (deviations[i] + deviations[j]):
            yield i, j
