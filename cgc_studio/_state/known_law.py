"""Turn the red arrows of a function of one input into black ones."""

from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import rewrite
from cgc._algebra.syntax import Name, Syntax
from cgc._diagram.document import Arrow, Diagram
from cgc._diagram.graph import Graph, is_helper, is_own


def with_known_law(diagram: Diagram, function: str, formula: str) -> Diagram:
    """Every name in `formula` stands for the function's input. Raises InputError."""
    graph, law = Graph(diagram), parse_formula(formula)

    def blackened(arrow: Arrow) -> Arrow:
        member = graph.members(arrow.source)[0]
        argument = Name("z" if is_helper(member) else member)
        applied = rewrite(law, lambda part: argument if isinstance(part, Name) else None)

        def spell(part: Syntax) -> Syntax | None:
            return applied if is_own(part) else None

        text = format_formula(rewrite(graph.resolved(arrow), spell))
        return arrow.model_copy(update={"function": None, "formula": text})

    arrows = tuple(blackened(a) if a.function == function else a for a in diagram.arrows)
    functions = tuple(each for each in diagram.functions if each.name != function)
    return diagram.model_copy(update={"arrows": arrows, "functions": functions})
