"""Trial values for a width, a rate or any other constant with no role of its own.

Whether a width is written as σ, σ² or 1/σ, what matters is the shape that it gives. So the constant
is run over forty decades, and values are kept that give clearly different shapes on the rows.
"""

from collections.abc import Callable, Sequence

import numpy as np

from cgc._algebra.expression import Expr
from cgc._engine.initialise.curves.curve import Curve

_FACTORS = 10.0 ** np.arange(-20, 20.1, 0.25)
"""Of a constant's size."""
_ALIKE = 0.92
"""Shapes with this cosine are as one. Two Gaussians have it if their widths differ by 1.8."""
_LEAST_TURN = 0.02
"""The angle between the shapes at neighbouring factors. With less, the constant has all but lost
its effect, and a descent could not bring it back."""
_MOST_RUNGS = 16
"""Enough for a peak from one row wide to all of them."""

Completion = Callable[[dict[str, np.ndarray]], np.ndarray]
"""From values of the named constants to whole trials."""


def ladders(
    curve: Curve, names: Sequence[str], shape: Expr, completed: Completion
) -> dict[str, np.ndarray]:
    """One constant may hide another, as the wider of two widths does. So each is run with the
    others in the middle of their own range, or else together with them."""
    sizes = {name: curve.unknowns[name].size for name in names}
    middle = {name: curve.unknowns[name].start for name in names}
    found: dict[str, np.ndarray] = {}

    def rungs(moved: Sequence[str]) -> np.ndarray:
        signs = [1] if all(curve.unknowns[name].positive for name in moved) else [1, -1]
        factors = np.outer(signs, _FACTORS).ravel()
        trials = {name: np.full(len(factors), middle[name]) for name in names}
        trials |= {name: sizes[name] * factors for name in moved}
        return factors[_distinct(curve, shape, completed(trials))]

    groups = [names] * (len(names) > 1) + [[name] for name in names]
    for moved in groups + groups[1:-1]:
        if len(factors := rungs(moved)):
            centre = np.sort(factors[factors > 0] if factors.max() > 0 else factors)
            middle |= {name: sizes[name] * centre[len(centre) // 2] for name in moved}
            found |= {name: sizes[name] * factors for name in moved}
    for name in names:
        unknown, values = curve.unknowns[name], found.get(name, np.array([middle[name]]))
        found[name] = np.unique(np.clip(values, unknown.low, unknown.high))
    return found


def _distinct(curve: Curve, shape: Expr, trials: np.ndarray) -> list[int]:
    """The trials run through the factors once for each sign."""
    shapes = curve.at([shape], trials)[:, 0]
    shapes /= np.abs(shapes).max(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    turns = np.linalg.norm(
        np.diff(shapes.reshape(-1, len(_FACTORS), shapes.shape[1]), axis=1), axis=2
    )
    turns = np.nan_to_num(np.pad(turns, ((0, 0), (0, 1)))).ravel()
    order = np.lexsort((-turns, np.arange(len(turns)) // len(_FACTORS)))
    kept: list[int] = []
    for k in order[turns[order] > _LEAST_TURN]:
        if (shapes[kept] @ shapes[k] < _ALIKE).all():
            kept.append(int(k))
    return sorted(kept, key=lambda k: -turns[k])[:_MOST_RUNGS]
