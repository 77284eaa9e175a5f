"""Turn the red arrows of a function of one input into black ones."""

import re
from collections.abc import Collection, Sequence

from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import rewrite
from cgc._algebra.syntax import Name, Syntax
from cgc._diagram.document import Arrow, Constant, Diagram
from cgc._diagram.graph import Graph, is_helper, is_own
from cgc._diagram.layout import place_new
from cgc_studio._state.elements import Ref, added, find, fresh, names_in_use
from cgc_studio._state.inputs import with_formula


def with_fitted_law(
    diagram: Diagram, function: str, template: str, numbers: Sequence[float]
) -> Diagram:
    """With a new constant for each of {0}, {1}, …, whose guess is its number. Raises InputError."""
    positions, constants = {node.name: node.position for node in diagram.nodes}, []
    for number in numbers:
        constants.append(fresh(names_in_use(diagram), *"abcpqrs", "c"))
        guess = float(f"{number:.4g}")
        diagram = added(diagram, "nodes", Constant(name=constants[-1], guess=guess))
    arrows = [arrow.id for arrow in diagram.arrows if arrow.function == function]
    diagram = with_known_law(diagram, function, template.format(*constants, x="z"), constants)
    for ref in (Ref("arrows", arrow) for arrow in arrows):
        formula = find(diagram, ref).formula
        source = Graph(diagram).members(find(diagram, ref).source)[0]
        # Once it is one of a circle's members, z would mean all of them.
        formula = re.sub(r"\bz\b", "z1", formula) if is_helper(source) else formula
        diagram = with_formula(diagram, ref, formula)
    return place_new(diagram, positions)


def with_known_law(
    diagram: Diagram, function: str, formula: str, constants: Collection[str] = ()
) -> Diagram:
    """Every name in `formula` but `constants` stands for the input. Raises InputError."""
    graph, law = Graph(diagram), parse_formula(formula)

    def blackened(arrow: Arrow) -> Arrow:
        member = graph.members(arrow.source)[0]
        argument = Name("z" if is_helper(member) else member)

        def apply(part: Syntax) -> Syntax | None:
            return argument if isinstance(part, Name) and part.text not in constants else None

        applied = rewrite(law, apply)

        def spell(part: Syntax) -> Syntax | None:
            return applied if is_own(part) else None

        text = format_formula(rewrite(graph.resolved(arrow), spell))
        return arrow.model_copy(update={"function": None, "formula": text})

    arrows = tuple(blackened(a) if a.function == function else a for a in diagram.arrows)
    functions = tuple(each for each in diagram.functions if each.name != function)
    return diagram.model_copy(update={"arrows": arrows, "functions": functions})
