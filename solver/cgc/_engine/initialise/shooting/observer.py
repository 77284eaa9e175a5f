"""Integrate the equations for many guesses at once, while drawing the states towards their cells.

A wrong guess, integrated freely, soon has nothing to do with the data, and its loss says nothing of
how to improve it. So at each cell a measured state moves a share, the `gain`, of the way to it, and
the loss is that of the predictions. At a gain of 1 this matches derivatives, while hidden states
follow from the measured ones. At 0 it is the fit itself.

The method is the backward differentiation formula of order 2, with one Newton step from the last
values. It is cheap, and stable however stiff a guess makes the equations.
"""

from typing import Any

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import Callee, call, calls, substitute, symbol, symbols
from cgc._algebra.program import Program
from cgc._engine.compile.ode.decades import as_logarithm
from cgc._engine.compile.ode.detect import Dynamics, pair_states, with_odd_roots
from cgc._engine.compile.ode.lags import past_states
from cgc._engine.initialise.shooting.dead_time import across_runs
from cgc._engine.initialise.shooting.history import History
from cgc._engine.initialise.shooting.record import Record
from cgc._engine.step.estimate import Estimate

_LARGEST_ERROR = 10.0
"""In spreads. Errors are softly limited to it, so that a guess that blows up can still
be ranked."""
_MOST_RATIO = 2.4
"""The formula of order 2 is unstable where a step is longer than this times the last."""


