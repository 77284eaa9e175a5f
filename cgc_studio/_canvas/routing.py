"""Where arrows, links and labels go, so that they miss the nodes and each other.

Points are complex numbers, which makes a normal a product with i.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Bezier = tuple[complex, complex, complex, complex]

_T = np.linspace(0, 1, 25)
_BASIS = np.stack([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3], axis=1)
_MIDDLES = (0.5, 0.3, 0.7, 0.1, 0.9)
_BENDS = (0, 26, -26, 44, -44, 66, -66, 95, -95, 130, -130)
"""How far the middle of a curve may lie from its chord, in order of preference."""
_STOPS = np.array([12, 14, 10, 16, 8, 18, 6, 20, 4, 21])
"""The samples of a curve beside which its label may stand, in order of preference."""
_DISTANCES = (0, 14, 34)
"""How much further off it may stand, where all the places beside the curve are taken."""


@dataclass(frozen=True)
class Body:
    """The outline of a node: a box with these half sides, or the ellipse inside it."""

    centre: complex
    half: complex
    round: bool = False

    def contains(self, point: complex, margin: float) -> bool:
        x = abs((point - self.centre).real) / (self.half.real + margin)
        y = abs((point - self.centre).imag) / (self.half.imag + margin)
        return x * x + y * y <= 1 if self.round else max(x, y) <= 1


def point_on(curve: Bezier, t: float) -> complex:
    """The point of a curve at a parameter from 0 to 1."""
    return _blossom(curve, t, t, t)


def _blossom(curve: Bezier, r: float, s: float, t: float) -> complex:
    a, b, c, d = curve
    a, b, c = a + r * (b - a), b + r * (c - b), c + r * (d - c)
    a, b = a + s * (b - a), b + s * (c - b)
    return a + t * (b - a)


def bent(start: complex, end: complex, bend: float) -> Bezier:
    chord = end - start
    lift = -1j * chord / (abs(chord) or 1) * bend * 4 / 3
    return start, start + chord / 4 + lift, end - chord / 4 + lift, end


def fanned(start: complex, end: complex) -> Bezier:
    """A curve that leaves steeply and arrives level."""
    across, down = (end - start).real, 1j * (end - start).imag
    return start, start + 0.2 * across + 0.65 * down, start + 0.3 * across + down, end


def trace(curve: Bezier) -> np.ndarray:
    """Points along a curve."""
    return _BASIS @ curve


def _trimmed(curve: Bezier, source: Body, target: Body) -> Bezier:
    """The part of a curve between the outlines of its ends."""
    ends = []
    for inside, body, margin in ((0.0, source, 0.0), (1.0, target, 2.5)):
        outside = next((t for t in _MIDDLES if not body.contains(point_on(curve, t), margin)), 0.5)
        for _ in range(10):
            middle = (inside + outside) / 2
            if body.contains(point_on(curve, middle), margin):
                inside = middle
            else:
                outside = middle
        ends.append(outside)
    a, b = ends
    return (
        _blossom(curve, a, a, a),
        _blossom(curve, a, a, b),
        _blossom(curve, a, b, b),
        _blossom(curve, b, b, b),
    )


def within(points: np.ndarray, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """Whether each point (rows) is in each box (columns)."""
    offsets = points[:, None] - centres
    return (np.abs(offsets.real) < halves.real) & (np.abs(offsets.imag) < halves.imag)


class Router:
    """Routes curves one by one, then places their labels."""

    def __init__(self, bodies: Sequence[Body]) -> None:
        self._centres = np.array([body.centre for body in bodies], dtype=complex)
        self._halves = np.array([body.half for body in bodies], dtype=complex)
        self._traces: list[np.ndarray] = []
        self._all_traces: np.ndarray | None = None

    def route(self, source: Body, target: Body, lane: float = 0.0, arched: bool = False) -> Bezier:
        """A curve between two outlines. Curves with the same ends each have their own `lane`."""
        start, end = source.centre, target.centre
        if source is target:
            reach = abs(source.half) + 26 + 26 * lane
            turns = (-1j, -1, 1j, 1)
            loops = [
                (start, start + reach * t * (1.2 - 0.8j), start + reach * t * (1.2 + 0.8j), end)
                for t in turns
            ]
            curve = min(loops, key=lambda loop: self.crossings(loop, margin=28))
        elif lane:
            curve = bent(start, end, lane * max(40.0, 0.16 * abs(end - start)))
        else:
            curve = self._clearest(start, end, _BENDS[1:] if arched else _BENDS)
        curve = _trimmed(curve, source, target)
        self._traces.append(trace(curve))
        return curve

    def fan(self, source: Body, target: Body) -> Bezier:
        """One of many curves from a node. It arrives level, which leaves room for its label."""
        curve = fanned(source.centre, target.centre)
        if abs((target.centre - source.centre).real) < 120 or self.crossings(curve):
            return self.route(source, target)
        curve = _trimmed(curve, source, target)
        self._traces.append(trace(curve))
        return curve

    def crossings(self, curve: Bezier, margin: float = 9) -> int:
        """How many samples of a curve fall on nodes other than its ends."""
        others = (self._centres != curve[0]) & (self._centres != curve[3])
        return int(
            within(trace(curve), self._centres, self._halves + margin * (1 + 1j))[:, others].sum()
        )

    def _clearest(self, start: complex, end: complex, bends: Sequence[float]) -> Bezier:
        best: tuple[int, Bezier] | None = None
        for bend in bends:
            curve = bent(start, end, bend * min(1.0, abs(end - start) / 200))
            crossings = self.crossings(curve)
            if not crossings:
                return curve
            if best is None or crossings < best[0]:
                best = crossings, curve
        assert best
        return best[1]

    def place_label(self, curve: Bezier, half: complex, late: bool) -> complex:
        """The centre of a label beside its curve, where it hides least; near its end if `late`."""
        stops = np.sort(_STOPS)[::-1] if late else _STOPS
        samples = trace(curve)
        along = samples[stops + 1] - samples[stops - 1]
        normal = -1j * along / np.maximum(np.abs(along), 1e-9)
        # The outside of a bend comes first; above, if the curve is straight.
        bulge = samples[12] - (curve[0] + curve[3]) / 2
        side = bulge if abs(bulge) > 3 and not late else 0.01 - 1j
        normal *= 1 if (normal[0] * side.conjugate()).real >= 0 else -1
        reach = np.abs(normal.real) * half.real + np.abs(normal.imag) * half.imag + 5
        places = np.concatenate(
            [
                (samples[stops, None] + np.outer((reach + away) * normal, [1, -1])).ravel()
                for away in _DISTANCES
            ]
        )
        if self._all_traces is None:
            self._all_traces = np.concatenate(self._traces)
        near = self._all_traces[
            np.abs(self._all_traces - samples[12]) < abs(curve[3] - curve[0]) + 99
        ]
        # A label beside another arrow would seem to be that arrow's.
        near = near[(near[:, None] != samples).all(axis=1)]
        cost = (
            200 * within(places, self._centres, self._halves + half + 3 + 3j).sum(axis=1)
            + 3 * within(places, near, np.array(half + 2 + 2j)).sum(axis=1)
            + within(places, near, np.array(half + 14 + 14j)).sum(axis=1) / 2
            + 0.12 * np.arange(len(places))
        )
        place = complex(places[cost.argmin()])
        self._centres, self._halves = np.append(self._centres, place), np.append(self._halves, half)
        return place
