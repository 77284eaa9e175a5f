"""What depends on what in a diagram, and where its rows are: all that plots need besides values."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cgc._diagram.document import Diagram, Variable
from cgc._diagram.flatten import flatten
from cgc._diagram.graph import Graph, is_helper
from cgc._diagram.phrases import Phrases
from cgc._diagram.repeating import unrolled
from cgc_studio._solving.pictures import MOST_RUNS, Axis, suits_log_axis, thinned
from cgc_studio._state.data_pictures import run_name
from cgc_studio._state.labels import Labels

if TYPE_CHECKING:
    from cgc import Solution

_MOST_LEVELS = 8


@dataclass(frozen=True)
class Run:
    """A table, or the rows of it that share a value of its `run` column, or else their labels."""

    label: str
    table: str
    rows: np.ndarray | slice
    labels: dict[str, str] = field(default_factory=dict)
    """Its first cell in each column that constants are grouped by."""
    number: int = 1
    """Among the solution's runs."""
    settings: dict[str, float] = field(default_factory=dict)
    """The inputs that have one value in all its rows, as a subject's dose has."""

    def points(self, name: str, values: np.ndarray) -> dict[str, Any]:
        """Columns at which to evaluate the solution for these rows' group."""
        same = self.settings | self.labels
        return {column: [cell] * len(values) for column, cell in same.items()} | {name: values}


