"""What each node holds and each arrow carries, as formulas of the named variables."""

from cgc._algebra.printer import format_formula, format_number
from cgc._algebra.rewriting import join_terms, parts, rewrite, split_terms
from cgc._algebra.syntax import Call, Name, Syntax, Vector
from cgc._diagram.document import Arrow, Constraint, Diagram, Jump
from cgc._diagram.graph import Graph, is_helper, is_own
from cgc._diagram.jumps import clock_of
from cgc._errors import InputError
from cgc_studio._look.notation import Glyphs, Math, formula_math, name_math, row

_ELLIPSIS = Name("…")
_LONGEST = 40
"""In parts of a syntax tree."""
_DEEPEST = 12
"""In helpers within helpers. It also ends a cycle of them."""


class Labels:
    """The labels of one diagram, which may be unfinished."""

    def __init__(self, diagram: Diagram) -> None:
        self.graph = graph = Graph(diagram)
        self.partial = any(len(graph.members(a.source)) > 1 for a in graph.arrows if a.function)
        self._held: dict[str, Syntax] = {}
        self._depth = 0

    def text(self, name: str) -> str:
        """A node in plain text: its name, or what a helper holds."""
        if is_helper(name) and isinstance(self.graph.nodes.get(name), Constraint):
            return "the constraint"
        if is_helper(name) and isinstance(self.graph.nodes.get(name), Jump):
            return "the jump"
        held = self._holds(name)
        return name if held == _ELLIPSIS else format_formula(held)

    def node(self, name: str) -> Math | None:
        """What is written in a node."""
        node = self.graph.nodes[name]
        if isinstance(node, Constraint):
            sign = Glyphs("=" if node.relation == "=" else "≥", space=0.15)
            return row(*([] if is_helper(name) else [name_math(name)]), sign, Glyphs("0"))
        if isinstance(node, Jump):
            if node.at is None:
                return Glyphs("jump")
            time = Glyphs(format_number(node.at).replace("-", "−"))
            return row(Glyphs("jump, "), name_math(self.clock(name)), Glyphs("=", space=0.15), time)
        held = self._holds(name)
        math = None if held == _ELLIPSIS else formula_math(held, self.partial)
        repeat = abs(getattr(node, "repeat", 1))
        return row(math, Glyphs(f" ×{repeat}")) if math and repeat != 1 else math

    def clock(self, jump: str) -> str:
        """What the time of a jump is a value of."""
        clocks = (clock_of(self.graph, arrow.target) for arrow in self.graph.outgoing[jump])
        return next(filter(None, clocks), "t")

    def arrow(self, arrow: Arrow) -> Math | None:
        """What is written beside an arrow: nothing for the identity."""
        if not arrow.formula.strip():
            return name_math(arrow.function) if arrow.function else None
        carried = self._carries(arrow)
        if carried == _ELLIPSIS:
            text = " ".join(arrow.formula.split())
            return Glyphs(text if len(text) < 24 else text[:22] + "…")
        return formula_math(carried, self.partial)

    def _holds(self, name: str) -> Syntax:
        if not is_helper(name):
            return Name(name)
        if name not in self._held and self._depth < _DEEPEST:
            self._depth += 1
            carried = [self._carries(arrow) for arrow in self.graph.incoming[name]]
            self._depth -= 1
            if not carried or _ELLIPSIS in carried:
                held: Syntax = _ELLIPSIS
            elif self.graph.is_tuple(name):
                held = Vector(tuple(carried))
            else:
                held = join_terms(term for each in carried for term in split_terms(each))
            self._held[name] = _bounded(held)
        return self._held.get(name, _ELLIPSIS)

    def _carries(self, arrow: Arrow) -> Syntax:
        def spell(part: Syntax) -> Syntax | None:
            if not is_own(part):
                return self._holds(part.text) if isinstance(part, Name) else None
            if arrow.formula.strip():
                return Name(str(arrow.function))
            members = self.graph.members(arrow.source)
            return Call(str(arrow.function), tuple(map(self._holds, members)))

        try:
            return _bounded(rewrite(self.graph.resolved(arrow), spell))
        except InputError:
            return _ELLIPSIS


def _bounded(syntax: Syntax) -> Syntax:
    found = list(parts(syntax))
    return _ELLIPSIS if len(found) > _LONGEST or _ELLIPSIS in found else syntax
