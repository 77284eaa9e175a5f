"""Add an element, or find one, by typing its name or its kind."""

from functools import partial

from cgc._algebra.tokens import is_name
from cgc._diagram.graph import is_helper
from cgc_studio._canvas.tools import TOOLS
from cgc_studio._canvas.view import Canvas
from cgc_studio._look.icons import icon
from cgc_studio._shell.search_popup import Offer, SearchPopup
from cgc_studio._state.edits import NODES, add_element
from cgc_studio._state.elements import Ref, names_in_use


def quick_add(canvas: Canvas) -> SearchPopup:
    """What is added goes where the mouse is now."""
    document, place = canvas.session.document, canvas.free_place()

    def add(kind: str, name: str) -> None:
        diagram, ref = add_element(document.diagram, kind, place, name, document.draft.reserved)
        canvas.add(f"Add {kind}", diagram, [ref])

    def go_to(ref: Ref) -> None:
        document.select([ref])
        canvas.reach(ref)

    def offers(text: str) -> list[Offer]:
        titles = {kind: TOOLS[kind].title for kind in (*NODES, "link", "note")}
        kinds = [
            Offer(title, icon(kind), partial(add, kind, ""))
            for kind, title in titles.items()
            if not text or (len(text) > 2 and text.lower() in title.lower())
        ]
        named = [
            Offer(f"{title} {text}", icon(kind), partial(add, kind, text))
            for kind, title in titles.items()
            if kind != "note" and is_name(text) and text not in names_in_use(document.diagram)
        ]
        found = [
            Offer(f"Go to {node.name}", icon(node.kind), partial(go_to, Ref("nodes", node.name)))
            for node in sorted(document.diagram.nodes, key=lambda node: len(node.name))
            if text and text.lower() in node.name.lower() and not is_helper(node.name)
        ]
        return kinds + named + found

    return SearchPopup(canvas, "A new name, a kind of element, or a name to find", offers)
