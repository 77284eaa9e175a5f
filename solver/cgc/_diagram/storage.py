"""Diagrams on disk: .cgc documents, .eq texts and bundled samples."""

import json
import os
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from cgc._atomic import FilePath, write_atomically
from cgc._diagram.document import Diagram, Link, Tabulation
from cgc._diagram.known import known_tables, with_known_tables
from cgc._diagram.unread import as_typed
from cgc._errors import InputError
from cgc._input import decode, read_bytes
from cgc._samples import sample_models

_VERSIONS = {"cgc-diagram": 1, "cgc-solution": 1}
_Filed = TypeVar("_Filed", Link, Tabulation)


def load(model: Diagram | FilePath) -> Diagram:
    """The diagram of a .cgc document or solution, of an .eq text, or of a sample by its name.

    A document that was saved with text that cannot be read is refused, as that text would be.
    """
    if isinstance(model, Diagram):
        return as_typed(model, None, "")
    path = locate(model)
    return as_typed(load_stored(path), Path(os.path.abspath(path)).parent, str(path))


def load_stored(path: Path) -> Diagram:
    """A file's diagram, with any unread text still in its notes."""
    text = _text(path)
    folder = Path(os.path.abspath(path)).parent
    if path.suffix.lower() not in (".cgc", ".json") and not text.lstrip().startswith("{"):
        from cgc._diagram.notation import parse

        try:
            return parse(text, folder=folder, source=str(path))
        except InputError:
            if path.suffix.lower() in (".csv", ".tsv"):
                cause = "this is a table; the model comes first, and then its data"
                raise InputError(cause, str(path)) from None
            raise
    content = _document(text, str(path))
    if content["format"] == "cgc-solution":
        content = content.get("diagram", "")
    else:
        # The window's own part: its view, and its fits.
        content.pop("window", None)
    return located(validate_diagram(content, str(path)), folder)


def located(diagram: Diagram, folder: Path) -> Diagram:
    """With the paths that are relative to a folder made absolute."""
    diagram = with_known_tables(diagram, lambda _, table: _absolute(table, folder))
    return _with_links(diagram, [_absolute(link, folder) for link in diagram.links])


def save(diagram: Diagram, path: FilePath) -> None:
    """Write a .cgc document, or the equations if `path` ends in .eq."""
    if Path(path).suffix.lower() == ".eq":
        write_atomically(path, portable_equations(diagram, path))
    else:
        write_atomically(path, portable(diagram, path).model_dump_json(indent=1) + "\n")


def portable_equations(diagram: Diagram, path: FilePath) -> str:
    """What an .eq file at `path` would hold."""
    from cgc._diagram.notation import equations

    for link in diagram.links:
        if link.cells is not None:
            cause = f"equations cannot hold the cells of table {link.name}; save as .cgc"
            raise InputError(cause, str(path), link.name)
    for name, table in known_tables(diagram).items():
        if table.is_embedded:
            cause = f"equations cannot hold the table of {name}; save as .cgc"
            raise InputError(cause, str(path), name)
    return equations(portable(diagram, path))


def read_document(path: FilePath) -> dict[str, Any]:
    """The JSON of a diagram or a solution, of a format and version that this release reads."""
    text = _text(Path(path))
    if Path(path).suffix.lower() != ".cgc" and not text.lstrip().startswith("{"):
        raise InputError("this is not a .cgc file, such as the solution.cgc of a solve", str(path))
    return _document(text, str(path))


def validate_diagram(content: Any, source: str) -> Diagram:
    """The diagram that JSON describes, or an InputError that names the field at fault."""
    try:
        return Diagram.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        field = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in first["loc"])
        cause = "unknown field" if first["type"] == "extra_forbidden" else first["msg"]
        place = f"{source}, at {field.lstrip('.') or 'diagram'}"
        raise InputError(cause[0].lower() + cause[1:], place) from None


def locate(model: FilePath) -> Path:
    """A model's file, or that of the sample of this name."""
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"a model is a diagram, a file or a sample, not {type(model).__name__}")
    if os.path.exists(model) and not os.path.isdir(model):
        return Path(model)
    name, models = os.fspath(model), sample_models()
    if name in models:
        return models[name]
    if os.path.isdir(model):
        raise InputError("this is a folder; name the .cgc or .eq file in it", name)
    if "\n" in name or " = " in name or name.startswith("unknown "):
        raise InputError("a model is given by its file; make a diagram of equations with cgc.parse")
    if Path(name).suffix or len(Path(name).parts) > 1:
        raise InputError("there is no such file", name)
    near = get_close_matches(name.lower(), models, 1)
    hint = f"did you mean {near[0]}?" if near else "`cgc samples` lists the samples"
    raise InputError(f"there is no such file or sample; {hint}", name)


def _text(path: Path) -> str:
    text = decode(read_bytes(path), str(path)).text
    if not text.strip():
        raise InputError("the file is empty", str(path))
    return text


def _document(text: str, source: str) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        cause = f"not valid JSON, so the document is damaged or cut short ({error.msg})"
        raise InputError(cause, place) from None
    except (RecursionError, ValueError):
        raise InputError("not a CGC Studio document", source) from None
    kind = content.get("format") if isinstance(content, dict) else None
    if not isinstance(kind, str) or kind not in _VERSIONS:
        raise InputError('not a CGC Studio document: it lacks "format": "cgc-diagram"', source)
    version = content.get("version")
    if not isinstance(version, int) or version < 1:
        raise InputError('the document has no valid "version"', source)
    if version > _VERSIONS[kind]:
        raise InputError(
            f"saved by a newer CGC Studio (document version {version}; this one reads up to "
            f"{_VERSIONS[kind]}). Upgrade to open it",
            source,
        )
    return content


def _with_links(diagram: Diagram, links: list[Link]) -> Diagram:
    return diagram.model_copy(update={"links": tuple(links)})


def portable(diagram: Diagram, path: FilePath) -> Diagram:
    folder = Path(os.path.abspath(path)).parent

    def filed(_: str, table: Tabulation) -> Tabulation:
        """Rows that were read from a file are read again, since it may change."""
        return _relative(table.model_copy(update={"rows": None}), folder) if table.path else table

    diagram = with_known_tables(diagram, filed)
    return _with_links(diagram, [_relative(link, folder) for link in diagram.links])


def _absolute(link: _Filed, folder: Path) -> _Filed:
    if link.path is None:
        return link
    return link.model_copy(update={"path": os.path.normpath(folder / link.path)})


def _relative(link: _Filed, folder: Path) -> _Filed:
    """Relative, so that a project can move; absolute if the two share no more than a root."""
    if link.path is None:
        return link
    path = Path(os.path.abspath(link.path))
    if path.parts[:2] == folder.parts[:2] or path.parent == folder:
        path = Path(os.path.relpath(path, folder))
    return link.model_copy(update={"path": path.as_posix()})
