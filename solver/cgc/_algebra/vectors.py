"""Turn syntax into expressions. Every value is a vector; one of size 1 goes with any other."""

from collections.abc import Callable, Sequence
from functools import partial

from cgc._algebra.complex_numbers import squared_modulus
from cgc._algebra.expression import Expr, apply, number, total
from cgc._algebra.rewriting import chain
from cgc._algebra.syntax import DELAYED, Binary, Call, Name, Negation, Number, Syntax
from cgc._algebra.vocabulary import CALCULUS, ELEMENTWISE, check_call
from cgc._errors import InputError

Value = tuple[Expr, ...]

_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}


def expand(
    syntax: Syntax, lookup: Callable[[str], Value], calculus: Callable[[Call], Value]
) -> Value:
    """The components of a formula, given those of its names, derivatives and integrals."""

    def visit(node: Syntax) -> Value:
        match node:
            case Number():
                return (number(node.value),)
            case Name():
                return lookup(node.text)
            case Negation():
                return tuple(-part for part in visit(node.operand))
            case Binary():
                first, steps = chain(node)
                value = visit(first)
                for step in steps:
                    operation = partial(apply, _OPERATORS[step.operator])
                    value = elementwise(operation, [value, visit(step.right)], step.operator)
                return value
            case Call() if node.name == DELAYED:
                return calculus(node)
            case Call():
                check_call(node)
                if node.name in CALCULUS:
                    return calculus(node)
                return _call(node.name, [visit(argument) for argument in node.arguments])
        return tuple(part for item in node.items for part in visit(item))

    return visit(syntax)


def elementwise(function: Callable[..., Expr], values: Sequence[Value], what: str) -> Value:
    sizes = {len(value) for value in values}
    size = max(sizes)
    if sizes - {1, size}:
        raise _mismatch(what, values)
    columns = [value * size if len(value) == 1 else value for value in values]
    return tuple(function(*row) for row in zip(*columns, strict=True))


def _call(name: str, values: list[Value]) -> Value:
    first = values[0]
    if name == "sum":
        return (total(first),)
    if name == "norm":
        squares = total(map(squared_modulus, first))
        return (apply("abs", first[0]) if len(first) == 1 else apply("sqrt", squares),)
    if name == "dot":
        if len(first) != len(values[1]):
            raise _mismatch(name, values)
        return (total(a * b for a, b in zip(*values, strict=True)),)
    function = ELEMENTWISE[name][1]
    if name in ("min", "max") and len(values) == 1:
        return (function(*first),)
    return elementwise(function, values, name)


def _mismatch(what: str, values: Sequence[Value]) -> InputError:
    sizes = " and ".join(str(len(value)) for value in values)
    return InputError(f"the sizes do not match: '{what}' is given vectors of {sizes} components")
