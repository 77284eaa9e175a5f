"""The part that each constant plays in a formula, however that is spelled.

frequency  It changes how far the argument of a sine turns over the rows: w, f or a period.
phase      It turns that argument alike on all rows.
place      It moves the row where a difference or a logarithm passes through zero, and the formula
           bends there without a pole: x − c, k·x − b, log(x/c) or 1 − (f/f₀)².
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from cgc._algebra.expression import Expr, number, substitute, symbol, walk
from cgc._engine.initialise.curves.curve import Curve

WAVES = ("sin", "cos", "tan")
_CROSSINGS = ("add", "sub", "log", "log10", "log2")
_STRAIGHT = ("add", "sub", "neg", "select")
_NEAR_ZERO = np.array([1e-40, -1e-40, 1e-60, -1e-60])
"""Far below any unit. At a pole, a formula differs between the first two and the others."""
_TRIAL_FACTORS = 10.0 ** np.arange(-24, 25, 2)
"""Of a constant's size. A root is bracketed between two of them."""
_BISECTIONS = 56
"""They narrow a bracket of two decades to rounding."""


class Role(NamedTuple):
    kind: Literal["frequency", "phase", "place"]
    argument: Expr
    """Of the sine; or what passes through zero."""


def find_roles(curve: Curve) -> dict[str, Role]:
    """Each constant takes its role from the simplest argument that offers it one."""
    graph, roles = _Graph(curve), dict[str, Role]()
    for argument in sorted(graph.crossings(), key=lambda node: len(graph.unknowns[node])):
        slopes = curve.slopes(argument)
        names = [n for n in curve.unknowns_in(argument) if n in curve.partners[n]]
        if graph.is_bent_by(argument, [role.argument for role in roles.values()]):
            continue
        for name in sorted(names, key=lambda name: curve.varies_by_row(slopes[name])):
            if name not in roles and _marks_a_place(curve, name, argument):
                roles[name] = Role("place", argument)
                break
    for argument in sorted(graph.waves, key=lambda node: len(graph.unknowns[node])):
        slopes = curve.slopes(argument)
        names = [name for name in curve.unknowns_in(argument) if name not in roles]
        rates = [name for name in names if curve.varies_by_row(slopes[name])]
        if plain := [n for n in rates if all(node.op not in WAVES for node in walk([slopes[n]]))]:
            roles[max(plain, key=lambda n: _evenness(curve, n, argument))] = Role(
                "frequency", argument
            )
        if phases := [name for name in names if name not in rates]:
            roles[phases[0]] = Role("phase", argument)
    return roles


class _Graph:
    """What the nodes of a formula depend on."""

    def __init__(self, curve: Curve) -> None:
        self.unknowns: dict[Expr, frozenset[str]] = {}
        self._by_row: set[Expr] = set()
        nodes = walk([curve.formula])
        self._gaps = [n.args[0] - n.args[1] for n in nodes if n.op in ("min", "max")]
        for node in walk([curve.formula, *self._gaps]):
            own = [node.data] if node.op == "symbol" and node.data in curve.unknowns else []
            self.unknowns[node] = frozenset(own).union(*(self.unknowns[a] for a in node.args))
            if (node.op == "symbol" and not own) or not self._by_row.isdisjoint(node.args):
                self._by_row.add(node)
        self._nodes = [node for node in nodes if self._is_mixed(node)]
        self.waves = list(dict.fromkeys(n.args[0] for n in self._nodes if n.op in WAVES))

    def _is_mixed(self, node: Expr) -> bool:
        return node in self._by_row and bool(self.unknowns[node])

    def _bent(self, node: Expr) -> list[Expr]:
        """The arguments in which a node is not linear."""
        mixed = [arg for arg in node.args if self._is_mixed(arg)]
        if node.op == "mul":
            shared = len(mixed) == 2 and self.unknowns[mixed[0]] & self.unknowns[mixed[1]]
            return mixed if shared else []
        if node.op == "div":
            return [arg for arg in mixed if arg is node.args[1]]
        return [] if node.op in _STRAIGHT else mixed

    def crossings(self) -> Iterator[Expr]:
        """The differences and logarithms that the formula bends, other than by a sine."""
        stack = [a for n in self._nodes if n.op not in WAVES for a in self._bent(n)] + self._gaps
        inside: dict[Expr, None] = {}
        while stack:
            if (node := stack.pop()) not in inside and node.op not in WAVES:
                inside[node] = None
                stack.extend(node.args)
        for node in walk([*self._nodes, *self._gaps]):
            if node in inside and node.op in _CROSSINGS and self._is_mixed(node):
                yield node

    def is_bent_by(self, node: Expr, places: list[Expr]) -> bool:
        """Whether it holds a peak, a step or a wave already."""
        under = walk(arg for each in walk([node]) for arg in self._bent(each))
        return not {*places, *self.waves}.isdisjoint(under)


