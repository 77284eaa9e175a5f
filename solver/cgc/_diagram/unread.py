"""Text that was typed in the window and cannot be read, which a document keeps in notes.

The rest of such a document is the model as it was before that text, and must not be solved.
"""

from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError

from cgc._diagram.document import Diagram, Note
from cgc._errors import InputError

_EQUATIONS, _FIELDS = "_unread_equations", "_unread_fields"


class Entry(NamedTuple):
    """What was typed in a field or a cell of an element, and why it was refused."""

    kind: Literal["nodes", "arrows", "links", "notes", "groups", "diagram"]
    element: str
    field: str
    text: str
    cause: str

    @property
    def message(self) -> str:
        owner = {"arrows": "an arrow", "diagram": "the diagram"}.get(self.kind, self.element)
        return f'"{self.text}", typed for {self.field} of {owner}, cannot be used: {self.cause}'


class Unread(NamedTuple):
    equations: str | None = None
    """The whole text, if any of it cannot be read. Paths are relative to the document."""
    entries: tuple[Entry, ...] = ()


def with_unread(diagram: Diagram, unread: Unread) -> Diagram:
    notes = [Note(id=_EQUATIONS, text=unread.equations)] if unread.equations is not None else []
    if unread.entries:
        entries = TypeAdapter(tuple[Entry, ...]).dump_json(unread.entries)
        notes.append(Note(id=_FIELDS, text=entries.decode()))
    return diagram.model_copy(update={"notes": (*diagram.notes, *notes)})


def split_unread(diagram: Diagram, source: str) -> tuple[Diagram, Unread]:
    """The inverse of `with_unread`."""
    kept = {note.id: note.text for note in diagram.notes if note.id in (_EQUATIONS, _FIELDS)}
    if not kept:
        return diagram, Unread()
    try:
        entries = TypeAdapter(tuple[Entry, ...]).validate_json(kept.get(_FIELDS, "[]"))
    except ValidationError:
        raise InputError(f"the note {_FIELDS} is damaged", source) from None
    notes = tuple(note for note in diagram.notes if note.id not in kept)
    return diagram.model_copy(update={"notes": notes}), Unread(kept.get(_EQUATIONS), entries)


def as_typed(diagram: Diagram, folder: Path | None, source: str) -> Diagram:
    """The model that the user last typed. Raises InputError if that still cannot be read."""
    diagram, unread = split_unread(diagram, source)
    advice = "Open the document in cgc-studio to correct it"
    for entry in unread.entries:
        raise InputError(f"{entry.message}. {advice}", source, entry.element or None)
    if unread.equations is None:
        return diagram
    from cgc._diagram.notation import parse

    try:
        name = f"{source}, equations".lstrip(", ")
        return parse(unread.equations, like=diagram, folder=folder, source=name)
    except InputError as slip:
        raise InputError(f"{slip.cause}. {advice}", slip.place, slip.element, slip.line) from None
