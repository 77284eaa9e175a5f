"""Places for the cards of the compact view. Points and half sizes are complex numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from random import Random

import numpy as np

from cgc._diagram.clutter import Drawing
from cgc._diagram.layers import Edge, Layers
from cgc._diagram.layout import free_place
from cgc_studio._canvas.card_grid import assigned

_BETWEEN_LAYERS, _WITHIN_LAYER = 64.0, 26.0
_SHAPE = 1.4
"""The width of a usual canvas over its height."""
_STARTS, _MOST_SHUFFLED = 12, 40
_GRIDDED, _MOST_GRIDDED_EDGES = range(5, 25), 60
"""Fewer cards do well in layers, and more would take too long."""
_SIZE_COST = 0.1
"""What a pixel more of the drawing's width costs, in the units of `Drawing.tangle`."""


def arranged(
    halves: Mapping[str, complex], joints: Sequence[tuple[str, str]], fixed: Mapping[str, complex]
) -> dict[str, complex]:
    """Cards keep their `fixed` places, as far as none then lies on another."""
    index = {name: number for number, name in enumerate(halves)}
    edges = tuple((index[source], index[target]) for source, target in joints)
    if not halves.keys() & fixed.keys():
        return dict(zip(halves, _layered(tuple(halves.values()), edges), strict=True))
    places: dict[str, complex] = {}
    for name in sorted(halves, key=lambda name: name not in fixed):
        taken = [(place, halves[other]) for other, place in places.items()]
        near = [
            places[other] for joint in joints if name in joint for other in places.keys() & joint
        ]
        near = near or list(places.values())
        if name in fixed:
            places[name] = free_place(fixed[name], halves[name], taken, gap=12)
        else:
            places[name] = free_place(sum(near) / len(near), halves[name], taken, gap=50)
    return places


@lru_cache(maxsize=8)
def _layered(halves: tuple[complex, ...], edges: tuple[Edge, ...]) -> list[complex]:
    """In columns, rows or a grid: whichever is small on the screen, with few crossings."""
    count, sizes = len(halves), np.array(halves, dtype=complex)
    if not count:
        return []
    layers, shuffler = Layers(count, edges), Random(0)
    starts = [list(range(count))]
    starts += [shuffler.sample(range(count), count) for _ in range(_STARTS)]
    sources, targets = np.array(edges, dtype=int).reshape(-1, 2).T
    drawings = []
    for rows in {tuple(layers.rows(s)): 0 for s in starts[: None if count < _MOST_SHUFFLED else 1]}:
        across = _stacked(layers.columns, rows, sizes)
        down = 1j * _stacked(layers.columns, rows, 1j * sizes.conj()).conj()
        drawings += [Drawing(p, sizes, sources, targets, 0j * sources) for p in (across, down)]

    if count in _GRIDDED and 0 < len(edges) <= _MOST_GRIDDED_EDGES:
        drawings.append(replace(drawings[0], places=_in_grid(sizes, edges)))

    def cost(drawing: Drawing) -> float:
        corners = np.r_[drawing.places - sizes, drawing.places + sizes]
        width = max(np.ptp(corners.real), _SHAPE * np.ptp(corners.imag))
        return _SIZE_COST * width + drawing.tangle()

    return np.round(min(drawings, key=cost).places).tolist()


def _in_grid(halves: np.ndarray, edges: Sequence[Edge]) -> np.ndarray:
    """Each column as wide as its widest card, and each row as tall as its tallest."""
    pitch, count = 2 * halves.mean() + _BETWEEN_LAYERS * (1 + 1j), len(halves)
    across = max(2, round((count * _SHAPE * pitch.imag / pitch.real) ** 0.5))
    cells = np.array(assigned(count, edges, across, count // across + 1))
    centres = []
    for lines, reach in zip(cells.T, (halves.real, halves.imag), strict=True):
        rank = np.unique(lines, return_inverse=True)[1]
        spans = np.array([2 * reach[rank == k].max() for k in range(rank.max() + 1)])
        spans += _BETWEEN_LAYERS
        centres.append((spans.cumsum() - spans / 2)[rank])
    return centres[0] + 1j * centres[1]


def _stacked(columns: Sequence[int], rows: Sequence[float], halves: np.ndarray) -> np.ndarray:
    """Each column as wide as its widest card, with its cards in order about the middle."""
    places, left = np.zeros(len(halves), dtype=complex), 0.0
    for column in sorted(set(columns)):
        members = sorted((i for i, c in enumerate(columns) if c == column), key=rows.__getitem__)
        reach, heights = halves[members].real.max(), 2 * halves[members].imag + _WITHIN_LAYER
        places[members] = left + reach + 1j * (heights.cumsum() - heights / 2 - heights.sum() / 2)
        left += 2 * reach + _BETWEEN_LAYERS
    return places
