"""Move the hyperparameters from the evidence's optimum to that of another criterion."""

import numpy as np

from cgc._engine.hyperparameters.other_criteria import CRITERIA
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.strategies.alternate import final_descent
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Search, Stage, Strategy
from cgc._engine.strategies.tuning import TUNING

_ROUNDS, _STEPS = 12, 20
"""A round moves each hyperparameter by at most a factor of e, so descent follows it quickly."""


def _run(search: Search, best: Estimate) -> Stage:
    if not best.settled:
        return best
    criterion, anchor = CRITERIA[search.criterion], best.hyperparameters.values
    fitting = Fitting(best, search.priors, search.budget)
    assert fitting.learner is not None

    def cost(model: LinearModel) -> float:
        moves = [np.log(v / anchor[key]) for key, v in model.hyperparameters.values.items() if v]
        return criterion.cost(model) + float(np.square(moves).sum()) / (2 * criterion.prior_sd**2)

    for _ in range(_ROUNDS):
        yield from fitting.descend(TUNING.close, _STEPS, "learning")
        better = fitting.learner.minimise(fitting.objective, fitting.optimiser.model, cost)
        if better is None or search.budget.left <= 0:
            break
        fitting.optimiser.adopt(better)
    return (yield from final_descent(fitting))


OTHER_CRITERION = Strategy("other criterion", lambda traits: traits.other_criterion, _run)
