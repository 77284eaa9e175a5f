"""The pages of a note, a group, several elements, and the diagram itself."""

from cgc._diagram.document import Options
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.legend import Legend
from cgc_studio._inspector.setting import WHOLE, choices, field, plain_name
from cgc_studio._state.elements import Ref

_LEARNING = {
    "evidence": "Evidence (recommended)",
    "map": "Most probable settings",
    "empirical-bayes": "Empirical Bayes",
    "kernel-flows": "Kernel Flows",
}


def build_note(form: Form, ref: Ref) -> None:
    form.paragraph("Text", field(ref, "text"))


def build_group(form: Form, ref: Ref) -> None:
    form.text("Name", plain_name(ref))
    form.check("Collapsed", field(ref, "collapsed"))
    form.commands({"Ungroup": "delete"})


def build_several(form: Form) -> None:
    form.commands({"Align in a row": "align-row", "In a column": "align-column"})
    form.commands({"Group": "group", "Copy": "copy", "Delete": "delete"})


def build_diagram(form: Form) -> None:
    options = WHOLE.part("options")
    form.text("Title", WHOLE.part("title"))
    form.paragraph("Description", WHOLE.part("description"))
    form.words("Solving", "section")
    form.choice("Learn by", options.part("learning"), choices(Options, "learning", _LEARNING))
    form.choice("Route", options.part("route"), choices(Options, "route", {"auto": "Automatic"}))
    form.number("Most steps", options.part("max_iterations"))
    form.number("Tolerance", options.part("tolerance"), "0.001, for fields")
    form.words("Legend", "section")
    form.add("", Legend(form.session))
