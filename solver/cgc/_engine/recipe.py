"""A recovered function as plain data, from which code in any language can be written."""

from dataclasses import dataclass

import numpy as np

from cgc._algebra.expression import Expr


@dataclass(frozen=True)
class KernelSum:
    """Σⱼ weights[j] · kernel(x, centres[j]).

    The kernel's symbols are ("x", i) for the input and ("y", i) for the centre. Weights can be
    large and cancel, so the solver sums them as `(matrix * weights).sum(axis=1)`, whose rounding
    does not depend on BLAS or on the number of rows. Code that does the same gets the same bits.
    """

    kernel: Expr
    centres: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Spline:
    """A B-spline of one input, held at its end values outside its knots."""

    knots: np.ndarray
    coefficients: np.ndarray
    degree: int


@dataclass(frozen=True)
class Recipe:
    """mean + the sum of the parts, in this order; its exponential if `positive`."""

    mean: float
    parts: tuple[KernelSum | Spline, ...]
    positive: bool
