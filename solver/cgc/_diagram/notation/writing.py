"""Write a diagram as equations."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from cgc._algebra.printer import format_formula, format_number
from cgc._algebra.rewriting import names
from cgc._algebra.shorthand import quotients
from cgc._algebra.syntax import Name, Syntax, Vector
from cgc._algebra.vocabulary import NUMBERS
from cgc._diagram.document import Constant, Constraint, Diagram, Options, Random, Variable
from cgc._diagram.graph import Graph, is_helper
from cgc._diagram.jumps import jump_lines
from cgc._diagram.known import known_tables
from cgc._diagram.notation.derivatives import sole_inputs
from cgc._diagram.notation.known import write_known
from cgc._diagram.notation.links import write_label, write_link
from cgc._diagram.notation.literals import quoted
from cgc._diagram.notation.roles import choose_definitions
from cgc._diagram.notation.script import Relation, Settings
from cgc._diagram.notation.settings import FUNCTION_KEYS, changed_fields, write_settings
from cgc._diagram.phrases import Phrases

_WIDTH = 88


def equations(diagram: Diagram, *, folder: Path | None = None) -> str:
    """The diagram as text that parses back to the same meaning, once it is finished.

    Paths of tables are written relative to `folder`, if one is given. Embedded cells, positions,
    notes and groups are not written.
    """
    writer = _Writer(Graph(diagram))
    heading = [f"title {quoted(diagram.title)}"] if diagram.title else []
    if diagram.description:
        heading += [f"description {quoted(line)}" for line in diagram.description.split("\n")]
    known = [write_known(n, writer.inputs.get(n, ()), t, folder) for n, t in writer.known.items()]
    mathematics = [*known, *writer.declarations(), *writer.relations()]
    mathematics += [
        line for name in writer.jumps for line in jump_lines(writer.graph, writer.phrases, name)
    ]
    tables = [write_link(link, folder) for link in diagram.links]
    for link in diagram.links:
        for name, noise in link.noise.items():
            if name in writer.graph.nodes:
                setting = write_settings({"noise": noise})
                tables.append(f"{name} in {write_label(link.name)}: {setting}")
    options = changed_fields(diagram.options, *Options.model_fields)
    ending = [f"option {write_settings(options)}"] if options else []
    blocks = (heading, mathematics, list(writer.settings()), tables, ending)
    return "\n".join("\n".join(block) + "\n" for block in blocks if block)


class _Writer:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.known = known_tables(graph.diagram)
        phrases = self.phrases = Phrases(graph)
        self.inputs = {name: phrases.arguments(a.source) for name, a in phrases.homes.items()}
        self.named = {n: node for n, node in graph.nodes.items() if phrases.inline(n) is None}
        self.tuples = {n: phrases.members(n) for n in self.named if graph.is_tuple(n)}
        self.jumps = [name for name, node in graph.nodes.items() if node.kind == "jump"]
        summed = (a for a in graph.arrows if {a.source, a.target}.isdisjoint(self.jumps))
        targets = dict.fromkeys(arrow.target for arrow in summed)
        self.stated = {
            name: self._relation(name)
            for name in targets
            if name in self.named and name not in self.inputs and name not in self.tuples
        }

    def declarations(self) -> Iterator[str]:
        graph, nodes = self.graph, self.named
        positive = {name: " > 0" * f.positive for name, f in graph.functions.items()}
        unknown = [name for name in graph.functions if name not in self.known]
        declared = [name for name in unknown if name in self.inputs]
        # Fields and signals, then the laws that take them as inputs.
        for _, group in groupby(declared, self._is_law):
            items = [f"{name}({_listed(self.inputs[name])}){positive[name]}" for name in group]
            yield from _wrapped("unknown", items)
        bare = [name + positive[name] for name in unknown if name not in self.inputs]
        yield from _wrapped("unknown function", bare)
        yield from _wrapped(
            "unknown", [_constant(n) for n in nodes.values() if isinstance(n, Constant)]
        )
        yield from _wrapped("random", [n for n, node in nodes.items() if isinstance(node, Random)])
        formulas = [side for r in self.stated.values() for side in (r.left, r.right)]
        formulas += [f for listed in (*self.inputs.values(), *self.tuples.values()) for f in listed]
        formulas += [self.phrases.total(name) for name in self.jumps if graph.outgoing[name]]
        evident = set(names(Vector(tuple(formulas)))) - NUMBERS.keys() - graph.functions.keys()
        # Undeclared, a quotient of the variables dx and dt would be read as a derivative.
        pairs = quotients(Vector(tuple(formulas)), sole_inputs(self.inputs))
        evident -= {name.text for pair in pairs for name in pair}
        variables = [name for name, node in nodes.items() if isinstance(node, Variable)]
        yield from _wrapped("variable", sorted(set(variables) - evident - self.inputs.keys()))
        for name, members in self.tuples.items():
            yield f"tuple {name} = ({_listed(members)})"

    def relations(self) -> Iterator[str]:
        self._make_unambiguous()
        for name, relation in self.stated.items():
            node = self.graph.nodes[name]
            settings = changed_fields(node, "slack", "repeat") | self._arrow_slack(name)
            if isinstance(node, Constraint):
                text = self.phrases.relation(name, relation.sign)
                settings |= {} if is_helper(name) else {"name": name}
            else:
                text = f"{name} {relation.sign} {format_formula(relation.right)}"
            yield f"{text} ; {write_settings(settings)}" if settings else text

    def settings(self) -> Iterator[str]:
        graph, shared = self.graph, defaultdict(list)
        for name in [*graph.functions, *sorted(self.named.keys() - graph.functions.keys())]:
            settings: Settings = {}
            if name in graph.functions and name not in self.known:
                settings |= changed_fields(graph.functions[name], *FUNCTION_KEYS)
            if (node := self.named.get(name)) and not isinstance(node, Constraint):
                settings |= changed_fields(node, "size", "sd", "noise", "between")
                settings |= changed_fields(node, "spread", "prior")
                if name not in self.stated:
                    settings |= changed_fields(node, "slack", "repeat") | self._arrow_slack(name)
            if name in self.known:
                settings.pop("between", None)
                settings |= changed_fields(self.known[name], "between")
            if settings := {key: value for key, value in settings.items() if value != ""}:
                shared[write_settings(settings)].append(name)
        for text, group in shared.items():
            yield f"{', '.join(group)}: {text}"
        periodic = defaultdict(list)
        for name, function in graph.functions.items():
            if function.periodic and name not in self.known:
                periodic[function.periodic].append(name)
        for inputs, group in periodic.items():
            yield f"periodic {', '.join(group)} in {', '.join(inputs)}"

    def _is_law(self, function: str) -> bool:
        return not self.inputs.keys().isdisjoint(names(Vector(self.inputs[function])))

    def _relation(self, name: str) -> Relation:
        node = self.graph.nodes[name]
        if not isinstance(node, Constraint):
            return Relation(Name(name), "=", self.phrases.total(name))
        left, right = self.phrases.sides(name)
        return Relation(left, node.relation, right)

    def _make_unambiguous(self) -> None:
        """Turn `=` into `:=` or `==` on the lines that would be read as something else."""
        nodes, relations = self.graph.nodes, list(self.stated.values())
        sides = [side for r in relations for side in (r.left, r.right) if isinstance(side, Name)]
        fixed = {s.text for s in sides if not isinstance(nodes.get(s.text), Variable)}
        fixed = (fixed - (NUMBERS.keys() - nodes.keys())) | self.inputs.keys()
        wanted = [None if isinstance(nodes[name], Constraint) else name for name in self.stated]
        while True:
            chosen = choose_definitions(relations, fixed, self.inputs)
            wrong = [i for i, name in enumerate(wanted) if chosen[i] != name]
            # A constraint that takes a name also takes it from its definition: one sign mends both.
            for index in [i for i in wrong if wanted[i] is None] or wrong:
                relations[index].sign = "==" if wanted[index] is None else ":="
            if not wrong:
                return

    def _arrow_slack(self, name: str) -> Settings:
        arrows = self.graph.incoming[name]
        if all(arrow.slack == 0 for arrow in arrows):
            return {}
        slacks: list[float | None] = []
        for arrow, terms in zip(arrows, self.phrases.terms(name), strict=True):
            slacks += [arrow.slack, *[0.0] * (len(terms) - 1)]
        return {"arrow_slack": slacks if len(slacks) > 1 else slacks[0]}


def _constant(node: Constant) -> str:
    guess = "" if node.guess is None else f" ~ {format_number(node.guess)}"
    per = "" if node.per is None else f" per {write_label(node.per)}"
    return node.name + guess + " > 0" * node.positive + per


def _listed(formulas: Sequence[Syntax]) -> str:
    return ", ".join(map(format_formula, formulas))


def _wrapped(keyword: str, items: Sequence[str]) -> Iterator[str]:
    line = ""
    for item in items:
        if line and len(line) + len(item) > _WIDTH:
            yield line
            line = ""
        line += f", {item}" if line else f"{keyword} {item}"
    if line:
        yield line
