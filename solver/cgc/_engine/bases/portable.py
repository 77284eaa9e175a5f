"""A recovered function as plain data, from which code in any language can be written."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline

from cgc._algebra.expression import Expr
from cgc._algebra.program import Program
from cgc._engine.bases.patches import Patches, evaluate_patches
from cgc._engine.linalg.group_by import grouped

_ENTRIES_IN_CACHE = 25_000
"""A kernel matrix is made in strips of this size, whose temporaries stay in the cache."""
_CACHED_PROGRAMS = 512
"""One is compiled for each kernel and pair of derivatives. The bound only stops a long session,
whose hyperparameters keep changing, from keeping them all."""


@dataclass(frozen=True)
class Cuts:
    """A full binary tree of cells. From node k, a point goes to node 2k + 1, or to 2k + 2 if its
    input number `axes[k]` is above `places[k]`. The nodes past the last cut are the cells."""

    axes: np.ndarray
    places: np.ndarray

    def cells(self, points: np.ndarray) -> np.ndarray:
        node, rows = np.zeros(len(points), int), np.arange(len(points))
        for _ in range(len(self.axes).bit_length()):
            node = 2 * node + 1 + (points[rows, self.axes[node]] > self.places[node])
        return node - len(self.axes)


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
class TiledSum:
    """In cell k of `cuts`, the terms of `whole` from starts[k] up to starts[k + 1].

    With a `frame`, the cell is that of this matrix times the point.
    """

    whole: KernelSum
    cuts: Cuts
    starts: np.ndarray
    frame: np.ndarray | None = None

    def tile(self, cell: int) -> KernelSum:
        whole, own = self.whole, slice(self.starts[cell], self.starts[cell + 1])
        return KernelSum(whole.kernel, whole.centres[own], whole.weights[own])


@dataclass(frozen=True)
class Spline:
    """A B-spline of one input, held at its end values outside its knots."""

    knots: np.ndarray
    coefficients: np.ndarray
    degree: int


Part = KernelSum | TiledSum | Spline | Patches


@dataclass(frozen=True)
class PortableFunction:
    """mean + the sum of the parts, in this order; its exponential if `positive`."""

    mean: float
    parts: tuple[Part, ...]
    positive: bool


@lru_cache(maxsize=_CACHED_PROGRAMS)
def _program(kernel: Expr) -> Program:
    return Program([kernel])


def evaluate(part: Part, points: np.ndarray) -> np.ndarray:
    """One part at each row of `points`."""
    if isinstance(part, Spline):
        inside = np.clip(points[:, 0], part.knots[0], part.knots[-1])
        return BSpline.construct_fast(part.knots, part.coefficients, part.degree)(inside)
    if isinstance(part, Patches):
        return evaluate_patches(part, points)
    values = np.empty(len(points))
    if isinstance(part, TiledSum):
        for cell, rows in grouped(part.cuts.cells(points)):
            values[rows] = evaluate(part.tile(cell), points[rows])
        return values
    centres = {("y", axis): row[None, :].copy() for axis, row in enumerate(part.centres.T)}
    step = max(1, _ENTRIES_IN_CACHE // max(len(part.weights), 1))
    for start in range(0, len(points), step):
        chunk = points[start : start + step]
        inputs = centres | {("x", axis): row[:, None] for axis, row in enumerate(chunk.T)}
        matrix = np.broadcast_to(_program(part.kernel)(inputs)[0], (len(chunk), len(part.weights)))
        values[start : start + step] = (matrix * part.weights).sum(axis=1)
    return values
