"""Matrices of a kernel between derivatives at points: [φ, K φ′] in the paper's notation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ONE, Expr, determined, number, substitute, symbol, walk
from cgc._algebra.horner import nested
from cgc._algebra.program import Program
from cgc._kernels.kernel import Kernel

Orders = tuple[int, ...]
Pairs = tuple[tuple[Orders, Orders], ...]

_TILE = 160
"""Matrices are made in tiles of this side, whose temporaries stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Site:
    """Some derivatives at some points. A list of sites counts by site, then order, then point."""

    points: np.ndarray
    orders: tuple[Orders, ...]

    def __len__(self) -> int:
        return len(self.points) * len(self.orders)


def count(sites: Sequence[Site]) -> int:
    return sum(map(len, sites))


def select(sites: Sequence[Site], indices: np.ndarray) -> tuple[list[Site], np.ndarray]:
    """The functionals at `indices` grouped by order, and which index each of them is."""
    found: dict[Orders, list[tuple[np.ndarray, np.ndarray]]] = {}
    start = 0
    for site in sites:
        for orders in site.orders:
            inside = np.flatnonzero((indices >= start) & (indices < start + len(site.points)))
            if inside.size:
                found.setdefault(orders, []).append((site.points[indices[inside] - start], inside))
            start += len(site.points)
    chosen = [Site(np.vstack([p for p, _ in parts]), (o,)) for o, parts in found.items()]
    places = [inside for parts in found.values() for _, inside in parts]
    return chosen, np.concatenate([np.zeros(0, int), *places])


def _is_parameter(name: Any) -> bool:
    return name == "offset" or name[0] == "p"


@lru_cache(maxsize=4096)
def _derivative(kernel: Expr, local: bool, left: Orders, right: Orders) -> Expr:
    """Only a `local` kernel is multiplied out: its polynomials are short, and in differences."""
    for side, orders in (("x", left), ("y", right)):
        for axis, order in enumerate(orders):
            if order:
                lower = (*orders[:axis], order - 1, *orders[axis + 1 :])
                pair = (lower, right) if side == "x" else (left, lower)
                inner = _derivative(kernel, local, *pair)
                return _slope(inner, local, symbol((side, axis)), ONE)
    return kernel


@lru_cache(maxsize=4096)
def _slope(entry: Expr, local: bool, name: Expr, rate: Expr) -> Expr:
    (slope,) = differentiate([entry], {name: rate})
    return nested(slope, _is_parameter) if local else slope


@lru_cache(maxsize=1024)
def _programs(
    kernel: Expr, local: bool, pairs: Pairs, by: tuple[int, ...]
) -> tuple[Program, Program]:
    """One from the parameters to all that depends on them alone, and one from that to entries."""
    entries = [_derivative(kernel, local, *pair) for pair in pairs]
    parameters = [symbol(("p", j)) for j in by]
    outputs = [_slope(entry, local, p, p) for entry in entries for p in parameters] or entries
    scalars = determined(outputs, _is_parameter)
    used = outputs + [arg for node in walk(outputs) if node not in scalars for arg in node.args]
    coefficients = [node for node in dict.fromkeys(used) if node in scalars and node.args]
    given = {node: ("c", k) for k, node in enumerate(coefficients)}
    return Program(coefficients), Program(outputs, given)


@lru_cache(maxsize=512)
def _with_numbers(kernel: Expr, *numbers: tuple[Any, float]) -> Expr:
    return substitute([kernel], {symbol(name): number(value) for name, value in numbers})[0]


