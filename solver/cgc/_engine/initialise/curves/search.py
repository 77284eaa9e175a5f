"""The searches that the engine asks for, from an estimate to a state."""

from dataclasses import replace

import numpy as np

from cgc._algebra.expression import calls
from cgc._engine.initialise.curves.descent import descend
from cgc._engine.initialise.curves.extremes import is_patterned, without_spikes
from cgc._engine.initialise.curves.pursuit import Fit, Pursuit
from cgc._engine.initialise.curves.reduction import as_curve, values_of, with_values
from cgc._engine.initialise.curves.roles import coordinate
from cgc._engine.initialise.curves.tidy import tidied
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate

_DEGREES = (2, 5, 10)
"""Of the polynomials that stand for an unknown function. The last can turn about five times, which
is still far too stiff to follow a peak."""
_LONG_DESCENT = 60
"""Steps from a start that was drawn blindly."""
_ROWS_PER_UNKNOWN = 1.5
"""With fewer, features can be placed to fit anything."""


def pursuit_of(estimate: Estimate, degree: int = _DEGREES[0]) -> Pursuit | None:
    curve = as_curve(estimate, degree)
    return None if curve is None or curve.linear >= curve.unknowns.keys() else Pursuit(curve)


def start_from_data(start: Estimate) -> State | None:
    """None if the formula has no tone, peak or step, or if the start leads to as good a fit."""
    found = []
    for pursuit in pursuits_of(start):
        given = pursuit.refined(pursuit.curve.start[None])
        guessed = all(pursuit.curve.unknowns[name].guess is not None for name in pursuit.roles)
        fit = given
        if not guessed or has_pattern(pursuit, given):
            fit = _thorough(pursuit, pursuit.from_nothing())
            if guessed and not pursuit.is_better(fit, given):
                fit = given
            elif pursuit.is_better(given, fit):
                fit = _thorough(pursuit, given)
        found.append((_information(pursuit, fit), pursuit, fit, guessed and fit is given))
    if not found:
        return None
    cost, pursuit, fit, unchanged = min(found, key=lambda each: each[0])
    if not cost < np.inf or (unchanged and len(found) == 1):
        return None
    return with_values(start, pursuit.curve, tidied(pursuit, fit.values))


def better_minimum(
    pursuit: Pursuit, start: Estimate, states: list[State], best: State | None
) -> State | None:
    """The lowest minimum to which some states lead, if it is clearly lower than the `best`."""
    curve = pursuit.curve
    trials = np.array([values_of(start, curve, state) for state in [best or start.state, *states]])
    values, losses = descend(curve, curve.formula, trials, _LONG_DESCENT)
    losses[pursuit.trials.are_aliased(values)] = np.inf
    rival = Fit(values[losses.argmin()], float(losses.min()))
    known = Fit(trials[0], float(np.square(curve.errors(trials[:1])).sum()) if best else np.inf)
    if not pursuit.is_better(rival, known):
        return None
    return with_values(start, curve, tidied(pursuit, rival.values))


def pursuits_of(estimate: Estimate) -> list[Pursuit]:
    """One for each degree, if the formula has a tone, a peak or a step."""
    residuals = [r for block in estimate.compiled.problem.blocks for r in block.residuals]
    used = {node.data.function for node in calls(*(r.expression for r in residuals))}
    flexible, heavy = used - estimate.frozen, any(r.noise.heavy_tails for r in residuals)
    found = []
    for degree in _DEGREES if flexible else _DEGREES[:1]:
        pursuit = pursuit_of(estimate, degree)
        if pursuit is None or not pursuit.roles:
            break
        if len(pursuit.curve.targets) >= _ROWS_PER_UNKNOWN * len(pursuit.curve.unknowns):
            found.append(_despiked(pursuit) if heavy else pursuit)
    return found


def _despiked(pursuit: Pursuit) -> Pursuit:
    """Least squares would put a peak on each outlier that the user has told the fit to ignore."""
    curve, kept = pursuit.curve, np.ones(len(pursuit.curve.targets), bool)
    for name, role in pursuit.roles.items():
        acts = np.isfinite(cells := coordinate(curve, name, role))
        kept[acts] &= without_spikes(cells[acts], curve.targets[acts])
    return Pursuit(replace(curve, weights=curve.weights * kept))


def _thorough(pursuit: Pursuit, fit: Fit) -> Fit:
    fit = pursuit.improved(fit)
    unlike = len({component.form for component in pursuit.components}) > 1
    return pursuit.exchanged(fit) if unlike or has_pattern(pursuit, fit) else fit


def has_pattern(pursuit: Pursuit, fit: Fit) -> bool:
    if not np.isfinite(fit.loss):
        return True
    errors = pursuit.curve.errors(fit.values[None])[0]
    along = (coordinate(pursuit.curve, name, role) for name, role in pursuit.roles.items())
    return any(
        is_patterned(cells[acts], errors[acts])
        for cells in along
        if (acts := np.isfinite(cells)).any()
    )


def _information(pursuit: Pursuit, fit: Fit) -> float:
    """Schwarz's criterion."""
    rows = len(pursuit.curve.targets)
    return float(rows * np.log(fit.loss + 1e-300) + len(fit.values) * np.log(rows))
