"""A table from a file, from the clipboard or from memory."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from cgc._atomic import FilePath
from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._input import decode, read_bytes
from cgc._tables.arrays import from_arrays, has_mask
from cgc._tables.formats import format_of, text
from cgc._tables.gaps import with_gaps
from cgc._tables.masks import masked
from cgc._tables.memory import from_columns
from cgc._tables.names import renamed
from cgc._tables.table import Table


def read_table(path: FilePath, reading: Reading | None = None, **options: Any) -> Table:
    """Read text, a workbook or a binary file of data as a table in which an empty cell is NaN.

    Everything is detected, unless an option sets it: `separator`, `decimal`, `encoding`,
    `header_line`, `first_line`, `last_line`, `sheet`, `day_first`, `year_first`, `transposed`,
    `missing`, `names`, `units` or `mask`. The table's `notes` and `doubts` say what was skipped
    and what was ambiguous.
    """
    reading = make_reading(**dict(reading or Reading()) | options)
    data = read_bytes(path)
    table = _finished(format_of(data).read(data, str(path), reading), reading)
    if reading.mask is not None:
        table = masked(table, read_table(Path(path).parent / reading.mask))
    return table


def read_text(content: str, reading: Reading | None = None, source: str = "clipboard") -> Table:
    """Read pasted text, by the same rules as a file."""
    reading = reading or Reading()
    content = decode(content.encode(errors="replace"), source, "utf-8").text
    return _finished(text.parse(content, source, reading), reading)


def sheet_names(path: FilePath) -> list[str]:
    """What the option `sheet` may be for a file; nothing for text."""
    data = read_bytes(path)
    return format_of(data).sheets(data, str(path))


def make_reading(**options: Any) -> Reading:
    """Options as a Reading, or an InputError that names the one at fault."""
    try:
        return Reading(**options)
    except ValidationError as error:
        first = error.errors()[0]
        cause = "there is no such option" if first["type"] == "extra_forbidden" else first["msg"]
        raise InputError(cause[0].lower() + cause[1:], f"option {first['loc'][0]}") from None


def as_table(data: Any, name: str = "data") -> Table:
    """A path, a Table, a mapping of arrays or a data frame, as a Table."""
    source = f"table {name}"
    if isinstance(data, str | os.PathLike):
        return read_table(data)
    if isinstance(data, Table):
        return data if data.source else replace(data, source=source)
    if has_mask(data):
        return from_arrays({key: np.asarray(array) for key, array in data.items()}, source)
    return from_columns(data, source)


def _finished(table: Table, reading: Reading) -> Table:
    table = renamed(table, reading.names) if reading.names else table
    table = with_gaps(table, reading.missing)
    units = {name: unit for name, unit in (table.units | reading.units).items() if name in table}
    return replace(table, units={name: unit for name, unit in units.items() if unit})
