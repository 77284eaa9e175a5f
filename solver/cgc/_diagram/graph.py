"""A diagram indexed by name, and what the names in its arrows' formulas stand for."""

import re
from collections import defaultdict
from collections.abc import Callable

from cgc._algebra.delays import with_delays
from cgc._algebra.parser import parse_formula
from cgc._algebra.rewriting import chain, names, parts, rewrite
from cgc._algebra.shorthand import prime_error, unprimed
from cgc._algebra.syntax import Binary, Call, Name, Negation, Syntax, Vector
from cgc._algebra.vocabulary import (
    CALCULUS,
    INTEGRALS,
    NUMBERS,
    OVERRIDABLE,
    suggestion,
    variables_of,
)
from cgc._diagram.document import Arrow, Diagram, Function, Node, Tuple, Variable
from cgc._errors import InputError

OWN = Name("<function>")
"""In the resolved formula of a red arrow: its function, applied to its source."""

_COMPONENT = re.compile(r"(.+)_([1-9][0-9]{0,8})")
_POSITION = re.compile(r"z([1-9][0-9]{0,8})")


def is_helper(name: str) -> bool:
    return name.startswith("_")


def split_component(name: str) -> tuple[str, int]:
    """("z", 2) for z_2, and (name, 0) for a name of another form."""
    match = _COMPONENT.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, 0)


class Graph:
    """Takes any diagram, however unfinished. Arrows with a missing end are left out."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self.nodes: dict[str, Node] = {node.name: node for node in diagram.nodes}
        self._valued = {n.name for n in diagram.nodes if n.kind not in ("constraint", "jump")}
        self.arrows = [a for a in diagram.arrows if {a.source, a.target} <= self.nodes.keys()]
        self.functions = {function.name: function for function in diagram.functions}
        self.incoming: dict[str, list[Arrow]] = defaultdict(list)
        self.outgoing: dict[str, list[Arrow]] = defaultdict(list)
        self.red: dict[str, list[Arrow]] = defaultdict(list)
        for arrow in self.arrows:
            # The arrow from a jump only points at its state, and is no term of that state's sum.
            if self.nodes[arrow.source].kind != "jump":
                self.incoming[arrow.target].append(arrow)
            self.outgoing[arrow.source].append(arrow)
            if arrow.function is not None:
                self.red[arrow.function].append(arrow)
                self.functions.setdefault(arrow.function, Function(name=arrow.function))
        self._resolved: dict[Arrow, Syntax] = {}

    def is_tuple(self, name: str) -> bool:
        return isinstance(self.nodes.get(name), Tuple)

    def is_unknown(self, arrow: Arrow) -> bool:
        """Whether it is drawn red. `red` also lists the arrows of functions known from tables."""
        function = self.functions.get(arrow.function or "")
        return arrow.function is not None and (function is None or function.table is None)

    def members(self, name: str) -> list[str]:
        """What a circle joins. Any other node is its own only member."""
        return [a.source for a in self.incoming[name]] if self.is_tuple(name) else [name]

    def contents(self, name: str) -> list[str]:
        """A node, and its members at any depth."""
        found, seen = [name], {name}
        for node in found:
            new = [member for member in dict.fromkeys(self.members(node)) if member not in seen]
            found.extend(new)
            seen.update(new)
        return found

    def home(self, function: str) -> Arrow | None:
        """The arrow that makes the square of the function's name its value, if there is one."""
        arrows = self.incoming[function]
        if isinstance(self.nodes.get(function), Variable) and len(arrows) == 1:
            arrow = arrows[0]
            if arrow.function == function and arrow.formula.strip() in ("", function):
                return arrow
        return None

    def parsed(self, formula: str) -> Syntax:
        """An arrow's formula, in which a call of a plain variable is a delayed column."""

        def is_column(call: Call) -> bool:
            if call.name in OVERRIDABLE and (self.incoming[call.name] or not self.red):
                return False
            return (
                isinstance(self.nodes.get(call.name), Variable) and call.name not in self.functions
            )

        return with_delays(parse_formula(formula), is_column)

    def resolved(self, arrow: Arrow) -> Syntax:
        """The formula with names of nodes in place of z, z1, z2, …, and OWN for its function."""
        if arrow not in self._resolved:
            self._resolved[arrow] = self._resolve(arrow)
        return self._resolved[arrow]

    def _resolve(self, arrow: Arrow) -> Syntax:
        if not arrow.formula.strip():
            return Name(arrow.source) if arrow.function is None else OWN
        syntax = self.parsed(arrow.formula)
        meaning = self.meanings(arrow, syntax)

        def rule(node: Syntax) -> Syntax | None:
            if isinstance(node, Name):
                if node.column not in meaning:
                    raise InputError(self._out_of_reach(node.text, arrow))
                return Name(meaning[node.column], column=node.column)
            if isinstance(node, Call) and node.name == arrow.function:
                written = [a.text if isinstance(a, Name) else "" for a in node.arguments]
                if written in (self.members(arrow.source), [arrow.source]):
                    return OWN
            if isinstance(node, Call) and node.name in OVERRIDABLE and node.name in self.functions:
                raise InputError(f"{node.name} is the model's function: it needs its own arrow")
            return None

        return rewrite(rewrite(syntax, rule), self._spelt_out)

    def _spelt_out(self, node: Syntax) -> Syntax | None:
        """d(x, t) for x'. A prime stays only on the arrow's own function."""
        subject, order = unprimed(node)
        if not order or is_own(subject):
            return None
        if not isinstance(subject, Name):
            raise prime_error(getattr(subject, "name", "u"), 0)
        home = self.home(subject.text)
        inputs = self.members(home.source) if home else []
        if len(inputs) != 1:
            raise prime_error(subject.text, len(inputs))
        return Call("d", (subject, *[Name(inputs[0])] * order))

    def meanings(self, arrow: Arrow, syntax: Syntax) -> dict[int, str]:
        """What each name in the arrow's parsed formula stands for, if anything, by its column."""
        calls = [node for node in parts(syntax) if isinstance(node, Call)]
        variables = {name.column for call in calls for name in variables_of(call)}
        # What a derivative is taken in need not be joined to the arrow, nor can the limits of a red
        # arrow's integral be.
        limits = [a for call in calls if call.name in INTEGRALS for a in call.arguments[2:]]
        loose = variables | {n.column for a in limits for n in parts(a) if arrow.function}
        visible = set(self.contents(arrow.source))
        members = self.members(arrow.source)

        def meaning(name: str, column: int) -> str | None:
            if name == arrow.function and column not in loose:
                return OWN.text
            scope = self._valued if column in loose else visible
            if name in scope or (name in NUMBERS and name not in self.nodes):
                return name
            base, index = split_component(name)
            if index and name not in self.nodes and base in scope and not self.is_tuple(base):
                return name
            if name == "z":
                return arrow.source
            if index and base == "z" and not self.is_tuple(arrow.source):
                return f"{arrow.source}_{index}"
            if (position := _POSITION.fullmatch(name)) and int(position[1]) <= len(members):
                return members[int(position[1]) - 1]
            return None

        found = (node for node in parts(syntax) if isinstance(node, Name))
        return {n.column: m for n in found if (m := meaning(n.text, n.column))}

    def _out_of_reach(self, name: str, arrow: Arrow) -> str:
        if name in self._valued:
            return f"'{name}' does not reach this arrow: join it to the arrow's source in a circle"
        members = self.members(arrow.source)
        usable = [f"z{i}" if is_helper(m) else m for i, m in enumerate(members, 1)]
        usable = [arrow.function, *usable] if arrow.function else usable
        return f"'{name}' is none of {', '.join(usable) or 'its inputs'}{suggestion(name, usable)}"


