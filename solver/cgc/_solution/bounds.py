"""The bounds that inequalities such as 0 <= a <= 1 put on single constants."""

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ZERO, substitute, symbol, symbols
from cgc._diagram.system import System


def stated_bounds(system: System) -> dict[str, tuple[float, float]]:
    """A fit meets them only to its tolerance, and a parabola's interval not at all."""
    found = dict.fromkeys(system.constants, (-np.inf, np.inf))
    for formula in (e.expression for e in system.equations if e.inequality and not e.slacks):
        names = symbols(formula)
        if len(names) != 1 or names[0] not in found:
            continue
        (slope,) = differentiate([formula], {symbol(names[0]): 1})
        (at_zero,) = substitute([formula], {symbol(names[0]): ZERO})
        if slope.op == at_zero.op == "number" and slope.data:
            (low, high), end = found[names[0]], 0.0 - at_zero.data / slope.data
            found[names[0]] = (max(low, end), high) if slope.data > 0 else (low, min(high, end))
    return found
