"""Initial and boundary values of ordinary differential equations."""

from dataclasses import replace

import numpy as np

from cgc._algebra.expression import calls
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.runs import Segment, clocks, pooled
from cgc._engine.compile.substitution import Substitution

_MOST_CONDITIONS = 8
"""A derivative given on more rows than this is read as an equation. Eight cells are the conditions
of two equations of fourth order."""


def with_exact_conditions(
    system: System, segments: list[Segment], dynamics: list[Dynamics]
) -> list[Segment]:
    """Mark the data as exact if they are no more than the initial or boundary values that the
    equations need. No noise could be learned from so few."""
    timed = {name for functions in clocks(system).values() for name in functions}
    if system.constants or not timed or timed != set(system.functions):
        return segments
    expand = Substitution(system, ())
    formulas = {
        n: expand(s.definition) for n, s in system.scalars.items() if s.definition is not None
    }
    cells = {name: sum(segment.seen(name).sum() for segment in segments) for name in formulas}
    orders = {state: order for each in dynamics for state, order in each.states.items()}
    if not dynamics:
        # Here an equation is a variable that is given on many rows, as f is in −u″ + u = f.
        differential = [n for n in formulas if any(any(c.data.orders) for c in calls(formulas[n]))]
        for name in [n for n in differential if cells[n] > _MOST_CONDITIONS]:
            del cells[name]
            for node in calls(formulas[name]):
                orders[node.data[:2]] = max(orders.get(node.data[:2], 0), *node.data.orders)
    needed = sum(orders.values()) * len({segment.run for segment in segments})
    if {name for name, _ in orders} != timed or sum(cells.values()) > needed:
        return segments
    return [
        replace(s, noises=s.noises | {n: s.noises[n] or Noise(sd=0) for n in cells})
        for s in segments
    ]


def with_exact_starts(
    system: System, segments: list[Segment], dynamics: list[Dynamics]
) -> list[Segment]:
    """Mark as exact each state, or derivative of one, that is given only where the runs start."""
    expand, stated = Substitution(system, ()), []
    for name, scalar in system.scalars.items():
        used = calls(expand(scalar.definition)) if scalar.definition is not None else []
        clock = next(
            (d.clock for d in dynamics if len(used) == 1 and used[0].data[:2] in d.states), None
        )
        if clock and is_only_at_starts(segments, name, clock):
            stated.append(name)
    return [
        replace(s, noises=s.noises | {n: s.noises[n] or Noise(sd=0) for n in stated})
        for s in segments
    ]


def is_only_at_starts(segments: list[Segment], name: str, clock: str) -> bool:
    for number in {segment.run for segment in segments}:
        run = [segment for segment in segments if segment.run == number]
        times = np.concatenate(
            [[], *(s.values[clock][s.seen(name)] for s in run if clock in s.values)]
        )
        if len(times) > 1 or (times > pooled(run, clock).min(initial=np.inf)).any():
            return False
    return bool(len(pooled(segments, name)))