def is_linear(syntax: Syntax, is_subject: Callable[[Syntax], bool]) -> bool:
    """Whether a formula is linear, with no constant term, in the parts that are its subject."""

    def free(node: Syntax) -> bool:
        return not any(map(is_subject, parts(node)))

    def linear(node: Syntax) -> bool:
        if is_subject(node):
            return True
        match node:
            case Negation():
                return linear(node.operand)
            case Vector():
                return all(map(linear, node.items))
            case Binary(operator="+" | "-"):
                first, steps = chain(node, "+-")
                return linear(first) and all(linear(step.right) for step in steps)
            case Binary(operator="*" | "/"):
                first, steps = chain(node, "*/")
                factors = [("*", first), *((step.operator, step.right) for step in steps)]
                live = [(operator, factor) for operator, factor in factors if not free(factor)]
                return len(live) == 1 and live[0][0] == "*" and linear(live[0][1])
            case Call(name="dot"):
                varying = [argument for argument in node.arguments if not free(argument)]
                return len(varying) == 1 and linear(varying[0])
            case Call(arguments=(first, *rest)) if node.name in (*CALCULUS, "sum"):
                return linear(first) and all(map(free, rest))
        return False

    return linear(syntax)


def is_own(syntax: Syntax) -> bool:
    return isinstance(syntax, Name) and syntax.text == OWN.text


def differentiated_by(syntax: Syntax) -> list[str]:
    """The names that the derivatives and integrals of a formula are taken in."""
    calls = (node for node in parts(syntax) if isinstance(node, Call))
    return names(Vector(tuple(name for call in calls for name in variables_of(call))))


def operands(syntax: Syntax) -> list[str]:
    """The names in a formula, without those that only say what to differentiate or integrate in."""
    nodes = list(parts(syntax))
    skipped = {id(v) for node in nodes if isinstance(node, Call) for v in variables_of(node)}
    return [node.text for node in nodes if isinstance(node, Name) and id(node) not in skipped]
