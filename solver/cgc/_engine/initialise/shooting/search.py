"""Many guesses of the constants, improved together by Levenberg–Marquardt and thinned as they go.

A guess is the logarithm of each constant's magnitude, with a fixed sign, and the initial values
that nothing gives. The gain of the observer falls from round to round, so the loss passes from one
with few minima to the fit's own.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.splines import Splines
from cgc._engine.compile.ode.lags import unknown_lags
from cgc._engine.compile.ode.time_units import powers_of_time
from cgc._engine.compile.problem import ProcessId
from cgc._engine.initialise.shooting.frequencies import frequency_guesses
from cgc._engine.initialise.shooting.observer import Observer
from cgc._engine.initialise.shooting.record import GRADES, record_of
from cgc._engine.linearise.state import State
from cgc._engine.meshes.conditions import stated_starts
from cgc._engine.step.estimate import Estimate
from cgc._kernels.covariance import Site


class _Round(NamedTuple):
    gain: float
    guesses: int
    steps: int


_SCREENED = 600
"""Guesses that are integrated once, of which the best enter the first round."""
_ROUNDS = (_Round(0.5, 40, 6), _Round(0.3, 16, 8), _Round(0.05, 6, 14))
"""About a second in all, for a few states and constants."""
_NARROWEST, _WIDEST = 0.3, 2.5
"""In decades about a constant's size. Each guess has its own deviation between these."""
_NEGATIVE = 0.3
"""The chance of a negative sign, where nothing gives one. People mostly name magnitudes."""
_SHORTEST_LAG, _LONGEST_LAG = 0.25, 0.4
"""A delay is sought from this share of a step to that of the record. The integrator cannot tell a
shorter one from 0, where its logarithm would have no slope for the fit to follow."""
_DIFFERENCE = 1e-5
"""For Jacobians: the root of the rounding that a hundred steps gather."""
_LONGEST_STEP = 2.0
"""In logarithm. Beyond a factor of 7 the linear model means nothing."""
_FIRST_DAMPING, _DAMPING_FALL, _DAMPING_RISE = 1e-2, 5, 8
"""Beside the mean square of errors that are in spreads."""
_SAME = 0.15
"""Guesses that differ by less in every logarithm are in the same basin."""
_SETTLED = 0.01
"""A round ends when no guess has gained this share of its loss in two steps."""
_LOST = 5
"""A loss that rises so many times as the gain falls has lost the data. Noise alone lowers it."""


