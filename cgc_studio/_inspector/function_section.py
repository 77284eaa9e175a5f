"""The settings of an unknown function, on the pages of its arrows and of its square."""

import re

from cgc._diagram.coupling import COUPLINGS, parse_coupling
from cgc._diagram.document import Diagram, Function
from cgc._diagram.graph import Graph
from cgc._diagram.known import known_tables
from cgc._kernels import FAMILIES, parse_kernel
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.learned import add_learned
from cgc_studio._inspector.setting import Setting, field
from cgc_studio._inspector.table_section import add_table
from cgc_studio._look.words import rounded
from cgc_studio._state.elements import Ref, added, find

_SHAPES = {
    None: "Learned from the data",
    "gaussian()": "Very smooth",
    "matern52()": "Smooth",
    "matern32()": "Rough",
    "matern12()": "Jagged",
    "linear()": "A straight line",
    "periodic()": "Periodic",
    "custom": "As its kernel says",
}
_RUNS = {None: "Automatic", False: "One for all runs", True: "One for each run"}
_LENGTH = re.compile(r"(?<=length=)\s*\d*\.?\d+(?:[eE][-+]?\d+)?(?=\s*[,)])")


def _setting(name: str, part: str) -> Setting:
    """A function that only its arrows name has the defaults, until one is set."""
    ref, default = Ref("functions", name), Function(name=name)
    return Setting(
        lambda d: getattr(find(d, ref) or default, part),
        lambda d, value: field(ref, part).put(
            d if find(d, ref) else added(d, "functions", default), value
        ),
    )


def _membership(listed: Setting, name: str) -> Setting:
    def put(diagram: Diagram, on: bool) -> Diagram:
        return listed.put(diagram, (*(n for n in listed.get(diagram) if n != name), *[name] * on))

    return Setting(lambda diagram: name in listed.get(diagram), put)


def add_function(form: Form, name: str) -> None:
    """Its shape in plain words first; the kernel is there for those who want it."""
    if name in known_tables(form.document.diagram):
        add_table(form, name)
        return
    kernel, mean = _setting(name, "kernel").checked(parse_kernel), _setting(name, "mean")

    def length(diagram: Diagram) -> float | None:
        match = _LENGTH.search(kernel.get(diagram) or "")
        return float(match[0]) if match else None

    shape = Setting(
        lambda d: kernel.get(d) if kernel.get(d) in _SHAPES else "custom",
        lambda d, text: d if text == "custom" else kernel.put(d, text),
    )
    form.words(f"The function {name}", "section")
    form.check("Always positive", _setting(name, "positive"))
    form.choice("Shape", shape, _SHAPES)
    line = form.text("Kernel", kernel, "learned", read=lambda text: text.strip() or None)
    line.setToolTip(
        "<p>Such as <tt>gaussian(length=0.5) + linear()</tt>. What you leave out is learned.</p>"
        f"<p>{', '.join(FAMILIES)}</p>"
    )
    form.slider(
        "Length",
        Setting(length, lambda d, v: kernel.put(d, _LENGTH.sub(repr(v), kernel.get(d), 1))),
    )
    add_learned(form, "kernel", kernel, rounded)
    form.number("Mean", mean, "learned")
    add_learned(form, "mean", mean)
    coupling = _setting(name, "coupling").checked(parse_coupling)
    line = form.text("Coupling", coupling, "none", read=lambda text: text.strip() or None)
    line.setToolTip(f"<p>How the components of a vector are tied: {COUPLINGS}.</p>")
    form.choice("Runs", _setting(name, "per_run"), _RUNS)

    graph = Graph(form.document.diagram)
    periodic = _setting(name, "periodic")
    for member in graph.members(graph.red[name][0].source):
        if not graph.incoming[member] and any(link.domain for link in graph.diagram.links):
            form.check(f"Periodic in {member}", _membership(periodic, member))

    def has_one_input() -> bool:
        solution = form.session.results.fresh
        return solution is not None and len(solution.functions.get(name, ())) == 1

    form.commands({"Find a formula…": "formula"}, has_one_input)
