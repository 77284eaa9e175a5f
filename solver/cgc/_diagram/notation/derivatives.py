"""Read x' and dx/dt as d(x, t), which takes the declarations of the whole text."""

from collections import Counter
from collections.abc import Mapping, Sequence

from cgc._algebra.rewriting import parts, rewrite
from cgc._algebra.shorthand import prime_error, quotients, unprimed, without_quotients
from cgc._algebra.syntax import Call, Name, Syntax, Vector
from cgc._diagram.notation.script import Script
from cgc._errors import InputError


def sole_inputs(inputs: Mapping[str, Sequence[Syntax]]) -> dict[str, str]:
    """The functions that are declared with one plain name as their input, and that name."""
    return {
        name: given[0].text
        for name, given in inputs.items()
        if len(given) == 1 and isinstance(given[0], Name)
    }


def spell_out_derivatives(script: Script) -> None:
    """Only a prime at other inputs, as in x'(0), is left as it is."""
    sole = sole_inputs({name: d.arguments for name, d in script.functions.items()})
    leibniz = _without_variables(script, sole)

    def primed(node: Syntax) -> Syntax | None:
        subject, order = unprimed(node)
        if not order:
            return None
        assert isinstance(subject, Name | Call)
        name = subject.text if isinstance(subject, Name) else subject.name
        if name not in script.functions:
            raise prime_error(name, 0)
        declared = script.functions[name].arguments
        given = subject.arguments if isinstance(subject, Call) else declared
        if (count := max(_count(script, declared), _count(script, given))) > 1:
            raise prime_error(name, count)
        if name in sole and given == declared:
            return Call("d", (Name(name), *declared * order))
        return None

    def spelt(syntax: Syntax, line: int) -> Syntax:
        try:
            return rewrite(without_quotients(syntax, leibniz), primed)
        except InputError as error:
            raise script.error(error.cause, line) from None

    for r in script.relations:
        r.left, r.right = spelt(r.left, r.line), spelt(r.right, r.line)
    for d in script.declarations.values():
        d.arguments = tuple(spelt(argument, d.line) for argument in d.arguments)


def _count(script: Script, inputs: Sequence[Syntax]) -> int:
    """With the members of a tuple in its place."""
    declared = (script.declarations.get(getattr(each, "text", "")) for each in inputs)
    return sum(len(d.arguments) if d and d.kind == "tuple" else 1 for d in declared)


def _without_variables(script: Script, sole: dict[str, str]) -> dict[str, str]:
    """Those of `sole` for which neither dx nor dt is otherwise a variable."""
    formulas = [side for r in script.relations for side in (r.left, r.right)]
    formulas += [argument for d in script.declarations.values() for argument in d.arguments]
    everything = Vector(tuple(formulas))
    uses = Counter(node.text for node in parts(everything) if isinstance(node, Name))
    named = {*script.declarations, *script.functions, *(a.name for a in script.assignments)}
    named |= {name for link, _ in script.links.values() for name in (*link.values, *link.columns)}
    # A dx/dt that stays a quotient makes dt a variable, and so a quotient of dy/dt too.
    while True:
        paired = Counter(name.text for pair in quotients(everything, sole) for name in pair)
        variables = named.union(uses - paired)
        kept = {x: t for x, t in sole.items() if variables.isdisjoint((f"d{x}", f"d{t}"))}
        if kept == sole:
            return kept
        sole = kept
