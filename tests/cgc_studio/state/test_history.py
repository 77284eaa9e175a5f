import random
from contextlib import suppress

from cgc._diagram.edit import rename
from cgc._errors import InputError
from cgc_studio._canvas.tools import TOOLS
from cgc_studio._state.elements import elements

COMMANDS = [
    "delete",
    "duplicate",
    "group",
    "collapse",
    "align-row",
    "join-known",
    "join-unknown",
    "copy",
    "paste",
]


def test_random_edits_undone_give_the_first_document_and_redone_the_last(wave):
    user, chance = wave, random.Random(7)
    first, equations = user.diagram, user.equations

    def place():
        nodes = [name for name, node in user.canvas.drawing.nodes.items() if node.isVisible()]
        area = user.canvas.visible_area()
        free = chance.uniform(area.left(), area.right()), chance.uniform(area.top(), area.bottom())
        return chance.choice(nodes) if nodes and chance.random() < 0.6 else free

    for step in range(70):
        refs = [ref for ref, _ in elements(user.diagram) if ref.kind != "functions"]
        kind = chance.random()
        if kind < 0.55 or not user.diagram.nodes:
            user.tool(chance.choice(list(TOOLS)))
            user.drag(place(), place())
        elif kind < 0.9:
            user.document.select(chance.sample(refs, min(3, len(refs))))
            user.window.commands["copy"].trigger()
            user.window.commands[chance.choice(COMMANDS)].trigger()
        else:
            with suppress(InputError):
                old = chance.choice(user.diagram.nodes).name
                user.document.edit("Rename", rename(user.diagram, old, f"n{step}"))
    last, history = user.diagram, user.document.history
    assert history.count() > 40
    while history.canUndo():
        history.undo()
    assert (user.diagram, user.equations) == (first, equations)
    assert set(user.canvas.drawing.nodes) == {"x", "y", "f"}
    while history.canRedo():
        history.redo()
    assert user.diagram == last
