"""A free place for a table's card."""

from collections.abc import Sequence

import numpy as np

from cgc_studio._canvas.routing import Bezier, Body, trace, within

MOST_SPOKES = 4
"""A table that observes more variables shows its lines to them only while it is selected."""

_STEPS = 14


def clearing(
    half: complex,
    ends: Sequence[complex],
    drawing: Sequence[Body],
    cards: Sequence[Body],
    lines: Sequence[Bezier],
) -> complex:
    """The centre for a box that is near `ends`, and clear of all else if it can be."""
    if not drawing:
        return max((card.centre.real + 200 for card in cards), default=0.0)
    corners = np.array([body.centre for body in drawing])
    left, right, top, bottom = (
        corners.real.min(),
        corners.real.max(),
        corners.imag.min(),
        corners.imag.max(),
    )
    ys = np.r_[bottom + 90, bottom + 170, np.linspace(bottom, top, _STEPS), top - 90]
    places = np.round((np.linspace(left, right, 2 * _STEPS + 1) + 1j * ys[:, None]).ravel(), -1)
    centres, halves = np.array([(body.centre, body.half) for body in (*drawing, *cards)]).T
    traces = np.array([trace(line)[::3] for line in lines], dtype=complex).ravel()
    targets = np.array(ends or [complex(left, bottom)])
    distances, spoked = np.abs(places[:, None] - targets), len(targets) <= MOST_SPOKES
    cost = (
        5000 * within(places, centres, halves + half + 30 + 28j).sum(axis=1)
        + 2000 * within(places, traces, np.array(half + 20 + 20j)).any(axis=1)
        + (np.sqrt((distances**2).mean(axis=1)) if spoked else distances.min(axis=1) / 2)
        # A place among the nodes keeps the drawing small, and below is better than above.
        + 60 * (places.imag > bottom + 10)
        + 80 * (places.imag < top - 10)
        + sum(150 * np.exp(-(np.abs((places - card.centre) / 200) ** 2)) for card in cards)
    )
    # Of the best places, take one from which the dashed lines pass through few nodes.
    best = np.argsort(cost)[:60]
    places, cost = places[best], cost[best]
    for target in targets if spoked else ():
        spokes, others = np.linspace(places, target, 16).ravel(), centres != target
        crossed = within(spokes, centres[others], halves[others] + 12 + 12j).any(axis=1)
        cost += 80 * crossed.reshape(16, -1).any(axis=0)
    return complex(places[cost.argmin()])
