"""A node's whole equation, and what becomes of the new names that are typed in a formula."""

from collections.abc import Callable
from contextlib import suppress

from cgc._algebra.parser import parse_formula
from cgc._algebra.rewriting import parts
from cgc._algebra.syntax import Name
from cgc._algebra.vocabulary import NUMBERS
from cgc._diagram.document import Diagram
from cgc._diagram.graph import Graph, is_helper
from cgc._diagram.layout import place_new
from cgc._errors import InputError
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.setting import Setting
from cgc_studio._state.edits import add_element, set_kind
from cgc_studio._state.elements import Ref, find
from cgc_studio._state.inputs import with_formula
from cgc_studio._state.rates import equation_of, successor, with_equation


def add_equation(form: Form, ref: Ref) -> None:
    """Nothing, for a node that has no equation."""
    undecided = form.session.undecided
    if not equation_of(form.document.diagram, ref.name):
        return
    follower = [ref.name]

    def put(diagram: Diagram, text: str) -> Diagram:
        after = with_equation(diagram, ref.name, text)
        old = {node.name for node in diagram.nodes}
        undecided.update(node.name for node in after.nodes if node.name not in old)
        follower[0] = successor(diagram, after, ref.name)
        return after

    def new_name() -> str:
        graph, bindings = Graph(form.document.diagram), form.session.data.bindings.values()
        observed = {name for binding in bindings for name in binding.columns}
        free = (n for n, node in graph.nodes.items() if node.kind == "variable")
        free = (n for n in free if not (graph.incoming[n] or is_helper(n) or n in observed))
        return next((name for name in free if name in undecided), "")

    def decide(name: str, kind: str) -> None:
        undecided.discard(name)
        form.edit(f"Make {name} a {kind}", lambda d: set_kind(d, Ref("nodes", name), kind))
        if not form.retired:
            form.refresh()

    setting = Setting(lambda d: equation_of(d, ref.name), put, lambda _: Ref("nodes", follower[0]))
    form.formula("Equation", setting)
    _add_offer(form, new_name, decide)


def add_new_names(form: Form, ref: Ref) -> None:
    """For a black arrow whose formula names what the diagram does not have."""

    def new_name() -> str:
        diagram = form.document.diagram
        graph, arrow = Graph(diagram), find(diagram, ref)
        with suppress(InputError):
            syntax = parse_formula(arrow.formula)
            meant = graph.meanings(arrow, syntax)
            unmeant = (
                p.text for p in parts(syntax) if isinstance(p, Name) and p.column not in meant
            )
            known = {*graph.nodes, *graph.functions, *NUMBERS}
            return next((name for name in unmeant if name not in known), "")
        return ""

    def decide(name: str, kind: str) -> None:
        def change(diagram: Diagram) -> Diagram:
            arrow = find(diagram, ref)
            positions = {node.name: node.position for node in diagram.nodes}
            diagram, _ = add_element(diagram, kind, positions[arrow.source], name)
            return place_new(with_formula(diagram, ref, arrow.formula), positions)

        form.edit(f"Add {kind}", change)
        form.session.grew.emit()

    _add_offer(form, new_name, decide)


def _add_offer(form: Form, new_name: Callable[[], str], decide: Callable[[str, str], None]) -> None:
    form.words(lambda: f"{new_name()} is a new name. Make it", "banner", new_name)
    form.buttons(
        {
            "A constant": lambda: decide(new_name(), "constant"),
            "A variable": lambda: decide(new_name(), "variable"),
        },
        new_name,
    )
