"""Other constants that fit as well as the answer.

Where a state is hidden, two rates can often change places: a slow filling and a fast draining look
like the reverse. So like constants are exchanged and held, and the rest is fitted again.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Budget, Progress, Search
from cgc._engine.strategies.tuning import TUNING

_ACTIVITY = "seeking a rival"
_ALIKE = 3.0
"""Constants whose typical sizes are within this factor are taken to have the same unit."""
_MOST_PAIRS = 3
"""Each costs about half a fit."""
_APART = 4.0
"""In standard errors. Nearer values are within the answer's own uncertainty."""
_RELAXED, _STEPS = (0.1, 3e-3, 0.0), 6
"""A short homotopy, with so many steps at each noise, lets the hidden states change
their course."""
_AS_WELL = 4.0
"""In χ². The data prefer neither of two fits that differ by less than two standard deviations."""

Rival = dict[str, float]


def find_rivals(search: Search, best: Estimate) -> Generator[Progress, None, tuple[Rival, ...]]:
    if best.model is None or not best.converged:
        return ()
    constants, rivals = list(best.compiled.system.constants.values()), []
    deviations = np.linalg.norm(best.model.solver.constants_root, axis=1)
    for pair in islice(_like_pairs(best, deviations), _MOST_PAIRS):
        values = best.state.constants.copy()
        values[list(pair)] = values[list(pair[::-1])]
        start = replace(best.unsettled(), state=replace(best.state, constants=values))
        held = replace(start, frozen=frozenset(constants[k].name for k in pair))
        fitting = Fitting(held, None, Budget(_STEPS * len(_RELAXED), search.budget), _ACTIVITY)
        for noise in _RELAXED:
            fitting.relax(noise)
            other = yield from fitting.descend(TUNING.rough, _STEPS)
        if other.model is not None and other.model.fit < best.model.fit + _AS_WELL:
            raw = zip(constants, other.state.constants.tolist(), strict=True)
            rivals.append({c.name: float(np.exp(v)) if c.positive else v for c, v in raw})
    return tuple(rivals)


def _like_pairs(best: Estimate, deviations: np.ndarray) -> Iterator[tuple[int, int]]:
    constants, values = list(best.compiled.system.constants.values()), best.state.constants
    sizes = np.log([best.compiled.scales.sizes[constant.name].spread for constant in constants])
    for i, j in combinations(range(len(constants)), 2):
        alike = constants[i].positive == constants[j].positive and abs(
            sizes[i] - sizes[j]
        ) < np.log(_ALIKE)
        if alike and abs(values[i] - values[j]) > _APART * (deviations[i] + deviations[j]):
            yield i, j
