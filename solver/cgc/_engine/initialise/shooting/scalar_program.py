"""Evaluate expressions at one point at a time, as a sequential integrator must.

NumPy takes about a microsecond for each operation however small its arrays, and a kernel sum takes
dozens. Python's own floats are ten times faster, and a function of one input is read from a table.
"""

import math
import operator
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from cgc._algebra.expression import TABLES, Expr, walk
from cgc._algebra.operations import OPERATIONS, selected
from cgc._algebra.tabulated import Tabulated

Scalar = Callable[..., float]

_ON_FLOATS: dict[str, Scalar] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    "square": lambda x: x * x,
    "abs": abs,
    "select": lambda condition, chosen, other: chosen if condition else other,
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
}
_CELLS, _MARGIN = 256, 4
"""A function is tabulated so many cells at a time, with some more to keep the ends accurate."""


class ScalarProgram:
    """Formulas of some `arguments`. `functions` stand for the calls in them."""

    def __init__(
        self, outputs: Sequence[Expr], arguments: Sequence[Expr], functions: Mapping[Expr, Scalar]
    ) -> None:
        nodes = [*dict.fromkeys([*arguments, *walk(outputs)])]
        slots = {node: k for k, node in enumerate(nodes)}
        self._rest = [float(n.data) if n.op == "number" else 0.0 for n in nodes[len(arguments) :]]
        self._outputs = [slots[node] for node in outputs]
        self._work = [
            (slots[node], _function(node, functions), node, [slots[arg] for arg in node.args])
            for node in nodes
            if node.args
        ]
        self._steps = [
            (slot, function, sources[0], sources[-1], len(sources), sources)
            for slot, function, _, sources in self._work
        ]

    def __call__(self, arguments: list[float]) -> list[float]:
        values = arguments + self._rest
        try:
            for slot, function, left, right, count, sources in self._steps:
                if count == 2:
                    values[slot] = function(values[left], values[right])
                elif count == 1:
                    values[slot] = function(values[left])
                else:
                    values[slot] = function(*map(values.__getitem__, sources))
        except (ArithmeticError, ValueError):
            self._run_carefully(values)
        return [*map(values.__getitem__, self._outputs)]

    def _run_carefully(self, values: list[float]) -> None:
        """Python raises where NumPy gives an infinity or a NaN, which may yet go unused."""
        for slot, function, node, sources in self._work:
            arguments = [values[source] for source in sources]
            try:
                values[slot] = function(*arguments)
            except (ArithmeticError, ValueError):
                values[slot] = float(_on_arrays(node)(*arguments))


def _function(node: Expr, functions: Mapping[Expr, Scalar]) -> Scalar:
    if node.op == "call":
        return functions[node]
    if node.op == "profile":
        return lambda value, argument: value
    if node.op in TABLES and not node.data.order:
        return _read(node.data)
    general = _on_arrays(node)
    return _ON_FLOATS.get(node.op) or (lambda *arguments: float(general(*arguments)))


def _on_arrays(node: Expr) -> Callable[..., Any]:
    if node.op in TABLES:
        return node.data
    return selected if node.op == "select" else OPERATIONS.get(node.op, lambda *_: math.nan)


def _read(table: Tabulated) -> Scalar:
    """At a step it has the value from before, which is that of the stretch being integrated."""
    pieces, (first, last) = table.interpolant.pieces, table.interpolant.values[[0, -1]].tolist()
    edges, cubics = pieces.x.tolist(), np.pad(pieces.c, ((4 - len(pieces.c), 0), (0, 0))).T.tolist()

    def at(x: float) -> float:
        k = bisect_left(edges, x) - 1
        if not 0 <= k < len(cubics):
            return first if k < 0 else last
        (a, b, c, d), x = cubics[k], x - edges[k]
        return ((a * x + b) * x + c) * x + d

    return at


def tabulating(function: Callable[[np.ndarray], np.ndarray], width: float) -> Scalar:
    """A smooth function of one input, as cubics on cells of a width, made where they are needed."""
    blocks: dict[int, list[list[float]]] = {}

    def at(x: float) -> float:
        cell = math.floor(x := x / width)
        if (cubics := blocks.get(block := cell // _CELLS)) is None:
            places = np.arange(-_MARGIN, _CELLS + _MARGIN + 1)
            spline = CubicSpline(places, function(width * (places + float(block * _CELLS))))
            cubics = blocks[block] = spline.c.T[_MARGIN:-_MARGIN].tolist()
        (a, b, c, d), x = cubics[cell % _CELLS], x - cell
        return ((a * x + b) * x + c) * x + d

    return at
