"""Kernels whose functions are polynomials."""

from cgc._algebra.expression import Expr, total
from cgc._kernels.family import Arguments, Family, Inputs


def _linear(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    return total((a / size) * (b / size) for a, b, size in zip(x, y, given["length"], strict=True))


def _polynomial(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    return (1 + _linear(x, y, given)) ** given["degree"][0]


LINEAR = Family("linear", _linear, {"length": "size"})
POLYNOMIAL = Family("polynomial", _polynomial, {"length": "size"}, {"degree": 2})
