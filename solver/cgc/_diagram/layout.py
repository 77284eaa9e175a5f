"""Positions for the nodes of a diagram."""

from collections.abc import Mapping

from cgc._diagram.document import Diagram, Position


def tidy(diagram: Diagram) -> Diagram:
    return place_new(diagram, {})


def place_new(diagram: Diagram, positions: Mapping[str, Position]) -> Diagram:
    spots = {n.name: (160.0 * (i // 6), 80.0 * (i % 6)) for i, n in enumerate(diagram.nodes)}
    spots |= positions
    nodes = tuple(n.model_copy(update={"position": spots[n.name]}) for n in diagram.nodes)
    return diagram.model_copy(update={"nodes": nodes})
