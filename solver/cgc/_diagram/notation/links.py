"""The `table` statement, read and written.

table NAME [= "PATH"] [on DOMAIN] [with COLUMN = FORMULA, …] [columns VARIABLE = "COLUMN", …]
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from cgc._algebra.tokens import Tokens, is_name
from cgc._diagram.document import Link
from cgc._diagram.notation.settings import quoted, read_formula_text

_Value = TypeVar("_Value")


def read_link(tokens: Tokens, folder: Path | None) -> Link:
    name = _label(tokens)
    path = tokens.string("a file's path") if tokens.accept("=") else None
    if path is not None and folder is not None:
        path = os.path.abspath(folder / path)
    domain = read_formula_text(tokens) if tokens.accept("on") else None
    values: dict[str, str] = {}
    columns: dict[str, str | None] = {}
    while clause := tokens.accept("with", "columns"):
        if clause == "with":
            values |= _pairs(tokens, read_formula_text)
        else:
            columns |= _pairs(tokens, _column)
    return Link(name=name, path=path, domain=domain, values=values, columns=columns)


def write_link(link: Link, folder: Path | None) -> str:
    words = ["table", write_label(link.name)]
    if link.path is not None:
        words += ["=", quoted(_relative(link.path, folder))]
    if link.domain is not None:
        words += ["on", *link.domain.split()]
    if link.values:
        pairs = (f"{write_label(k)} = {' '.join(v.split())}" for k, v in link.values.items())
        words += ["with", ", ".join(pairs)]
    if link.columns:
        columns = {k: "none" if v is None else quoted(v) for k, v in link.columns.items()}
        words += ["columns", ", ".join(f"{write_label(k)} = {v}" for k, v in columns.items())]
    return " ".join(words) + ("  # its cells are in the document" if link.cells else "")


def write_label(name: str) -> str:
    return name if is_name(name) else quoted(name)


def _relative(path: str, folder: Path | None) -> str:
    if folder is not None and os.path.isabs(path):
        # On Windows there is no relative path to another drive.
        with suppress(ValueError):
            return Path(os.path.relpath(path, folder)).as_posix()
    return path


def _label(tokens: Tokens) -> str:
    return tokens.string("a name") if tokens.peek().kind == "string" else tokens.name()


def _column(tokens: Tokens) -> str | None:
    return None if tokens.accept("none") else _label(tokens)


def _pairs(tokens: Tokens, read_value: Callable[[Tokens], _Value]) -> dict[str, _Value]:
    found: dict[str, _Value] = {}
    while not found or tokens.accept(","):
        start, key = tokens.peek().start, _label(tokens)
        if key in found:
            raise tokens.error(f"'{key}' is given twice", start)
        tokens.expect("=")
        found[key] = read_value(tokens)
    return found
