"""A function of one input that is given by rows, as a piecewise polynomial.

Outside its rows it keeps the value at the nearer end, so it never takes one that no row supports.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

_DEGREES = {"hold": 0, "linear": 1, "smooth": 3}
_FIRST_TO_JUMP = {"hold": 0, "linear": 1, "smooth": 2}
"""The order of the lowest derivative that jumps at the rows."""


class Interpolant:
    """`inputs` rise strictly. There are none while the table is unread, and it is then NaN."""

    def __init__(self, name: str, inputs: np.ndarray, values: np.ndarray, between: str) -> None:
        self.name, self.inputs, self.values, self.between = name, inputs, values, between

    @cached_property
    def pieces(self) -> Any:
        from scipy.interpolate import PchipInterpolator, PPoly

        x, y = self.inputs, self.values
        if self.between == "smooth":
            # A cubic spline would overshoot, and could turn a positive coefficient negative.
            return PchipInterpolator(x, y)
        slopes = [np.diff(y) / np.diff(x)] if self.between == "linear" else []
        return PPoly(np.array([*slopes, y[:-1]]), x)


class Tabulated(NamedTuple):
    """A derivative of an interpolant; of order 0, the interpolant itself."""

    interpolant: Interpolant
    order: int = 0

    @property
    def jumps(self) -> bool:
        return self.order >= _FIRST_TO_JUMP[self.interpolant.between]

    @property
    def vanishes(self) -> bool:
        return self.order > _DEGREES[self.interpolant.between]

    def __call__(self, at: Any) -> Any:
        inputs = self.interpolant.inputs
        if not len(inputs):
            return np.full(np.shape(at), np.nan)
        inside = self.interpolant.pieces(np.clip(at, inputs[0], inputs[-1]), self.order)
        if self.order:
            return np.where((at < inputs[0]) | (at > inputs[-1]), 0.0, inside)
        return np.where(at >= inputs[-1], self.interpolant.values[-1], inside)
