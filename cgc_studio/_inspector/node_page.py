"""The page of a node."""

from cgc._diagram.document import Variable
from cgc._diagram.edit import rename
from cgc._diagram.graph import is_helper
from cgc_studio._canvas.tools import TOOLS
from cgc_studio._inspector import constant_section, jump_page
from cgc_studio._inspector.equation_section import add_equation
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.function_section import add_function
from cgc_studio._inspector.learned import add_learned, add_noise, add_slack
from cgc_studio._inspector.setting import Setting, choices, field
from cgc_studio._state.cells import read_number
from cgc_studio._state.edits import NODES, set_kind, swapped
from cgc_studio._state.elements import Ref, find, fresh, names_in_use
from cgc_studio._state.labels import Labels
from cgc_studio._state.outline import outline

_KINDS = {kind: TOOLS[kind].title for kind in NODES}
_BETWEEN = {
    None: "Automatic",
    "hold": "Holds its value",
    "linear": "Changes linearly",
    "smooth": "Changes smoothly",
}


def build(form: Form, ref: Ref) -> None:
    """Name and kind, then what that kind has."""
    diagram = form.document.diagram
    labels, kind = Labels(diagram), find(diagram, ref).kind
    helper = is_helper(ref.name)
    spare = fresh(names_in_use(diagram), "_helper")
    name = Setting(
        lambda _: "" if helper else ref.name,
        lambda d, new: rename(d, ref.name, new or spare),
        lambda new: Ref("nodes", new or spare),
    )
    if kind != "jump":
        form.text("Name", name, "none")
    form.choice("Kind", Setting(lambda _: kind, lambda d, k: set_kind(d, ref, k)), _KINDS)
    if helper and kind not in ("constraint", "jump") and labels.text(ref.name) != ref.name:
        form.words(f"Holds {labels.text(ref.name)}. Name it to observe it or to see it plotted.")
    add_equation(form, ref)
    pages = {
        "variable": _variable,
        "tuple": _tuple,
        "random": _random,
        "constant": constant_section.build,
        "constraint": _constraint,
        "jump": jump_page.build,
    }
    pages[kind](form, ref, labels)


def _variable(form: Form, ref: Ref, labels: Labels) -> None:
    form.number("Components", field(ref, "size"), "automatic")
    if labels.graph.incoming[ref.name]:
        add_slack(form, "Sum holds", field(ref, "slack"))
        if not labels.graph.home(ref.name):
            form.text(
                "Repeat",
                field(ref, "repeat"),
                "1",
                read=lambda text: read_number(text.strip() or "1"),
            )
    else:
        form.choice("Between rows", field(ref, "between"), choices(Variable, "between", _BETWEEN))
    if not is_helper(ref.name):
        form.words("Measurements", "section")
        add_noise(form, field(ref, "noise"), "Automatic")
        form.words(lambda: _held_out(form, ref.name))
    card = outline(form.document.diagram).cards.get(ref.name)
    if card and card.summed and card.summed in card.members[1:] and form.document.compact:
        form.words("Its equation", "section")
        add_slack(form, "Holds", field(Ref("nodes", card.summed), "slack"))
    if labels.graph.home(ref.name):
        add_function(form, ref.name)


def _held_out(form: Form, node: str) -> str:
    results, scalars = form.session.results, form.session.data.system.scalars
    errors = results.fresh.held_out if results.fresh else {}
    return "\n".join(
        f"A measurement of {name} that is left out is predicted to within {error:.3g} (RMS)."
        for name, error in errors.items()
        if name in scalars and scalars[name].node == node
    )


def _tuple(form: Form, ref: Ref, labels: Labels) -> None:
    arrows = labels.graph.incoming[ref.name]
    form.words("Members, in order", "section")
    if not arrows:
        form.words("Draw a black arrow from each variable to the circle.")
    members = {arrow.id: labels.text(arrow.source) for arrow in arrows}
    for place, arrow in enumerate(arrows, 1):
        member = Setting(
            lambda _, own=arrow.id: own,  # type: ignore[misc]
            lambda d, other, own=arrow.id: swapped(d, own, other),  # type: ignore[misc]
        )
        form.choice(f"z{place}", member, members)


def _random(form: Form, ref: Ref, labels: Labels) -> None:
    form.number("Components", field(ref, "size"), "automatic")
    form.number("Spread (sd)", field(ref, "sd"), "learned")
    form.slider("Spread", field(ref, "sd"))
    add_learned(form, "spread", field(ref, "sd"))
    form.words("Gaussian with mean 0, and new in each row. Arrows into it must sum to it.")


def _constraint(form: Form, ref: Ref, labels: Labels) -> None:
    form.choice("Arrows sum to", field(ref, "relation"), {"=": "0", ">=": "0 or more"})
    add_slack(form, "Holds", field(ref, "slack"))
    form.words(
        "An inequality is exact unless you give it an error.",
        when=lambda: form.value(field(ref, "relation")) == ">=",
    )
