"""A fit reduced to one formula of constants and given columns, for many trial values at once.

The engine's linear model costs a millisecond for each state. A search needs thousands of states,
and can do with plain weighted least squares and a polynomial for each unknown function.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cgc._algebra.calculus import STEPS, gradient
from cgc._algebra.expression import ZERO, Expr, substitute, symbol, symbols, walk
from cgc._algebra.program import Program

_CHUNK = 60_000
"""Trials times rows. Arrays of this size stay in the cache."""


class Unknown(NamedTuple):
    """A constant at its own value, not its logarithm; or a coefficient of a polynomial."""

    start: float
    size: float
    rows: np.ndarray
    """Those whose formula holds it."""
    guess: float | None = None
    positive: bool = False
    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True, eq=False)
class Curve:
    """The errors are `weights` · (`formula` − `targets`). An array of `values` has a row for each
    trial, and a column for each of the `unknowns`."""

    formula: Expr
    inputs: dict[Any, np.ndarray]
    targets: np.ndarray
    weights: np.ndarray
    unknowns: dict[str, Unknown]
    _programs: dict[tuple[Expr, ...], tuple[Program, list[str]]] = field(default_factory=dict)
    _slopes: dict[Expr, dict[str, Expr]] = field(default_factory=dict)
    _reduced: dict[frozenset[str], Expr] = field(default_factory=dict)

    @cached_property
    def place(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.unknowns)}

    @cached_property
    def start(self) -> np.ndarray:
        return np.array([unknown.start for unknown in self.unknowns.values()])

    @cached_property
    def bounds(self) -> np.ndarray:
        return np.array([(each.low, each.high) for each in self.unknowns.values()]).T

    @cached_property
    def data(self) -> np.ndarray:
        return self.weights * self.targets

    def unknowns_in(self, *formulas: Expr) -> list[str]:
        found = set(symbols(*formulas))
        return [name for name in self.unknowns if name in found]

    def varies_by_row(self, formula: Expr) -> bool:
        return not self.inputs.keys().isdisjoint(symbols(formula))

    def slopes(self, formula: Expr) -> dict[str, Expr]:
        """In every unknown."""
        if formula not in self._slopes:
            found = gradient(formula, lambda node: node.data in self.unknowns)
            self._slopes[formula] = {n: found.get(symbol(n), ZERO) for n in self.unknowns}
        return self._slopes[formula]

    def without(self, names: frozenset[str]) -> Expr:
        """The formula with some unknowns at zero, and so without all that they multiply."""
        if names not in self._reduced:
            (self._reduced[names],) = substitute([self.formula], {symbol(n): ZERO for n in names})
        return self._reduced[names]

    @cached_property
    def stepped(self) -> set[str]:
        """The unknowns that move a step, which their slopes do not show."""
        return set(self.unknowns_in(*(n for n in walk([self.formula]) if n.op in STEPS)))

    @cached_property
    def partners(self) -> dict[str, set[str]]:
        """The unknowns on which each one's slope depends."""
        slopes = self.slopes(self.formula).items()
        return {n: set(self.unknowns_in(slope)) | ({n} & self.stepped) for n, slope in slopes}

    @cached_property
    def linear(self) -> set[str]:
        """Unknowns in which the formula is jointly linear. One that multiplies few others is
        preferred, since it rules out few."""
        chosen: set[str] = set()
        for name in sorted(self.unknowns, key=lambda name: len(self.partners[name])):
            if self.partners[name].isdisjoint({name, *chosen}):
                chosen.add(name)
        return chosen

    def at(self, formulas: Sequence[Expr], values: np.ndarray, rows: Any = slice(None)) -> Any:
        """Unweighted, by trial, formula and row. `rows` may have a row for each trial."""
        if (key := tuple(formulas)) not in self._programs:
            self._programs[key] = Program(formulas), symbols(*formulas)
        program, names = self._programs[key]
        # What all trials share is computed once.
        shared = (values == values[0]).all(axis=0)
        given = {name: self.inputs[name][rows] for name in names if name in self.inputs}
        given |= {
            n: values[0, k] if shared[k] else values[:, k, None] for n, k in self.place.items()
        }
        found = np.empty((len(values), len(formulas), self.targets[rows].shape[-1]))
        for k, output in enumerate(program(given)):
            found[:, k] = output
        return found

    def weighted(self, formulas: Sequence[Expr], values: np.ndarray) -> np.ndarray:
        found: np.ndarray = self.at(formulas, values)
        found *= self.weights
        return found

    def errors(self, values: np.ndarray) -> np.ndarray:
        return self.weighted([self.formula], values)[:, 0] - self.data

    def chunks(self, values: np.ndarray) -> Iterator[np.ndarray]:
        step = max(_CHUNK // len(self.targets), 1)
        return (values[first : first + step] for first in range(0, len(values), step))
