"""Of the many values that give one and the same curve, those that a person would write.

Widths, frequencies and amplitudes are positive where a sign or half a turn elsewhere makes up for
it, phases lie within half a turn of zero, and components of one form are in rising order. A guess
overrules all that: its constant stays as near to it as it can.
"""

from itertools import product

import numpy as np
from scipy.optimize import linear_sum_assignment

from cgc._engine.initialise.curves.components import Component
from cgc._engine.initialise.curves.curve import Curve
from cgc._engine.initialise.curves.pursuit import Pursuit
from cgc._engine.initialise.curves.roles import Role

_MOST_SIGNS = 6
"""All their combinations are tried."""
_SAME = 1e-7
"""Of a curve's range. It allows for the rounding of a phase of millions of turns."""


def tidied(pursuit: Pursuit, values: np.ndarray) -> np.ndarray:
    curve, roles = pursuit.curve, pursuit.roles
    groups = [each.members for each in pursuit.components]
    loose = [
        n for n in curve.unknowns if n in curve.partners[n] and all(n not in g for g in groups)
    ]
    for component in pursuit.components:
        values = _rising(pursuit, component, values)
    for _ in range(2):
        for names in [*groups, *((name,) for name in loose)]:
            values = _signed(curve, roles, names, values)
        before, values = values, _ordered(pursuit, values)
        if values is before:
            break
    return values


def _signed(
    curve: Curve, roles: dict[str, Role], names: tuple[str, ...], values: np.ndarray
) -> np.ndarray:
    phases = [n for n in names if n in roles and roles[n].kind == "phase"]
    others = [n for n in names if n not in phases and (n not in roles or roles[n].kind != "place")]
    others.sort(key=lambda name: name not in curve.partners[name])
    others = [name for name in others if not curve.unknowns[name].positive][:_MOST_SIGNS]
    places = [curve.place[name] for name in others]
    wanted = np.array([np.sign(curve.unknowns[name].guess or 1) for name in others])
    # In the order of preference, and only as far as the signs that it has.
    for signs in product([1, -1], repeat=len(others)):
        trial = values.copy()
        trial[places] = np.abs(values[places]) * wanted * signs
        trials = trial[None]
        for name in phases[: _MOST_SIGNS // 2]:
            trials = _turned(curve, name, roles[name], trials)
        if (same := _are_same(curve, trials, values)).any():
            away = sum(
                np.abs(trials[:, curve.place[n]] - (curve.unknowns[n].guess or 0)) for n in phases
            )
            found: np.ndarray = trials[np.where(same, away, np.inf).argmin()]
            return values if np.allclose(found, values, 1e-12, 0) else found
        if np.array_equal(trial, values):
            break
    return values


def _turned(curve: Curve, name: str, role: Role, trials: np.ndarray) -> np.ndarray:
    """Each trial with ±φ and ±φ + π, brought into the turn about the guess or within bounds."""
    unknown, place = curve.unknowns[name], curve.place[name]
    rate = curve.at([curve.slopes(role.argument)[name]], trials[:1], [0])
    turn = 2 * np.pi / abs(rate.item() or 1.0)
    first = max(min((unknown.guess or 0.0) - turn / 2, unknown.high - turn), unknown.low)
    trials = np.repeat(trials, 4, axis=0)
    phases = (
        trials[:, place].reshape(-1, 4) * [1, 1, -1, -1] + np.array([0, 1, 0, 1]) * turn / 2
    ).ravel()
    trials[:, place] = phases - turn * np.floor((phases - first) / turn)
    return trials


def _are_same(curve: Curve, trials: np.ndarray, values: np.ndarray) -> np.ndarray:
    found = curve.at([curve.formula], np.vstack([values, trials]))[:, 0]
    allowed = ((trials >= curve.bounds[0]) & (trials <= curve.bounds[1]) | (trials == values)).all(
        axis=1
    )
    same: np.ndarray = np.abs(found[1:] - found[0]).max(axis=1) <= _SAME * np.ptp(found[0])
    return same & allowed


def _rising(pursuit: Pursuit, component: Component, values: np.ndarray) -> np.ndarray:
    """Places or tones that share an amplitude, as the two edges of a pulse do."""
    curve, roles = pursuit.curve, pursuit.roles
    names = [n for n in curve.unknowns if n in component.members and n in roles]
    names = [n for n in names if roles[n].kind != "phase" and curve.unknowns[n].guess is None]
    trials, places = np.array([values, values]), [curve.place[name] for name in names]
    trials[:, places] = np.sort(values[places])
    trials[1, [curve.place[name] for name in component.amplitudes]] *= -1
    if np.array_equal(trials[0], values):
        return values
    return next(iter(trials[_are_same(curve, trials, values)]), values)


def _ordered(pursuit: Pursuit, values: np.ndarray) -> np.ndarray:
    curve, forms = pursuit.curve, dict[object, list[Component]]()
    for component in pursuit.components:
        forms.setdefault(component.form, []).append(component)
    for group in (group for group in forms.values() if len(group) > 1):
        group.sort(key=lambda each: min(map(curve.place.__getitem__, each.members), default=0))
        places = np.array([[curve.place[name] for name in each.members] for each in group], int)
        order = _order(pursuit, group, values[places])
        trial = values.copy()
        trial[places] = values[places[order]]
        if not np.array_equal(trial, values) and _are_same(curve, trial[None], values)[0]:
            values = trial
    return values


def _order(pursuit: Pursuit, group: list[Component], values: np.ndarray) -> np.ndarray:
    """Which row of the `values` each component takes."""
    curve, roles, members = pursuit.curve, pursuit.roles, group[0].members
    leading = [k for k, n in enumerate(members) if n in roles and roles[n].kind != "phase"]
    leading = leading or [k for k, name in enumerate(members) if name in group[0].shapes]
    guesses = np.array([[curve.unknowns[n].guess for n in each.members] for each in group], float)
    if not leading:
        return np.arange(len(group))
    rising = np.argsort(values[:, leading[0]], kind="stable")
    telling = leading if np.isfinite(guesses[:, leading]).any() else range(len(members))
    gaps = np.square((guesses[:, None] - values[rising]) / (np.ptp(values, axis=0) + 1e-300))
    costs = np.nansum(gaps[..., telling], axis=2).clip(max=1e100)
    # The order of declaration only breaks ties.
    ranks = np.arange(len(group))
    return rising[linear_sum_assignment(costs + 1e-9 * np.square(ranks[:, None] - ranks))[1]]
