"""The values of a component's constants that are worth trying, given what the others leave."""

from collections.abc import Collection, Sequence
from math import prod

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import Expr, symbols, walk
from cgc._engine.initialise.curves.curve import Curve
from cgc._engine.initialise.curves.extremes import (
    most_cycles,
    outstanding_rows,
    strongest_cycles,
    strongest_pairs,
)
from cgc._engine.initialise.curves.ladders import ladders
from cgc._engine.initialise.curves.roles import WAVES, Role, coordinate, ordered_rows, solve_for

_TONES = 4
"""Peaks of the spectrum. The strongest may be a side lobe, or what another tone leaves."""
_OVERTONES = np.array([2.0, 3.0])
"""The strongest may also be an overtone of the argument, as in sin²."""
_SLOW_CYCLES = np.array([0.3, 0.7, 1.2])
"""A level or a trend hides these from the spectrum."""
_PHASES = np.arange(1, 9) * np.pi / 4
"""Between two of them a tone loses at most 15 % of its power."""
_EVEN_PLACES = 24
"""All along a coordinate. They meet any feature that is wider than a sixteenth of it."""
_MOST_TRIALS, _MOST_WORK, _FEWEST_TRIALS = 4000, 6e6, 1000
"""Beyond the first, or beyond the second in trials times rows, combinations are drawn at random."""
_REFERENCE_CYCLES = 7.3
"""Any tone will do to see what a damping does to it."""


