"""Fit an implicit equation that has become 0 = 0 again, by the distances of its rows."""

from dataclasses import replace

import numpy as np

from cgc._engine.checks.relations import collapsed, row_distances
from cgc._engine.compile.relations import Relation, spreads, with_distances
from cgc._engine.initialise.cold import first_state
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import first_fitting, learn_to_convergence
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.multistart import MULTISTART
from cgc._engine.strategies.ranking import is_poor
from cgc._engine.strategies.stage import Search, Stage, Strategy
from cgc._engine.strategies.subsample import fit_by_size


def _run(search: Search, best: Estimate) -> Stage:
    written, found = best.compiled, list(collapsed(best))
    if not found or written.distances or search.budget.left <= 0:
        return best
    sizes = {each.residual.element: spreads(written)[each.residual.subject] for each in found}
    # A start that was read from the data has already collapsed.
    cold = first_state(written, search.start.hyperparameters, search.start.meshes)
    start = replace(search.start, compiled=with_distances(written, sizes), state=cold)
    search = replace(search, start=start)
    again = yield from fit_by_size(*first_fitting(search))
    if is_poor(again) and is_poor(again := (yield from MULTISTART.run(search, again))):
        return best
    gains = {each.residual.element: _gain(again, each) for each in found}
    start = replace(again.unsettled(), compiled=with_distances(written, gains))
    return (yield from learn_to_convergence(Fitting(start, search.priors, search.budget)))


def _gain(estimate: Estimate, relation: Relation) -> float:
    """That which gives the distances the RMS of the errors as written. The slack then has the
    equation's own units, as a user who gives one and a prediction both expect."""
    distances, steepness = row_distances(estimate, relation)
    weights = distances**2 if distances.any() else None
    return float(np.sqrt(np.average(steepness**2, weights=weights)))


BY_DISTANCE = Strategy(
    "fit by distance", lambda t: t.constants and not (t.own_schedule or t.prediction), _run
)
