"""The page of an arrow."""

from cgc._algebra.parser import parse_formula
from cgc._diagram.document import Diagram
from cgc._diagram.edit import rename_function
from cgc._diagram.graph import is_helper
from cgc_studio._inspector.equation_section import add_new_names
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.function_section import add_function
from cgc_studio._inspector.learned import add_slack
from cgc_studio._inspector.setting import Setting, field
from cgc_studio._state.edits import check_ends, function_name, set_function
from cgc_studio._state.elements import Ref, changed, find
from cgc_studio._state.inputs import with_formula, with_rates
from cgc_studio._state.known_tables import with_table
from cgc_studio._state.labels import Labels


def build(form: Form, ref: Ref) -> None:
    """Known or unknown, its formula, and its function's settings."""
    diagram = form.document.diagram
    arrow, labels = find(diagram, ref), Labels(diagram)
    name, graph = arrow.function, labels.graph
    form.words(f"From {labels.text(arrow.source)} to {labels.text(arrow.target)}")
    if graph.is_tuple(arrow.target) and not (name or arrow.formula):
        form.words("It makes its source a member of the circle.")
        return
    if graph.nodes[arrow.source].kind == "jump" and not (name or arrow.formula or arrow.slack):
        form.words("It points at the state that jumps.")
        return

    def set_kind(diagram: Diagram, kind: str) -> Diagram:
        reserved = form.document.draft.reserved
        if kind == "table":
            return with_table(diagram, ref, reserved)
        if kind == "unknown" and name:
            return changed(diagram, Ref("functions", name), table=None)
        new = function_name(diagram, reserved) if kind == "unknown" else None
        return set_function(diagram, ref, new)

    def set_name(diagram: Diagram, new: str) -> Diagram:
        if new in graph.red:
            return set_function(diagram, ref, new)
        return rename_function(diagram, name, new)

    def reversed_(diagram: Diagram) -> Diagram:
        check_ends(diagram, arrow.target, arrow.source, bool(name))
        return changed(diagram, ref, source=arrow.target, target=arrow.source)

    members = graph.members(arrow.source)
    inputs = [f"z{i}" if is_helper(m) else m for i, m in enumerate(members, 1)] or ["z"]
    formula = field(ref, "formula").checked(lambda text: text and parse_formula(text))
    if name:
        line = form.text("Function", Setting(lambda _: name, set_name))
        line.setToolTip("Give it the name of another function, to share that one.")
        carried = Setting(formula.get, lambda d, text: formula.put(d, with_rates(d, text)))
        form.text("Carries", carried, f"the value of {name}")
        form.words(f"Or a derivative or an integral of it, such as d({name}, {inputs[0]}).")
    else:
        joining = Setting(formula.get, lambda d, text: with_formula(d, ref, text))
        form.text("Formula", joining, "unchanged")
        add_new_names(form, ref)
        form.words(f"Of {', '.join(inputs)}, such as 2*{inputs[0]} or exp(-{inputs[-1]}^2).")
        form.words(f"In pieces, write if({inputs[0]} < 1, {inputs[0]}, 1).")
        form.words("Name any other node, and it is joined to the arrow.")
    kinds = {"known": "Known", "table": "Known from a table", "unknown": "Unknown"}
    kind = "unknown" if graph.is_unknown(arrow) else "table" if name else "known"
    form.choice("It is", Setting(lambda _: kind, set_kind), kinds)
    if graph.nodes[arrow.target].kind != "jump" or arrow.slack != 0:
        add_slack(form, "Holds", field(ref, "slack"))
    form.buttons({"Reverse": lambda: form.edit("Reverse arrow", reversed_)})
    if name:
        add_function(form, name)
