"""Cards in the cells of a grid, for graphs with so many cycles that layers would be a long chain.

It is a quadratic assignment, solved by exchanging the contents of two cells while that helps.
"""

from collections.abc import Sequence
from random import Random

import numpy as np

from cgc._diagram.clutter import crosses, pierces
from cgc._diagram.layers import Edge

_ROW = 0.5j
"""The height of a cell, in widths."""
_CARD = 0.4 + 0.15j
_THROUGH_CARD, _CROSSING, _BACKWARD = 2.0, 0.6, 0.15
"""Costs, in widths of a cell of arrow."""
_STARTS = 6


def assigned(count: int, edges: Sequence[Edge], columns: int, rows: int) -> list[tuple[int, int]]:
    """The column and the row of each card."""
    size = columns * rows
    cells = np.arange(size) % columns + _ROW * (np.arange(size) // columns)
    start, stop = cells[:, None], cells[None, :]
    through = pierces(start[..., None], stop[..., None], cells, np.array(_CARD)).sum(axis=-1) - 2
    backward = (stop.imag < start.imag) | (stop.real < start.real)
    single = np.abs(stop - start) + _THROUGH_CARD * through + _BACKWARD * backward
    a, b = (each.ravel() for each in np.broadcast_arrays(start, stop))
    double = crosses(a[:, None], b[:, None], a, b)
    sources, targets = np.array(edges).T
    one, other = np.triu_indices(len(edges), 1)

    def costs(orders: np.ndarray) -> np.ndarray:
        lines = orders[:, sources] * size + orders[:, targets]
        crossings = double[lines[:, one], lines[:, other]].sum(axis=1)
        return single.ravel()[lines].sum(axis=1) + _CROSSING * crossings

    # Each row of `swaps` is the identity with two places exchanged; the first is the identity.
    pairs = [(0, 0), *((i, j) for i in range(count) for j in range(i + 1, size))]
    swaps = np.tile(np.arange(size), (len(pairs), 1))
    for swap, (i, j) in zip(swaps, pairs, strict=True):
        swap[[i, j]] = j, i
    shuffler, found = Random(0), []
    for _ in range(_STARTS):
        order = np.array(shuffler.sample(range(size), size))
        while best := int(np.round(costs(order[swaps]), 6).argmin()):
            order = order[swaps[best]]
        found.append(order)
    order = found[int(costs(np.array(found)).argmin())]
    return [(int(cell) % columns, int(cell) // columns) for cell in order[:count]]
