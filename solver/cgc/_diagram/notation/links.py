"""The `table` statement, read and written.

table NAME [= "PATH"] [on DOMAIN] [with COLUMN = FORMULA, …] [columns VARIABLE = "COLUMN", …]
[reading KEY = VALUE, …]
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from cgc._algebra.tokens import Tokens, is_name
from cgc._diagram.document import Link, Reading
from cgc._diagram.notation.literals import quoted
from cgc._diagram.notation.settings import read_formula_text

_Value = TypeVar("_Value")

EMBEDDED = "# its cells are in the document"


def read_link(tokens: Tokens, folder: Path | None, name: str = "") -> Link:
    name = name or _label(tokens)
    path = tokens.string("a file's path") if tokens.accept("=") else None
    if path is not None and folder is not None:
        path = os.path.abspath(folder / path)
    domain = read_formula_text(tokens) if tokens.accept("on") else None
    values: dict[str, str] = {}
    columns: dict[str, str | None] = {}
    reading = Reading()
    while clause := tokens.accept("with", "columns", "reading"):
        if clause == "with":
            values |= _pairs(tokens, read_formula_text)
        elif clause == "columns":
            columns |= _pairs(tokens, _column)
        else:
            reading = _reading(tokens)
    return Link(
        name=name, path=path, reading=reading, domain=domain, values=values, columns=columns
    )


def write_link(link: Link, folder: Path | None) -> str:
    words = ["table", write_label(link.name)]
    if link.path is not None:
        words += ["=", quoted(relative_path(link.path, folder))]
    if link.domain is not None:
        words += ["on", *link.domain.split()]
    if link.values:
        pairs = (f"{write_label(k)} = {' '.join(v.split())}" for k, v in link.values.items())
        words += ["with", ", ".join(pairs)]
    if link.columns:
        columns = {k: "none" if v is None else quoted(v) for k, v in link.columns.items()}
        words += ["columns", ", ".join(f"{write_label(k)} = {v}" for k, v in columns.items())]
    if reading := link.reading.model_dump(exclude_defaults=True):
        words += ["reading", ", ".join(f"{k} = {_written(v)}" for k, v in reading.items())]
    return " ".join(words) + (f"  {EMBEDDED}" if link.cells else "")


def write_label(name: str) -> str:
    return name if is_name(name) else quoted(name)


def relative_path(path: str, folder: Path | None) -> str:
    if folder is not None and os.path.isabs(path):
        # On Windows there is no relative path to another drive.
        with suppress(ValueError):
            return Path(os.path.relpath(path, folder)).as_posix()
    return path


def _label(tokens: Tokens) -> str:
    return tokens.string("a name") if tokens.peek().kind == "string" else tokens.name()


def _column(tokens: Tokens) -> str | None:
    return None if tokens.accept("none") else _label(tokens)


def _reading(tokens: Tokens) -> Reading:
    start = tokens.peek().start
    try:
        return Reading.model_validate(_pairs(tokens, _value))
    except ValidationError as error:
        fault = error.errors()[0]
        key = fault["loc"][0]
        if key in Reading.model_fields:
            raise tokens.error(f"{key}: {fault['msg'].lower()}", start) from None
        known = ", ".join(Reading.model_fields)
        raise tokens.error(f"a table is not read by '{key}', but by {known}", start) from None


def _value(tokens: Tokens) -> object:
    if not tokens.accept("["):
        # Numbers, yes and no stay text, which the model converts.
        return tokens.take().text if tokens.peek().kind == "number" else _label(tokens)
    items: dict[str, str] | list[str]
    if tokens.peek(1).text == "=":
        items = _pairs(tokens, _label)
    else:
        items = [tokens.string("a word")]
        while tokens.accept(","):
            items.append(tokens.string("a word"))
    tokens.expect("]")
    return items


def _written(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case str():
            return quoted(value)
        case tuple():
            return f"[{', '.join(map(quoted, value))}]"
        case dict():
            return f"[{', '.join(f'{write_label(k)} = {quoted(v)}' for k, v in value.items())}]"
    return str(value)


def _pairs(tokens: Tokens, read_value: Callable[[Tokens], _Value]) -> dict[str, _Value]:
    found: dict[str, _Value] = {}
    while not found or tokens.accept(","):
        start, key = tokens.peek().start, _label(tokens)
        if key in found:
            raise tokens.error(f"'{key}' is given twice", start)
        tokens.expect("=")
        found[key] = read_value(tokens)
    return found
