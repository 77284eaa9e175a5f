"""The recovered functions and the known tables that formulas call, as portable data."""

from typing import Any

import numpy as np

from cgc._algebra.expression import TABLES, Expr
from cgc._algebra.tabulated import Tabulated
from cgc._engine.bases.portable import Part, PortableFunction, Spline
from cgc._engine.compile.problem import ProcessId
from cgc._export.results import Results


class Terms:
    """Each part has one label, so that its numbers are written once however often it is used."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._labels: dict[int, str] = {}
        self._terms: dict[object, str] = {}
        self.parts: dict[str, Part] = {}
        self.called: dict[str, tuple[PortableFunction, int]] = {}
        """What has been asked of `term`, with the number of its inputs."""

    def labels(self, recipe: PortableFunction) -> list[str]:
        """Those of its parts."""
        for part in recipe.parts:
            self.parts[self._labels.setdefault(id(part), f"part_{len(self._labels) + 1}")] = part
        return [self._labels[id(part)] for part in recipe.parts]

    def term(self, node: Expr, run: int) -> str:
        """The label of the routine that a call, or a table, applies to its arguments."""
        if node.op in TABLES:
            key: Any = node.data
        else:
            problem = self._results._posterior.estimate.compiled.problem
            key = problem.process(node.data, run), node.data.orders
        if key not in self._terms:
            label = self._terms[key] = f"term_{len(self._terms) + 1}"
            recipe = _of_table(node.data) if node.op in TABLES else self._of_process(*key)
            self.called[label] = recipe, len(node.args)
            self.labels(recipe)
        return self._terms[key]

    def _of_process(self, process: ProcessId, orders: tuple[int, ...]) -> PortableFunction:
        estimate = self._results._posterior.estimate
        function = estimate.state.functions[process]
        if any(orders):
            return PortableFunction(0.0, tuple(function.parts(orders)), False)
        if not estimate.compiled.system.functions[process.function].function.coupling:
            for public in (f for f in self._results.functions.values() if process in f._processes):
                own = public._portable[process.component]
                return PortableFunction(own.mean, own.parts, False)
        return PortableFunction(function.mean, tuple(function.parts(orders)), False)


def _of_table(table: Tabulated) -> PortableFunction:
    """In Bernstein's form the pieces are a spline with knots of full multiplicity. A flat piece at
    each end gives what lies beyond the rows."""
    from scipy.interpolate import BPoly

    x, y = table.interpolant.inputs, table.interpolant.values
    pieces = BPoly.from_power_basis(table.interpolant.pieces.derivative(table.order))
    ones, (first, last) = np.ones(len(pieces.c)), (0, 0) if table.order else (y[0], y[-1])
    end = np.nextafter(x[-1], np.inf) if table.order else x[-1]
    knots = np.repeat([x[0] - np.ptp(x), *x[:-1], end, x[-1] + np.ptp(x)], len(ones))
    coefficients = np.concatenate([first * ones, pieces.c.T.ravel(), last * ones])
    return PortableFunction(0.0, (Spline(knots, coefficients, len(ones) - 1),), False)