class Shooting:
    """The search from a cold start. Ask whether it `applies`, run `rounds`, then read `states`."""

    def __init__(self, start: Estimate, seed: int = 0) -> None:
        compiled, self._start, self._random = start.compiled, start, np.random.default_rng(seed)
        self._seed = seed
        self._record = record_of(start, compiled.dynamics[0])
        self._observer = observer = Observer(start, compiled.dynamics[0], self._record)
        self.applies = observer.applies and len(compiled.dynamics) == 1
        constants = list(compiled.system.constants.values())
        self._positive = np.array([constant.positive for constant in constants], bool)
        self._free = np.flatnonzero([constant.name not in start.frozen for constant in constants])
        self._first = np.array(
            [self._first_values(place) for place in range(len(observer.entries))]
        )
        given = {
            k for k, cells in observer.seen.items() if not np.isnan(cells[0]).any()
        } | self._conditioned()
        self._open = [k for k in np.flatnonzero(observer.depths).tolist() if k not in given]
        self._open_sizes = np.array([self._size(place) for place in self._open])
        lags, times = unknown_lags(compiled.system, compiled.dynamics[0]), self._record.times
        shortest = _SHORTEST_LAG * np.median(np.diff(times, axis=0))
        self._lag_range = np.log(_LONGEST_LAG * np.ptp(times[:, 0]) / shortest)
        self._floors = np.full(len(self._free) + len(self._open), -np.inf)
        for column, name in enumerate(constants[k].name for k in self._free):
            if name in lags:
                self._floors[column] = np.log(shortest / lags[name].unit)
        self._guesses, self._signs = self._drawn()
        self._losses = np.zeros(0)
        self._steered = self._guesses, self._signs, np.inf

    def _process(self, place: int, run: int) -> ProcessId:
        return self._start.compiled.problem.process(self._observer.entries[place], run)

    def _first_values(self, place: int) -> np.ndarray:
        """By run: the cell at the first time, or else what the cold start has there."""
        orders, functions = self._observer.entries[place].orders, self._start.state.functions
        cold = [
            functions[self._process(place, run)].at(Site(np.array([[time]]), ()), orders)[0]
            for run, time in zip(self._record.runs, self._record.times[0], strict=True)
        ]
        cells = self._observer.seen.get(place, np.full((1, len(cold)), np.nan))[0]
        return np.where(np.isnan(cells), cold, cells)

    def _conditioned(self) -> set[int]:
        """The entries that an equation such as x(0) = 5 gives. This sets their first values."""
        stated = stated_starts(self._start.compiled.dynamics[0], float(self._record.times[0].min()))
        places = {k for k, entry in enumerate(self._observer.entries) if entry in stated}
        for place in places:
            self._first[place] = stated[self._observer.entries[place]]
        return places

    def _size(self, place: int) -> float:
        scales, entry = self._start.compiled.scales, self._observer.entries[place]
        pace = scales.paces[self._start.compiled.dynamics[0].clock]
        return scales.functions[entry[:2]].spread / pace ** entry.orders[0]

    def _drawn(self) -> tuple[np.ndarray, np.ndarray]:
        """By guess and parameter. The first is the cold start itself."""
        compiled, random, raw = self._start.compiled, self._random, self._start.state.constants
        constants = [list(compiled.system.constants.values())[k] for k in self._free]
        centres = np.log([abs(c.guess or compiled.scales.sizes[c.name].spread) for c in constants])
        widths = np.log(10) * np.geomspace(_NARROWEST, _WIDEST, _SCREENED)[:, None]
        widths[0] = 0
        magnitudes = centres + widths * random.standard_normal((_SCREENED, len(constants)))
        if self._seed:
            # All rates may belong to any time that the rows resolve, which can span decades.
            pace, times = compiled.scales.paces[compiled.dynamics[0].clock], self._record.times
            # A stiff system also has some that are faster, each by its own factor.
            stiff = self._seed > 1
            shortest = np.diff(times[0 if stiff else GRADES + 1 :], axis=0).min()
            shares = random.random((_SCREENED, len(constants) if stiff else 1))
            paces = np.log(shortest / pace) * shares
            magnitudes += (
                paces * powers_of_time(compiled)[self._free] * [not c.guess for c in constants]
            )
        positive = {constant.name for constant in constants if constant.positive}
        tones = frequency_guesses(compiled.dynamics[0], self._record, positive)
        for column, constant, least in zip(magnitudes.T, constants, self._floors, strict=False):
            if least > -np.inf and constant.guess is None:
                column[1:] = least + self._lag_range * random.random(_SCREENED - 1)
            if constant.name in tones and constant.guess is None:
                column[1:] = np.log(random.choice(tones[constant.name], _SCREENED - 1))
        unsigned = np.array([not (c.positive or c.guess) for c in constants])
        flipped = unsigned & (random.random(magnitudes.shape) < _NEGATIVE * (widths > 0))
        negative = flipped | (~self._positive & (raw < 0))[self._free]
        offsets = np.minimum(widths, 1) / 2 * random.standard_normal((_SCREENED, len(self._open)))
        return np.hstack([magnitudes, offsets]), np.where(negative, -1.0, 1.0)

    def _decoded(self, guesses: np.ndarray, signs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The constants as a state holds them, and the first z."""
        magnitudes, offsets = np.split(guesses, [len(self._free)], axis=1)
        constants = np.tile(self._start.state.constants, (len(guesses), 1))
        constants[:, self._free] = np.where(
            self._positive[self._free], magnitudes, signs * np.exp(magnitudes)
        )
        first = np.repeat(self._first[..., None], len(guesses), axis=2)
        first[self._open] += (offsets * self._open_sizes).T[:, None]
        return constants.T.copy(), first

    def _errors(self, guesses: np.ndarray, signs: np.ndarray, gain: float) -> np.ndarray:
        constants, first = self._decoded(guesses, signs)
        errors = self._observer.errors(constants, self._observer.run(constants, first, gain))
        return errors / np.sqrt(errors.shape[1])

    def rounds(self) -> Iterator[float]:
        """It yields the least loss after each."""
        self._losses = np.square(self._errors(self._guesses, self._signs, _ROUNDS[0].gain)).sum(
            axis=1
        )
        if self._seed % 2:
            # The best of all may share one broad basin. The best of each width are more varied.
            groups = self._losses.reshape(_ROUNDS[0].guesses, -1)
            groups[groups > groups.min(axis=1, keepdims=True)] = np.inf
        for each in _ROUNDS:
            self._keep(each.guesses)
            self._steered = self._guesses[:1].copy(), self._signs[:1], float(self._losses[0])
            self._improve(each)
            yield float(self._losses.min())

    def _keep(self, count: int) -> None:
        kept: list[int] = []
        for k in np.argsort(self._losses).tolist():
            near = np.abs(self._guesses[kept] - self._guesses[k]).max(axis=1, initial=0) < _SAME
            if (
                len(kept) < count
                and not (near & (self._signs[kept] == self._signs[k]).all(axis=1)).any()
            ):
                kept.append(k)
        self._guesses, self._signs, self._losses = (
            self._guesses[kept],
            self._signs[kept],
            self._losses[kept],
        )

    def _linearised(
        self, guesses: np.ndarray, gain: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The loss, JᵀJ and Jᵀr of each guess."""
        count, width = guesses.shape
        nudged = guesses[:, None] + _DIFFERENCE * np.eye(width + 1, width, -1)
        errors = self._errors(
            nudged.reshape(-1, width), np.repeat(self._signs, width + 1, axis=0), gain
        )
        errors = errors.reshape(count, width + 1, -1)
        slopes = (errors[:, 1:] - errors[:, :1]) / _DIFFERENCE
        return (
            np.square(errors[:, 0]).sum(axis=1),
            slopes @ slopes.swapaxes(1, 2),
            slopes @ errors[:, 0, :, None],
        )

    def _improve(self, each: _Round) -> None:
        losses, normal, pull = self._linearised(self._guesses, each.gain)
        damping, history = _FIRST_DAMPING * losses + 1e-300, [np.inf * losses] * 2
        for _ in range(each.steps):
            curvatures, axes = np.linalg.eigh(normal)
            along = (
                axes.swapaxes(1, 2)
                @ pull
                / (np.maximum(curvatures, 0) + damping[:, None])[..., None]
            )
            steps = -(axes @ along)[..., 0]
            steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            steps = np.maximum(steps, self._floors - self._guesses)
            history.append(losses.copy())
            tried = self._linearised(self._guesses + steps, each.gain)
            better = tried[0] < losses
            self._guesses[better] += steps[better]
            for kept, new in zip((losses, normal, pull), tried, strict=True):
                kept[better] = new[better]
            damping *= np.where(better, 1 / _DAMPING_FALL, _DAMPING_RISE)
            if better.any() and (losses > (1 - _SETTLED) * history[-2]).all():
                break
        self._losses = losses

    def states(self, count: int) -> Iterator[tuple[float, State]]:
        """The best few in different basins, with their losses. Where the record was cut short,
        trajectories go on as the cold start has them."""
        self._keep(count)
        states = self._states(self._guesses, self._signs, _ROUNDS[-1].gain)
        return ((float(loss), s) for loss, s in zip(self._losses, states, strict=True) if s)

    def steered_state(self) -> State | None:
        """The best guess before the last round, if it follows the data only while it is firmly
        drawn to them, as a chaotic system does."""
        guesses, signs, loss = self._steered
        lost = self._losses.min() > _LOST * loss
        return next(self._states(guesses, signs, _ROUNDS[-2].gain)) if lost else None

    def _states(
        self, guesses: np.ndarray, signs: np.ndarray, gain: float
    ) -> Iterator[State | None]:
        constants, first = self._decoded(guesses, signs)
        path, start = self._observer.run(constants, first, gain), self._start
        places = [k for k, entry in enumerate(self._observer.entries) if not entry.orders[0]]
        for k in range(len(guesses)):
            if not np.isfinite(path[..., k]).all():
                yield None
                continue
            functions = dict(start.state.functions)
            for place, (column, run) in product(places, enumerate(self._record.runs)):
                process = self._process(place, run)
                times, values = self._record.times[:, column], path[:, place, column, k]
                functions[process] = _through(times, values, functions[process])
            yield replace(start.state, constants=constants[:, k].copy(), functions=functions)


def _through(times: np.ndarray, values: np.ndarray, old: FunctionEstimate) -> FunctionEstimate:
    """Straight between some values, and then as the `old` function goes on."""
    assert isinstance(old.basis, Splines)
    later = old.basis.grid[old.basis.grid > times[-1]]
    rest = (
        old.centred_at([Site(later[:, None], ((0,),))])
        if old.weights.std()
        else np.full(len(later), values[-1] - old.mean)
    )
    grid = np.append(times, later)
    return FunctionEstimate(Splines(grid, 1, 1), np.append(values - old.mean, rest), old.mean)
