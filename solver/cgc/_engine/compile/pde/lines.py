"""Where straight lines pass from one material to another."""

from typing import NamedTuple

import numpy as np

from cgc._engine.compile.pde.geometry import Geometry

_BRACKET = 1e-11
"""As a share of a line: how closely a crossing is found."""


class Segments(NamedTuple):
    """The stretches of one material along some lines, line by line and in order."""

    lines: np.ndarray
    materials: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    """Points that are just inside each stretch."""


def cast(geometry: Geometry, starts: np.ndarray, stops: np.ndarray, samples: int) -> Segments:
    """A stretch that lies between two of a line's `samples` may be missed."""
    shares = np.linspace(0, 1, samples)[:, None]
    points = starts[:, None] + shares * (stops - starts)[:, None]
    materials = geometry.materials(points.reshape(-1, starts.shape[1])).reshape(-1, samples)
    lines, places = np.nonzero(materials[:, 1:] != materials[:, :-1])
    before, after, left = points[lines, places], points[lines, places + 1], materials[lines, places]
    for _ in range(int(-np.log2(_BRACKET * samples)) if len(lines) else 0):
        middle = (before + after) / 2
        same = (geometry.materials(middle) == left)[:, None]
        before, after = np.where(same, middle, before), np.where(same, after, middle)
    every = np.arange(len(starts))
    opening = np.argsort(np.r_[every, lines], kind="stable")
    closing = np.argsort(np.r_[lines, every], kind="stable")
    return Segments(
        np.r_[every, lines][opening],
        np.r_[materials[:, 0], geometry.materials(after)][opening],
        np.vstack([starts, after])[opening],
        np.vstack([before, stops])[closing],
    )


def lines_along(
    axis: int, low: np.ndarray, high: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ends of a grid of lines through each of some boxes. `nodes`, from 0 to 1, place them
    along the other axes."""
    dimension = low.shape[1]
    unit = np.insert(tensor_grid(nodes, dimension - 1), axis, 0.0, axis=1)
    starts = low[:, None] + unit * (high - low)[:, None]
    stops = starts.copy()
    stops[:, :, axis] = high[:, None, axis]
    return starts.reshape(-1, dimension), stops.reshape(-1, dimension)


def tensor_grid(nodes: np.ndarray, dimension: int) -> np.ndarray:
    """Every combination of the nodes, with the last axis changing fastest."""
    count = len(nodes) ** dimension
    return nodes[np.indices((len(nodes),) * dimension).reshape(dimension, count).T]