class Trials:
    def __init__(self, curve: Curve, roles: dict[str, Role]) -> None:
        self._curve, self._roles = curve, roles
        self._cells = {name: coordinate(curve, name, role) for name, role in roles.items()}
        self.rows = {n: ordered_rows(curve, n, roles[n].argument) for n in self._of(roles, "place")}
        """For each place, a row for each value of its coordinate."""
        self._ladders: dict[tuple[object, ...], dict[str, np.ndarray]] = {}
        self._random = np.random.default_rng(0)

    def _of(self, names: Sequence[str] | dict[str, Role], kind: str) -> list[str]:
        return [n for n in names if n in self._roles and self._roles[n].kind == kind]

    def __call__(
        self, names: Sequence[str], shapes: Sequence[Expr], values: np.ndarray, errors: np.ndarray
    ) -> np.ndarray:
        """Trials that differ from `values` in the named constants, which act on the `shapes`."""
        curve = self._curve
        axes = dict(self._ladder(names, shapes, values))
        pairs: dict[tuple[str, str], np.ndarray] = {}
        for name in self._of(names, "frequency"):
            if other := self._second_rate(name, names):
                pairs[name, other] = self._pairs(name, other, errors)
                axes[other] = np.arange(len(pairs[name, other]))
            else:
                seen = errors * self._carrier(name, names, shapes, values)
                axes[name] = self._cycles(name, seen, fading=bool(set(names) - set(self._roles)))
        for name in self._of(names, "phase"):
            signed = all(curve.unknowns[n].low < 0 for n in curve.linear)
            axes[name] = _PHASES[: len(_PHASES) // 2] if signed and len(shapes) > 1 else _PHASES
        # Places along different inputs are those of one row.
        leaders, along = {}, list[set[object]]()
        for name in (places := self._of(names, "place")):
            own = set(symbols(self._roles[name].argument)) & curve.inputs.keys()
            leaders[name] = places[0] if along and own not in along else name
            along.append(own)
        axes |= {name: self._places(name, errors) for name in leaders.values()}
        chosen = self._combinations(axes)
        chosen |= {name: chosen[leader] for name, leader in leaders.items()}
        rates = {
            name: column[chosen[both[1]]]
            for both, table in pairs.items()
            for name, column in zip(both, table.T, strict=True)
        }
        trials = self._completed(values, chosen | rates, set(rates))
        for name in (n for n in names if n in self._roles):
            trials = self._within_bounds(name, trials)
        return trials[((trials >= curve.bounds[0]) & (trials <= curve.bounds[1])).all(axis=1)]

    def _combinations(self, axes: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        most = int(np.clip(_MOST_WORK / len(self._curve.targets), _FEWEST_TRIALS, _MOST_TRIALS))
        if prod(map(len, axes.values())) > most:
            return {name: self._random.choice(axis, most) for name, axis in axes.items()}
        grids = np.meshgrid(*axes.values())
        return {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}

    def _completed(
        self, values: np.ndarray, chosen: dict[str, np.ndarray], direct: Collection[str] = ()
    ) -> np.ndarray:
        """From cycles, angles and rows to the constants that give them, but for the `direct`."""
        curve, roles = self._curve, {n: role for n, role in self._roles.items() if n not in direct}
        trials = np.tile(values, (max(map(len, chosen.values()), default=1), 1))
        for name in chosen.keys() - roles.keys():
            trials[:, curve.place[name]] = chosen[name]
        for name in (name for name in roles if name in chosen and len(trials)):
            argument, cells = roles[name].argument, self._cells[name]
            if not len(chosen[name]):
                return trials[:0]
            if roles[name].kind == "place":
                rows = self.rows[name]
                rank = np.searchsorted(cells[rows], cells[chosen[name]]).clip(max=len(rows) - 2)
                found = self.between(name, trials, rank)
            elif roles[name].kind == "frequency":
                turn = 2 * np.pi * chosen[name]
                found = solve_for(curve, name, argument, trials, self._ends(name), turn)
            else:
                rate = curve.at([curve.slopes(argument)[name]], trials, [0])[:, 0, 0]
                found = chosen[name] / np.abs(rate)
            trials[:, curve.place[name]] = found
        return trials

    def between(self, name: str, trials: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """The values of a place that put it midway between some of its `rows` and the next."""
        pairs = self.rows[name][ranks[:, None] + [0, 1]]
        return solve_for(self._curve, name, self._roles[name].argument, trials, pairs)

    def _ends(self, name: str) -> np.ndarray:
        return np.array([np.nanargmin(self._cells[name]), np.nanargmax(self._cells[name])])

    def _within_bounds(self, name: str, trials: np.ndarray) -> np.ndarray:
        """Trials that pass a constant's two bounds are drawn between them instead."""
        unknown, column = self._curve.unknowns[name], trials[:, self._curve.place[name]]
        if np.isfinite(unknown.high - unknown.low):
            outside = ~((column >= unknown.low) & (column <= unknown.high))
            column[outside] = self._random.uniform(unknown.low, unknown.high, outside.sum())
        return trials

    def _cycles(self, name: str, errors: np.ndarray, fading: bool) -> np.ndarray:
        acts = np.isfinite(self._cells[name])
        found = strongest_cycles(self._cells[name][acts], errors[acts], _TONES, fading)
        return np.unique([*found, *(found[:2, None] / _OVERTONES).ravel(), *_SLOW_CYCLES])

    def _carrier(
        self, name: str, names: Sequence[str], shapes: Sequence[Expr], values: np.ndarray
    ) -> np.ndarray | float:
        """What multiplies a tone, if that is another tone which is known already."""
        argument, tones = self._roles[name].argument, self._of(self._roles, "frequency")
        waves = [n for n in walk(shapes[-1:]) if n.op in WAVES and n.args[0] is argument]
        (factor,) = differentiate(shapes[-1:], dict.fromkeys(waves, 1.0))
        if set(tones).difference(names).isdisjoint(symbols(factor)) or len(shapes) == 1:
            return 1.0
        return np.nan_to_num(self._curve.at([factor], values[None])[0, 0])

    def _second_rate(self, name: str, names: Sequence[str]) -> str | None:
        """Another constant that turns the same argument, along a coordinate of its own."""
        slopes = self._curve.slopes(self._roles[name].argument)
        rates = [
            other
            for other in names
            if self._curve.varies_by_row(slopes[other])
            and not self._curve.unknowns_in(slopes[other])
            and (other == name or other not in self._roles)
        ]
        return next((other for other in rates if other != name and name in rates), None)

    def _pairs(self, name: str, other: str, errors: np.ndarray) -> np.ndarray:
        first, second = self._cells[name], coordinate(self._curve, other, self._roles[name])
        acts = np.isfinite(first + second)
        found = strongest_pairs(first[acts], second[acts], errors[acts], _TONES)
        return np.vstack([found, -found])

    def _places(self, name: str, errors: np.ndarray) -> np.ndarray:
        cells = self._cells[name]
        order = np.argsort(cells, kind="stable")[: np.isfinite(cells).sum()]
        even = ((np.arange(_EVEN_PLACES) + 0.5) / _EVEN_PLACES * len(order)).astype(int)
        return order[np.union1d(even, outstanding_rows(errors[order]))]

    def _ladder(
        self, names: Sequence[str], shapes: Sequence[Expr], values: np.ndarray
    ) -> dict[str, np.ndarray]:
        """For the constants with no role, found once with the feature in the middle of the rows."""
        if (key := (*names, shapes[-1])) not in self._ladders:
            middle = {n: self.rows[n][[len(self.rows[n]) // 2]] for n in self._of(names, "place")}
            middle |= {n: np.array([_REFERENCE_CYCLES]) for n in self._of(names, "frequency")}
            plain = [name for name in names if name not in self._roles]

            def centred(chosen: dict[str, np.ndarray]) -> np.ndarray:
                count = len(chosen[plain[0]])
                return self._completed(
                    values, {n: v.repeat(count) for n, v in middle.items()} | chosen
                )

            self._ladders[key] = ladders(self._curve, plain, shapes[-1], centred)
        return self._ladders[key]

    def resolved(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """For each frequency with no guess and no bound, in which trials the rows resolve it."""
        found = {}
        for name in self._of(self._roles, "frequency"):
            unknown, cells = self._curve.unknowns[name], self._cells[name]
            if unknown.guess is None and unknown.low <= 0 and unknown.high == np.inf:
                ends = self._curve.at([self._roles[name].argument], values, self._ends(name))
                cycles = np.ptp(ends[:, 0], axis=1) / (2 * np.pi)
                found[name] = ~(cycles > most_cycles(cells[np.isfinite(cells)]))
        return found

    def are_aliased(self, values: np.ndarray) -> np.ndarray:
        return ~np.all([np.ones(len(values), bool), *self.resolved(values).values()], axis=0)
