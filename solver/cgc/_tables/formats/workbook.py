"""Spreadsheets: xlsx, xlsb, xls and ods."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.cells.assemble import NoDataError, assemble
from cgc._tables.cells.rows import Line, Sheet
from cgc._tables.formats.archives import open_archive, reporting_damage
from cgc._tables.formats.error_cells import NOT_CALCULATED, error_cells
from cgc._tables.formats.extents import check_extents
from cgc._tables.masks import masked
from cgc._tables.names import listing
from cgc._tables.table import Table


def recognises(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets(data: bytes, source: str) -> list[str]:
    with reporting_damage("a workbook", source):
        return _open(data, source).sheet_names


def read(data: bytes, source: str, reading: Reading) -> Table:
    """The sheet that is asked for; else sheet X under the mask M; else the first with numbers."""
    with reporting_damage("a workbook", source):
        book = _open(data, source)
    read_sheet = partial(_table, book, data, source)
    names = book.sheet_names
    if reading.sheet is not None:
        if reading.sheet not in names:
            cause = f"there is no sheet {reading.sheet}; the sheets are {listing(names)}"
            raise InputError(cause, source)
        return read_sheet(reading.sheet, reading)
    if {"X", "M"} <= set(names) and reading.mask is None:
        return masked(read_sheet("X", reading), read_sheet("M", Reading()))
    visible = [
        sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible
    ]
    for index, name in enumerate(visible):
        try:
            table = read_sheet(name, reading)
        except NoDataError:
            continue
        if others := [n for n in visible[index + 1 :] if _sheet(book, n, source).height > 1]:
            doubt = f"only this sheet was read; choose another of {listing(others)} with --sheet"
            return replace(table, doubts=(*table.doubts, doubt))
        return table
    raise InputError("no sheet has rows of numbers", source)


def _open(data: bytes, source: str) -> CalamineWorkbook:
    if data.startswith(b"PK"):
        archive = open_archive(data, source)
        if not any(name.lower().endswith((".xml", ".bin")) for name in archive.namelist()):
            raise InputError("this is a zip archive, not a workbook; unpack it first", source)
        check_extents(archive, source)
    return CalamineWorkbook.from_filelike(io.BytesIO(data))


def _sheet(book: CalamineWorkbook, name: str, source: str) -> CalamineSheet:
    with reporting_damage("a workbook", source):
        return book.get_sheet_by_name(name)


def _table(book: CalamineWorkbook, data: bytes, source: str, name: str, reading: Reading) -> Table:
    place = f"{source}, sheet {name}" if len(book.sheet_names) > 1 else source
    sheet = _sheet(book, name, source)
    top, left = sheet.start or (0, 0)
    with reporting_damage("a workbook", source):
        rows = sheet.to_python()
        errors = error_cells(data, name)
    for (row, column), error in errors.items():
        if (
            error != NOT_CALCULATED
            and 0 <= row - top < len(rows)
            and 0 <= column - left < len(rows[0])
        ):
            rows[row - top][column - left] = error
    cells = Sheet(iter(()), place)
    cells.lines = _lines(rows, top + 1, cells.comments)
    table = assemble(cells, reading)
    doubts = table.doubts
    if lines := [row + 1 for (row, _), error in errors.items() if error == NOT_CALCULATED]:
        doubts += (
            f"{len(lines)} formula(s), from line {lines[0]}, have no saved value and were taken as "
            "empty; open the workbook in a spreadsheet, and save it",
        )
    return replace(table, doubts=doubts, reading=table.reading.model_copy(update={"sheet": name}))


def _lines(rows: list[list[Any]], first: int, comments: list[Line]) -> Iterator[Line]:
    for number, row in enumerate(rows, first):
        cells = [_text(cell) for cell in row]
        if cells[0].startswith("# ") and not any(cells[1:]):
            comments.append((number, [cells[0][2:]]))
        else:
            yield number, cells


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A true number must not look like 1.234, which as text may mean a thousand and more.
        return text + "0" if text[-4:-3] == "." else text
    return " ".join(str(cell).split())
