"""The derivatives that are written as by hand: x', x'(0) and dx/dt."""

from collections.abc import Iterator, Mapping

from cgc._algebra.rewriting import chain, parts
from cgc._algebra.syntax import PRIME, Binary, Call, Name, Negation, Syntax, Vector
from cgc._errors import InputError


def unprimed(syntax: Syntax) -> tuple[Syntax, int]:
    """What stands under a run of primes, and how many they are."""
    order = 0
    while isinstance(syntax, Call) and syntax.name == PRIME:
        syntax, order = syntax.arguments[0], order + 1
    return syntax, order


def prime_error(name: str, inputs: int) -> InputError:
    """For a prime on `name`, which is declared with so many inputs."""
    if inputs:
        cause = f"{name} has {inputs} inputs, so say which one is meant, as in d({name}, t)"
    else:
        cause = f"declare 'unknown {name}(t)', or say what it is taken in, as in d({name}, t)"
    return InputError(f"{name}' needs a function of one input: {cause}")


def quotients(syntax: Syntax, inputs: Mapping[str, str]) -> Iterator[tuple[Name, Name]]:
    """The dx and dt of each dx/dt, where `inputs` gives t as the only input of x."""
    for node in parts(syntax):
        if isinstance(node, Binary) and (pair := _quotient(node, inputs)):
            yield pair


def without_quotients(syntax: Syntax, inputs: Mapping[str, str]) -> Syntax:
    """With d(x, t) for each of those."""

    def visit(node: Syntax) -> Syntax:
        match node:
            case Negation():
                return Negation(visit(node.operand), column=node.column)
            case Vector():
                return Vector(tuple(map(visit, node.items)), column=node.column)
            case Call():
                arguments = tuple(map(visit, node.arguments))
                return Call(node.name, arguments, node.keywords, column=node.column)
            case Binary():
                first, steps = chain(node)
                left = visit(first)
                for step in steps:
                    if pair := _quotient(step, inputs):
                        rate = Call("d", tuple(Name(name.text[1:]) for name in pair))
                        left = Binary("*", left.left, rate) if isinstance(left, Binary) else rate
                    else:
                        left = Binary(step.operator, left, visit(step.right), column=step.column)
                return left
        return node

    return visit(syntax)


def _quotient(node: Binary, inputs: Mapping[str, str]) -> tuple[Name, Name] | None:
    """`m*dv/dt` is read as (m*dv)/dt, so dv may be the last factor of a product."""
    over, under = node.left, node.right
    if isinstance(over, Binary) and over.operator == "*":
        over = over.right
    if node.operator == "/" and isinstance(over, Name) and isinstance(under, Name):
        variable = inputs.get(over.text[1:])
        if variable and over.text[0] == "d" and under.text == f"d{variable}":
            return over, under
    return None
