"""A free place for a table's card."""

from collections.abc import Sequence

import numpy as np

from cgc_studio._canvas.routing import Body, within

_STEPS = 14


def clearing(
    half: complex,
    ends: Sequence[complex],
    bodies: Sequence[Body],
    lines: Sequence[tuple[complex, complex]],
) -> complex:
    """The centre for a box that is near `ends`, and clear of the bodies and lines if it can be."""
    if not bodies:
        return 0j
    centres, halves = np.array([(body.centre, body.half) for body in bodies]).T
    traces = np.array([np.linspace(a, b, 9) for a, b in lines], dtype=complex).ravel()
    low, high = (
        complex(centres.real.min(), centres.imag.min()),
        complex(centres.real.max(), centres.imag.max()),
    )
    xs = np.linspace(low.real, high.real, 2 * _STEPS + 1)
    ys = np.r_[high.imag + 110, np.linspace(high.imag, low.imag, _STEPS), low.imag - 110]
    places = np.round((xs + 1j * ys[:, None]).ravel(), -1)
    targets = np.array(ends or [complex(low.real, high.imag)])
    cost = (
        5000 * within(places, centres, halves + half + 30 + 28j).sum(axis=1)
        + 2000 * within(places, traces, np.array(half + 24 + 34j)).any(axis=1)
        + np.sqrt((np.abs(places[:, None] - targets) ** 2).mean(axis=1))
        # A place among the nodes keeps the drawing small, and below is better than above.
        + 120 * (places.imag > high.imag + 10)
        + 150 * (places.imag < low.imag - 10)
    )
    return complex(places[cost.argmin()])
