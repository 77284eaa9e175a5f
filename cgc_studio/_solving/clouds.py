"""Pictures of vector variables: latent spaces, deformed grids and reconstructions."""

from collections.abc import Iterator
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from cgc._algebra.expression import symbols
from cgc._diagram.graph import is_helper
from cgc._tables.table import Table
from cgc._tables.vectors import classes
from cgc_studio._solving.pictures import Axis, Cloud, Marks, thinned
from cgc_studio._solving.survey import Survey

if TYPE_CHECKING:
    from cgc import Solution

_LINES, _ALONG = 11, 40
"""Of a grid: the lines each way, and the points on each."""
_PROFILES, _LONG = 4, 5
_NONE = np.empty((0, 2))


class Clouds:
    """`nodes` are the variables that these pictures show better than a plot for each component."""

    def __init__(self, survey: Survey) -> None:
        self._survey, system = survey, survey.system
        taken = {name for function in system.functions.values() for name in function.inputs}
        vectors = {s.node for name, s in system.scalars.items() if name != s.node}
        self._parts = {
            node: survey.components(node)
            for node in survey.graph.nodes
            if node in vectors and not is_helper(node)
        }
        unseen = [node for node, parts in self._parts.items() if not self._is_seen(parts)]
        self._layers = [node for node in unseen if self._is_layer(node)]
        self._latents = [
            node
            for node in unseen
            if node not in self._layers and taken & set(self._parts[node]) and self._is_made(node)
        ]
        self._copies = dict(self._reconstructed())
        self.nodes = {*self._layers, *self._latents, *self._copies, *self._copies.values()}

    def pictures(self, solution: "Solution") -> Iterator[Cloud]:
        for node in self._latents:
            yield self._in_plane(node, "", self._by_label(solution, self._parts[node][:2]))
        grid = solution.evaluate(self._grid) if self._layers else Table({})
        for node in (node for node in self._layers if self._parts[node][0] in grid):
            lines = np.column_stack([grid[part] for part in self._parts[node]])
            lines = np.insert(lines, np.arange(_ALONG, len(lines), _ALONG), np.nan, axis=0)
            marks = self._by_label(solution, self._parts[node])
            yield self._in_plane(node, "the deformed grid", marks, lines)
        for node, copy in self._copies.items():
            yield self._reconstruction(solution, node, copy)

    def _is_seen(self, parts: list[str]) -> bool:
        return any(self._survey.cells(part).size for part in parts)

    def _is_made(self, node: str) -> bool:
        """Whether it is free, or comes of an unknown function; not if it is a known formula."""
        graph = self._survey.graph
        above = [graph.incoming[name] for name in self._survey.ancestors(node)]
        return not graph.incoming[node] or any(
            graph.is_unknown(a) for arrows in above for a in arrows
        )

    def _is_layer(self, node: str) -> bool:
        """Whether it is a point of the plane that is moved by adding an unknown function."""
        graph, roots = self._survey.graph, self._survey.roots(node)
        arrows = [a for a in graph.incoming[node] if graph.nodes[a.source].kind != "random"]
        moved = len(arrows) > 1 and any(a.function or graph.home(a.source) for a in arrows)
        seen = all(self._survey.cells(root).size for root in roots)
        return moved and seen and len(self._parts[node]) == len(roots) == 2

    @cached_property
    def _grid(self) -> dict[str, np.ndarray]:
        roots = dict.fromkeys(r for node in self._layers for r in self._survey.roots(node))
        slow, fast = np.meshgrid(
            np.linspace(0, 1, _LINES), np.linspace(0, 1, _ALONG), indexing="ij"
        )
        shares = np.r_[slow, fast].ravel(), np.r_[fast, slow].ravel()
        return {
            root: (cells := self._survey.cells(root)).min() + np.ptp(cells) * shares[axis % 2]
            for axis, root in enumerate(roots)
        }

    def _reconstructed(self) -> Iterator[tuple[str, str]]:
        """Each known vector and the variable that imitates it. A long measured one is its own."""
        system = self._survey.system
        for node, parts in self._parts.items():
            measured = system.scalars[parts[0]].definition is not None and self._is_seen(parts)
            if measured and len(parts) >= _LONG:
                yield node, node
        pairs = [symbols(equation.expression) for equation in system.equations]
        pairs += [[n, *symbols(s.definition)] for n, s in system.scalars.items() if s.definition]
        for pair in pairs:
            nodes = [system.scalars[name].node for name in pair if name in system.scalars]
            if len(nodes) == 2 and all(node in self._parts for node in nodes):
                yield from (both for both in permutations(nodes, 2) if self._imitates(*both))

    def _imitates(self, node: str, copy: str) -> bool:
        given, found = self._parts[node], self._parts[copy]
        known = self._is_seen(given) or not self._is_made(node)
        made = self._is_made(copy) and not self._is_seen(found)
        return known and made and len(given) == len(found) and node in self._survey.ancestors(copy)

    def _by_label(self, solution: "Solution", scalars: list[str]) -> list[Marks]:
        points = _rows(solution.tables, scalars)
        labels = np.concatenate([_labels(table) for table in solution._job.tables.values()])
        known = np.isfinite(points).all(axis=1)
        return [
            Marks(str(label), thinned(points[known & (labels == label)]), _NONE)
            for label in np.unique(labels)
        ]

    def _in_plane(
        self, node: str, caption: str, marks: list[Marks], grid: np.ndarray = _NONE
    ) -> Cloud:
        across, up = map(self._survey.axis, self._parts[node][:2])
        return Cloud(
            key=f"{node} cloud",
            subject=Axis(node),
            elements=(node,),
            axes=(across, up),
            marks=tuple(marks),
            grid=grid,
            caption=caption,
        )

    def _reconstruction(self, solution: "Solution", node: str, copy: str) -> Cloud:
        """In the plane, each point joined to its image. Else some rows, component by component."""
        given = _rows(solution.observed if node == copy else solution.tables, self._parts[node])
        found = _rows(solution.tables, self._parts[copy])
        known = np.isfinite(found).all(axis=1)
        given, found = given[known], found[known]
        if given.shape[1] == 2:
            ties = np.stack([given, found, np.full(given.shape, np.nan)], axis=1)
            marks = [Marks(copy, thinned(found), _NONE), Marks(node, thinned(given), _NONE)]
            return self._in_plane(node, "reconstructed", marks, thinned(ties).reshape(-1, 2))
        index, rows = np.arange(1.0, given.shape[1] + 1), np.flatnonzero(known)
        chosen = np.linspace(0, len(rows) - 1, min(_PROFILES, len(rows)), dtype=int)
        return Cloud(
            key=f"{node} cloud",
            subject=Axis(node),
            elements=(node, copy),
            axes=(Axis("component"), Axis(node)),
            marks=tuple(
                Marks(f"row {rows[k] + 1}", np.c_[index, given[k]], np.c_[index, found[k]])
                for k in chosen
            ),
            grid=_NONE,
            caption="reconstructed",
        )


def _rows(tables: dict[str, Table], scalars: list[str]) -> np.ndarray:
    """Those of all the tables, with NaN where one lacks a column."""
    blocks = ([t.get(name, np.full(t.rows, np.nan)) for name in scalars] for t in tables.values())
    return np.concatenate([np.column_stack(block) for block in blocks])


def _labels(table: Table) -> np.ndarray:
    """The first column of class labels, or blanks."""
    column = next((name for name in table.text if classes(table, name)), None)
    return np.array(table.text[column] if column else [""] * table.rows)
