"""The page of an arrow."""

from cgc._algebra.parser import parse_formula
from cgc._diagram.document import Diagram
from cgc._diagram.edit import rename_function
from cgc._diagram.graph import is_helper
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.function_section import add_function
from cgc_studio._inspector.learned import add_slack
from cgc_studio._inspector.setting import Setting, field
from cgc_studio._state.edits import check_ends, function_name, set_function
from cgc_studio._state.elements import Ref, changed, find
from cgc_studio._state.inputs import with_formula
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

    def set_unknown(diagram: Diagram, unknown: bool) -> Diagram:
        new = function_name(diagram, form.document.draft.reserved) if unknown else None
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
        line.setToolTip("Give it the name of another unknown function, to share that one.")
        form.text("Carries", formula, f"the value of {name}")
        form.words(f"Or a derivative or an integral of it, such as d({name}, {inputs[0]}).")
    else:
        joining = Setting(formula.get, lambda d, text: with_formula(d, ref, text))
        form.text("Formula", joining, "unchanged")
        form.words(f"Of {', '.join(inputs)}, such as 2*{inputs[0]} or exp(-{inputs[-1]}^2).")
        form.words("Name any other node, and it is joined to the arrow.")
    kinds = {False: "Known", True: "Unknown"}
    form.choice("It is", Setting(lambda _: bool(name), set_unknown), kinds)
    if graph.nodes[arrow.target].kind != "jump" or arrow.slack != 0:
        add_slack(form, "Holds", field(ref, "slack"))
    form.buttons({"Reverse": lambda: form.edit("Reverse arrow", reversed_)})
    if name:
        add_function(form, name)
