"""Where differential equations look back in time, at an input or at a state."""

from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import ZERO, Callee, Expr, calls, substitute, symbol, symbols
from cgc._algebra.program import Program
from cgc._diagram.system import System
from cgc._engine.compile.ode.dead_time import delays
from cgc._engine.compile.ode.detect import Dynamics


class Lag(NamedTuple):
    """A `signal`, an input or a state, is delayed by `unit` times an unknown constant."""

    signal: str | Callee
    unit: float


def past_states(dynamics: Dynamics) -> list[Expr]:
    """The calls of a state at another time than the present."""
    used = calls(*(formula for _, formula in dynamics.equations))
    clock = symbol(dynamics.clock)
    return [n for n in used if n.data[:2] in dynamics.states and n.args[0] is not clock]


def unknown_lags(system: System, dynamics: Dynamics) -> dict[str, Lag]:
    """By constant."""
    if dynamics.shifts:
        return {}
    inputs = delays(*(formula for _, formula in dynamics.equations))
    pairs: list[tuple[str | Callee, Expr]] = [(node.args[0].data, node.args[2]) for node in inputs]
    for node in past_states(dynamics):
        if dynamics.clock in symbols(node.args[0]):
            pairs.append((node.data, -substitute(node.args, {symbol(dynamics.clock): ZERO})[0]))
    found = {}
    for signal, delay in pairs:
        if len(names := symbols(delay)) == 1 and names[0] in system.constants and not calls(delay):
            tried = np.array([1.0, 2.0])
            raw = np.log(tried) if system.constants[names[0]].positive else tried
            once, twice = Program([delay])({names[0]: raw})[0]
            if once > 0 and np.isclose(twice / once, 2):
                found[names[0]] = Lag(signal, float(once))
    return found
