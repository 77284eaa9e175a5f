"""The Green's function of −d²/dx² on [0, 1] with zero ends: the Brownian bridge."""

import math

from cgc._algebra.expression import ONE, Expr, apply
from cgc._kernels.family import Arguments, Family, Inputs


def _green(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    """min(x, y) − xy along each input, and 0 outside the interval."""
    inside = ([apply("min", apply("max", a, 0), 1) for a in side] for side in (x, y))
    return math.prod((apply("min", a, b) - a * b for a, b in zip(*inside, strict=True)), start=ONE)


GREEN = Family("green", _green, derivatives=0, excludes_mean=True)
