"""The page of a jump, below its name and kind."""

from cgc._diagram.jumps import clock_of
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.setting import Setting, field
from cgc_studio._state.elements import Ref
from cgc_studio._state.jumps import amount_of, state_of, with_amount, with_state
from cgc_studio._state.labels import Labels


def build(form: Form, ref: Ref, labels: Labels) -> None:
    """Which state jumps, by how much, and when."""
    graph, jump = labels.graph, ref.name
    state = Setting(lambda d: state_of(d, jump), lambda d, name: with_state(d, jump, name))
    amount = Setting(lambda d: amount_of(d, jump), lambda d, text: with_amount(d, jump, text))
    squares = [name for name, node in graph.nodes.items() if node.kind == "variable"]
    states = [name for name in squares if clock_of(graph, name) or name == form.value(state)]
    form.choice("State", state, {name: labels.text(name) for name in states})
    form.text("Rises by", amount, "a column, or a formula")
    form.number(f"At {labels.clock(jump)} =", field(ref, "at"), "rows with an amount")
    form.words(
        "With no time, it happens in each row where the amount's column is neither empty nor 0."
        " States in the amount, and cells of that row, are taken just before the jump."
    )
