"""Positions for the nodes of a diagram, in pixels, with y downwards."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from random import Random

import numpy as np

from cgc._diagram.clutter import Drawing
from cgc._diagram.document import Arrow, Diagram, Node, Position, Tuple
from cgc._diagram.graph import Graph, is_helper
from cgc._diagram.layers import Layers

_COLUMN, _ROW = 180.0, 80.0
_STEPS_ACROSS, _STEPS_DOWN = _COLUMN * np.arange(-2, 3), _ROW / 4 * np.arange(-10, 11)
_NEARBY = (_STEPS_ACROSS[:, None] + 1j * _STEPS_DOWN).ravel()
_NEARBY = _NEARBY[np.argsort(np.abs(_NEARBY), kind="stable")]
# Weighing a node's places costs time in proportion to the whole drawing, so large ones go without.
_MOST_WEIGHED = 120
_TABLE, _LEAST_GAP, _NEIGHBOURS = 130 + 44j, 4.0, 12
_STARTS, _FINALISTS, _SWEEPS = 24, 3, 4


def tidy(diagram: Diagram) -> Diagram:
    """Arrows run left to right, with few crossings. Tables are left for the canvas to place."""
    drawing = _drawing(diagram)
    _arrange(drawing)
    links = tuple(link.model_copy(update={"position": None}) for link in diagram.links)
    return _positioned(diagram.model_copy(update={"links": links}), drawing)


def place_new(diagram: Diagram, positions: Mapping[str, Position]) -> Diagram:
    """Put nodes at their `positions`, and the others in free places near their neighbours."""
    drawing = _drawing(diagram)
    known = np.array([complex(*positions.get(n.name, (np.nan, 0))) for n in diagram.nodes])
    new = np.isnan(known)
    if new.sum() > _MOST_WEIGHED // 2:
        _arrange(drawing)
        below = known[~new].imag.max() + 2 * _ROW - drawing.places[new].imag.min()
        drawing.places = np.where(new, drawing.places + 1j * below, known)
        return _positioned(diagram, drawing)
    drawing.places = known
    waiting = [int(node) for node in np.flatnonzero(new)]
    while waiting:
        node = max(waiting, key=lambda n: sum(map(len, drawing.neighbours(n))))
        waiting.remove(node)
        _place_near_neighbours(drawing, node)
    return _positioned(diagram, drawing)


def make_room(diagram: Diagram, new: Collection[str]) -> Diagram:
    """The `new` nodes moved as little as takes them off the other nodes and the placed tables."""
    taken = [(complex(*n.position), _node_size(n) / 2) for n in diagram.nodes if n.name not in new]
    taken += [(complex(*link.position), _TABLE / 2) for link in diagram.links if link.position]
    nodes = []
    for node in diagram.nodes:
        if node.name in new:
            place = free_place(complex(*node.position), _node_size(node) / 2, taken, _LEAST_GAP)
            taken.append((place, _node_size(node) / 2))
            node = node.model_copy(update={"position": (place.real, place.imag)})
        nodes.append(node)
    return diagram.model_copy(update={"nodes": tuple(nodes)})


def free_place(
    wish: complex, half: complex, taken: Sequence[tuple[complex, complex]], gap: float
) -> complex:
    """The nearest centre to `wish` for a box that is `gap` from each (centre, half size)."""
    centres, halves = np.array(taken, dtype=complex).reshape(-1, 2).T
    reach = halves + half + gap * (1 + 1j)

    def is_free(spot: complex) -> bool:
        offsets = spot - centres
        return not ((abs(offsets.real) < reach.real) & (abs(offsets.imag) < reach.imag)).any()

    if is_free(wish):
        return wish
    # The nearest free place is in line with the wish, or else in a corner between two boxes.
    near = np.argsort(np.abs(centres - wish))[:_NEIGHBOURS]
    low, high = centres - reach - 1 - 1j, centres + reach + 1 + 1j
    xs = np.r_[wish.real, low.real[near], high.real[near]]
    ys = np.r_[wish.imag, low.imag[near], high.imag[near], high.imag.max()]
    spots = np.round(xs[:, None] + 1j * ys).ravel()
    return complex(next(filter(is_free, spots[np.argsort(np.abs(spots - wish), kind="stable")])))


def _arrange(drawing: Drawing) -> None:
    count = len(drawing.places)
    edges = list(zip(drawing.sources.tolist(), drawing.targets.tolist(), strict=True))
    layers = Layers(count, edges)

    def arranged(start: Sequence[int]) -> Drawing:
        # The small shift rounds equal halves alike, so that rows stay a whole row apart.
        halves = np.floor(2 * np.array(layers.rows(start)) + 0.501)
        return replace(drawing, places=_COLUMN * np.array(layers.columns) + 0.5j * _ROW * halves)

    best = arranged(range(count))
    if max(count, len(edges)) <= _MOST_WEIGHED:
        shuffler = Random(0)
        others = (
            arranged(shuffler.sample(range(count), count)) for _ in range(min(count, _STARTS))
        )
        distinct = {candidate.tangle(): candidate for candidate in [*others, best]}
        finalists = sorted(distinct)[: _FINALISTS if count <= _MOST_WEIGHED // 3 else 1]
        best = min((_refined(distinct[key]) for key in finalists), key=Drawing.total)
    drawing.places = best.places
    if count:
        drawing.places -= drawing.places.real.min() + 1j * drawing.places.imag.min()


def _refined(drawing: Drawing) -> Drawing:
    for _ in range(_SWEEPS):
        if not sum(_improve(drawing, node) for node in range(len(drawing.places))):
            break
    return drawing


def _improve(drawing: Drawing, node: int) -> bool:
    """Move a node to the best place near it where no arrow turns round."""
    place = drawing.places[node]
    spots = place + _NEARBY
    for x in drawing.places[np.concatenate(drawing.neighbours(node))].real:
        spots = spots[(spots.real - x) * np.sign(place.real - x) >= _COLUMN / 2]
    # A move has to be worth it, or rows that line up would come apart for the last few pixels.
    drawing.places[node] = spots[np.argmin(drawing.clutter(node, spots) + 0.1 * (spots != place))]
    return bool(drawing.places[node] != place)


def _place_near_neighbours(drawing: Drawing, node: int) -> None:
    before, after = (drawing.places[nodes] for nodes in drawing.neighbours(node))
    wishes = np.concatenate([before + _COLUMN, after - _COLUMN])
    placed = drawing.places[~np.isnan(drawing.places)]
    free = placed.real.min() + 1j * (placed.imag.max() + 1.5 * _ROW)
    centre = wishes.mean() if len(wishes) else free
    spots = np.append(np.round(centre / 10) * 10 + _NEARBY, centre.real + 1j * free.imag)
    x = spots.real[:, None]
    backward = (x < before.real + _COLUMN / 2).sum(1) + (x > after.real - _COLUMN / 2).sum(1)
    drawing.places[node] = spots[np.argmin(drawing.clutter(node, spots) + 2 * backward)]


def _drawing(diagram: Diagram) -> Drawing:
    index = {node.name: i for i, node in enumerate(diagram.nodes)}
    arrows = [arrow for arrow in Graph(diagram).arrows if arrow.source != arrow.target]
    return Drawing(
        places=np.full(len(diagram.nodes), np.nan, dtype=complex),
        sizes=np.array([_node_size(node) for node in diagram.nodes], dtype=complex) / 2,
        sources=np.array([index[arrow.source] for arrow in arrows], dtype=int),
        targets=np.array([index[arrow.target] for arrow in arrows], dtype=int),
        labels=np.array([_label_size(arrow) for arrow in arrows], dtype=complex) / 2,
    )


def _node_size(node: Node) -> complex:
    if is_helper(node.name):
        return 26 + 26j if isinstance(node, Tuple) else 72 + 44j
    return min(max(44, 20 + 10 * len(node.name)), 160) + 44j


def _label_size(arrow: Arrow) -> complex:
    text = arrow.formula.strip() or arrow.function
    return min(10 + 8 * len(text), 110) + 24j if text else 0j


def _positioned(diagram: Diagram, drawing: Drawing) -> Diagram:
    nodes = tuple(
        node.model_copy(update={"position": (place.real, place.imag)})
        for node, place in zip(diagram.nodes, drawing.places.tolist(), strict=True)
    )
    return diagram.model_copy(update={"nodes": nodes})