class Observer:
    """z holds each state and its derivatives up to the order of its equation, as `entries`."""

    def __init__(self, start: Estimate, dynamics: Dynamics, record: Record) -> None:
        self._record, self._constants = record, list(start.compiled.system.constants)
        equations = [formula for equation, formula in dynamics.equations if not equation.inequality]
        pairs = pair_states(equations, {name for name, _ in dynamics.states})
        self.entries = [
            Callee(*s, (k,)) for s, (_, order) in pairs.items() for k in range(order + 1)
        ]
        self.depths = np.array([pairs[e[:2]][1] - e.orders[0] for e in self.entries])
        """How many integrations lie between each entry and the highest derivative of its state."""
        self._owners = np.array([list(pairs).index(entry[:2]) for entry in self.entries])
        names = [symbol(("entry", k)) for k in range(len(self.entries))]
        clock = [symbol(dynamics.clock)]
        known = {call(entry, clock): name for entry, name in zip(self.entries, names, strict=True)}
        given = {*self._constants, *record.inputs}
        past = [
            node
            for node in past_states(dynamics)
            if node.data in self.entries and not dynamics.shifts and not calls(*node.args)
            if given >= set(symbols(*node.args))
        ]
        self._past_places = [self.entries.index(node.data) for node in past]
        self._past_times = Program([node.args[0] for node in past])
        formulas = substitute(
            [with_odd_roots(equations[index]) for index, _ in pairs.values()],
            known | {node: symbol(("past", k)) for k, node in enumerate(past)},
        )
        formulas = [across_runs(start.compiled, record.runs, formula) for formula in formulas]
        outputs = substitute([cells.formula for cells in record.cells], known)
        jumps = [(run, jump) for run, own in enumerate(record.jumps) for jump in own]
        amounts = substitute([jump.amount for _, jump in jumps], known)
        self.applies = bool(outputs) and not calls(*formulas, *outputs, *amounts)
        """Whether the equations and measurements hold nothing unknown but states and constants."""
        slopes = [gradient(formula, names.__contains__) for formula in formulas]
        self._places = [(i, names.index(n)) for i, each in enumerate(slopes) for n in each]
        self._equations = Program([*formulas, *(s for each in slopes for s in each.values())])
        self._outputs = Program(outputs)
        self.seen: dict[int, np.ndarray] = {}
        """The cells of each entry that is measured directly, or as a logarithm."""
        system = start.compiled.system
        for cells, output in zip(record.cells, outputs, strict=True):
            if output in names:
                self.seen[names.index(output)] = cells.values
            elif (log := as_logarithm(system, cells.formula)) and log.state in known:
                values = log.inverse(cells.values)
                positive = system.functions[log.state.data.function].function.positive
                self.seen[names.index(known[log.state])] = np.log(values) if positive else values
        self._spreads = [start.compiled.measured_spread(cells.name) for cells in record.cells]
        self._pulls = self._gather_pulls()
        self._jumps: dict[int, list[tuple[int, int, Program]]] = {}
        """By the step that they come before: the run, the entry and the amount."""
        for (run, jump), amount in zip(jumps, amounts, strict=True):
            step = int(np.searchsorted(record.times[:, run], jump.time)) + 1
            place = self.entries.index(Callee(*jump.state, (jump.order,)))
            self._jumps.setdefault(step, []).append((run, place, Program([amount])))
            # A positive state is held as its logarithm, which a jump does not add to.
            self.applies &= not start.compiled.system.functions[jump.state[0]].function.positive

    def _gather_pulls(self) -> list[list[tuple[int, np.ndarray, np.ndarray]]]:
        """For each step: the entries that have cells, those, and 1 / the time since the last."""
        times = self._record.times
        pulls: list[list[tuple[int, np.ndarray, np.ndarray]]] = [[] for _ in times]
        for place, values in self.seen.items():
            last = times[0].copy()
            for step in np.flatnonzero(~np.isnan(values[1:]).all(axis=1)) + 1:
                pulls[step].append(
                    (place, values[step, :, None], 1 / (times[step] - last)[:, None])
                )
                last = np.where(np.isnan(values[step]), last, times[step])
        return pulls

    def run(self, constants: np.ndarray, first: np.ndarray, gain: float) -> np.ndarray:
        """The predictions of z, by step, entry, run and guess. `constants` are by constant and
        guess, and `first` is z at the first step."""
        record, depths, count = self._record, self.depths, self._owners[-1] + 1
        inputs: dict[Any, Any] = dict(zip(self._constants, constants, strict=True))
        path = np.empty((len(record.times), *first.shape))
        path[0], z, older = first, first.copy(), first.copy()
        lengths = np.diff(record.times, axis=0)[..., None]
        ratios = lengths / np.concatenate([np.full_like(lengths[:1], np.inf), lengths[:-1]])
        ratios[ratios > _MOST_RATIO] = 0
        ratios[[step - 1 for step in self._jumps]] = 0
        history = self._history(inputs, first)
        lower, highest = np.flatnonzero(depths)[::-1], np.flatnonzero(depths == 0)
        for step, (length, ratio) in enumerate(zip(lengths, ratios, strict=True), 1):
            if step in self._jumps:
                z = older = self._jumped(step, z, inputs)
            # Each lower entry is `new` + reach · the highest derivative of its state.
            h, new = (
                length * (1 + ratio) / (1 + 2 * ratio),
                z + ratio**2 / (1 + 2 * ratio) * (z - older),
            )
            new[highest] = 0
            for place in lower:
                new[place] += h * new[place + 1]
            reach = h ** depths[:, None, None]
            inputs |= {name: values[step, :, None] for name, values in record.inputs.items()}
            inputs |= {("entry", k): values for k, values in enumerate(z)}
            if history:
                inputs |= {("past", k): values for k, values in enumerate(history.at(step))}
            found = self._equations(inputs)
            matrix, right = np.zeros((count, count, *z.shape[1:])), np.empty((count, *z.shape[1:]))
            for row, value in zip(right, found, strict=False):
                row[:] = value
            away = new - z
            for (row, place), slope in zip(self._places, found[count:], strict=True):
                matrix[row, self._owners[place]] += slope * reach[place]
                right[row] += slope * away[place]
            older, z = z, new - reach * _eliminate(matrix, right)[self._owners]
            path[step] = z
            for place, cells, rate in self._pulls[step] if gain else ():
                pull = np.where(np.isnan(cells), 0, gain * (cells - z[place]))
                self._shift(z, older, place, pull)
                if depths[place] > 1:
                    # An α–β filter that is critically damped.
                    self._shift(z, older, place + 1, gain / (2 - gain) * rate * pull)
            if history:
                history.keep(step, z)
        return path

    def _history(self, constants: dict[Any, Any], first: np.ndarray) -> History | None:
        if not self._past_places:
            return None
        inputs = constants | {name: v[..., None] for name, v in self._record.inputs.items()}
        return History(self._record.times, first, self._past_places, self._past_times(inputs))

    def _jumped(self, step: int, z: np.ndarray, inputs: dict[Any, Any]) -> np.ndarray:
        before = inputs | {
            name: v[step - 1, :, None] for name, v in self._record.row_inputs.items()
        }
        before |= {("entry", k): values for k, values in enumerate(z)}
        after = z.copy()
        for run, place, amount in self._jumps[step]:
            after[place, run] += np.broadcast_to(amount(before)[0], z[place].shape)[run]
        return after

    @staticmethod
    def _shift(z: np.ndarray, older: np.ndarray, place: int, change: np.ndarray) -> None:
        z[place] += change
        older[place] += change

    def errors(self, constants: np.ndarray, path: np.ndarray) -> np.ndarray:
        """In spreads, by guess and cell."""
        inputs: dict[Any, Any] = dict(zip(self._constants, constants, strict=True))
        inputs |= {name: values[..., None] for name, values in self._record.row_inputs.items()}
        inputs |= {("entry", k): path[:, k] for k in range(path.shape[1])}
        parts = []
        for cells, spread, output in zip(
            self._record.cells, self._spreads, self._outputs(inputs), strict=True
        ):
            seen = ~np.isnan(cells.values)
            predicted = np.broadcast_to(output, path[:, 0].shape)[seen]
            parts.append((predicted - cells.values[seen, None]) / spread)
        errors = np.nan_to_num(np.concatenate(parts).T, nan=np.inf)
        return _LARGEST_ERROR * np.tanh(np.arcsinh(errors / _LARGEST_ERROR))


def _eliminate(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Gauss–Jordan on many small systems, by row and column first. Each equation is paired with its
    own state, so the diagonal serves as the pivot."""
    for k in range(len(right)):
        factors = matrix[:, k] / matrix[k, k]
        factors[k] = 0
        right -= factors * right[k]
        matrix[:, k + 1 :] -= factors[:, None] * matrix[k, k + 1 :]
    return right / np.einsum("ii...->i...", matrix)
