"""Measure a workbook's sheets before they are read.

A sheet is held as a full rectangle, so one far or much repeated cell could take all the memory.
"""

import re
from functools import partial
from typing import IO
from xml.parsers import expat
from zipfile import ZipFile

from cgc._errors import InputError

_MAX_AREA = 25_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>/]*>')


def check_extents(archive: ZipFile, source: str) -> None:
    """Reading every member to its end also proves that its declared size is true."""
    for member in archive.infolist():
        with archive.open(member) as stream:
            measure = _open_document if member.filename == "content.xml" else _office_open_xml
            for height, width in measure(stream):
                if height * width > _MAX_AREA:
                    span = f"{height:,} rows and {width:,} columns"
                    raise InputError(f"a sheet spans {span}, which is too large to read", source)


def _office_open_xml(stream: IO[bytes]) -> list[tuple[int, int]]:
    height = width = 0
    overlap = b""
    for block in iter(partial(stream.read, 1 << 22), b""):
        if cells := _FILLED_CELL.findall(overlap + block):
            letters, rows = map(set, zip(*cells, strict=True))
            width = max(width, *map(column_number, letters))
            height = max(height, *map(int, rows))
        overlap = block[-200:]
    return [(height, width)]


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _open_document(stream: IO[bytes]) -> list[tuple[int, int]]:
    extents = [(0, 0)]
    row = column = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag == "table:table":
            extents.append((0, 0))
            row = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                extents[-1] = row, max(column, extents[-1][1])

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.ParseFile(stream)
    return extents
