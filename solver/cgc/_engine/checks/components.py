"""Whether each tone, peak and step of a formula has found a feature of the data.

A fit that misses one tone of two still explains most of the signal, and a red baseline can follow a
peak by itself. In both the missing component is the tell: it does no work where it is.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.checks.check import Answer, Retry, Verdict
from cgc._engine.checks.plain_regression import lacks_fit
from cgc._engine.initialise.curves.components import Component
from cgc._engine.initialise.curves.pursuit import Fit, Pursuit
from cgc._engine.initialise.curves.reduction import with_values
from cgc._engine.initialise.curves.search import has_pattern, pursuits_of, start_from_data
from cgc._engine.linearise.state import State

NAME = "tones, peaks and steps"
_CLEAR_GAIN = 9.0
"""In χ²: three standard deviations."""
_BY_CHANCE = 25.0
"""In χ². The best of ten thousand places in plain noise can gain nearly this."""
_DISTINCT = 2.0
"""An amplitude within so many standard deviations of zero is not told from the baseline."""


def check_components(answer: Answer) -> Iterator[Verdict]:
    if answer.estimate.composition or not (pursuits := pursuits_of(answer.estimate)):
        return
    pursuit = pursuits[0]
    if not any(_leader(answer, pursuit, each) for each in pursuit.components):
        return
    has_functions = set(answer.estimate.compiled.system.functions) - answer.estimate.frozen
    judge = _swallowed if has_functions else _misplaced
    failure = _aliased(answer, pursuit) or judge(answer, pursuit)
    yield failure or Verdict(NAME, True, "No tone, peak or step has missed a feature of the data.")


def _leader(answer: Answer, pursuit: Pursuit, component: Component) -> tuple[str, str] | None:
    """The constant that places a component, and the component in words."""
    for name in (n for n in component.members if n in pursuit.roles):
        own, kind = name.split()[0], pursuit.roles[name].kind
        if kind == "frequency":
            return own, f"The tone of {own}"
        if kind == "place":
            return own, f"The {'step' if name in pursuit.curve.stepped else 'feature'} at {own}"
    return None


def _aliased(answer: Answer, pursuit: Pursuit) -> Verdict | None:
    for name, resolved in pursuit.trials.resolved(pursuit.curve.start[None]).items():
        if not resolved[0]:
            own = name.split()[0]
            text = (
                f"The tone of {own} is faster than the rows resolve, so slower ones fit as well."
                f" Give a rough guess, as in `unknown {own} ~ 2`."
            )
            return Verdict(NAME, False, text, own, retries=lambda: _afresh(answer))
    return None


def _misplaced(answer: Answer, pursuit: Pursuit) -> Verdict | None:
    estimate, curve = answer.estimate, pursuit.curve
    fit = pursuit.refined(curve.start[None])
    if not np.isfinite(fit.loss) or not has_pattern(pursuit, fit):
        return None
    works = {
        leader: _work(pursuit, fit, each)
        for each in pursuit.components
        if (leader := _leader(answer, pursuit, each))
    }
    name, words = idlest = min(works, key=works.__getitem__)
    advice = f"Give a rough guess, as in `unknown {name} ~ 2`"
    if (moved := pursuit.improved(fit)) is not fit:
        state = with_values(estimate, curve, moved.values)
        if _gain(answer, state) > _CLEAR_GAIN:
            text = f"{words}, or another, fits clearly better elsewhere. {advice}."
            retry = Retry(replace(estimate.unsettled(), state=state), competes=True)
            return Verdict(NAME, False, text, name, retries=lambda: [retry])
    if works[idlest] < _BY_CHANCE and lacks_fit(answer):
        text = (
            f"{words} explains no more than chance would, and the errors are a pattern. {advice}."
            " If the data do not need that part, remove it."
        )
        return Verdict(NAME, False, text, name)
    return None


def _work(pursuit: Pursuit, fit: Fit, component: Component) -> float:
    """The χ² that the fit owes to a component, with the noise that its errors suggest."""
    if not component.amplitudes:
        return np.inf
    return (pursuit.loss_without(fit, component) / (fit.loss + 1e-300) - 1) * len(
        pursuit.curve.data
    )


def _gain(answer: Answer, state: State) -> float:
    """In the fit's own loss, which has its priors, bounds and likelihoods."""
    estimate, objective = answer.estimate, answer.estimate.objective()
    models = (objective.linear_model(s, estimate.hyperparameters) for s in (estimate.state, state))
    before, after = (model.loss(model.start, model.residuals) for model in models)
    return before - after


def _swallowed(answer: Answer, pursuit: Pursuit) -> Verdict | None:
    estimate, model = answer.estimate, answer.estimate.model
    if model is None:
        return None
    declared, places = list(estimate.compiled.system.constants.values()), model.layout.step_scales
    deviations = np.linalg.norm(model.solver.constants_root, axis=1)
    sizes = np.where(places.positive, 1.0, np.abs(estimate.state.constants))[places.constants]
    vague = {declared[k].name for k in places.constants[~(sizes > _DISTINCT * deviations)]}
    for component in pursuit.components:
        leader = _leader(answer, pursuit, component)
        if leader and component.amplitudes and component.amplitudes <= vague:
            text = (
                f"{leader[1]} cannot be told from what the unknown functions do. Give a rough"
                f" guess, as in `unknown {leader[0]} ~ 2`, or give them a longer kernel length. If"
                " the data do not have that part, remove it."
            )
            return Verdict(NAME, False, text, leader[0], retries=lambda: _afresh(answer))
    return None


def _afresh(answer: Answer) -> Iterator[Retry]:
    """Unless the answer began there."""
    state, start = start_from_data(answer.estimate), answer.start
    if state is not None and not np.allclose(state.constants, start.state.constants, 1e-3, 0):
        yield Retry(
            replace(start, state=replace(start.state, constants=state.constants)), cold=True
        )
