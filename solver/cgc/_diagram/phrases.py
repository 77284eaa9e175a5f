"""What the arrows of a diagram say, as formulas with the helper nodes written inline."""

from contextlib import suppress
from functools import cached_property
from itertools import accumulate

from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import Term, join_terms, names, negated, parts, rewrite, split_terms
from cgc._algebra.syntax import Call, Name, Number, Syntax, Vector
from cgc._algebra.vocabulary import CALCULUS, DERIVATIVES, NUMBERS
from cgc._diagram.document import Arrow, Constraint, Variable
from cgc._diagram.graph import (
    Graph,
    differentiated_by,
    is_helper,
    is_linear,
    is_own,
    operands,
    split_component,
)
from cgc._errors import InputError

# A helper keeps a line of its own if writing it inline would pass one of these.
_INLINE_DEPTH = 6
_INLINE_PARTS = 200


class Phrases:
    """Works on unfinished diagrams too: a formula that cannot be read is repeated as it stands."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.homes = {name: a for name in graph.red if (a := self._declaring_arrow(name))}
        """The functions that are declared together with their square, and the arrow into it."""
        self._inline: dict[str, Syntax | None] = {}
        self._open: list[str] = []

    def terms(self, name: str) -> list[list[Term]]:
        """The terms that each arrow adds to a node."""
        return [split_terms(self._carried(arrow)) for arrow in self._graph.incoming[name]]

    def total(self, name: str) -> Syntax:
        return join_terms(term for terms in self.terms(name) for term in terms)

    def sum_into(self, name: str) -> str:
        return format_formula(self.total(name))

    def sides(self, name: str) -> tuple[Syntax, Syntax]:
        """A constraint's terms, parted where they were written, if they were."""
        terms = [term for terms in self.terms(name) for term in terms]
        cut = getattr(self._graph.nodes[name], "left_terms", None)
        cut = _best_cut(terms) if cut is None else cut
        # A side that is just 0 is read as having no term.
        if any(term == Number(0) for _, term in terms):
            cut = len(terms)
        return join_terms(terms[:cut]), join_terms(negated(terms[cut:]))

    def relation(self, name: str, equals: str = "=") -> str:
        node = self._graph.nodes[name]
        left, right = self.sides(name)
        sign = equals
        if isinstance(node, Constraint) and node.relation == ">=":
            flip = NUMBERS.keys() >= set(names(left))
            left, sign, right = (right, "<=", left) if flip else (left, ">=", right)
        return f"{format_formula(left)} {sign} {format_formula(right)}"

    def arguments(self, source: str) -> tuple[Syntax, ...]:
        """What a function is applied to by an arrow from `source`."""
        if self._graph.is_tuple(source) and self.inline(source):
            return self.members(source)
        return (self._written(source),)

    def members(self, circle: str) -> tuple[Syntax, ...]:
        return tuple(self._written(member) for member in self._graph.members(circle))

    def inline(self, name: str) -> Syntax | None:
        """What is written in place of a helper, or None if the node has to be named."""
        if name not in self._inline:
            if name in self._open or len(self._open) > _INLINE_DEPTH or not self._may_inline(name):
                self._inline[name] = None
                return None
            self._open.append(name)
            is_tuple = self._graph.is_tuple(name)
            syntax = Vector(self.members(name)) if is_tuple else self.total(name)
            self._open.pop()
            small = sum(1 for _ in parts(syntax)) <= _INLINE_PARTS
            self._inline.setdefault(name, syntax if small else None)
        return self._inline[name]

    def _written(self, name: str) -> Syntax:
        return self.inline(name) or Name(name)

    def _carried(self, arrow: Arrow) -> Syntax:
        def rule(node: Syntax) -> Syntax | None:
            if not is_own(node):
                return self._written(node.text) if isinstance(node, Name) else None
            function = str(arrow.function)
            home = self.homes.get(function)
            if home and self._same_source(home, arrow):
                return Name(function)
            return Call(function, self.arguments(arrow.source))

        try:
            return rewrite(self._graph.resolved(arrow), rule)
        except InputError:
            return Name(f"({' '.join(arrow.formula.split())})")

    def _same_source(self, one: Arrow, other: Arrow) -> bool:
        return self._graph.members(one.source) == self._graph.members(other.source)

    def _declaring_arrow(self, function: str) -> Arrow | None:
        graph = self._graph
        home = graph.home(function)
        if home is None or (home.slack == 0 and getattr(graph.nodes[function], "slack", 0) == 0):
            return home
        # With slack the square differs from the function's value, so it cannot stand in for it.
        for arrow in graph.red[function]:
            if arrow is not home and self._same_source(home, arrow):
                outside = rewrite(self._syntax(arrow), _without_calculus)
                if any(map(is_own, parts(outside))):
                    return None
        return home

    def _syntax(self, arrow: Arrow) -> Syntax:
        with suppress(InputError):
            return self._graph.resolved(arrow)
        return Number(0)

    @cached_property
    def _named_in_formulas(self) -> set[str]:
        """Nodes that a derivative is taken in, or whose components are used."""
        formulas = Vector(tuple(self._syntax(arrow) for arrow in self._graph.arrows))
        used = [split_component(n)[0] for n in names(formulas) if n not in self._graph.nodes]
        return {*used, *differentiated_by(formulas)}

    @cached_property
    def _used(self) -> set[str]:
        """Nodes whose value is written somewhere. Another would vanish if it had no line."""
        graph = self._graph
        used = [name for name in graph.nodes if graph.is_tuple(name) and not is_helper(name)]
        used += [a.target for a in graph.arrows if graph.nodes[a.source].kind == "jump"]
        for arrow in graph.arrows:
            if not graph.is_tuple(arrow.target):
                used += names(self._syntax(arrow)) + [arrow.source] * bool(arrow.function)
        return {member for name in set(used) for member in graph.contents(name)}

    def _may_inline(self, name: str) -> bool:
        graph = self._graph
        if not is_helper(name) or name not in graph.nodes or name in self._named_in_formulas:
            return False
        if graph.is_tuple(name):
            return True
        node, arrows = graph.nodes[name], graph.incoming[name]
        users = [arrow for arrow in graph.outgoing[name] if arrow.target != name]
        plain = node == Variable(name=name, position=node.position) and name not in self.homes
        if not (plain and arrows and name in self._used) or any(
            arrow.slack != 0 for arrow in arrows
        ):
            return False
        if all(arrow.function is None or arrow.function in self.homes for arrow in arrows):
            return True
        # A function with no square of its own takes its size from the sum that it is a term of,
        # so that sum has to be read back as the same one.
        users += [
            a for user in users if graph.is_tuple(user.target) for a in graph.outgoing[user.target]
        ]
        black = [a for a in users if a.function is None and not graph.is_tuple(a.target)]
        terms = [term for arrow in black for _, term in split_terms(self._syntax(arrow))]
        return not any(
            name in names(term) and (len(arrows) > 1 or _is_linear_in(term, name)) for term in terms
        )


def _best_cut(terms: list[Term]) -> int:
    """After a lone leading derivative, or else where the fewest minus signs are left."""
    if [i for i, (_, term) in enumerate(terms) if _has_derivative(term)] == [0]:
        return 1
    gains = list(accumulate((-1 if negative else 1 for negative, _ in terms[1:]), initial=0))
    return 1 + gains.index(max(gains))


def _is_linear_in(term: Syntax, name: str) -> bool:
    def is_subject(node: Syntax) -> bool:
        return isinstance(node, Name) and node.text == name

    others = set(operands(term)) - {name, *NUMBERS}
    return not others and is_linear(term, is_subject)


def _has_derivative(term: Syntax) -> bool:
    return any(isinstance(node, Call) and node.name in DERIVATIVES for node in parts(term))


def _without_calculus(node: Syntax) -> Syntax | None:
    return Number(0) if isinstance(node, Call) and node.name in CALCULUS else None
