"""Read Q(t - theta) as a delayed column, which takes the declarations of the whole text."""

from cgc._algebra.delays import with_delays
from cgc._algebra.rewriting import names, parts, split_terms
from cgc._algebra.syntax import Call, Name, Vector
from cgc._algebra.vocabulary import OVERRIDABLE
from cgc._diagram.graph import differentiated_by
from cgc._diagram.notation.derivatives import sole_inputs
from cgc._diagram.notation.script import Script

_ALSO_QUANTITIES = ("angle", "gamma", "real", "imag", "conj")
"""angle(t - theta) is a delayed column, but erf(t - t0) is the built-in function."""


def mark_delays(script: Script) -> None:
    """Only a call on a sum that holds a time is one. Any other is more likely a function that was
    not declared, or a product that lacks its star, and is reported as such."""
    times = _times(script)

    def is_delayed(call: Call) -> bool:
        declaration, (time,) = script.declarations.get(call.name), call.arguments
        if call.name in script.functions or (declaration and declaration.kind != "variable"):
            return False
        if call.name in OVERRIDABLE and call.name not in _ALSO_QUANTITIES and not declaration:
            return False
        shifted = len(split_terms(time)) > 1 and not times.isdisjoint(names(time))
        return shifted and call.name not in times

    for r in script.relations:
        r.left, r.right = with_delays(r.left, is_delayed), with_delays(r.right, is_delayed)
    for d in script.declarations.values():
        d.arguments = tuple(with_delays(argument, is_delayed) for argument in d.arguments)
    for jump in script.jumps:
        if with_delays(jump.amount, is_delayed) != jump.amount:
            raise script.error("the amount of a jump cannot hold a delayed input", jump.line)


def _times(script: Script) -> set[str]:
    """The inputs of functions that are differentiated in them, or taken at other steps."""
    sole = sole_inputs({name: d.arguments for name, d in script.functions.items()})
    sides = Vector(tuple(side for r in script.relations for side in (r.left, r.right)))
    stepped = {
        sole[node.name]
        for node in parts(sides)
        if isinstance(node, Call) and node.name in sole
        if node.arguments != (Name(sole[node.name]),)
    }
    return stepped | set(differentiated_by(sides)).intersection(sole.values())
