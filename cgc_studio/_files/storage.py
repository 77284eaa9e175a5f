"""Documents on disk, with all that was typed: wording, comments, and text that cannot be read."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cgc._atomic import write_atomically
from cgc._diagram.document import Diagram, Note
from cgc._diagram.notation import equations, parse
from cgc._diagram.storage import load_stored, locate, portable, portable_equations, read_document
from cgc._diagram.unread import Entry, Unread, split_unread, with_unread
from cgc._errors import InputError
from cgc._input import decode, read_bytes
from cgc_studio._files.saved_fits import KEY, saved_view, window_part
from cgc_studio._state.comments import with_comments
from cgc_studio._state.document import Document
from cgc_studio._state.draft import Draft, read, restored, same_lines
from cgc_studio._state.elements import Ref, added, find
from cgc_studio._state.readable import readable_part
from cgc_studio._state.results import Results
from cgc_studio._state.view import View

_TYPED = Ref("notes", "_equations")
"""A .cgc document keeps the equations as typed in this note, which never reaches the canvas."""


class Contents(NamedTuple):
    diagram: Diagram
    draft: Draft
    refused: tuple[Entry, ...]
    view: View | None = None


def read_model(model: str | Path) -> Contents:
    """A file or a sample. Equations with a slip are opened to be corrected. Raises InputError."""
    path = locate(model)
    folder = Path(os.path.abspath(path)).parent
    is_text = path.suffix.lower() == ".eq"
    try:
        diagram = load_stored(path)
    except InputError as error:
        if not (is_text and error.line):
            raise
        text = _text(path)
        diagram = with_unread(readable_part(text, folder)[0], Unread(text))
    contents = unpacked(diagram, folder, str(path), _text(path) if is_text else "")
    return contents._replace(
        view=View(compact=None) if is_text else saved_view(window_part_of(path))
    )


def window_part_of(path: Path) -> Any:
    """What the window saved in a document beside its diagram, if anything."""
    with suppress(InputError):
        return read_document(path).get(KEY)
    return None


def packed(document: Document, folder: Path) -> Diagram:
    """The diagram with the typed text in notes, and the text's paths relative to `folder`."""
    diagram, draft = document.diagram, document.draft.moved(folder)
    if document.pending is not None:
        unread: str | None = Draft(document.pending, document.draft.folder).moved(folder).text
    else:
        unread = draft.text if draft.slip else None
    if unread is None and not draft.is_afresh(diagram):
        diagram = added(diagram, "notes", Note(id=_TYPED.name, text=draft.text))
    return with_unread(diagram, Unread(unread, document.refused))


def unpacked(diagram: Diagram, folder: Path, source: str, typed: str = "") -> Contents:
    """The inverse of `packed`. Raises InputError."""
    diagram, unread = split_unread(diagram, source)
    if note := find(diagram, _TYPED):
        notes = tuple(each for each in diagram.notes if each is not note)
        diagram, typed = diagram.model_copy(update={"notes": notes}), note.text
    if unread.equations is None:
        return Contents(diagram, restored(diagram, folder, typed), unread.entries)
    whole, draft = read(unread.equations, folder, diagram)
    return Contents(whole or diagram, draft, unread.entries)


def write_document(document: Document, results: Results, path: Path) -> list[str]:
    """Write a .cgc document, and name the fits that it has no room for. Raises InputError."""
    text = portable(packed(document, path.parent), path).model_dump_json(indent=1)
    part, left_out = window_part(document.view, results, path)
    if part:
        # On one line, after the diagram, which stays easy to read and to compare.
        text = text.removesuffix("}").rstrip() + f',\n "{KEY}": {json.dumps(part)}\n}}'
    write_atomically(path, text + "\n")
    return left_out


def write_equations(document: Document, path: Path) -> None:
    """Write an .eq text, in which notes and groups can only be comments. Raises InputError."""
    diagram, draft = document.diagram, document.draft.moved(path.parent)
    afresh = portable_equations(diagram, path)
    as_typed = draft.slip or _reads_as(draft.text, afresh)
    text = draft.text.rstrip("\n") + "\n" if as_typed else with_comments(afresh, draft.text)
    remarks = [f"Note: {note.text}" for note in diagram.notes if note.text]
    remarks += [f"Group {group.name}: {', '.join(group.members)}" for group in diagram.groups]
    remarks += [entry.message for entry in document.refused]
    ending = "".join(f"# {line}\n" for remark in remarks for line in remark.splitlines())
    write_atomically(path, f"{text}\n{ending}" if ending else text)


def _reads_as(typed: str, afresh: str) -> bool:
    """With no folder, so that the paths of tables must be as portable as those written afresh."""
    try:
        return same_lines(equations(parse(typed)), afresh)
    except InputError:
        return False


def _text(path: Path) -> str:
    """With the line ends that the editor has."""
    return decode(read_bytes(path), str(path)).text.replace("\r\n", "\n").replace("\r", "\n")
