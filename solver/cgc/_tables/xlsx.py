"""Tables as an Excel workbook, in which no name can become a formula."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from xlsxwriter import Workbook

from cgc._errors import InputError
from cgc._tables.names import split_unit
from cgc._tables.table import Table

_MAX_ROWS, _MAX_COLUMNS, _MAX_TITLE = 1_048_575, 16_384, 31


def xlsx_bytes(tables: Iterable[tuple[str, Table]], place: str) -> bytes:
    """A workbook with a sheet for each table."""
    stream = io.BytesIO()
    titles = {"history"}  # Excel keeps this one for itself.
    with Workbook(stream, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables:
            if table.rows > _MAX_ROWS or len(table) > _MAX_COLUMNS:
                raise InputError(f"table {name} is too large for a sheet; write it as CSV", place)
            sheet = book.add_worksheet(_title(name, titles))
            sheet.freeze_panes(1, 0)
            for index, column in enumerate(table):
                unit = table.units.get(column)
                header = f"{column} [{unit}]" if unit and split_unit(column)[1] != unit else column
                sheet.write_string(0, index, _plain(header), bold)
                sheet.set_column(index, index, min(40, max(12, len(header) + 2)))
                for row, cell in enumerate(_cells(table, column), 1):
                    if isinstance(cell, str) or math.isinf(cell):
                        sheet.write_string(row, index, _plain(str(cell)))
                    elif not math.isnan(cell):
                        sheet.write_number(row, index, cell)
    return stream.getvalue()


def _cells(table: Table, column: str) -> Sequence[Any]:
    """Words and censored cells as text, and the rest as numbers."""
    cells = table.text.get(column) or table[column].tolist()
    if column not in table.censored:
        return cells
    written = table.with_signs(column, [repr(value) if value == value else "" for value in cells])
    return [w if w.startswith(("<", ">")) else v for w, v in zip(written, cells, strict=True)]


def _plain(text: str) -> str:
    # XlsxWriter passes text of the form <r>…</r> through as markup.
    return f" {text}" if text.startswith("<r>") else text


def _title(name: str, taken: set[str]) -> str:
    """A sheet's title has few signs, 31 letters at most, and differs from others beyond case."""
    base = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)[:_MAX_TITLE] or "table"
    title, number = base, 1
    while title.lower() in taken:
        number += 1
        title = f"{base[: _MAX_TITLE - 7]} ({number})"
    taken.add(title.lower())
    return title
