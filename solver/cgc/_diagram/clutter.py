"""How hard a drawing with straight arrows is to read. Points are complex numbers, x + iy."""

from dataclasses import dataclass

import numpy as np

_OVERLAP, _THROUGH_NODE, _LABEL_ON_NODE, _LABEL_ON_LABEL, _CROSSING = 1e4, 12.0, 8.0, 5.0, 1.5
_NODE_GAP, _ARROW_GAP = 16 + 18j, 6 + 6j
_TYPICAL_LENGTH = 260.0


@dataclass
class Drawing:
    """Sizes are half a width + i · half a height. A node that has no place yet is at NaN."""

    places: np.ndarray
    sizes: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    labels: np.ndarray
    """The size of each arrow's label, or 0."""

    def neighbours(self, node: int) -> tuple[np.ndarray, np.ndarray]:
        """The placed nodes that have an arrow to `node`, and those that have one from it."""
        before, after = self.sources[self.targets == node], self.targets[self.sources == node]
        placed = ~np.isnan(self.places)
        return before[placed[before]], after[placed[after]]

    def tangle(self) -> float:
        """The clutter from the crossings and lengths of all the arrows."""
        starts, stops = self.places[self.sources], self.places[self.targets]
        crossings = crosses(starts[:, None], stops[:, None], starts, stops).sum() / 2
        lengths = (np.abs(stops - starts) / _TYPICAL_LENGTH) ** 2
        return round(float(_CROSSING * crossings + lengths.sum()), 6)

    def total(self) -> float:
        """The clutter of the whole, in which a fault counts once for each node that has a part."""
        return round(sum(self.clutter(i, self.places[[i]])[0] for i in range(len(self.places))), 6)

    def clutter(self, node: int, spots: np.ndarray) -> np.ndarray:
        """What putting `node` at each of `spots` adds, counted in rough units of annoyance."""
        others = ~np.isnan(self.places)
        others[node] = False
        size, places, sizes = self.sizes[node], self.places[others], self.sizes[others]
        rest = others[self.sources] & others[self.targets]
        starts, stops = self.places[self.sources[rest]], self.places[self.targets[rest]]
        labelled = self.labels[rest] != 0
        middles, labels = ((starts + stops) / 2)[labelled], self.labels[rest][labelled]
        here = spots[:, None]
        cost = _OVERLAP * _overlap(here - places, size + sizes + _NODE_GAP).sum(axis=1)
        cost += _THROUGH_NODE * pierces(starts, stops, here, size + _ARROW_GAP).sum(axis=1)
        cost += _LABEL_ON_NODE * _overlap(here - middles, size + labels).sum(axis=1)

        far = np.where(self.sources == node, self.targets, self.sources)
        mine = ((self.sources == node) | (self.targets == node)) & others[far]
        ends, own = self.places[far[mine]][:, None], self.labels[mine][:, None]
        here = spots[:, None, None]
        middle = (here + ends) / 2
        foreign = np.flatnonzero(others) != far[mine][:, None]
        faults = (
            (_THROUGH_NODE, pierces(here, ends, places, sizes + _ARROW_GAP) & foreign),
            (_LABEL_ON_NODE, _overlap(middle - places, own + sizes) & (own != 0)),
            (_LABEL_ON_LABEL, _overlap(middle - middles, own + labels) & (own != 0)),
            (_CROSSING, crosses(here, ends, starts, stops)),
            (1.0, (np.abs(here - ends) / _TYPICAL_LENGTH) ** 2),
        )
        return cost + sum(weight * fault.sum(axis=(1, 2)) for weight, fault in faults)


def _overlap(offset: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return (np.abs(offset.real) < reach.real) & (np.abs(offset.imag) < reach.imag)


def _wedge(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.real * b.imag - a.imag * b.real


def pierces(
    start: np.ndarray, stop: np.ndarray, centre: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """Whether a segment meets a box: neither an axis nor the segment's normal separates them."""
    half, offset = (stop - start) / 2, centre - (start + stop) / 2
    width, height = np.abs(half.real), np.abs(half.imag)
    near = np.abs(_wedge(half, offset)) < width * size.imag + height * size.real
    return near & _overlap(offset, size + width + 1j * height)


def crosses(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    one, two = b - a, d - c
    return (_wedge(one, c - a) * _wedge(one, d - a) < 0) & (
        _wedge(two, a - c) * _wedge(two, b - c) < 0
    )
