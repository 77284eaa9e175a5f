"""Documents on disk, with what the library leaves out: the comments among the equations."""

from pathlib import Path

from cgc._atomic import write_atomically
from cgc._diagram.document import Diagram, Note
from cgc._diagram.storage import load, save
from cgc._input import decode, read_bytes
from cgc._samples import sample_models
from cgc_studio._state.comments import has_comments, with_comments
from cgc_studio._state.elements import Ref, added, find

_TYPED = Ref("notes", "_equations")
"""A .cgc document keeps commented equations in this note, which never reaches the canvas."""


def read_model(model: str | Path) -> tuple[Diagram, str]:
    """The diagram of a file or a sample, and its equations as typed. Raises InputError."""
    diagram = load(model)
    if note := find(diagram, _TYPED):
        notes = tuple(each for each in diagram.notes if each is not note)
        return diagram.model_copy(update={"notes": notes}), note.text
    path = Path(model) if Path(model).is_file() else sample_models().get(str(model), Path())
    return diagram, _text(path) if path.suffix.lower() == ".eq" else ""


def write_document(diagram: Diagram, typed: str, path: Path) -> None:
    """Write a .cgc document. Raises InputError."""
    notes = [Note(id=_TYPED.name, text=typed)] if has_comments(typed) else []
    save(added(diagram, "notes", *notes), path)


def write_equations(diagram: Diagram, typed: str, path: Path) -> None:
    """Write an .eq text, in which notes and groups can only be comments. Raises InputError."""
    save(diagram, path)
    remarks = [f"Note: {note.text}" for note in diagram.notes if note.text]
    remarks += [f"Group {group.name}: {', '.join(group.members)}" for group in diagram.groups]
    text = with_comments(_text(path), typed)
    ending = "".join(f"# {line}\n" for remark in remarks for line in remark.splitlines())
    write_atomically(path, f"{text}\n{ending}" if ending else text)


def _text(path: Path) -> str:
    return decode(read_bytes(path), str(path)).text
