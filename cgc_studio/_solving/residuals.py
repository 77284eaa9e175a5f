"""How far differential equations are from holding between their collocation points."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import RBFInterpolator

from cgc._diagram.document import Constraint
from cgc._diagram.domains import parse_domain
from cgc._diagram.formulas import evaluate_formula
from cgc._errors import InputError
from cgc_studio._solving.pictures import thinned
from cgc_studio._solving.survey import Survey

if TYPE_CHECKING:
    from cgc import Solution

Layers = dict[str, np.ndarray]


class Residuals:
    """At some points. An equation's data, such as its source, are carried there from its table."""

    def __init__(self, survey: Survey, solution: "Solution", points: Layers) -> None:
        self.solution, self._survey, self._points = solution, survey, points
        self._found: dict[str, Layers] = {}
        tables = {n: t for n, t in survey.observed.items() if set(points) <= set(t)}
        # Boundary conditions hold only on the boundary, which has the fewer points.
        most = max((table.rows for table in tables.values()), default=0)
        self._links = [
            link
            for link in survey.diagram.links
            if link.name in tables
            and (
                not parse_domain(link.domain).faces
                if link.domain
                else tables[link.name].rows == most
            )
        ]

    def of(self, function: str) -> Layers:
        """The residual of each equation of a function, by its title."""
        layers: Layers = {}
        for node in self._survey.equations(function):
            if node not in self._found:
                self._found[node] = self._of_node(node)
            layers |= self._found[node]
        return layers

    def _of_node(self, node: str) -> Layers:
        survey = self._survey
        implicit = isinstance(survey.graph.nodes[node], Constraint)
        givens = [name for name in survey.givens(node) if name not in self._points]
        targets = [] if implicit else survey.components(node)
        data, remark = {}, ""
        for name in givens + targets:
            found = self._carried(name)
            if found is None:
                return {}
            data[name], remark = found[0], remark or found[1]
        table = self.solution.evaluate(self._points | {name: data[name] for name in givens})
        if implicit and node in table:
            return {f"Residual of {survey.equation_text(node)}{remark}": table[node]}
        return {f"Residual of {n}{remark}": table[n] - data[n] for n in targets if n in table}

    def _carried(self, scalar: str) -> tuple[np.ndarray, str] | None:
        """What the data say that a scalar is at the points, and a remark if that is a guess."""
        observed = self._survey.observed
        link = next((link for link in self._links if scalar in observed[link.name]), None)
        if link is None:
            return None
        columns = dict(self._points)
        for column, formula in link.values.items():
            with suppress(InputError):
                columns[column] = evaluate_formula(formula, columns)
        if scalar in columns:
            return columns[scalar], ""
        rows = np.column_stack([observed[link.name][name] for name in (*self._points, scalar)])
        rows = thinned(rows[np.isfinite(rows).all(axis=1)])
        queries = np.column_stack(list(self._points.values()))
        if len(rows) and np.ptp(rows[:, -1]) == 0:
            return np.full(len(queries), rows[0, -1]), ""
        with suppress(ValueError, np.linalg.LinAlgError):
            rows = rows[np.unique(rows[:, :-1], axis=0, return_index=True)[1]]
            span = np.ptp(rows[:, :-1], axis=0)
            spline = RBFInterpolator(rows[:, :-1] / span, rows[:, -1], kernel="quintic")
            return spline(queries / span), ", with its data interpolated"
        return None
