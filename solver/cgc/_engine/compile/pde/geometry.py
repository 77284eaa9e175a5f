"""The materials of a domain, and the surfaces across which its formulas are not smooth.

A material is a part in which the same tables hold and every step has the same side. Surfaces on
which one coordinate is constant are `edges`, along which a mesh is cut. The others are the zeros of
`levels`, and pass through its boxes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import TABLES, Expr, calls, symbols, walk
from cgc._algebra.program import Program
from cgc._diagram.domains.regions import Extent, Region
from cgc._engine.compile.pde.statements import Statement
from cgc._errors import InputError

OUTSIDE, TIME = -1, "t"
Level = Callable[[np.ndarray], np.ndarray]
"""A continuous function of points, whose sign tells the sides of a surface apart."""

_MOST_LEVELS = 62
"""A material is one bit for each, in a 64-bit integer."""
_SCAN = 8193
"""Points at which a step along one coordinate is sought. Only steps that come in pairs, closer than
this resolves, are missed, and refinement is then left to find them."""
_MOST_KINKS = {1: 2000, 2: 40, 3: 8}
"""By the number of coordinates. A table with more rows is as good as smooth on any mesh that there
is room for, so the mesh is not cut at them."""
_HALVINGS = 64
"""They narrow a bracket to neighbouring doubles."""
_DIFFERENCE = 1e-6
"""As a share of the domain: the step of the central difference that gives a level's normal."""


class _Surface(NamedTuple):
    level: Level
    axes: tuple[int, ...]
    may_be_left: bool


@dataclass(frozen=True, eq=False)
class Geometry:
    coordinates: tuple[str, ...]
    regions: tuple[Region, ...]
    steps: tuple[Level, ...]
    edges: tuple[Extent, ...]
    low: np.ndarray
    high: np.ndarray
    """The box that a mesh fills: all of the regions, or a slab of time."""

    def between(self, start: float, stop: float) -> "Geometry":
        is_time = np.array(self.coordinates) == TIME
        low, high = np.where(is_time, start, self.low), np.where(is_time, stop, self.high)
        return replace(self, low=low, high=high)

    @property
    def levels(self) -> list[Level]:
        return [*(region.depth for region in self.regions), *self.steps]

    @property
    def is_aligned(self) -> bool:
        """Whether no surface passes through a box of the mesh."""
        return not self.steps and all(f.is_aligned for r in self.regions for f in r.faces)

    def materials(self, points: np.ndarray) -> np.ndarray:
        """At each point, a number with a bit for each level that is positive; or OUTSIDE."""
        bits = np.zeros(len(points), np.int64)
        for k, level in enumerate(self.levels):
            bits |= (level(points) > 0).astype(np.int64) << k
        return np.where(bits % 2 ** len(self.regions), bits, OUTSIDE)

    def normals(self, points: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """Unit normals, of either sign, at points where these bits of the material change."""
        normals, steps = np.zeros(points.shape), _DIFFERENCE * (self.high - self.low)
        for k, level in enumerate(self.levels):
            if (rows := np.flatnonzero(changes >> k & 1)).size:
                for axis, step in enumerate(np.diag(steps)):
                    rise = level(points[rows] + step) - level(points[rows] - step)
                    normals[rows, axis] = rise / steps[axis]
        return normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)


def find_geometry(
    coordinates: tuple[str, ...],
    regions: Sequence[Region],
    equations: Sequence[Statement],
    conditions: Sequence[Statement],
) -> Geometry:
    """A step in a condition matters only where it is aligned: the equations smooth it at once."""
    domains = [s.domain.region for s in conditions if s.domain is not None]
    edges = [edge for region in (*regions, *domains) for edge in region.edges]
    low = np.min([region.low for region in regions], axis=0)
    high = np.max([region.high for region in regions], axis=0)
    inner = _surfaces([s.formula for s in equations], coordinates)
    outer = _surfaces([s.formula for s in conditions], coordinates)
    for surface in (inner | outer).values():
        if len(surface.axes) == 1:
            edges += _planes(surface, low, high)
    steps = [s.level for s in inner.values() if len(s.axes) > 1 and not s.may_be_left]
    if len(steps) + len(regions) > _MOST_LEVELS:
        cause = f"a field has room for at most {_MOST_LEVELS} regions and curved steps"
        raise InputError(cause, equations[0].element, equations[0].element)
    return Geometry(coordinates, tuple(regions), tuple(steps), tuple(edges), low, high)


def is_placed(argument: Expr, coordinates: tuple[str, ...]) -> bool:
    """Whether the argument of a step depends on the coordinates alone."""
    return not calls(argument) and set(symbols(argument)) <= set(coordinates)


def _surfaces(formulas: list[Expr], coordinates: tuple[str, ...]) -> dict[object, _Surface]:
    found: dict[object, _Surface] = {}
    for node in walk(formulas):
        if node.op in ("min", "max"):
            argument = node.args[0] - node.args[1]
        elif node.op in ("heaviside", "sign", "abs", "floor", *TABLES):
            argument = node.args[0]
        else:
            continue
        if is_placed(argument, coordinates) and (names := symbols(argument)):
            table = node.data.interpolant if node.op in TABLES else None
            level = _level(argument, coordinates, node.op == "floor", table and table.inputs)
            axes = tuple(sorted(map(coordinates.index, names)))
            gentle = table is not None and table.between != "hold"
            found[argument, node.op == "floor", table] = _Surface(level, axes, gentle)
    return found


def _level(
    argument: Expr, coordinates: tuple[str, ...], is_floor: bool, rows: np.ndarray | None
) -> Level:
    """A staircase has one level, whose sign alternates from stair to stair."""
    program = Program([argument])

    def level(points: np.ndarray) -> np.ndarray:
        (value,) = program(dict(zip(coordinates, points.T, strict=True)))
        if rows is not None:
            knots = np.r_[rows[0] - np.ptp(rows), rows, rows[-1] + np.ptp(rows)]
            value = np.interp(value, knots, np.r_[-0.5, np.arange(len(rows)), len(rows) - 0.5])
        elif not is_floor:
            return np.nan_to_num(value)
        stair = np.floor(value)
        return np.nan_to_num((1 - 2 * (stair % 2)) * (np.sin(np.pi * (value - stair)) + 1e-300))

    return level


def _planes(surface: _Surface, low: np.ndarray, high: np.ndarray) -> Iterator[Extent]:
    (axis,) = surface.axes
    flat = np.arange(len(low)) == axis

    def is_above(places: np.ndarray) -> np.ndarray:
        return surface.level(np.where(flat, places[:, None], low)) > 0

    grid = np.linspace(low[axis], high[axis], _SCAN)
    sides = is_above(grid)
    changes = np.flatnonzero(sides[1:] != sides[:-1])
    if surface.may_be_left and len(changes) > _MOST_KINKS[len(low)]:
        return
    before, after = grid[changes], grid[changes + 1]
    for _ in range(_HALVINGS):
        middle = (before + after) / 2
        same = is_above(middle) == sides[changes]
        before, after = np.where(same, middle, before), np.where(same, after, middle)
    yield from ((np.where(flat, place, low), np.where(flat, place, high)) for place in before)
