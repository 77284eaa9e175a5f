"""Start the constants of tones, peaks and steps where the data have them, and leave them tidy."""

from dataclasses import replace

import numpy as np

from cgc._engine.initialise.curves.reduction import with_values
from cgc._engine.initialise.curves.search import pursuit_of, start_from_data
from cgc._engine.initialise.curves.tidy import tidied
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import final_descent
from cgc._engine.strategies.fitting import CHOOSING, Fitting
from cgc._engine.strategies.stage import Progress, Search, Stage, Strategy
from cgc._engine.strategies.traits import Traits

_ACTIVITY = "looking at the data"
_SAME = 1e-6
"""Of the largest value. Residuals that differ by less are those of the same answer."""


def _applies(traits: Traits) -> bool:
    return traits.constants and not traits.collocation and not traits.own_schedule


def _start(search: Search, start: Estimate) -> Stage:
    """It counts as one iteration."""
    if search.budget.left <= 1 or (state := start_from_data(start)) is None:
        return start
    start = replace(start, state=state)
    search.budget.spend()
    yield Progress(_ACTIVITY, np.nan, start)
    if not search.objective.processes or search.priors is None:
        return start
    # An unknown function starts short enough to follow the feature itself. So it first learns
    # what is left beside the feature.
    held = replace(start, frozen=start.frozen | set(start.compiled.system.constants))
    fitting = Fitting(held, search.priors, search.budget.portion(0.1), "starting")
    yield from fitting.learn(CHOOSING)
    return replace(fitting.estimate.unsettled(), frozen=start.frozen)


def _tidy(search: Search, best: Estimate) -> Stage:
    if not best.converged or search.budget.left <= 0 or (pursuit := pursuit_of(best)) is None:
        return best
    curve = pursuit.curve
    if (values := tidied(pursuit, curve.start)) is curve.start:
        return best
    state, evaluator = with_values(best, curve, values), search.objective.evaluator
    old, new = (evaluator.values(each, best.hyperparameters) for each in (best.state, state))
    for residual, span in evaluator.spans.items():
        change, size = np.abs(new[span] - old[span]).max(), np.abs(old[span]).max()
        holds = residual.kind == "inequality" and (new[span] >= 0).all()
        if not holds and not change <= _SAME * size:
            return best
    again = Fitting(replace(best.unsettled(), state=state), search.priors, search.budget)
    found = yield from final_descent(again)
    return found if found.converged else best


DATA_STARTS = Strategy("look at the data", _applies, _start)
TIDY = Strategy("tidy", _applies, _tidy)
