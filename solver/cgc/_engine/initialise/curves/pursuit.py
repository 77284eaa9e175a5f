"""Matching pursuit over the components of a formula.

They are switched on one at a time, each where it explains most of what the others leave, and all
are then refined together. Next each is taken out and sought again, and while the errors are a
pattern, each pair.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import ZERO, substitute, symbol
from cgc._engine.initialise.curves.components import Component, find_components
from cgc._engine.initialise.curves.curve import Curve
from cgc._engine.initialise.curves.descent import descend
from cgc._engine.initialise.curves.roles import find_roles
from cgc._engine.initialise.curves.scan import Scan
from cgc._engine.initialise.curves.trials import Trials

_REFINED = 2
"""So many of a scan's best trials are followed by a descent, for each way of scoring them."""
_STEPS = 25
"""Enough to tell whether a basin is the better one."""
_CLEAR_GAIN = 2.0
"""In χ², with the noise that the errors themselves suggest."""
_ROUNDING = 1e-22
"""Of the data's sum of squares. A smaller loss is that of an exact fit."""
_MOST_SWEEPS = 4
"""Each must gain clearly, and the second rarely does."""
_MOST_PAIRS = 10
"""Those of five components."""
_STEP_TRIALS = 64
"""A step is tried between so many rows, and again between the best two."""
_JITTERS = np.geomspace(0.3, 3e-3, 8)
"""In radians RMS: from the spacing of the trial phases to far less than that of the rows."""


class Fit(NamedTuple):
    values: np.ndarray
    loss: float
    idle: frozenset[str] = frozenset()
    """The amplitudes that are still at zero."""


