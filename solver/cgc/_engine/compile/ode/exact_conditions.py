"""Initial and boundary values of ordinary differential equations."""

from dataclasses import replace

from cgc._algebra.expression import calls
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.runs import Segment, clocks
from cgc._engine.compile.substitution import Substitution


def with_exact_conditions(
    system: System, segments: list[Segment], dynamics: list[Dynamics]
) -> list[Segment]:
    """Where the data are no more than the values that the equations need, they are exact: no
    noise could be learned from them."""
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
        for name in [
            n
            for n in formulas
            if cells[n] > 8 and any(any(c.data.orders) for c in calls(formulas[n]))
        ]:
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
