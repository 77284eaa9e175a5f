"""Find a sheet's error cells, such as #DIV/0!, which calamine gives as empty."""

import io
import posixpath
import re
import struct
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from cgc._tables.cells.numbers import SPREADSHEET_ERROR
from cgc._tables.formats.extents import column_number

Errors = dict[tuple[int, int], str]
"""By row and column, counted from 0."""

NOT_CALCULATED = "not calculated"
"""A formula that was written by a program which saves no values."""

_CODES = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}
_OTHER = "#ERROR!"
_SUSPECT = re.compile(rb'\st="e"|f>(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>')
_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)>")
_CELL_LENGTH = 10_000  # Excel's formulas have at most 8,192 characters.
# The kinds of record in xlsb.
_ROW, _CELL_ERROR, _FORMULA_ERROR, _SHEET = 0, 3, 11, 156


def error_cells(data: bytes, sheet: str) -> Errors:
    if not data.startswith(b"PK"):
        return _in_xls(data, sheet)
    archive = ZipFile(io.BytesIO(data))
    members = {name.lower(): name for name in archive.namelist()}
    if "content.xml" in members:
        return _in_ods(archive.read(members["content.xml"]), sheet)
    for book, scan in (("workbook.xml", _in_xlsx), ("workbook.bin", _in_xlsb)):
        if {f"xl/{book}", f"xl/_rels/{book}.rels"} <= members.keys():
            relations = ElementTree.fromstring(archive.read(members[f"xl/_rels/{book}.rels"]))
            targets = {each.get("Id"): each.get("Target", "") for each in relations}
            target = targets.get(_relation(archive.read(members[f"xl/{book}"]), book, sheet), "")
            if member := members.get(posixpath.join("xl", target).lstrip("/").lower()):
                return scan(archive.read(member))
    return {}


def _relation(content: bytes, book: str, sheet: str) -> str | None:
    """The key under which the workbook lists the sheet's file."""
    if book.endswith(".xml"):
        for element in ElementTree.fromstring(content).iterfind(".//{*}sheet"):
            if element.get("name") == sheet:
                return next((v for key, v in element.items() if key.endswith("}id")), None)
        return None
    for kind, record in _records(content):
        if kind == _SHEET:
            end = 12 + 2 * int.from_bytes(record[8:12], "little")
            if record[end + 4 :].decode("utf-16-le", "replace") == sheet:
                return record[12:end].decode("utf-16-le")
    return None


def _in_xlsx(content: bytes) -> Errors:
    errors = {}
    for suspect in _SUSPECT.finditer(content):
        at = suspect.start()
        start = max(content.rfind(tag, max(0, at - 200), at + 1) for tag in (b"<c ", b":c "))
        if start < 0:
            start = content.rfind(b"<c ", max(0, at - _CELL_LENGTH), at + 1)
        cell = _CELL.match(content, content.rfind(b"<", 0, start + 1)) if start >= 0 else None
        place = cell and re.search(rb'\br="([A-Z]{1,3})(\d+)"', cell[1])
        # A formula that gives "" has an empty value too.
        if not cell or not place or b't="str"' in cell[1]:
            continue
        rest = content[cell.end() : content.find(b"c>", cell.end())]
        value = re.search(rb"v>(#[^<]*)<", rest)
        error = (
            _known(value[1].decode() if value else "") if b't="e"' in cell[1] else NOT_CALCULATED
        )
        errors[int(place[2]) - 1, column_number(place[1]) - 1] = error
    return errors


def _in_xlsb(content: bytes) -> Errors:
    errors, row = {}, 0
    for kind, record in _records(content):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind in (_CELL_ERROR, _FORMULA_ERROR):
            column, _, code = struct.unpack_from("<IIB", record)
            errors[row, column] = _CODES.get(code, _OTHER)
    return errors


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each has its kind and its length before it, in groups of seven bits."""
    at = 0
    while at < len(content):
        numbers = [0, 0]
        for i in (0, 1):
            for shift in (0, 7, 14, 21):
                byte, at = content[at], at + 1
                numbers[i] |= (byte & 127) << shift
                if byte < 128:
                    break
        kind, length = numbers
        yield kind, content[at : at + length]
        at += length


def _in_xls(data: bytes, sheet: str) -> Errors:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
        cells = book.sheet_by_name(sheet)
    except Exception:  # xlrd is stricter than calamine, which has read the values.
        return {}
    return {
        (row, column): _CODES.get(cells.cell_value(row, column), _OTHER)
        for row in range(cells.nrows)
        for column, kind in enumerate(cells.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def _in_ods(content: bytes, sheet: str) -> Errors:
    errors: Errors = {}
    rows = columns = range(0)
    inside = False
    open_cells: list[tuple[int, int]] = []

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal rows, columns, inside, open_cells
        if tag == "table:table":
            rows, inside = range(0), attributes.get("table:name") == sheet
        elif tag == "table:table-row":
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            rows, columns = range(rows.stop, rows.stop + repeats), range(0)
        elif tag.endswith("table-cell"):
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            columns = range(columns.stop, columns.stop + repeats)
            failed = attributes.get("calcext:value-type") == "error"
            # Only cells with a type have been measured against the limits.
            failed = failed and inside and "office:value-type" in attributes
            open_cells = [(row, column) for row in rows for column in columns] if failed else []

    def read(text: str) -> None:
        if text.strip():
            errors.update(dict.fromkeys(open_cells, _known(text.strip())))

    if b'value-type="error"' in content:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = enter, read
        parser.ParseFile(io.BytesIO(content))
    return errors


def _known(error: str) -> str:
    return error if SPREADSHEET_ERROR.fullmatch(error) else _OTHER
