"""The tones, peaks and steps of a formula: the constants that an amplitude switches on and off."""

from dataclasses import dataclass

from cgc._algebra.expression import ZERO, Expr, substitute, symbol, symbols, walk
from cgc._engine.initialise.curves.curve import Curve
from cgc._engine.initialise.curves.roles import Role

_POLYNOMIAL = ("add", "sub", "mul", "neg", "square", "select", "symbol")


@dataclass(frozen=True, eq=False)
class Component:
    """With all its `amplitudes` at zero, its `shapes` have no effect. It may have no amplitude."""

    amplitudes: frozenset[str]
    shapes: tuple[str, ...]
    members: tuple[str, ...]
    """Both, in the order in which the formula has them."""
    form: tuple[object, ...]
    """Components of equal form can exchange their members' values."""


def find_components(curve: Curve, roles: dict[str, Role]) -> list[Component]:
    """A width that several peaks share belongs to each of them, and is no component itself."""
    nonlinear = [name for name in curve.unknowns if name in curve.partners[name]]
    plain = frozenset(curve.unknowns.keys() - {*nonlinear, *roles})
    scaling = {n: {o for o in nonlinear if o not in roles and _scales(curve, o, n)} for n in roles}
    switches = {name: _amplitudes(curve, name, plain | scaling[name], roles) for name in roles}
    known = plain.union(*switches.values())
    shapes = [name for name in nonlinear if name not in known]
    switches = {n: switches.get(n) or _amplitudes(curve, n, known, roles) for n in shapes}
    amplitudes = frozenset[str]().union(*switches.values())
    groups = dict.fromkeys(
        own
        for name, own in switches.items()
        if name in roles or (own and not any(other < own for other in switches.values() if other))
    )
    return [_component(curve, own, amplitudes, switches) for own in groups]


def _component(
    curve: Curve,
    own: frozenset[str],
    amplitudes: frozenset[str],
    switches: dict[str, frozenset[str]],
) -> Component:
    # The depth of a modulation acts only through the amplitude of its carrier.
    groups = [group for group in switches.values() if group.isdisjoint(own)]
    outer = [group for group in groups if own and own.isdisjoint(symbols(curve.without(group)))]
    alone = curve.without(amplitudes.difference(own, *outer))
    present = curve.unknowns_in(alone)
    shapes = tuple(
        n for n in present if n in switches and (switches[n] & own or switches[n] == own)
    )
    columns = [curve.slopes(alone)[name] for name in present if name in own]
    private = {name for name in shapes if switches[name] <= own} | own
    members = [name for name in symbols(alone) if name in private]
    numbered: dict[Expr, Expr] = {symbol(name): symbol(k) for k, name in enumerate(members)}
    limits = [(each.low, each.high) for each in map(curve.unknowns.__getitem__, members)]
    return Component(own, shapes, tuple(members), (*substitute(columns, numbered), *limits))


def _amplitudes(
    curve: Curve, name: str, chosen: frozenset[str], roles: dict[str, Role]
) -> frozenset[str]:
    """The fewest `chosen` constants whose zeros take this one out of the formula, and as few
    other features as possible. Of those, the ones that enter linearly are preferred."""

    def removes(names: frozenset[str]) -> bool:
        return name not in symbols(curve.without(names))

    def preference(other: str) -> tuple[int, bool, int]:
        left = symbols(curve.without(frozenset([other])))
        return len(roles.keys() & left), other not in curve.partners[other], len(left)

    if not removes(chosen):
        return frozenset()
    # A step has no slope, so an amplitude's own slope is the one to show whom it multiplies.
    chosen = frozenset(n for n in chosen if name in curve.partners[n])
    for other in sorted(sorted(chosen), key=preference):
        if len(chosen) > 1 and removes(chosen - {other}):
            chosen -= {other}
    return chosen if removes(chosen) else frozenset()


def _scales(curve: Curve, factor: str, name: str) -> bool:
    """As `a` does in exp(−a·peak). The steepness of a logistic only scales a straight line."""
    (slope,) = substitute([curve.slopes(curve.formula)[factor]], {symbol(factor): ZERO})
    bends = (n.args[-1] if n.op == "div" else n for n in walk([slope]) if n.op not in _POLYNOMIAL)
    return any(name in symbols(node) and curve.varies_by_row(node) for node in bends)
