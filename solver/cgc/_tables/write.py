"""Tables as plain CSV: UTF-8, one header row, and numbers that read back to the same bits."""

import re
from collections.abc import Iterator

import numpy as np

from cgc._atomic import FilePath, write_atomically
from cgc._tables.table import Table

_BLOCK = 20_000
_FORMULA = re.compile(r"\s*[=+\-@]")


def write_csv(table: Table, path: FilePath) -> None:
    """Write a table, with an empty cell for NaN."""
    write_atomically(path, csv_text(table))


def csv_text(table: Table) -> str:
    return "".join(csv_blocks(table))


def csv_blocks(table: Table) -> Iterator[str]:
    """The CSV text, some rows at a time."""
    yield ",".join(map(_quoted, table)) + "\n"
    for start in range(0, table.rows, _BLOCK):
        rows = slice(start, start + _BLOCK)
        cells = [
            map(_quoted, table.text[name][rows])
            if name in table.text
            else table.with_signs(name, _numbers(column[rows]), rows)
            for name, column in table.items()
        ]
        lines = map(",".join, zip(*cells, strict=True))
        # A wholly unobserved row says so, or it would pass for a blank one and be skipped.
        yield "".join([f"{line}\n" if line.strip(",") else f"NaN{line}\n" for line in lines])


def _numbers(column: np.ndarray) -> list[str]:
    return [repr(value) if value == value else "" for value in column.tolist()]


def _quoted(text: str) -> str:
    # A spreadsheet would run these as formulas. The reader takes the apostrophe off again.
    if _FORMULA.match(text):
        text = "'" + text
    if re.search(r'[",;\t\n\r|]|^\s*(?:[#%!]|//)| #', text):
        return '"' + text.replace('"', '""') + '"'
    return text
