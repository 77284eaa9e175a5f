"""Columns and rows for a directed graph, so that its arrows run left to right and seldom cross.

The method is Sugiyama's: break the cycles, rank the nodes, then order each column by the mean row
of its neighbours. Nodes are numbered from 0.
"""

from collections.abc import Sequence

Edge = tuple[int, int]

_SWEEPS = 3


class Layers:
    def __init__(self, count: int, edges: Sequence[Edge]) -> None:
        order = _topological(count, edges)
        rank = {node: index for index, node in enumerate(order)}
        before: list[list[int]] = [[] for _ in range(count)]
        after: list[list[int]] = [[] for _ in range(count)]
        for edge in dict.fromkeys(edges):
            first, second = sorted(edge, key=rank.__getitem__)
            after[first].append(second)
            before[second].append(first)
        self.columns = column = [0] * count
        for node in order:
            column[node] = max((column[other] + 1 for other in before[node]), default=0)
        for node in reversed(order):
            if len(after[node]) > len(before[node]):
                column[node] = min(column[other] for other in after[node]) - 1
        self._before, self._after = before, after

    def rows(self, start: Sequence[int]) -> list[float]:
        """The row of each node, starting from the order `start`. Rows are at least 1 apart."""
        members: list[list[int]] = [[] for _ in range(max(self.columns, default=0) + 1)]
        for node in start:
            members[self.columns[node]].append(node)
        row = [0.0] * len(start)
        for nodes in members:
            for index, node in enumerate(nodes):
                row[node] = index - (len(nodes) - 1) / 2
        both = [a + b for a, b in zip(self._before, self._after, strict=True)]
        for side in (self._before, self._after) * _SWEEPS + (self._before,):
            for nodes in members if side is self._before else reversed(members):
                pulls = [side[node] or both[node] or [node] for node in nodes]
                wanted = [sum([row[other] for other in pull]) / len(pull) for pull in pulls]
                ranked = sorted(zip(wanted, [row[node] for node in nodes], nodes, strict=True))
                for (*_, node), place in zip(ranked, _spaced([r[0] for r in ranked]), strict=True):
                    row[node] = place
        return row


def _topological(count: int, edges: Sequence[Edge]) -> list[int]:
    """Sources first. Depth-first search leaves one backward arrow in each cycle."""
    after: list[list[int]] = [[] for _ in range(count)]
    for source, target in edges:
        after[source].append(target)
    targets = {target for _, target in edges}
    starts = sorted(range(count), key=lambda node: node in targets)
    stack = [(node, False) for node in reversed(starts)]
    seen, finished = set(), []
    while stack:
        node, done = stack.pop()
        if done:
            finished.append(node)
        elif node not in seen:
            seen.add(node)
            stack += [(node, True), *((other, False) for other in after[node])]
    return finished[::-1]


def _spaced(wanted: Sequence[float]) -> list[float]:
    """The rows nearest to those wanted that are 1 apart, by pooling neighbours that collide."""
    pools: list[tuple[float, int]] = []
    for index, value in enumerate(wanted):
        total, size = value - index, 1
        while pools and pools[-1][0] / pools[-1][1] > total / size:
            other = pools.pop()
            total, size = total + other[0], size + other[1]
        pools.append((total, size))
    levels = [total / size for total, size in pools for _ in range(size)]
    return [level + index for index, level in enumerate(levels)]
