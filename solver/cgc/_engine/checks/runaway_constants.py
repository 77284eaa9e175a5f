"""Whether a constant has stopped only because it has no slope left to follow.

That happens at infinity, at 0 for a positive one, and everywhere for one that only places a step.
Constants that the data leave free but that have stayed of a sensible size, as the factors of a
product do, are no fault of the search: a finding reports them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import symbols
from cgc._engine.checks.check import Answer, Retry, Verdict
from cgc._engine.checks.other_minima import Scan, rescanned
from cgc._engine.checks.plain_regression import lacks_fit
from cgc._words import listed

NAME = "constants"
_FAR = 1e4
"""A free constant has run away if it is this many times larger, or smaller, than it started."""
_CLEAR_GAIN = 4.0
"""In χ²: two standard deviations."""


def check_constants(answer: Answer) -> Iterator[Verdict]:
    estimate = answer.estimate
    declared = [
        c for c in estimate.compiled.system.constants.values() if c.name not in estimate.frozen
    ]
    if not declared:
        return
    model = estimate.model or estimate.objective().linear_model(
        estimate.state, estimate.hyperparameters
    )
    if not len(model.residuals):
        return
    places = model.layout.step_scales.constants
    free = model.layout.is_free(np.linalg.norm(model.solver.constants_root, axis=1))
    huge, vanished, flat = [], [], []
    for constant, place in (
        (c, p) for c, p, is_free in zip(declared, places, free, strict=True) if is_free
    ):
        raw, size = (
            estimate.state.constants[place],
            estimate.compiled.scales.sizes[constant.name].spread,
        )
        value, start = np.exp(raw) if constant.positive else abs(raw), abs(constant.guess or size)
        if value > _FAR * max(start, size):
            huge.append(constant.name)
        elif constant.positive and value < min(start, size) / _FAR:
            vanished.append(constant.name)
        elif not model.linearisation.constants[:, place].any():
            flat.append(constant.name)
    # One constant alone may rightly end there: its term is absent, or its step is instantaneous.
    # Several that grow together have no meaning, even if the fit is good.
    if len(huge) > 1 or ((huge or vanished) and lacks_fit(answer)):
        yield _runaway(answer, huge, vanished)
    elif failure := next(filter(None, (_stuck(answer, name) for name in flat)), None):
        yield failure
    else:
        yield Verdict(NAME, True, "No constant has run away or is stuck where it started.")


def _runaway(answer: Answer, huge: list[str], vanished: list[str]) -> Verdict:
    ends = [
        f"{listed(names)} {'have' if len(names) > 1 else 'has'} run to {end}"
        for names, end in ((huge, "infinity"), (vanished, "0"))
        if names
    ]
    first = [*huge, *vanished][0]
    text = (
        f"{', and '.join(ends)}, where a part of the model stops acting. The search may have"
        f" missed the right values: give rough guesses, as in `unknown {first} ~ 100`. If the data"
        " do not need that part, remove it."
    )
    return Verdict(NAME, False, text, first, retries=lambda: rescanned(answer))


def _stuck(answer: Answer, name: str) -> Verdict | None:
    """For a constant in which the loss is flat: whether some other value fits better."""
    estimate = answer.estimate
    formulas = [r.expression for block in estimate.blocks for r in block.residuals]
    if name not in symbols(*formulas):
        return None
    scan = Scan(estimate)
    before = scan.loss
    scan.move(name)
    advice = "Give it a guess, or smooth the step that it places, as with tanh."
    if scan.loss < before - _CLEAR_GAIN:
        text = f"{name} has no slope to follow, and another value of it fits better. {advice}"
        moved = Retry(replace(estimate.unsettled(), state=scan.state), competes=True)
        return Verdict(NAME, False, text, name, retries=lambda: [moved])
    # Trajectories would have to move with it, so there a scan proves nothing.
    sloped = any(gradient(formula, lambda node: node.data == name) for formula in formulas)
    if estimate.meshes.bases and not sloped and lacks_fit(answer):
        text = f"{name} has no slope to follow, so it has stayed where it started. {advice}"
        return Verdict(NAME, False, text, name, retries=lambda: rescanned(answer))
    return None