@dataclass(frozen=True)
class Covariance:
    """A kernel with numbers for its parameters, plus a constant of deviation `offset`.

    The constant stands for an unknown mean. Where a method takes `by`, it gives derivatives in the
    logarithms of those parameters instead of values.
    """

    kernel: Kernel
    values: tuple[float, ...]
    offset: float = 0.0

    @cached_property
    def _expression(self) -> Expr:
        expression = self.kernel.expression
        return expression + symbol("offset") ** 2 if self.offset else expression

    @cached_property
    def _numbers(self) -> dict[Any, Any]:
        return {("p", j): value for j, value in enumerate(self.values)} | {"offset": self.offset}

    def formula(self, left: Orders, right: Orders) -> Expr:
        """One derivative of the kernel, with nothing but its two points left as symbols."""
        entry = _derivative(self._expression, self.kernel.local, left, right)
        return _with_numbers(entry, *self._numbers.items())

    @cached_property
    def _prepared(self) -> dict[object, tuple[Program, dict[Any, Any]]]:
        return {}

    def _entries(
        self, pairs: Pairs, by: tuple[int, ...], x: np.ndarray, y: np.ndarray
    ) -> list[np.ndarray]:
        """For each pair, and within that for each of `by`. Points have a row for each axis."""
        if (pairs, by) not in self._prepared:
            coefficients, program = _programs(self._expression, self.kernel.local, pairs, by)
            numbers = self._numbers | _axes("c", coefficients(self._numbers))
            self._prepared[pairs, by] = program, numbers
        program, numbers = self._prepared[pairs, by]
        return program(numbers | _axes("x", x) | _axes("y", y))

    def matrix(self, left: Sequence[Site], right: Sequence[Site] | None = None) -> np.ndarray:
        """The covariance of `left` with `right`, or with itself."""
        return self.matrices(left, right)[0]

    def matrices(
        self, left: Sequence[Site], right: Sequence[Site] | None = None, by: tuple[int, ...] = ()
    ) -> np.ndarray:
        """One such matrix, or one for each of `by`."""
        shape = count(left), count(left if right is None else right)
        results = np.empty((len(by) or 1, *shape))
        for rows, columns, tiles, mirrored in self.tiles(left, right, by):
            for result, tile in zip(results, tiles, strict=True):
                result[rows, columns] = tile
                if mirrored:
                    result[columns, rows] = tile.T
        return results

    def times(self, left: Sequence[Site], right: Sequence[Site], vector: np.ndarray) -> np.ndarray:
        """The product of their matrix with a vector, without ever holding that matrix."""
        result = np.zeros(count(left))
        for rows, columns, (tile,), _ in self.tiles(left, right):
            result[rows] += tile @ vector[columns]
        return result

    def diagonal(self, sites: Sequence[Site], by: tuple[int, ...] = ()) -> np.ndarray:
        """Prior variances: one row, or a row for each of `by`."""
        parts = [np.zeros((len(by) or 1, 0))]
        for site in sites:
            # A local kernel has the same variance everywhere.
            x = site.points[: 1 if self.kernel.local else None].T
            for orders in site.orders:
                part = np.empty((len(by) or 1, len(site.points)))
                for k, row in enumerate(self._entries(((orders, orders),), by, x, x)):
                    part[k] = row
                parts.append(part)
        return np.hstack(parts)

    def paired(self, left: Site, right: Site) -> np.ndarray:
        """The covariance of two sites of one order each, point by point."""
        pairs = ((left.orders[0], right.orders[0]),)
        (entry,) = self._entries(pairs, (), left.points.T, right.points.T)
        return np.broadcast_to(entry, len(left.points))

    def tiles(
        self, left: Sequence[Site], right: Sequence[Site] | None = None, by: tuple[int, ...] = ()
    ) -> Iterator[tuple[slice, slice, list[np.ndarray], bool]]:
        """Rows, columns, entries, and whether the tile also stands for its transpose."""
        narrow = min(count(left), count(left if right is None else right))
        side = max(_TILE, _TILE**2 // max(narrow, 1))
        across = list(_strips(left, side))
        down = across if right is None else list(_strips(right, side))
        width = len(by) or 1
        for i, (x, rows) in enumerate(across):
            for j, (y, columns) in enumerate(down):
                if right is None and j < i:
                    continue
                pairs = tuple((a, b) for a in rows for b in columns)
                shape = (x.shape[1], y.shape[1])
                entries = [
                    entry if np.shape(entry) == shape else np.broadcast_to(entry, shape)
                    for entry in self._entries(pairs, by, x[:, :, None], y[:, None, :])
                ]
                for k, (a, b) in enumerate(pairs):
                    tile = entries[k * width : (k + 1) * width]
                    yield rows[a], columns[b], tile, right is None and j > i


def _axes(side: str, coordinates: Iterable[Any]) -> dict[Any, np.ndarray]:
    return {(side, axis): values for axis, values in enumerate(coordinates)}


def _strips(sites: Sequence[Site], side: int) -> Iterator[tuple[np.ndarray, dict[Orders, slice]]]:
    start = 0
    for site in sites:
        total = len(site.points)
        for first in range(0, total, side):
            last = min(first + side, total)
            places = {
                orders: slice(start + k * total + first, start + k * total + last)
                for k, orders in enumerate(site.orders)
            }
            yield np.ascontiguousarray(site.points[first:last].T), places
        start += len(site)
