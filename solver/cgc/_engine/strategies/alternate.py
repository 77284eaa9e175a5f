"""The usual schedule of a fit: Gauss–Newton, with the hyperparameters learned between its steps."""

from collections.abc import Iterator
from dataclasses import replace

from cgc._engine.hyperparameters.discrete_choices import shorten
from cgc._engine.initialise.hidden_state_laws import straight_laws
from cgc._engine.step.estimate import Estimate, Stop
from cgc._engine.strategies.fitting import CHOOSING, Fitting
from cgc._engine.strategies.stage import Progress, Search, Stage, Strategy
from cgc._engine.strategies.tuning import TUNING

_HOMOTOPY = (1e-1, 2e-2, 3e-3, 3e-4)
"""The noise of the exact equations, as a share of their terms. Steps of 5 to 10 keep each start
in the valley of the next."""
_LOOSEST = (3.0, 0.5)
"""These come first where there are latents, which still constant functions would drag together."""
_TRY_SLACK_AT = _HOMOTOPY[1]
"""Early, before unknown laws have bent themselves to a disturbance."""
_STEPS_FOR_EACH, _STEPS_IF_LEARNING = 15, 5
"""At each noise of the homotopy. Learning changes the problem at each, so it gets fewer."""
_DRIVING_STEPS = 5
"""With straight laws the problem is nearly linear."""
_LEAST_LEARNING, _LEARNING_PER_ROW = 0.05, 1e-5
"""Gains in log evidence below these change no band visibly."""
_VALLEY, _CLASSICAL = 1e-6, 1e-7
"""For constants alone: the tolerances of descent and of learning that give the certified errors
of NIST's problems to four digits."""
_FINAL_CONSTANTS, _FINAL_MOVING, _FINAL_FIXED = 1e-15, 1e-9, 1e-5
"""Constants alone are cheap to get to rounding. With given hyperparameters, a function converges
quadratically at fixed inputs and more slowly at unknown ones."""
_FINAL_LEARNED, _FINAL_SHARE = (1e-4, 0.1), 1e-5
"""With learned hyperparameters the answer is no surer than they are: a share of the loss, within
these bounds."""


def fit_from_cold(fitting: Fitting, seeded: bool = False) -> Stage:
    """`seeded` functions have already been fitted to a part of the data."""
    yield from approach(fitting, seeded)
    return (yield from learn_to_convergence(fitting, choose=True))


def approach(fitting: Fitting, seeded: bool = False) -> Iterator[Progress]:
    """Reach the valley of the minimum.

    Exact equations make it narrow. Newton's full steps usually land in it, but not along
    trajectories, with unknown inputs, or as inequalities come and go. Those take a homotopy.
    """
    objective, optimiser = fitting.objective, fitting.optimiser
    yield from _drive_hidden_states(fitting)
    exact = {r.kind for r in objective.evaluator.spans if r.is_exact or r.kind == "collocation"}
    curved = bool(exact and objective.evaluator.moving & set(objective.processes))
    if not objective.is_quadratic and (curved or exact & {"collocation", "inequality"}):
        latents = "equation" in exact or fitting.start.compiled.hidden
        noises = _HOMOTOPY[2:] if seeded else (*_LOOSEST, *_HOMOTOPY) if latents else _HOMOTOPY
        yield from _homotopy(fitting, noises)
    elif fitting.learner or optimiser.hyperparameters.provisional:
        yield from fitting.descend_between_updates(TUNING.rough, TUNING.close_steps)
        if (model := shorten(objective, optimiser.model)) is not optimiser.model:
            optimiser.adopt(model)


def _homotopy(fitting: Fitting, noises: tuple[float, ...]) -> Iterator[Progress]:
    for noise in noises:
        fitting.relax(noise)
        steps = _STEPS_IF_LEARNING if fitting.learner else _STEPS_FOR_EACH
        yield from fitting.descend(TUNING.coarse, steps)
        if noise not in _LOOSEST:
            fitting.update(TUNING.rough)
        if noise == _TRY_SLACK_AT and fitting.try_process_noise():
            break
    fitting.relax(0.0)


def _drive_hidden_states(fitting: Fitting) -> Iterator[Progress]:
    """Fit them under straight laws, so that they have a range for the true laws to span."""
    now = fitting.estimate
    if lines := straight_laws(now.compiled, fitting.objective, now.state, now.hyperparameters):
        linear = replace(
            now,
            state=replace(now.state, functions=now.state.functions | lines),
            hyperparameters=replace(now.hyperparameters, homotopy=1.0),
            frozen=now.frozen | {process.function for process in lines},
        )
        driving = Fitting(linear, None, fitting.budget, "starting")
        fitting.optimiser.state = (yield from driving.descend(TUNING.rough, _DRIVING_STEPS)).state


def learn_to_convergence(fitting: Fitting, choose: bool = False) -> Stage:
    """From a warm start. `choose` also decides what is discrete."""
    evaluator = fitting.objective.evaluator
    _take_true_likelihoods(fitting)
    if fitting.learner and not evaluator.processes:
        yield from _learn_noise_of_constants(fitting)
    elif fitting.learner:
        if choose:
            yield from fitting.learn(CHOOSING)
            yield from fitting.choose()
        yield from fitting.learn(max(_LEAST_LEARNING, _LEARNING_PER_ROW * evaluator.size))
    return (yield from final_descent(fitting))


def _learn_noise_of_constants(fitting: Fitting) -> Iterator[Progress]:
    """Constants may have a long valley to follow, and the noise must be that of its very end."""
    yield from fitting.learn(TUNING.rough)
    yield from fitting.descend(_VALLEY, max(fitting.budget.left // 2, 1))
    yield from fitting.learn(_CLASSICAL)
    if (yield from final_descent(fitting)).settled:
        yield from fitting.learn(_CLASSICAL)


def _take_true_likelihoods(fitting: Fitting) -> None:
    if (hyperparameters := fitting.optimiser.hyperparameters).provisional:
        fitting.optimiser.restart(replace(hyperparameters, provisional=False))


def final_descent(fitting: Fitting) -> Stage:
    evaluator = fitting.objective.evaluator
    _take_true_likelihoods(fitting)
    if not evaluator.processes:
        tolerance = _FINAL_CONSTANTS
    elif fitting.learner:
        least, most = _FINAL_LEARNED
        tolerance = max(least, min(_FINAL_SHARE * fitting.optimiser.loss, most))
    else:
        tolerance = _FINAL_MOVING if evaluator.moving else _FINAL_FIXED
    return (yield from fitting.descend(tolerance))


def first_fitting(search: Search) -> tuple[Fitting, bool]:
    """The fit from the search's own start, and whether its functions are seeded."""
    functions = search.start.state.functions.values()
    seeded = search.trained is None and any(f.has_kernel and f.weights.any() for f in functions)
    budget = search.budget.portion(TUNING.first_fit_share, TUNING.least_first_fit)
    return Fitting(search.start, search.priors, budget, objective=search.objective), seeded


def _run(search: Search, _: Estimate) -> Stage:
    return (yield from fit_from_cold(*first_fitting(search)))


def _resume(search: Search, best: Estimate) -> Stage:
    """Other starts have had their turn, and the best fit was cut short."""
    if best.stop is not Stop.LIMIT or search.budget.left <= 0:
        return best
    budget = search.budget.portion(TUNING.first_fit_share, TUNING.least_first_fit)
    return (yield from learn_to_convergence(Fitting(best, search.priors, budget)))


ALTERNATE = Strategy("fit", lambda traits: True, _run)
RESUME = Strategy("resume", lambda traits: not traits.own_schedule, _resume)
