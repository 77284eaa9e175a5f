"""Matrices of a kernel between derivatives at points: [φ, K φ′] in the paper's notation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import Expr, number, substitute, symbol
from cgc._algebra.program import Program
from cgc._kernels.kernel import Kernel

Orders = tuple[int, ...]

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


@lru_cache(maxsize=4096)
def _derivative(kernel: Expr, left: Orders, right: Orders) -> Expr:
    for side, orders in (("x", left), ("y", right)):
        for axis, order in enumerate(orders):
            if order:
                lower = (*orders[:axis], order - 1, *orders[axis + 1 :])
                inner = _derivative(kernel, *((lower, right) if side == "x" else (left, lower)))
                return differentiate([inner], {symbol((side, axis)): 1})[0]
    return kernel


@lru_cache(maxsize=1024)
def _program(
    kernel: Expr, pairs: tuple[tuple[Orders, Orders], ...], by: tuple[int, ...]
) -> Program:
    entries = [_derivative(kernel, *pair) for pair in pairs]
    slopes = [differentiate(entries, {symbol(("p", j)): symbol(("p", j))}) for j in by]
    return Program([slope[k] for k in range(len(pairs)) for slope in slopes] if by else entries)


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
        return _with_numbers(_derivative(self._expression, left, right), *self._numbers.items())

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

    def diagonal(self, sites: Sequence[Site], by: tuple[int, ...] = ()) -> np.ndarray:
        """Prior variances: one row, or a row for each of `by`."""
        parts = [np.zeros((len(by) or 1, 0))]
        for site in sites:
            inputs = self._numbers | _axes("x", site.points.T) | _axes("y", site.points.T)
            for orders in site.orders:
                part = np.empty((len(by) or 1, len(site.points)))
                for k, row in enumerate(
                    _program(self._expression, ((orders, orders),), by)(inputs)
                ):
                    part[k] = row
                parts.append(part)
        return np.hstack(parts)

    def paired(self, left: Site, right: Site) -> np.ndarray:
        """The covariance of two sites of one order each, point by point."""
        inputs = self._numbers | _axes("x", left.points.T) | _axes("y", right.points.T)
        program = _program(self._expression, ((left.orders[0], right.orders[0]),), ())
        return np.broadcast_to(program(inputs)[0], len(left.points))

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
                inputs = self._numbers | _axes("x", x[:, :, None]) | _axes("y", y[:, None, :])
                shape = (x.shape[1], y.shape[1])
                entries = [
                    entry if np.shape(entry) == shape else np.broadcast_to(entry, shape)
                    for entry in _program(self._expression, pairs, by)(inputs)
                ]
                for k, (a, b) in enumerate(pairs):
                    tile = entries[k * width : (k + 1) * width]
                    yield rows[a], columns[b], tile, right is None and j > i


def _axes(side: str, coordinates: np.ndarray) -> dict[Any, np.ndarray]:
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
