"""A table from a file or from memory."""

import csv
import os
from dataclasses import replace
from typing import Any

from cgc._atomic import FilePath
from cgc._errors import InputError
from cgc._input import decode, read_bytes
from cgc._tables.memory import from_columns
from cgc._tables.table import Table


def read_table(path: FilePath) -> Table:
    """Read a table of numbers, in which an empty cell is NaN."""
    text = decode(read_bytes(path), str(path)).text
    rows = [row for row in csv.reader(text.splitlines()) if row and not row[0].startswith("#")]
    if len(rows) < 2:
        raise InputError("the file has no rows of data", str(path))
    columns = {name.strip(): cells for name, *cells in zip(*rows, strict=False) if name}
    return replace(from_columns(columns, str(path)))


def as_table(data: Any, name: str = "data") -> Table:
    """A path, a Table, a mapping of arrays or a data frame, as a Table."""
    if isinstance(data, str | os.PathLike):
        return read_table(data)
    if isinstance(data, Table):
        return data if data.source else replace(data, source=f"table {name}")
    return from_columns(data, f"table {name}")
