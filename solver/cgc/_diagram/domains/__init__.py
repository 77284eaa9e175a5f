"""Rows generated from a text such as `boundary(box(x=[0, 2], y=[0, 1]), side=left)`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import chain, parts
from cgc._algebra.syntax import Binary, Call, Name, Syntax, Vector
from cgc._algebra.vocabulary import suggestion
from cgc._diagram.domains import regions, sampling
from cgc._diagram.domains.regions import Face, Region
from cgc._diagram.formulas import evaluate_number, evaluate_numbers
from cgc._errors import InputError

MAX_POINTS = 1_000_000
_FEWEST_OTHERS, _MOST_OTHERS = 100, 1000
"""Enough to average an error over, and few enough to cost little beside a solve."""
_GOLDEN = (1 + 5**0.5) / 2
"""An irrational ratio of counts keeps two grids from sharing their points."""
_MAX_SHAPES = 100
_MAX_NUMBER = 1e60
_DEFAULT_POINTS = {"interior": 600, "boundary": 160}


@dataclass(frozen=True)
class Domain:
    region: Region
    faces: tuple[Face, ...]
    """Those that the points lie on, or none if they lie inside."""
    count: int
    grid: bool

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self.region.coordinates

    def in_order(self, coordinates: tuple[str, ...]) -> "Domain":
        """The same, with its coordinates in another order."""
        region = regions.reordered(self.region, coordinates)
        faces = zip(self.region.faces, region.faces, strict=True)
        return replace(self, region=region, faces=tuple(f for old, f in faces if old in self.faces))

    def points(self) -> dict[str, np.ndarray]:
        """A column for each coordinate and, on a boundary, the outward normal as nx, ny, …"""
        if not self.faces:
            points = sampling.interior_points(self.region, self.count, self.grid)
            return dict(zip(self.coordinates, points.T.copy(), strict=True))
        found = sampling.boundary_points(self.region, self.faces, self.count, self.grid)
        names = [*self.coordinates, *(f"n{name}" for name in self.coordinates)]
        return dict(zip(names, np.hstack(found).T.copy(), strict=True))

    def other_points(self, level: int) -> dict[str, np.ndarray]:
        """A grid that shares next to none of those points, and is finer for each `level`."""
        count = min(max(self.count, _FEWEST_OTHERS), _MOST_OTHERS) * _GOLDEN ** (2 * level - 1)
        return replace(self, count=int(count), grid=True).points()

    def contains(self, points: Mapping[str, np.ndarray]) -> np.ndarray:
        """Which points are in the region or on its boundary. The columns broadcast."""
        columns = np.broadcast_arrays(*(np.asarray(points[n], float) for n in self.coordinates))
        depth = self.region.depth(np.stack([column.ravel() for column in columns], axis=1))
        return (depth >= -sampling.TOLERANCE).reshape(columns[0].shape)


def parse_domain(text: str) -> Domain:
    syntax = parse_formula(text)
    if not (isinstance(syntax, Call) and syntax.name in _DEFAULT_POINTS):
        syntax = Call("interior", (syntax,))
    if len(syntax.arguments) != 1:
        raise InputError(f"{syntax.name} takes one region, as in {syntax.name}(box(x=[0, 1]))")
    if sum(isinstance(node, Call) and node.name in _SHAPES for node in parts(syntax)) > _MAX_SHAPES:
        raise InputError(f"a domain has at most {_MAX_SHAPES} shapes")
    region = _region(syntax.arguments[0])
    if len(region.coordinates) > len(sampling.PRIMES):
        raise InputError(f"a domain has at most {len(sampling.PRIMES)} coordinates")
    if not sampling.has_interior(region):
        raise InputError("the domain is empty: its holes leave nothing, or next to nothing, of it")
    options = dict(syntax.keywords)
    allowed = ["points", "spacing", *["side"] * (syntax.name == "boundary")]
    if unknown := [key for key in options if key not in allowed]:
        raise InputError(f"{syntax.name} takes {', '.join(allowed)}, but no '{unknown[0]}'")
    count = (
        evaluate_number(options["points"]) if "points" in options else _DEFAULT_POINTS[syntax.name]
    )
    if not 1 <= count <= MAX_POINTS or count != int(count):
        raise InputError(f"points must be a whole number from 1 to {MAX_POINTS:,}")
    spacing = format_formula(options.get("spacing", Name("halton")))
    if spacing not in ("halton", "grid"):
        raise InputError(f"the spacing is halton or grid, not '{spacing}'")
    faces = _faces(region, options.get("side")) if syntax.name == "boundary" else ()
    return Domain(region, faces, int(count), spacing == "grid")


def _region(syntax: Syntax) -> Region:
    first, steps = chain(syntax, "-*")
    if not (isinstance(first, Call) and first.name in _SHAPES):
        what = format_formula(first) if not isinstance(first, Call) else first.name
        hint = suggestion(what, _SHAPES) if not isinstance(first, Binary) else ""
        raise InputError(
            f"'{what}' is not a region{hint}: use {', '.join(_SHAPES)}, with - for a hole and * "
            f"for a product"
        )
    if first.arguments or not first.keywords:
        raise InputError(f"name the coordinates, as in {_SHAPES[first.name][1]}")
    given = {name: evaluate_numbers(value) for name, value in first.keywords}
    if max(abs(number) for numbers in given.values() for number in numbers) > _MAX_NUMBER:
        raise InputError(f"this {first.name} is too large: its numbers go up to {_MAX_NUMBER:g}")
    region = _SHAPES[first.name][0](given)
    for step in steps:
        other = _region(step.right)
        mine, theirs = set(region.coordinates), set(other.coordinates)
        if step.operator == "-" and mine != theirs:
            raise InputError(
                f"a hole needs the region's coordinates, {', '.join(region.coordinates)}"
            )
        if step.operator == "*" and mine & theirs:
            raise InputError(f"both sides of the product have the coordinate {min(mine & theirs)}")
        region = (regions.difference if step.operator == "-" else regions.product)(region, other)
    return region


def _box(ranges: dict[str, list[float]]) -> Region:
    for name, ends in ranges.items():
        if len(ends) != 2:
            raise InputError(f"give {name} its two ends, as in {name}=[0, 1]")
        if ends[0] >= ends[1]:
            raise InputError(f"the domain is empty: {name} runs from {ends[0]:g} to {ends[1]:g}")
    low, high = np.array(list(ranges.values())).T
    return regions.box(tuple(ranges), low, high)


def _disc(given: dict[str, list[float]]) -> Region:
    centre = {name: numbers[0] for name, numbers in given.items()}
    radius = centre.pop("radius", None)
    if radius is None or [len(numbers) for numbers in given.values()] != [1, 1, 1]:
        raise InputError(f"a disc has a centre and a radius, as in {_SHAPES['disc'][1]}")
    if radius <= 0:
        raise InputError(f"the domain is empty: the disc's radius is {radius:g}")
    return regions.disc(tuple(centre), np.array(list(centre.values())), radius)


def _polygon(given: dict[str, list[float]]) -> Region:
    lists = list(given.values())
    if len(lists) != 2 or len(lists[0]) != len(lists[1]):
        raise InputError(f"a polygon has two lists of one length, as in {_SHAPES['polygon'][1]}")
    corners = np.array(lists).T
    corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
    if len(corners) < 3 or np.ptp(corners, axis=0).min() == 0:
        raise InputError("the domain is empty: a polygon needs three corners that are not in line")
    if _crosses_itself(corners):
        raise InputError("the polygon's outline crosses itself: give its corners in order")
    return regions.polygon(tuple(given), corners)


def _crosses_itself(corners: np.ndarray) -> bool:
    edges = np.roll(corners, -1, axis=0) - corners
    x, y = (corners[None, :, axis] - corners[:, None, axis] for axis in (0, 1))
    side = np.sign(edges[:, :1] * y - edges[:, 1:] * x)
    straddles = side * np.roll(side, -1, axis=1) < 0
    return bool((straddles & straddles.T).any())


_SHAPES: dict[str, tuple[Callable[[dict[str, list[float]]], Region], str]] = {
    "interval": (_box, "interval(t=[0, 10])"),
    "box": (_box, "box(x=[0, 1], y=[0, 1])"),
    "disc": (_disc, "disc(x=0, y=0, radius=1)"),
    "polygon": (_polygon, "polygon(x=[0, 1, 0], y=[0, 0, 1])"),
}


def _faces(region: Region, side: Syntax | None) -> tuple[Face, ...]:
    space = [name for name in region.coordinates if name != "t"] or ["t"]
    time = set() if space == ["t"] else {"t_min", "t_max"}
    ends = [f"{name}_{end}" for name in space for end in ("min", "max")]
    aliases = dict(zip(ends, ("left", "right", "bottom", "top"), strict=False))
    names = [
        {*face.names, *(aliases[name] for name in face.names if name in aliases)}
        | ({"outer"} if face.names.isdisjoint({"holes", *time}) else set())
        for face in region.faces
    ]
    known = set().union(*names)
    if side is None:
        wanted = {"outer", "holes", "t_min"}
    else:
        wanted = set(map(format_formula, side.items if isinstance(side, Vector) else [side]))
        if missing := wanted - known:
            raise InputError(f"there is no side '{min(missing)}', only {', '.join(sorted(known))}")
    chosen = (face for face, its in zip(region.faces, names, strict=True) if its & wanted)
    faces = tuple(face for face in chosen if sampling.is_exposed(region, face))
    if not faces:
        raise InputError("the domain is empty: none of that side is on the region's boundary")
    return faces