class Pursuit:
    def __init__(self, curve: Curve) -> None:
        self.curve, self.roles = curve, find_roles(curve)

    @cached_property
    def components(self) -> list[Component]:
        return find_components(self.curve, self.roles)

    @cached_property
    def trials(self) -> Trials:
        return Trials(self.curve, self.roles)

    def from_nothing(self) -> Fit:
        """With an infinite loss, if the formula is undefined wherever it was tried."""
        idle = frozenset[str]().union(*(each.amplitudes for each in self.components))
        fit = self._without(Fit(self.curve.start, np.inf), idle)
        for component in (each for each in self.components if not each.amplitudes):
            fit = self._placed(fit, component)
        return self._filled(self.refined(fit.values[None], idle))

    def improved(self, fit: Fit) -> Fit:
        """The same object, unless moving some component gains clearly."""
        for _ in range(_MOST_SWEEPS):
            before = fit
            for component in self.components:
                for moved in self._subsets(component):
                    fit = self._better(fit, self._placed(fit, component, moved))
            if fit is before:
                break
        return fit

    def is_better(self, rival: Fit, fit: Fit) -> bool:
        floor = _ROUNDING * float(self.curve.data @ self.curve.data)
        return rival.loss * (1 + _CLEAR_GAIN / len(self.curve.data)) + floor < fit.loss

    def _better(self, fit: Fit, rival: Fit) -> Fit:
        return rival if self.is_better(rival, fit) else fit

    def refined(self, trials: np.ndarray, idle: frozenset[str] = frozenset()) -> Fit:
        """The best of the minima that some trials lead to."""
        formula = self.curve.without(idle)
        values, losses = descend(self.curve, formula, trials, _STEPS)
        losses[self.trials.are_aliased(values)] = np.inf
        fit = Fit(values[losses.argmin()], float(losses.min()), idle)
        steps = [n for n in self.curve.unknowns_in(formula) if n in self.curve.stepped]
        for name in (n for n in steps if n in self.trials.rows and np.isfinite(fit.loss)):
            fit = self._stepped(fit, name)
        waves = [n for n in steps if n in self.roles and n not in self.trials.rows]
        return self._jittered(fit, waves) if waves and np.isfinite(fit.loss) else fit

    def _jittered(self, fit: Fit, names: list[str]) -> Fit:
        """Nor has a square wave, so its argument is turned at random, by ever less."""
        curve, random = self.curve, np.random.default_rng(0)
        slopes = [curve.slopes(self.roles[name].argument)[name] for name in names]
        turns = np.nan_to_num(curve.at(slopes, fit.values[None])[0].T)
        root = np.linalg.pinv(np.linalg.qr(turns, "r")).T * np.sqrt(len(turns))
        for angle in _JITTERS:
            trials = np.tile(fit.values, (_STEP_TRIALS, 1))
            draws = random.standard_normal((_STEP_TRIALS - 1, len(root)))
            trials[1:, [curve.place[name] for name in names]] += angle * draws @ root
            values, losses = descend(curve, curve.without(fit.idle), trials, 0)
            fit = Fit(values[losses.argmin()], float(losses.min()), fit.idle)
        return fit

    def _stepped(self, fit: Fit, name: str) -> Fit:
        """A step has no slope to follow, so it is tried between ever closer rows."""
        curve, formula = self.curve, self.curve.without(fit.idle)
        ranks = np.arange(len(self.trials.rows[name]) - 1)
        while len(ranks):
            stride = 1 + len(ranks) // _STEP_TRIALS
            trials = np.tile(fit.values, (len(ranks[::stride]), 1))
            trials[:, curve.place[name]] = self.trials.between(name, trials, ranks[::stride])
            values, losses = descend(curve, formula, trials, 0)
            best = stride * int(losses.argmin())
            ranks = ranks[max(best - stride, 0) : best + stride] if stride > 1 else ranks[:0]
        values, losses = descend(curve, formula, values[[losses.argmin()]], _STEPS)
        return Fit(values[0], float(losses[0]), fit.idle) if losses[0] <= fit.loss else fit

    def _without(self, fit: Fit, amplitudes: frozenset[str]) -> Fit:
        values = fit.values.copy()
        values[[self.curve.place[name] for name in amplitudes]] = 0.0
        return Fit(values, np.inf, fit.idle | amplitudes)

    def loss_without(self, fit: Fit, component: Component) -> float:
        """When the others have taken over what they can."""
        off = self._without(fit, component.amplitudes)
        return self.refined(off.values[None], off.idle).loss

    def _filled(self, fit: Fit) -> Fit:
        """With every component switched on, the most useful first."""
        while waiting := {c.form: c for c in self.components[::-1] if self._is_next(c, fit.idle)}:
            fit = min((self._placed(fit, c) for c in waiting.values()), key=lambda each: each.loss)
        return fit

    def _is_next(self, component: Component, idle: frozenset[str]) -> bool:
        """Whether it is off, and no other that is off multiplies it."""
        own = component.amplitudes & idle
        return not own.isdisjoint(self.curve.unknowns_in(self.curve.without(idle - own)))

    def _placed(self, fit: Fit, component: Component, only: Sequence[str] = ()) -> Fit:
        """With a component sought anew. What it shares with others that are on stays as it is."""
        curve, off = self.curve, self._without(fit, component.amplitudes)
        idle, rest = fit.idle - component.amplitudes, curve.without(off.idle)
        shared = curve.unknowns_in(rest) if component.amplitudes else []
        moved = [name for name in only or component.shapes if name not in shared]
        amplitudes = [name for name in curve.unknowns if name in component.amplitudes]
        slopes = curve.slopes(curve.without(idle))
        shapes = substitute([slopes[n] for n in amplitudes], {symbol(n): ZERO for n in amplitudes})
        scan = Scan(curve, rest, amplitudes, shapes, moved, off.values)
        trials = self.trials(moved, [rest, *shapes], off.values, scan.errors())
        best = scan.best(trials, _REFINED)
        return self.refined(best if len(best) else fit.values[None], idle)

    def _subsets(self, component: Component) -> Iterator[Sequence[str]]:
        """All its constants. Several places or tones in one component are too many to be tried in
        all their combinations, so each is then moved alone too."""
        yield component.shapes
        roles = {name: self.roles[name] for name in component.shapes if name in self.roles}
        leading = [name for name, role in roles.items() if role.kind != "phase"]
        for name in leading if len(leading) > 1 else ():
            yield [n for n, role in roles.items() if role.argument is roles[name].argument]

    def exchanged(self, fit: Fit) -> Fit:
        """Two components may have each other's features, or share two in the wrong way."""
        pairs = combinations([each for each in self.components if each.amplitudes], 2)
        for first, second in sorted(pairs, key=lambda p: p[0].form == p[1].form)[:_MOST_PAIRS]:
            off = self._without(fit, first.amplitudes | second.amplitudes)
            for one in (first, second)[: 1 + (first.form != second.form)]:
                if self.is_better(rival := self._filled(self._placed(off, one)), fit):
                    fit = self.improved(rival)
                    break
        return fit