def _marks_a_place(curve: Curve, name: str, argument: Expr) -> bool:
    rows = ordered_rows(curve, name, argument)
    if len(rows) < 3:
        return False
    middle = rows[None, len(rows) // 2 : len(rows) // 2 + 2]
    values = curve.start[None].copy()
    values[:, curve.place[name]] = solve_for(curve, name, argument, values, middle)
    if np.isnan(values).any():
        return False
    # The constant's own column carries the trial values of the argument, and itself stays put.
    held = number(values[0, curve.place[name]])
    (probe,) = substitute([curve.formula], {argument: symbol(name), symbol(name): held})
    values = np.repeat(values, len(_NEAR_ZERO), axis=0)
    values[:, curve.place[name]] = _NEAR_ZERO
    near, nearer = curve.at([probe], values, middle[0, :1]).reshape(2, 2)
    return bool(np.isfinite(nearer).all() and (np.abs(nearer) <= 1.1 * np.abs(near)).all())


def _evenness(curve: Curve, name: str, argument: Expr) -> float:
    """Of a rate's coordinate over the rows. Time is more even than its square."""
    cells = coordinate(curve, name, Role("frequency", argument))
    cells = np.unique(cells[np.isfinite(cells)])
    return float(np.corrcoef(cells, np.arange(len(cells)))[0, 1]) if len(cells) > 2 else 0.0


def coordinate(curve: Curve, name: str, role: Role) -> np.ndarray:
    """Along which a constant places a feature, or counts cycles; NaN where it does not act."""
    formula = curve.slopes(role.argument)[name] if role.kind == "frequency" else role.argument
    cells, rows = np.full(len(curve.targets), np.nan), curve.unknowns[name].rows
    cells[rows] = curve.at([formula], curve.start[None], rows)[0, 0]
    return np.where(np.isfinite(cells), cells, np.nan)


def ordered_rows(curve: Curve, name: str, argument: Expr) -> np.ndarray:
    """One row for each value of a place's coordinate, in its order."""
    cells = coordinate(curve, name, Role("place", argument))
    distinct, rows = np.unique(cells, return_index=True)
    return rows[np.isfinite(distinct)]


def solve_for(
    curve: Curve,
    name: str,
    argument: Expr,
    values: np.ndarray,
    pairs: np.ndarray,
    turn: np.ndarray | None = None,
) -> np.ndarray:
    """For each trial, the constant at which an argument is zero midway between a pair of rows; or
    turns by so much from one to the other. A positive one is preferred. NaN if there is none."""
    unknown, place, values = curve.unknowns[name], curve.place[name], values.copy()

    def is_above(trial: np.ndarray | float) -> np.ndarray:
        values[:, place] = trial
        first, second = curve.at([argument], values, pairs)[:, 0].T
        gap: np.ndarray = first + second if turn is None else np.abs(second - first) - turn
        return np.sign(gap)

    if name not in curve.unknowns_in(curve.slopes(argument)[name]):
        return _solve_linear(curve, name, argument, values, pairs, turn)
    grid = unknown.size * _TRIAL_FACTORS
    grid = grid[::-1] if unknown.positive else np.concatenate([grid[::-1], -grid])
    signs = np.array([is_above(trial) for trial in grid])
    changes = signs[1:] * signs[:-1] <= 0
    first = changes.argmax(axis=0)
    one, other, side = grid[first], grid[first + 1], signs[first, np.arange(len(values))]
    for _ in range(_BISECTIONS):
        same = is_above(middle := (one + other) / 2) == side
        one, other = np.where(same, middle, one), np.where(same, other, middle)
    return np.where(changes.any(axis=0), one, np.nan)


def _solve_linear(
    curve: Curve,
    name: str,
    argument: Expr,
    values: np.ndarray,
    pairs: np.ndarray,
    turn: np.ndarray | None,
) -> np.ndarray:
    values[:, curve.place[name]] = 0.0
    first, second = curve.at([argument, curve.slopes(argument)[name]], values, pairs).T
    gap, slope = first + second if turn is None else second - first
    found = ((0.0 if turn is None else turn * np.sign(slope)) - gap) / slope
    possible = np.isfinite(found) & ((found > 0) | (not curve.unknowns[name].positive))
    return np.where(possible, found, np.nan)
