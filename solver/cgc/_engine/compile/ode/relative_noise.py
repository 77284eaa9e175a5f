"""Whether the noise of a record is a share of its values, where the user did not say.

A population that crashes to a hundredth of its peak returns at a time that depends on how low it
fell. One noise for all cells hides that depth, and an unknown law is then free to bend until each
cycle has its own. Constants cannot, so a fit of constants alone keeps the classical noise.

The noise is seen in fourth differences, which a smooth signal hardly enters.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cgc._algebra.expression import calls
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.runs import Segment

_SPAN = 5
"""Rows in a fourth difference."""
_LOWER = 2 / 3
"""The share of the cells that are judged. At the peaks, differences show the signal itself."""
_DECISIVE = 10.0
"""In log likelihood. Neighbouring differences share their cells, so this is odds of about 150."""
_ALTERNATING = 0.65
"""The fourth differences of white noise change sign in 80 % of the steps, and those of a smooth
signal in next to none."""


class PreferredNoise(Noise):
    """One that the data chose."""


def has_unknown_laws(dynamics: Dynamics) -> bool:
    used = calls(*(formula for _, formula in dynamics.equations))
    return bool(dynamics.states) and any(node.data[:2] not in dynamics.states for node in used)


def with_relative_noise(
    system: System, segments: list[Segment], dynamics: list[Dynamics]
) -> tuple[System, list[Segment]]:
    """As if the user had given it to each column that decisively prefers it."""
    clocks = [each.clock for each in dynamics if has_unknown_laws(each)]
    chosen = {
        name: PreferredNoise(relative=True)
        for name, scalar in system.scalars.items()
        if scalar.definition is not None and scalar.node == name
        if all(segment.noises[name] is None for segment in segments)
        if any(_prefers_relative(segments, clock, name) for clock in clocks)
    }
    if not chosen:
        return system, segments
    scalars = {name: replace(system.scalars[name], noise=noise) for name, noise in chosen.items()}
    return (
        replace(system, scalars=system.scalars | scalars),
        [replace(segment, noises=segment.noises | chosen) for segment in segments],
    )


def _prefers_relative(segments: list[Segment], clock: str, name: str) -> bool:
    seen = [(s, s.seen(clock) & s.seen(name)) for s in segments if s.seen(name).any()]
    if not seen or any((s.values[name][s.seen(name)] <= 0).any() for s, _ in seen):
        return False
    parts = [
        _scatter(s.values[clock][rows], s.values[name][rows]) for s, rows in seen if rows.any()
    ]
    levels, plain, flips = np.hstack([np.zeros((3, 0)), *parts])
    lower = np.argsort(levels)[: int(_LOWER * len(levels))]
    if (
        len(lower) < 2
        or min(flips[half].mean() for half in np.array_split(lower, 2)) < _ALTERNATING
    ):
        return False
    levels, plain = levels[lower], plain[lower]
    # Laplace's distribution, in which a stray corner of the signal does not count for much.
    gain = len(lower) * np.log(plain.mean() / (plain / levels).mean()) - np.log(levels).sum()
    return bool(gain > _DECISIVE)


def _scatter(times: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """For each window: its level; the size of its divided difference, scaled so that noise has its
    own deviation; and whether the next one has the other sign."""
    times, first = np.unique(times, return_index=True)
    if len(times) <= _SPAN:
        return np.zeros((3, 0))
    at, values = sliding_window_view(times, _SPAN), sliding_window_view(cells[first], _SPAN)
    gaps = (at[:, :, None] - at[:, None]) / np.ptp(at, axis=1)[:, None, None]
    weights = 1 / (gaps + np.eye(_SPAN)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = (weights * values).sum(axis=1)
    levels = np.linalg.norm(weights * values, axis=1)
    return np.array([levels[:-1], np.abs(differences[:-1]), differences[:-1] * differences[1:] < 0])
