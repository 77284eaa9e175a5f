"""The meaning of a kernel's text, such as `gaussian(length=0.5) * periodic(period=1) + white`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from cgc._algebra.expression import Expr, number, substitute, symbol, total
from cgc._algebra.printer import format_formula
from cgc._algebra.syntax import Binary, Call, Number, Syntax, Vector
from cgc._errors import InputError
from cgc._kernels.family import Family, Role
from cgc._kernels.formulas import expand_at, point
from cgc._kernels.groups import GENERATORS, Element, averaged
from cgc._kernels.text import WRAPPERS, family_of, numbers, parse_kernel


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
    local: bool
    """Whether all its families are, and it is neither warped nor made symmetric."""

    def text(self, values: Sequence[float] | None = None) -> str:
        """The kernel as a user would write it, with `values` for all its parameters."""
        terms = iter(range(len(self.parameters)))

        def filled(node: Syntax) -> Syntax:
            if isinstance(node, Binary):
                return Binary(node.operator, filled(node.left), filled(node.right))
            assert isinstance(node, Call) and values is not None
            if node.name in WRAPPERS:
                return replace(node, arguments=(filled(node.arguments[0]), *node.arguments[1:]))
            term, keywords = next(terms), dict(node.keywords)
            own = [(p, v) for p, v in zip(self.parameters, values, strict=True) if p.term == term]
            for name in dict.fromkeys(p.name for p, _ in own):
                items = tuple(Number(float(v)) for p, v in own if p.name == name)
                keywords[name] = items[0] if len(items) == 1 else Vector(items)
            return replace(node, keywords=tuple(keywords.items()))

        return format_formula(self.syntax if values is None else filled(self.syntax))


@lru_cache(maxsize=256)
def build_kernel(text: str, inputs: int) -> Kernel:
    """The kernel that `text` describes, for a function of so many inputs."""
    syntax, builder = parse_kernel(text), _Builder()
    expression = builder.build(syntax, _Space(tuple(range(inputs))), scaled=False)
    roughest = min(builder.families, key=lambda family: family.derivatives)
    local = not builder.wrapped and all(family.local for family in builder.families)
    return Kernel(syntax, expression, tuple(builder.parameters), roughest, local)


class _Space(NamedTuple):
    """The inputs of a part of a kernel."""

    axes: tuple[int | None, ...]
    """Which of the function's inputs each is. A warped one is none, and has no known size."""
    alike: bool = False
    """Whether they share their settings."""


class _Builder:
    def __init__(self) -> None:
        self.parameters: list[Parameter] = []
        self.families: list[Family] = []
        self.wrapped = False

    def build(self, node: Syntax, space: _Space, scaled: bool) -> Expr:
        """A product needs one amplitude: on the right of `*` the first is 1 unless given."""
        if isinstance(node, Binary):
            left = self.build(node.left, space, scaled)
            right = self.build(node.right, space, node.operator == "*")
            return left * right if node.operator == "*" else left + right
        assert isinstance(node, Call)
        return (self._wrapped if node.name in WRAPPERS else self._family)(node, space, scaled)

    def _new(self, name: str, role: Role, axis: int | None, given: float | None) -> Expr:
        role = "ratio" if axis is None else role
        self.parameters.append(Parameter(name, role, axis or 0, given, len(self.families)))
        return symbol(("p", len(self.parameters) - 1))

    def _family(self, node: Call, space: _Space, scaled: bool) -> Expr:
        family, size = family_of(node), len(space.axes)
        given = {name: numbers(name, value) for name, value in node.keywords}
        arguments = {n: [number(given.get(n, [v])[0])] for n, v in family.options.items()}
        for name, role in family.parameters.items():
            values: list[float | None] = list(given.get(name, [])) or [None]
            if len(values) not in (1, size):
                raise InputError(f"{node.name} has {len(values)} {name}s for {size} input(s)")
            count = len(values) if space.alike or node.name == "formula" else size
            own = [
                self._new(name, role, space.axes[i], values[i % len(values)]) for i in range(count)
            ]
            arguments[name] = own if node.name == "formula" else own * (size // count)
        default = 1.0 if scaled else None
        amplitude = self._new("amplitude", "amplitude", 0, given.get("amplitude", [default])[0])
        self.families.append(family)
        return amplitude**2 * family.build(point("x", size), point("y", size), arguments)

    def _wrapped(self, node: Call, space: _Space, scaled: bool) -> Expr:
        self.wrapped = True
        inner, *formulas = node.arguments
        x, y = (point(side, len(space.axes)) for side in "xy")
        images = [expand_at(formula, x) for formula in formulas]
        if node.name == "warp":
            axes = tuple(space.axes[x.index(part)] if part in x else None for part in images[0])
            kernel = self.build(inner, space._replace(axes=axes), scaled)
            old = (*point("x", len(axes)), *point("y", len(axes)))
            new = (*images[0], *expand_at(formulas[0], y))
            return substitute([kernel], dict(zip(old, new, strict=True)))[0]
        if node.name == "modulate":
            pairs = zip(images[0], expand_at(formulas[0], y), strict=True)
            return self.build(inner, space, scaled) * total(a * b for a, b in pairs)
        if node.name in GENERATORS:
            order = int(numbers(*node.keywords[0])[0]) if node.keywords else 0
            images, space = GENERATORS[node.name](x, order), space._replace(alike=True)
        for image in images:
            if len(image) != len(x):
                raise InputError(f"a map of {node.name} takes {len(x)} input(s) to {len(image)}")
        sign = -1 if node.name == "odd" else 1
        generators = [Element(image, sign) for image in images or [tuple(-part for part in x)]]
        return averaged(self.build(inner, space, scaled), generators)
