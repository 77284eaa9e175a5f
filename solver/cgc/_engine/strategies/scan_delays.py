"""Start each unknown delay where the equations best match the cells, if they hold an unknown law.

Such a model cannot be shot, and its loss has a minimum near every delay at which the signal happens
to resemble itself. So each of a ladder of delays gets two steps with the equations relaxed.
"""

from dataclasses import replace

import numpy as np

from cgc._engine.compile.ode.lags import unknown_lags
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage, Strategy, quietly
from cgc._engine.strategies.tuning import TUNING

_ACTIVITY = "seeking the delay"
_PACES = np.arange(0.25, 8, 0.5)
"""A basin is about a pace wide, and these reach to about one period of an oscillation."""
_LONGEST = 0.4
"""As a share of the record."""
_RELAXED, _STEPS = 0.1, 2
"""The states then stay with their cells, and the law is nearly a regression on them."""


def _run(search: Search, start: Estimate) -> Stage:
    compiled, constants = start.compiled, start.compiled.system.constants
    for dynamics in compiled.dynamics if search.objective.processes else ():
        span = np.ptp(start.grids[dynamics.clock, compiled.runs[0]])
        delays = compiled.scales.paces[dynamics.clock] * _PACES
        for name, lag in unknown_lags(compiled.system, dynamics).items():
            if constants[name].guess is not None or search.budget.left <= 0:
                continue
            values = delays[delays <= max(_LONGEST * span, delays[0])] / lag.unit
            tried = [_with_constant(start, name, value) for value in values]
            losses = [_relaxed_loss(each, name) for each in tried]
            start = tried[int(np.argmin(losses))]
            search.budget.spend()
            yield Progress(_ACTIVITY, min(losses), start)
    return start


def _with_constant(start: Estimate, name: str, value: float) -> Estimate:
    declared, raw = start.compiled.system.constants, start.state.constants.copy()
    raw[[*declared].index(name)] = np.log(value) if declared[name].positive else value
    return replace(start, state=replace(start.state, constants=raw))


def _relaxed_loss(start: Estimate, held: str) -> float:
    start = replace(start, frozen=start.frozen | {held})
    fitting = Fitting(start, None, Budget(_STEPS), objective=start.objective())
    fitting.relax(_RELAXED)
    quietly(fitting.descend(TUNING.rough))
    return float(np.nan_to_num(fitting.optimiser.loss, nan=np.inf))


SCAN_DELAYS = Strategy("scan delays", lambda t: t.unknown_delays and not t.prediction, _run)
