"""The symbols of a state-space form, in place of the calls of trajectories."""

from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import (
    ONE,
    ZERO,
    Callee,
    Expr,
    apply,
    call,
    calls,
    number,
    substitute,
    symbol,
    symbols,
    walk,
)
from cgc._diagram.system import System
from cgc._engine.compile.ode.differences import shift_of, shifts_in

StateKey = tuple[str, int]
"""A function, and one of its components."""


class Coordinate(NamedTuple):
    """A derivative of a state, or in a difference equation the state some steps on."""

    name: str
    """Of its symbol, such as `dx_dt`."""
    label: str
    """As a user writes it, such as `d(x, t)`."""
    trajectory: Expr
    """Its fitted value at the clock."""


@dataclass(frozen=True)
class Lag:
    """The input or the coordinate `source`, at the clock less `delay`."""

    source: str
    delay: Expr


class Coordinates:
    """Each state has a chain of them. The last is what its equation gives, and the rest are held
    by the state vector."""

    def __init__(
        self,
        system: System,
        clock: str,
        orders: dict[StateKey, int],
        equations: list[Expr],
        is_discrete: bool,
    ) -> None:
        self._system, self.clock, self.is_discrete = system, clock, is_discrete
        self._taken = {*system.scalars, *system.constants}
        self.lags: dict[str, Lag] = {}
        self.lead = 0
        """The steps by which difference equations are moved on, so that none looks back."""
        if is_discrete:
            shifts = {
                key: shifts_in([c for c in calls(*equations) if c.data[:2] == key], clock, key[:1])
                for key in orders
            }
            self.lead = -min(0, *(min(own) for own in shifts.values()))
            orders = {key: max(own) + self.lead for key, own in shifts.items()}
        self.chains = {key: self._chain(key, order) for key, order in orders.items()}

    def written(self, formula: Expr, lead: int = 0) -> Expr:
        """With symbols for the states and for what is delayed, `lead` steps on. Any other use of a
        state stays a call."""
        found: dict[Expr, Expr] = {}
        for node in walk([formula]):
            if node.op == "call" and node.data[:2] in self.chains:
                found[node] = self._of_call(node, lead) or node
            elif node.op == "exp" and found.get(node.args[0], node).op == "log":
                found[node] = found[node.args[0]].args[0]
            elif node.op == "delayed" and not node.data:
                found[node] = self._lagged(node.args[0].data, node.args[2] - lead)
            elif node.op == "symbol" and lead and node.data not in self._system.constants:
                is_clock = node.data == self.clock
                found[node] = node + lead if is_clock else self._lagged(node.data, number(-lead))
        return substitute([formula], found)[0]

    def is_written(self, formula: Expr) -> bool:
        return not any(
            node.op == "delayed" or (node.op == "call" and node.data[:2] in self.chains)
            for node in walk([formula])
        )

    def _chain(self, key: StateKey, order: int) -> list[Coordinate]:
        signature, t = self._system.functions[key[0]], self.clock
        x = key[0] if signature.outputs == 1 else f"{key[0]}_{key[1] + 1}"
        value = call(Callee(*key, (0,)), [symbol(t)])
        chain = [Coordinate(x, x, apply("exp", value) if signature.function.positive else value)]
        for n in range(1, order + 1):
            power, last = f"{n}" * (n > 1), [chain[-1].trajectory]
            if self.is_discrete:
                name, label = f"{x}_next{power}", f"{x}({t} + {n})"
                (value,) = substitute([chain[0].trajectory], {symbol(t): symbol(t) + n})
            else:
                name, label = f"d{power}{x}_d{t}{power}", f"d({x}{f', {t}' * n})"
                (value,) = differentiate(last, {symbol(t): ONE})
            chain.append(Coordinate(self._fresh(name), label, value))
        return chain

    def _of_call(self, node: Expr, lead: int) -> Expr | None:
        chain = [symbol(each.name) for each in self.chains[node.data[:2]]]
        (time,), (order,), clock = node.args, node.data.orders, symbol(self.clock)
        if self.is_discrete:
            shift = shift_of(node, self.clock)
            chain = chain[shift + lead :] if shift is not None and shift + lead >= 0 else []
        elif time is not clock:
            moving = set(symbols(time)) - set(self._system.constants)
            if moving != {self.clock} or differentiate([time], {clock: 1}) != [ONE] or calls(time):
                return None
            delay = -substitute([time], {clock: ZERO})[0]
            chain = [self._lagged(each.data, delay) for each in chain[:-1][: order + 1]]
        if order >= len(chain):
            return None
        is_positive = self._system.functions[node.data.function].function.positive
        value = apply("log", chain[0]) if is_positive else chain[0]
        for _ in range(order):
            (value,) = differentiate([value], dict(pairwise(chain)))
        return value

    def _lagged(self, source: str, delay: Expr) -> Expr:
        if delay is ZERO:
            return symbol(source)
        lag = Lag(source, delay)
        name = next((name for name, other in self.lags.items() if other == lag), None)
        if name is None:
            is_ahead = delay.op == "number" and delay.data < 0
            name = self._fresh(f"{source}_{'ahead' if is_ahead else 'delayed'}")
            self.lags[name] = lag
        return symbol(name)

    def _fresh(self, name: str) -> str:
        names = (name + f"_{n}" * (n > 1) for n in count(1))
        name = next(name for name in names if name not in self._taken)
        self._taken.add(name)
        return name
