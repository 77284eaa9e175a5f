"""The value of every node of a diagram as scalar expressions, with the sizes that this implies."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from cgc._algebra.calculus import differentiate
from cgc._algebra.complex_numbers import imag, narrowed, real, require_real
from cgc._algebra.expression import (
    COMPLEX,
    ZERO,
    Callee,
    Expr,
    apply,
    call,
    calls,
    complex_,
    is_never_finite,
    number,
    symbol,
    symbols,
    tabulated,
    total,
)
from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import names, parts, rewrite
from cgc._algebra.shorthand import prime_error
from cgc._algebra.syntax import DELAYED, PRIME, Call, Name, Syntax, Vector
from cgc._algebra.tabulated import Tabulated
from cgc._algebra.vectors import Value, elementwise
from cgc._algebra.vocabulary import DERIVATIVES, NUMBERS, REDUCTIONS
from cgc._diagram.coupling import coupled
from cgc._diagram.dead_time import delayed_value
from cgc._diagram.dependence import Dependence, cycle_error
from cgc._diagram.document import Arrow, Constant, Constraint, Random, Variable
from cgc._diagram.graph import (
    OWN,
    Graph,
    differentiated_by,
    is_helper,
    is_linear,
    is_own,
    operands,
    split_component,
)
from cgc._diagram.known import interpolant
from cgc._diagram.structure import describe_arrow, describe_node
from cgc._errors import InputError

MAX_SIZE = 10_000
COMPLEX_PARTS = (".real", ".imag")
"""Each component of a complex variable is two scalars, with these endings."""
# Sources are sized first, so a pass more is needed only where a size travels back round a cycle.
_SIZE_PASSES = 10


class Values(Dependence):
    """Needs a diagram without structural faults. Every size starts at 1 and grows until it fits."""

    def __init__(self, graph: Graph, solved: bool = False) -> None:
        self._graph, self._solved = graph, solved
        self._declared = {n: getattr(node, "size", None) for n, node in graph.nodes.items()}
        self._sizes = {name: size or 1 for name, size in self._declared.items()}
        self._complex: set[str] = set()
        self._sums: dict[str, Value] = {}
        self._carried: dict[Arrow, Value | InputError] = {}
        self._active: list[Arrow] = []
        for name, size in self._sizes.items():
            if size > MAX_SIZE:
                raise InputError(f"a vector has at most {MAX_SIZE:,} components", name, name)
        self._infer_sizes()

    def scalars(self, name: str) -> list[str]:
        """The names of a node's components. A circle has those of its members."""
        if self._graph.is_tuple(name):
            found: list[str] = []
            for member in self._graph.members(name):
                found += self.scalars(member)
                if len(found) > MAX_SIZE:
                    raise InputError(f"a circle has at most {MAX_SIZE:,} components")
            return found
        size = self._sizes[name]
        found = [name] if size == 1 else [f"{name}_{i}" for i in range(1, size + 1)]
        return (
            [n + part for n in found for part in COMPLEX_PARTS] if name in self._complex else found
        )

    def outputs(self, function: str) -> int:
        """The size of the function's own square, or of the largest that takes its value."""
        if self._graph.home(function):
            return self._sizes[function]
        arrows = filter(self._keeps_size, self._graph.red[function])
        return max((self._sizes[arrow.target] for arrow in arrows), default=1)

    def first_arrow(self, function: str) -> Arrow:
        return self._graph.home(function) or self._graph.red[function][0]

    def sum_into(self, name: str) -> Value:
        """The sum of the arrows into a node, for each of its scalars."""
        sums = self._complex_sum(name)
        if name in self._complex:
            return tuple(part(z) for z in sums for part in (real, imag))
        try:
            return tuple(require_real(z, f"this {self._kind(name)}") for z in sums)
        except InputError as error:
            raise InputError(error.cause, describe_node(self._graph, name), name) from None

    def _kind(self, name: str) -> str:
        node = self._graph.nodes[name]
        return "inequality" if isinstance(node, Constraint) else node.kind

    def _complex_sum(self, name: str) -> Value:
        if name not in self._sums:
            targets = [arrow.target for arrow in self._active]
            if name in targets:
                raise cycle_error(targets[targets.index(name) :])
            terms = [self.carried(arrow) for arrow in self._graph.incoming[name]]
            size = self._declared[name] or max(self._sizes[name], *map(len, terms))
            for arrow, term in zip(self._graph.incoming[name], terms, strict=True):
                if len(term) not in (1, size):
                    target = describe_node(self._graph, name)
                    cause = f"it carries {len(term)} components, but {target} has {size}"
                    raise InputError(cause, describe_arrow(self._graph, arrow), arrow.id)
            sums = elementwise(lambda *row: total(row), [*terms, (ZERO,) * size], "+")
            if self._graph.nodes[name].kind == "constraint" and not (
                symbols(*sums) or calls(*sums)
            ):
                raise InputError("it has no variable", describe_node(self._graph, name), name)
            self._sums[name] = tuple(map(narrowed, sums))
        return self._sums[name]

    def carried(self, arrow: Arrow) -> Value:
        """What an arrow adds to its target. A fault is kept too, as it can be slow to find."""
        if arrow not in self._carried:
            try:
                self._carried[arrow] = self._evaluate(arrow)
            except InputError as fault:
                self._carried[arrow] = fault
        if isinstance(value := self._carried[arrow], InputError):
            raise value
        return value

    def _evaluate(self, arrow: Arrow) -> Value:
        self._active.append(arrow)
        try:
            syntax = self._graph.resolved(arrow)
            value = self.expand_complex(syntax)
            if arrow.function is not None and not is_linear(syntax, is_own):
                name = arrow.function
                raise InputError(
                    f"a red arrow's formula must be linear in {name}, like d({name}, x) or "
                    f"-{name}: put the rest on a black arrow"
                )
            if len(value) > MAX_SIZE:
                raise InputError(f"a vector has at most {MAX_SIZE:,} components")
            if not self._solved and any(map(is_never_finite, value)):
                raise InputError(
                    "a number in it overflows, or is undefined like 1/0, whatever the data are"
                )
            return value
        except RecursionError:
            raise InputError("the diagram is nested too deeply", element=arrow.id) from None
        except InputError as error:
            if error.element is not None:
                raise
            place = ", ".join(filter(None, (describe_arrow(self._graph, arrow), error.place)))
            raise InputError(error.cause, place, arrow.id) from None
        finally:
            self._active.pop()

    def lookup(self, name: str) -> Value:
        if name == OWN.text:
            return self._applied(self._active[-1])
        if name in self._graph.nodes:
            scalars = self.scalars(name)
            return tuple(_joined(s) for s in scalars if not s.endswith(COMPLEX_PARTS[1]))
        if name in NUMBERS:
            return (number(NUMBERS[name]),)
        base, index = split_component(name)
        size = self._sizes[base]
        if index > size or size == 1:
            has = "is a scalar" if size == 1 else f"has {size} components"
            raise InputError(f"there is no {name}: {base} {has}")
        return (self.lookup(base)[index - 1],) if base in self._complex else (symbol(name),)

    def operator(self, call: Call) -> Value:
        if call.name == DELAYED:
            return delayed_value(self, call)
        if call.name == PRIME:
            arrow = self._active[-1]
            if len(inputs := self.lookup(arrow.source)) != 1:
                raise prime_error(str(arrow.function), len(inputs))
            return tuple(differentiate(self.expand_complex(call.arguments[0]), {inputs[0]: 1}))
        stepped, value = len(self.stepped), super().operator(call)
        if call.name in DERIVATIVES and all(part is ZERO for part in value):
            own = Name(self._active[-1].function or "")
            shown = rewrite(call, lambda node: own if is_own(node) else None)
            by = ", ".join(names(Vector(call.arguments[1:]))) or "x"
            subject = next((n for n in names(shown) if not is_helper(n)), "u")
            if (function := self._graph.functions.get(subject)) and function.table:
                raise InputError(
                    f"{format_formula(shown)} is always 0: either the input of {subject} does not "
                    f"vary with {by}, or its table needs '{subject}: between = smooth'"
                )
            if len(self.stepped) > stepped:
                raise InputError(
                    f"{format_formula(shown)} is 0 except at a step, where it is infinite: keep the"
                    " step inside a flux, as in 'div(k*grad(u))', or smooth it"
                )
            raise InputError(
                f"{format_formula(shown)} is always 0: declare what varies with {by} as a "
                f"function of it, as in 'unknown {subject}({by})'"
            )
        return value

    def definition(self, scalar: Expr) -> Expr | None:
        name, index = self._owner(scalar)
        return self.sum_into(name)[index] if self._graph.incoming[name] else None

    def is_random(self, root: Expr) -> bool:
        return isinstance(self._graph.nodes[self._owner(root)[0]], Random)

    def is_constant(self, root: Expr) -> bool:
        return isinstance(self._graph.nodes[self._owner(root)[0]], Constant)

    def is_coordinate(self, root: Expr) -> bool:
        return root.data in self._coordinates or self._owner(root)[0] in self._coordinates

    @cached_property
    def _coordinates(self) -> set[str]:
        graph = self._graph
        found = {arrow.source for arrow in graph.arrows if arrow.function is not None}
        stack = list(found)
        while stack:
            name = stack.pop()
            if graph.is_tuple(name) or is_helper(name):
                new = {arrow.source for arrow in graph.incoming[name]} - found
                found |= new
                stack.extend(new)
        for arrow in graph.arrows:
            with suppress(InputError):
                for name in differentiated_by(graph.resolved(arrow)):
                    found.update(graph.contents(name))
        return found

    def _owner(self, scalar: Expr) -> tuple[str, int]:
        if scalar.data in self._graph.nodes:
            return scalar.data, 0
        for place, part in enumerate(COMPLEX_PARTS):
            if scalar.data.endswith(part):
                base, index = self._owner(symbol(scalar.data.removesuffix(part)))
                return base, 2 * index + place
        base, index = split_component(scalar.data)
        return base, index - 1

    def _applied(self, arrow: Arrow) -> Value:
        name = str(arrow.function)
        inputs = tuple(require_real(z, f"an input of {name}") for z in self.lookup(arrow.source))
        if table := self._graph.functions[name].table:
            if len(inputs) != 1:
                raise InputError(f"{name} is from a table, and takes one input, not {len(inputs)}")
            return (tabulated(Tabulated(interpolant(name, table)), inputs[0]),)
        wanted = len(self.scalars(self.first_arrow(name).source))
        if len(inputs) != wanted:
            raise InputError(f"{name} has {wanted} input(s), but here it is given {len(inputs)}")
        if self._graph.functions[name].coupling:
            return coupled(self._graph.functions[name], inputs, self.outputs(name))
        orders = (0,) * wanted
        value = [call(Callee(name, i, orders), inputs) for i in range(self.outputs(name))]
        return tuple(apply("exp", v) if self._graph.functions[name].positive else v for v in value)

    def _keeps_size(self, arrow: Arrow) -> bool:
        try:
            syntax = self._graph.resolved(arrow)
        except InputError:
            return False
        plain = set(operands(syntax)) <= {OWN.text, *(n for n in NUMBERS if n not in self._sizes)}
        return plain and not any(map(_changes_size, parts(syntax)))

    def _infer_sizes(self) -> None:
        """Faults are left for later: z_2 is wrong only once z has stopped growing."""
        order = list(self._sources_first())
        for _ in range(_SIZE_PASSES):
            grown = None
            for name in order:
                size, is_complex = self._largest(name)
                size = self._declared[name] or max(size, self._sizes[name])
                if size > self._sizes[name] or (is_complex and name not in self._complex):
                    self._sizes[name], grown = size, name
                    self._complex |= {name} if is_complex else set()
                    self._sums.clear()
                    self._carried.clear()
            if grown is None:
                return
        cause = "it has no size that fits, since a cycle makes it a part of itself"
        raise InputError(cause, describe_node(self._graph, str(grown)), grown)

    def _largest(self, name: str) -> tuple[int, bool]:
        """The size of what enters a node, and whether that makes it complex."""
        node, values = self._graph.nodes[name], []
        with suppress(InputError):
            values.append(self._complex_sum(name))
        for arrow in () if values else self._graph.incoming[name]:
            with suppress(InputError):
                values.append(self.carried(arrow))
        may_be = isinstance(node, Variable) or (
            isinstance(node, Constraint) and node.relation == "="
        )
        is_complex = may_be and any(part.op == COMPLEX for value in values for part in value)
        return max(map(len, values), default=1), is_complex

    def _sources_first(self) -> Iterator[str]:
        seen = set()
        stack = [(name, False) for name in reversed(self._graph.nodes)]
        while stack:
            name, finished = stack.pop()
            arrows = self._graph.incoming[name]
            if finished and arrows and not self._graph.is_tuple(name):
                yield name
            elif name not in seen:
                seen.add(name)
                stack += [(name, True), *((arrow.source, False) for arrow in arrows)]


def _joined(scalar: str) -> Expr:
    """Its symbol, or for a real part the complex value that it belongs to."""
    name = scalar.removesuffix(COMPLEX_PARTS[0])
    return symbol(name) if name == scalar else complex_(*(symbol(name + p) for p in COMPLEX_PARTS))


def _changes_size(node: Syntax) -> bool:
    if isinstance(node, Call):
        return node.name in ("grad", "div", *REDUCTIONS)
    return isinstance(node, Vector)
