"""Formulas of a kernel's inputs, with which a kernel is written, warped or modulated."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from cgc._algebra.expression import Expr, number, symbol, symbols
from cgc._algebra.operators import Expander
from cgc._algebra.printer import format_formula
from cgc._algebra.program import Program
from cgc._algebra.rewriting import names, parts
from cgc._algebra.syntax import Call, Syntax
from cgc._algebra.vectors import Value
from cgc._algebra.vocabulary import NUMBERS
from cgc._errors import InputError
from cgc._kernels.family import Arguments, Family, Inputs, Role

_KINKED = ("abs", "norm", "min", "max", "sign", "sgn", "heaviside", "floor", "ceil")


def point(side: str, size: int) -> Value:
    return tuple(symbol((side, axis)) for axis in range(size))


class _Points(Expander):
    def __init__(self, points: Mapping[str, Value], settings: Mapping[str, Value]) -> None:
        self._points, self._settings = points, settings

    def lookup(self, name: str) -> Value:
        if name in NUMBERS:
            return (number(NUMBERS[name]),)
        if name in self._settings:
            return self._settings[name]
        side, index = point_name(name, self._points)
        point = self._points[side]
        if index > len(point):
            raise InputError(f"there is no {name}: the kernel has {len(point)} input(s) here")
        return point[index - 1 : index] if index else point


def point_name(name: str, sides: Collection[str]) -> tuple[str, int]:
    """`x` is a whole point, with the index 0. `x1` or `x_1` is its first input."""
    found = re.fullmatch(r"([xy])(?:_?([1-9][0-9]{0,4}))?", name)
    if not found or found[1] not in sides:
        points = "the two points are x and y" if len(sides) > 1 else "the point is x"
        raise InputError(f"'{name}' means nothing here: {points}, with the inputs x1, x2, …")
    return found[1], int(found[2] or 0)


def expand_at(syntax: Syntax, x: Value) -> Value:
    """The components of a formula of one point."""
    return _Points({"x": x}, {}).expand(syntax)


def probe(expressions: Sequence[Expr], inputs: Mapping[Any, np.ndarray]) -> np.ndarray:
    """Expressions at trial points. Any other symbol is a parameter, and takes some value near 1."""
    others = [name for name in symbols(*expressions) if name not in inputs]
    values = {name: 1 + 0.3 * np.sin(1 + k) for k, name in enumerate(others)}
    shape = np.broadcast_shapes(*(array.shape for array in inputs.values()))
    results = Program(expressions)(values | dict(inputs))
    return np.array([np.broadcast_to(result, shape) for result in results])


def formula_family(syntax: Syntax) -> Family:
    """The family of a covariance written in x and y, and if wanted in `length` and `period`."""
    roles: dict[str, Role] = {"length": "length", "period": "period"}
    kinked = any(isinstance(node, Call) and node.name in _KINKED for node in parts(syntax))

    def build(x: Inputs, y: Inputs, given: Arguments) -> Expr:
        settings = {name: tuple(values) for name, values in given.items()}
        value = _Points({"x": tuple(x), "y": tuple(y)}, settings).expand(syntax)
        if len(value) != 1:
            raise InputError("a formula must give one number; use x1, x2, … or sum, dot and norm")
        if not _may_be_covariance(value[0], x, y):
            raise InputError(f"{format_formula(syntax)} is not symmetric and positive definite")
        return value[0]

    used = {name: role for name, role in roles.items() if name in names(syntax)}
    return Family("formula", build, used, derivatives=0 if kinked else math.inf)


def _may_be_covariance(kernel: Expr, x: Inputs, y: Inputs) -> bool:
    """The domain is not known here, so it is enough to be one on any of several."""
    unit = np.random.default_rng(0).uniform(1, 2, (len(x), 12))
    for scale in (1, 0.1, 10, -1, 1e-3, 1e3, 1e-6, 1e6):
        inputs = {a.data: scale * row[:, None] for a, row in zip(x, unit, strict=True)}
        inputs |= {b.data: scale * row for b, row in zip(y, unit, strict=True)}
        (matrix,) = probe([kernel], inputs)
        slack = 1e-9 * np.abs(matrix).max()
        if not 0 < slack < np.inf or np.abs(matrix - matrix.T).max() > slack:
            continue
        if np.linalg.eigvalsh(matrix)[0] > -slack and np.ptp(matrix) > 1e3 * slack:
            return True
    return kernel.op == "number" and 0 < kernel.data < np.inf
