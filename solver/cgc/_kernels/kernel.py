"""A kernel's text, such as `gaussian(length=0.5) * periodic(period=1) + white`, and its meaning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from cgc._algebra.expression import Expr, apply, number, symbol
from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.syntax import Binary, Call, Name, Negation, Number, Syntax, Vector
from cgc._errors import InputError
from cgc._kernels.family import Family, Role
from cgc._kernels.registry import FAMILIES


@dataclass(frozen=True)
class Parameter:
    """One number of a kernel: the symbol ("p", index) of its expression."""

    name: str
    role: Role
    axis: int
    given: float | None
    term: int
    """Which factor of the text it belongs to, counting from the left."""


@dataclass(frozen=True)
class Kernel:
    """A covariance of the symbols ("x", axis) and ("y", axis)."""

    syntax: Syntax
    expression: Expr
    parameters: tuple[Parameter, ...]
    roughest: Family

    def text(self, values: Sequence[float] | None = None) -> str:
        """The kernel as a user would write it, with `values` for all its parameters."""
        terms = iter(range(len(self.parameters)))

        def filled(node: Syntax) -> Syntax:
            if isinstance(node, Binary):
                return Binary(node.operator, filled(node.left), filled(node.right))
            assert isinstance(node, Call) and values is not None
            term, keywords = next(terms), dict(node.keywords)
            own = [(p, v) for p, v in zip(self.parameters, values, strict=True) if p.term == term]
            for name in dict.fromkeys(p.name for p, _ in own):
                items = tuple(Number(float(v)) for p, v in own if p.name == name)
                keywords[name] = items[0] if len(items) == 1 else Vector(items)
            return replace(node, keywords=tuple(keywords.items()))

        return format_formula(self.syntax if values is None else filled(self.syntax))


def parse_kernel(text: str) -> Syntax:
    """Check a kernel's text, as far as that can be done without knowing its inputs."""
    return _checked(parse_formula(text))


@lru_cache(maxsize=256)
def build_kernel(text: str, inputs: int) -> Kernel:
    """The kernel that `text` describes, for a function of so many inputs."""
    x, y = ([symbol((side, axis)) for axis in range(inputs)] for side in "xy")
    parameters: list[Parameter] = []
    families: list[Family] = []

    def new(name: str, role: Role, axis: int, given: float | None) -> Expr:
        parameters.append(Parameter(name, role, axis, given, len(families)))
        return symbol(("p", len(parameters) - 1))

    def build(node: Syntax, scaled: bool) -> Expr:
        """A product needs one amplitude: on the right of `*` the first is 1 unless given."""
        if isinstance(node, Binary):
            left = build(node.left, scaled)
            right = build(node.right, node.operator == "*")
            return left * right if node.operator == "*" else left + right
        assert isinstance(node, Call)
        family = FAMILIES[node.name]
        given = {name: _numbers(name, value) for name, value in node.keywords}
        arguments = {n: [number(given.get(n, [v])[0])] for n, v in family.options.items()}
        for name, role in family.parameters.items():
            values: list[float | None] = list(given.get(name, [])) or [None]
            if len(values) not in (1, inputs):
                raise InputError(f"{node.name} has {len(values)} {name}s for {inputs} input(s)")
            arguments[name] = [new(name, role, i, values[i % len(values)]) for i in range(inputs)]
        default = 1.0 if scaled else None
        amplitude = new("amplitude", "amplitude", 0, given.get("amplitude", [default])[0])
        families.append(family)
        return amplitude**2 * family.build(x, y, arguments)

    syntax = parse_kernel(text)
    expression = build(syntax, False)
    return Kernel(syntax, expression, tuple(parameters), min(families, key=lambda f: f.derivatives))


def _checked(node: Syntax) -> Syntax:
    if isinstance(node, Binary) and node.operator in "+*":
        return Binary(node.operator, _checked(node.left), _checked(node.right))
    if isinstance(node, Name):
        node = Call(node.text, ())
    if not isinstance(node, Call):
        raise InputError(
            "a kernel is a sum or product of families, such as gaussian(length=1, amplitude=2)"
        )
    if node.name not in FAMILIES:
        raise InputError(f"there is no kernel {node.name}; choose from {', '.join(FAMILIES)}")
    family = FAMILIES[node.name]
    known = [*family.parameters, "amplitude", *family.options]
    if node.arguments:
        raise InputError(f"name the settings of {node.name}, as in {node.name}({known[0]}=1)")
    for name, value in node.keywords:
        if name not in known:
            raise InputError(f"{node.name} has no setting {name}; it has {', '.join(known)}")
        values = _numbers(name, value)
        if name not in family.parameters and len(values) != 1:
            raise InputError(f"the {name} of {node.name} is one number")
        if name in family.options and (values[0] % 1 or values[0] > 20):
            raise InputError(f"the {name} of {node.name} must be a whole number up to 20")
    return node


def _numbers(name: str, node: Syntax) -> list[float]:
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
