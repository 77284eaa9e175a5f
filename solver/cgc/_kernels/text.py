"""What a kernel's text may say, as far as that can be told without knowing its inputs."""

import math
from dataclasses import replace

from cgc._algebra.expression import apply
from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import names, parts
from cgc._algebra.syntax import CONDITIONALS, Binary, Call, Name, Negation, Number, Syntax, Vector
from cgc._algebra.vocabulary import NUMBERS, check_call
from cgc._errors import InputError
from cgc._kernels.family import Family
from cgc._kernels.formulas import formula_family, point_name
from cgc._kernels.registry import FAMILIES

WRAPPERS = {
    "warp": "warp(gaussian, log(x))",
    "modulate": "modulate(gaussian, [cos(9*x), sin(9*x)])",
    "even": "even(gaussian), or with maps: even(gaussian, [-x1, x2])",
    "odd": "odd(gaussian), or with maps: odd(gaussian, [x2, x1])",
    "permutations": "permutations(gaussian)",
    "shifts": "shifts(gaussian)",
    "rotations": "rotations(gaussian, order=4)",
}
"""What makes one kernel of another, which is its first argument, and an example."""
_MOST_PARTS = 200
_LARGEST_OPTION = 100


def parse_kernel(text: str) -> Syntax:
    """Check a kernel's text. In the result every family is a call."""
    syntax = parse_formula(text)
    if any(isinstance(node, Call) and node.name in CONDITIONALS for node in parts(syntax)):
        raise InputError("a kernel cannot hold an if: use min, max or heaviside")
    if sum(isinstance(node, Binary) for node in _skeleton(syntax)) > _MOST_PARTS:
        raise InputError(f"a kernel has at most {_MOST_PARTS} terms and factors")
    return _checked(syntax)


def _skeleton(syntax: Syntax) -> list[Syntax]:
    found = [syntax]
    for node in found:
        if isinstance(node, Binary):
            found += [node.left, node.right]
        elif isinstance(node, Call) and node.name in WRAPPERS:
            found += node.arguments[:1]
    return found


def family_of(node: Call) -> Family:
    return formula_family(node.arguments[0]) if node.name == "formula" else FAMILIES[node.name]


def excludes_mean(node: Syntax) -> bool:
    """Whether adding a constant would spoil the kernel's functions, as it does odd ones."""
    if isinstance(node, Binary):
        return (any if node.operator == "*" else all)(map(excludes_mean, (node.left, node.right)))
    assert isinstance(node, Call)
    if node.name in WRAPPERS:
        return node.name in ("odd", "modulate") or excludes_mean(node.arguments[0])
    return family_of(node).excludes_mean


def _checked(node: Syntax) -> Syntax:
    if isinstance(node, Binary) and node.operator in "+*":
        return Binary(node.operator, _checked(node.left), _checked(node.right))
    if isinstance(node, Name):
        node = Call(node.text, ())
    if not isinstance(node, Call):
        raise InputError(
            "a kernel is a sum or product of families, such as gaussian(length=1, amplitude=2);"
            " or a formula, such as formula(exp(-(x - y)^2))"
        )
    if node.name in WRAPPERS:
        return _checked_wrapper(node)
    if node.name == "formula":
        if len(node.arguments) != 1:
            raise InputError("write formula(exp(-(x - y)^2)), where x and y are the two points")
        _check_formula(node.arguments[0], "xy", ("length", "period"))
    elif node.name not in FAMILIES:
        choices = ", ".join([*FAMILIES, "formula", *WRAPPERS])
        raise InputError(f"there is no kernel {node.name}; choose from {choices}")
    family = family_of(node)
    known = [*family.parameters, "amplitude", *family.options]
    if node.arguments and node.name != "formula":
        raise InputError(f"name the settings of {node.name}, as in {node.name}({known[0]}=1)")
    for name, value in node.keywords:
        if name not in known:
            raise InputError(f"{node.name} has no setting {name}; it has {', '.join(known)}")
        if name not in family.parameters and len(numbers(name, value)) != 1:
            raise InputError(f"the {name} of {node.name} is one number")
        if name in family.options:
            _check_whole(node, name, value)
        numbers(name, value)
    return node


def _checked_wrapper(node: Call) -> Call:
    formulas, keywords = node.arguments[1:], [name for name, _ in node.keywords]
    count = {"warp": 1, "modulate": 1, "even": len(formulas), "odd": len(formulas)}.get(
        node.name, 0
    )
    if (
        not node.arguments
        or len(formulas) != count
        or keywords != ["order"] * (node.name == "rotations")
    ):
        raise InputError(f"write {WRAPPERS[node.name]}")
    for formula in formulas:
        _check_formula(formula, "x")
    for name, value in node.keywords:
        _check_whole(node, name, value)
    return replace(node, arguments=(_checked(node.arguments[0]), *formulas))


def _check_formula(formula: Syntax, sides: str, settings: tuple[str, ...] = ()) -> None:
    for node in parts(formula):
        if isinstance(node, Call):
            check_call(node)
    for name in names(formula):
        if name not in NUMBERS and name not in settings:
            point_name(name, sides)


def _check_whole(node: Call, name: str, value: Syntax) -> None:
    first, *others = numbers(name, value)
    if others or first % 1 or first > _LARGEST_OPTION:
        raise InputError(
            f"the {name} of {node.name} must be a whole number up to {_LARGEST_OPTION}"
        )


def numbers(name: str, node: Syntax) -> list[float]:
    values = [_number(item) for item in (node.items if isinstance(node, Vector) else [node])]
    if not values or not all(0 < value < math.inf for value in values):
        raise InputError(f"a kernel's {name} must be a positive number, not {format_formula(node)}")
    return values


def _number(node: Syntax) -> float:
    """The value of plain arithmetic such as `1/sqrt(2)` or `2*pi`, or NaN."""
    match node:
        case Number(value):
            return value
        case Name("pi"):
            return math.pi
        case Negation(operand):
            return -_number(operand)
        case Call("sqrt", (operand,)):
            return apply("sqrt", _number(operand)).data
        case Binary(operator, left, right):
            operation = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}[operator]
            return apply(operation, _number(left), _number(right)).data
    return math.nan
