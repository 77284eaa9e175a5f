"""Draw formulas as the paper does: a sum as arrows into one square, a product through a circle."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import Term, join_terms, names, rewrite, split_terms
from cgc._algebra.syntax import Call, Name, Syntax, Vector
from cgc._algebra.vocabulary import BUILT_IN, CALCULUS, NUMBERS
from cgc._diagram.document import Arrow, Node, Tuple, Variable
from cgc._diagram.graph import is_linear, operands, split_component
from cgc._errors import InputError


@dataclass
class _Stroke:
    """An arrow whose formula is still being gathered. Numbers alone have no source yet."""

    source: str | None
    function: str | None
    terms: list[Term]


class Sketch:
    """The nodes and arrows so far, with the line that drew each."""

    def __init__(
        self,
        inputs: Mapping[str, tuple[Syntax, ...] | None],
        vectors: Collection[str],
        reserved: Collection[str],
    ) -> None:
        """`inputs` has every unknown function, with None for one that has no square of its own."""
        self.nodes: dict[str, Node] = {}
        self.arrows: list[Arrow] = []
        self.lines: dict[str, int] = {}
        self.line = 0
        self._inputs, self._vectors, self._reserved = inputs, vectors, set(reserved)
        self._circles: dict[tuple[str, ...], str] = {}
        self._squares: dict[str, str] = {}
        self._unnamed: set[str] = set()
        self._counter = count(1)

    def add(self, node: Node) -> None:
        self.nodes[node.name] = node
        self.lines[node.name] = self.line

    def fresh_name(self, prefix: str = "_") -> str:
        name = next(n for i in self._counter if (n := f"{prefix}{i}") not in self._reserved)
        self._unnamed.add(name)
        return name

    def connect(
        self, source: str, target: str, function: str | None = None, formula: str = ""
    ) -> None:
        key = f"a{len(self.arrows) + 1}"
        while key in self._reserved:
            key += "'"
        self.lines[key] = self.line
        self.arrows.append(
            Arrow(id=key, source=source, target=target, function=function, formula=formula)
        )

    def join(self, name: str, members: Sequence[str]) -> None:
        """Draw the arrows into a circle."""
        for member in members:
            self.connect(member, name)
        self._circles.setdefault(tuple(members), name)

    def node_for(self, syntax: Syntax) -> str:
        """A node whose value is `syntax`, drawn if there is none yet."""
        syntax = self._shortened(syntax)
        if isinstance(syntax, Name) and self._owner(syntax.text) == syntax.text:
            return syntax.text
        if isinstance(syntax, Vector):
            return self.source_for(syntax.items)
        text = format_formula(syntax)
        if text not in self._squares:
            name = self._squares[text] = self.fresh_name()
            self.add(Variable(name=name))
            self.draw_sum(name, split_terms(syntax))
        return self._squares[text]

    def source_for(self, arguments: Sequence[Syntax]) -> str:
        return self._circle([self.node_for(argument) for argument in arguments])

    def draw_sum(
        self, target: str, terms: Sequence[Term], merge: bool = True, anchor: str | None = None
    ) -> None:
        """With `merge`, neighbouring terms of the same source share an arrow. A sum of plain
        numbers comes from `anchor`."""
        strokes: list[_Stroke] = []
        for negative, term in terms:
            stroke = self._stroke(negative, self._shortened(term), len(terms) == 1)
            last = strokes[-1] if strokes and merge else None
            if (
                last
                and not (last.function or stroke.function)
                and (last.source == stroke.source or None in (last.source, stroke.source))
            ):
                last.source = last.source or stroke.source
                last.terms += stroke.terms
            else:
                strokes.append(stroke)
        # An arrow needs a source even if it carries a plain number: at worst, its own target.
        anchor = next((stroke.source for stroke in strokes if stroke.source), anchor)
        if anchor is None and self.nodes[target].kind == "constraint":
            raise InputError("this equation has no variable")
        for stroke in strokes:
            source = stroke.source or anchor or target
            self.connect(source, target, stroke.function, self._formula(source, stroke))

    def _owner(self, name: str) -> str | None:
        """The node that a name reads, or None for a number such as pi."""
        if name not in self.nodes:
            base, index = split_component(name)
            if index and base in self._vectors:
                return self._owner(base)
            if name in NUMBERS:
                return None
            if name in self._inputs:
                raise InputError(
                    f"the function {name} needs its inputs, as in {name}(x)", element=name
                )
            self.add(Variable(name=name))
        return name

    def _circle(self, members: Sequence[str]) -> str:
        if len(members) == 1:
            return members[0]
        if tuple(members) not in self._circles:
            name = self.fresh_name()
            self.add(Tuple(name=name))
            self.join(name, members)
        return self._circles[tuple(members)]

    def _shortened(self, syntax: Syntax) -> Syntax:
        """With f for f(x), where those are the inputs that it was declared with."""

        def rule(node: Syntax) -> Syntax | None:
            if isinstance(node, Call) and (declared := self._inputs.get(node.name)):
                arguments = tuple(map(self._shortened, node.arguments))
                forms = {format_formula(Vector(given)) for given in (arguments, node.arguments)}
                same = format_formula(Vector(declared)) in forms
                return Name(node.name) if same else Call(node.name, arguments)
            return None

        return rewrite(syntax, rule)

    def _is_application(self, node: Syntax) -> bool:
        return isinstance(node, Call) and node.name in self._inputs and node.name not in BUILT_IN

    def _stroke(self, negative: bool, term: Syntax, alone: bool) -> _Stroke:
        if red := self._functional(term, alone):
            function, arguments, formula = red
            return _Stroke(self.source_for(arguments), function, [(negative, formula)])

        def lift(node: Syntax) -> Syntax | None:
            is_operator = isinstance(node, Call) and node.name in CALCULUS
            if self._is_application(node) or (is_operator and self._functional(node, True)):
                return Name(self.node_for(node))
            return None

        term = rewrite(term, lift)
        owners = {name: self._owner(name) for name in names(term)}
        members = [owner for name in operands(term) if (owner := owners[name])]
        source = self._circle(list(dict.fromkeys(members))) if members else None
        return _Stroke(source, None, [(negative, term)])

    def _functional(
        self, term: Syntax, alone: bool
    ) -> tuple[str, tuple[Syntax, ...], Syntax] | None:
        """The function, inputs and formula of the red arrow that carries `term`, if one should.

        A derivative of a declared function has a square of its own, so that equations can share it:
        it is drawn straight into its target only if it is `alone` there.
        """
        subject = term
        while isinstance(subject, Call) and subject.name in CALCULUS:
            subject = subject.arguments[0]
        if isinstance(subject, Name):
            function, arguments = subject.text, self._inputs.get(subject.text)
            if not (alone and arguments and subject is not term):
                return None
            formula, applied = term, rewrite(term, lambda n: Call("", ()) if n is subject else None)
        else:
            found: dict[str, Call] = {}

            def take(node: Syntax) -> Syntax | None:
                if isinstance(node, Call) and self._is_application(node):
                    found[format_formula(node)] = node
                    return Call("", ())
                return None

            applied = rewrite(term, take)
            if len(found) != 1:
                return None
            (call,) = found.values()
            function, arguments = call.name, call.arguments
            formula = rewrite(term, lambda n: Name(function) if self._is_application(n) else None)
        if any(map(self._owner, operands(applied))) or not is_linear(applied, _is_blank):
            return None
        taken_in = {self._owner(name) for name in names(applied)} - {None}
        if self._inputs[function] and not taken_in <= self._reach(names(Vector(arguments))):
            return None
        return function, arguments, formula

    def _reach(self, given: Sequence[str]) -> set[str]:
        """The nodes that names read, with the members of circles."""
        found = {owner for name in given if (owner := self._owner(name))}
        return found.union(*(members for members, name in self._circles.items() if name in found))

    def _formula(self, source: str, stroke: _Stroke) -> str:
        syntax = join_terms(stroke.terms)
        if isinstance(syntax, Name) and syntax.text == (stroke.function or source):
            return ""
        # An unnamed square is called by its place, z1, z2, …, unless a node has that name.
        members = next((m for m, name in self._circles.items() if name == source), (source,))
        places = {member: f"z{i}" for i, member in enumerate(members, 1)}
        places |= {source: "z"}
        aliases = {
            member: Name(place)
            for member, place in places.items()
            if member in self._unnamed and place not in self._reserved
        }
        return format_formula(rewrite(syntax, lambda n: aliases.get(getattr(n, "text", ""))))


def _is_blank(node: Syntax) -> bool:
    return isinstance(node, Call) and not node.name
