"""Initial and boundary values of ordinary differential equations."""

from dataclasses import replace

from cgc._algebra.expression import calls
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.runs import Segment, clocks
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