class Survey:
    """Made once for a solve, and used for all of its steps."""

    def __init__(self, diagram: Diagram, solution: "Solution", first_run: int = 0) -> None:
        self._first_run = first_run
        self.diagram, self.graph, self.system = diagram, Graph(unrolled(diagram)), flatten(diagram)
        self._labels = Labels(self.graph.diagram)
        drawn = Graph(diagram)
        self._drawn = drawn.nodes.keys() | drawn.functions.keys()
        self.observed, self._first = solution.observed, solution
        self._units = {n: u for table in self.observed.values() for n, u in table.units.items()}

    @cached_property
    def runs(self) -> list[Run]:
        """Those of all the tables, in order."""
        return [run for name in self.observed for run in self._runs(name)]

    def page(self, runs: int) -> slice:
        """Which of so many runs are plotted."""
        first = self._first_run if self._first_run < runs else 0
        return slice(first, min(first + MOST_RUNS, runs))

    @cached_property
    def settings(self) -> set[str]:
        """The inputs that differ only from run to run."""
        return {name for name in self._inputs if all(name in run.settings for run in self.runs)}

    @property
    def whole_tables(self) -> list[Run]:
        return [Run(name, name, slice(None)) for name in self.observed]

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """Those of each column that constants are grouped by."""
        found: dict[str, dict[str, None]] = {}
        for table in self._first._job.observations.values():
            for column, cells in table.labels.items():
                found.setdefault(column, {}).update(dict.fromkeys(filter(None, cells)))
        return {column: list(cells) for column, cells in found.items()}

    @property
    def is_grouped(self) -> bool:
        """Whether the same formula gives another curve in each run."""
        return bool(self.settings) or any(each.per for each in self.system.constants.values())

    def axis(self, scalar: str) -> Axis:
        """A scalar with its unit. A helper goes by what it holds."""
        name = self._labels.text(scalar) if is_helper(scalar) else scalar
        unit = self._units.get(scalar, "")
        return Axis("input" if is_helper(name) else name, unit, scalar in self._wide)

    def as_drawn(self, elements: tuple[str, ...]) -> tuple[str, ...]:
        """The numbered copies of a repeated block go by the names of their originals."""
        stems = ((name[:end] for end in range(len(name), 0, -1)) for name in elements)
        return tuple(next((stem for stem in each if stem in self._drawn), "") for each in stems)

    def roots(self, name: str) -> tuple[str, ...]:
        """The inputs that a scalar or a node follows from, without those that never change."""
        scalars = self.system.scalars
        if name in self._inputs:
            return (name,)
        above = self.ancestors(scalars[name].node if name in scalars else name)
        return tuple(each for each in self._inputs if scalars[each].node in above)

    def abscissae(self, name: str) -> tuple[str, ...]:
        """Its roots, without those that only tell one curve from another."""
        roots = self.roots(name)
        return tuple(root for root in roots if root not in self.settings) or roots

    def is_complete(self, scalar: str) -> bool:
        """Whether a scalar is observed on every row."""
        return all(scalar in t and np.isfinite(t[scalar]).all() for t in self.observed.values())

    def clock(self, scalar: str) -> str | None:
        """An input, other than this scalar, that rises from row to row in every run."""
        for name in self._inputs:
            if name != scalar and self.is_complete(name):
                columns = (self.observed[run.table][name][run.rows] for run in self.runs)
                if all((np.diff(column) > 0).all() for column in columns):
                    return name
        return None

    def equations(self, function: str) -> list[str]:
        """The last nodes that a derivative or an integral of the function leads to."""
        graph = self.graph
        derived = {arrow.target for arrow in graph.red[function] if "(" in arrow.formula}
        ends = [name for name in graph.nodes if not graph.outgoing[name]]
        return [name for name in ends if derived & self.ancestors(name)]

    def givens(self, node: str) -> list[str]:
        """The observed scalars without arrows that feed a node, such as a PDE's source."""
        above = self.ancestors(node)
        free = (s for s in self.system.scalars.values() if s.definition is None)
        return [s.name for s in free if s.node in above and self.cells(s.name).size]

    def equation_text(self, constraint: str) -> str:
        """A constraint, briefly."""
        text = Phrases(self.graph).relation(constraint)
        return text if len(text) <= 24 else text[:23] + "…"

    def ancestors(self, node: str) -> set[str]:
        """A node and all that feeds it."""
        found, waiting = {node}, [node]
        while waiting:
            sources = {arrow.source for arrow in self.graph.incoming[waiting.pop()]} - found
            found |= sources
            waiting += sources
        return found

    def values_of(self, function: str) -> list[str]:
        """The named variables that are a function's value at its first inputs, noise aside."""
        graph, nodes = self.graph, []
        inputs = graph.members(graph.red[function][0].source)
        for _ in range(2):
            for name, node in graph.nodes.items():
                arrows = [a for a in graph.incoming[name] if graph.nodes[a.source].kind != "random"]
                if not isinstance(node, Variable) or len(arrows) != 1 or name in nodes:
                    continue
                arrow = arrows[0]
                direct = arrow.function == function and graph.members(arrow.source) == inputs
                copied = arrow.function is None and arrow.source in nodes
                if (direct or copied) and arrow.formula.strip() in (
                    "",
                    arrow.function or arrow.source,
                ):
                    nodes.append(name)
        return [name for name in nodes if not is_helper(name)]

    def components(self, node: str) -> list[str]:
        """The scalars of a node."""
        return [scalar.name for scalar in self.system.scalars.values() if scalar.node == node]

    def observations(
        self, solution: "Solution", inputs: tuple[str, ...], scalars: list[str], runs: list[Run]
    ) -> np.ndarray:
        """Rows of (inputs…, observed value). An input that was not observed is as recovered."""
        blocks = [np.empty((0, len(inputs) + 1))]
        for run in runs:
            table = observed = self.observed[run.table]
            if not any(scalar in observed for scalar in scalars):
                continue
            # Completing a table needs the posterior, which is dear.
            if not all(name in table and np.isfinite(table[name]).all() for name in inputs):
                table = solution.tables[run.table]
            if all(name in table for name in inputs):
                blocks += [
                    np.column_stack([*(table[name] for name in inputs), observed[scalar]])[run.rows]
                    for scalar in scalars
                    if scalar in observed
                ]
        points = np.concatenate(blocks)
        return points[np.isfinite(points).all(axis=1)]

    def cells(self, scalar: str) -> np.ndarray:
        """All the observed cells of a scalar."""
        cells = np.concatenate([[], *(t[scalar] for t in self.observed.values() if scalar in t)])
        return cells[np.isfinite(cells)]

    @cached_property
    def _inputs(self) -> list[str]:
        free = [name for name, scalar in self.system.scalars.items() if scalar.definition is None]
        return [name for name in free if not _is_constant(self.cells(name))]

    @cached_property
    def _wide(self) -> set[str]:
        return {name for name in self._inputs if suits_log_axis(thinned(self.cells(name)))}

    def _levels(self, name: str) -> list[list[str]]:
        """A formula of two inputs, one of which takes a few values, is a curve for each."""
        table = self.observed[name]
        if self.system.functions or len(self.observed) > 1 or len(self._inputs) != 2:
            return []
        if not all(map(self.is_complete, self._inputs)):
            return []
        (few, column), (many, _) = sorted((len(np.unique(table[n])), n) for n in self._inputs)
        is_family = few <= _MOST_LEVELS and few < many
        return [[f"{column} = {cell:.10g}" for cell in table[column]]] if is_family else []

    def _runs(self, name: str) -> list[Run]:
        """In order of appearance, as the copies of a function are."""
        given, named = self._first._job.observations[name], self._first.runs
        keys: list[Sequence[str]] = [given.run_labels] if given.run_labels else []
        keys = keys or [*given.labels.values()] or [*self._levels(name)]
        if not keys:
            return [Run(name, name, slice(None), number=_number(name, named))]
        cells = np.array([", ".join(row) for row in zip(*keys, strict=True)])
        runs = []
        for row in np.sort(np.unique(cells, return_index=True)[1]):
            cell = str(cells[row])
            label = run_name(cell, "run" if given.run_labels else ", ".join(given.labels))
            labels = {column: each[row] for column, each in given.labels.items() if each[row]}
            number = _number(cell if cell in named else name, named)
            prefix = f"{name} " * (len(self.observed) > 1)
            rows, table = cells == cell, self.observed[name]
            columns = {n: table[n][rows] for n in self._inputs if n in table}
            settings = {n: float(each[0]) for n, each in columns.items() if _is_constant(each)}
            runs.append(Run(prefix + label, name, rows, labels, number, settings))
        return runs


def _number(label: str, runs: list[str]) -> int:
    return runs.index(label) + 1 if label in runs else 1


def _is_constant(cells: np.ndarray) -> bool:
    return cells.size > 1 and bool(np.ptp(cells) <= 1e-9 * np.abs(cells).max())
