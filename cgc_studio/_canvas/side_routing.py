"""Curves between cards. A card is too large to aim at its centre, so they join side to side."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from cgc_studio._canvas.routing import Bezier, Body, trace, within

_NORMALS = (1, -1, 1j, -1j)
_REACHES = (0.4, 0.9)
"""How far a curve keeps the direction in which it leaves a side, as a share of its chord."""
_THROUGH_CARD, _SHARED_PORT, _TURN = 140.0, 45.0, 30.0
"""Costs, in pixels of length."""
_PORT_GAP, _CORNER = 12.0, 12.0


class SideRouter:
    """Routes curves one by one, each by the cheapest pair of sides."""

    def __init__(self, bodies: Sequence[Body]) -> None:
        self._centres = np.array([body.centre for body in bodies], dtype=complex)
        self._halves = np.array([body.half for body in bodies], dtype=complex)
        self._ports: list[complex] = []

    def route(self, source: Body, target: Body) -> Bezier:
        curves = []
        for (start, out), (end, back) in product(_ports(source, target), _ports(target, source)):
            end += 2.5 * back
            for share in _REACHES:
                reach = np.clip(share * abs(end - start), 16, 260)
                curves.append((start, start + reach * out, end + reach * back, end))
        controls = np.array(curves)
        points = trace(controls.T).T  # type: ignore[arg-type]
        steps = np.diff(points)
        # A curve keeps clear of the cards, except where it leaves one and meets the other.
        middle, ends = points[:, 3:-3], points[:, [1, 2, -3, -2]]
        hits = sum(
            within(part.ravel(), self._centres, self._halves + margin)
            .reshape(len(curves), -1)
            .sum(axis=1)
            for part, margin in ((middle, 5 + 5j), (ends, 0))
        )
        shared = np.abs(controls[:, [0, 3], None] - np.array(self._ports)) < _PORT_GAP
        cost = (
            np.abs(steps).sum(axis=1)
            + _THROUGH_CARD * hits
            + _SHARED_PORT * shared.sum(axis=(1, 2))
            + _TURN * np.abs(np.angle(steps[:, 1:] * steps[:, :-1].conj())).sum(axis=1)
        )
        curve = curves[int(cost.argmin())]
        self._ports += [curve[0], curve[3]]
        return curve


def _ports(body: Body, other: Body) -> list[tuple[complex, complex]]:
    """Points of each side with its normal: towards the other body, and to either side of that."""
    found = []
    for normal in _NORMALS:
        along = 1j * normal
        depth, width = (body.half.real, body.half.imag)[:: 1 if normal.real else -1]
        room = max(0.0, width - _CORNER)
        wanted = ((other.centre - body.centre) / along).real / 2
        middle = min(max(wanted, -0.5 * room), 0.5 * room)
        for offset in {min(max(middle + step * 15, -room), room) for step in (-1, 0, 1)}:
            found.append((body.centre + depth * normal + offset * along, complex(normal)))
    return found
