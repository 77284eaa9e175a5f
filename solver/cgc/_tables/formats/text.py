"""Delimited text: CSV, TSV, columns between spaces, and what instruments write."""

import json
import re
from dataclasses import replace

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._input import decode
from cgc._tables.cells.assemble import assemble
from cgc._tables.cells.rows import span
from cgc._tables.cells.splitting import split_text
from cgc._tables.names import listing
from cgc._tables.table import Table

_OTHER_KINDS = {
    r"\s*<[?!a-zA-Z][^>]*>\s*<": "HTML or XML; save it as CSV or xlsx",
    r'\s*(?:\{\s*"|\[\s*[\[{])': "JSON; save it as CSV",
    r"%PDF-": "a PDF; save the table as CSV",
    r"# Created by Octave[^\n]*\n# name:": "Octave's own text format; save it with `save -v7`",
}
_BINARY_KINDS = {
    b"\x1f\x8b\x08": "a gzip archive; unpack it first",
    b"CDF\x01": "classic netCDF; save it as netCDF-4 or CSV",
    b"CDF\x02": "classic netCDF; save it as netCDF-4 or CSV",
    b"ARROW1": "Arrow or Feather; save it as Parquet",
    b"TDSh": "the index of a TDMS file; open the .tdms file beside it",
}
_JSON = re.compile(r'\s*(?=\{\s*"|\[\s*[\[{])')
_UNREADABLE = "this is not a table that can be read, but"


def read(data: bytes, source: str, reading: Reading) -> Table:
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"{_UNREADABLE} {kind}", source)
    text, encoding, guessed = decode(data, source, reading.encoding)
    table = parse(text, source, reading)
    doubts = table.doubts
    words = dict.fromkeys([*table, *(u for n, u in table.units.items() if u not in n)])
    foreign = [word for word in words if not word.isascii()]
    if guessed and foreign:
        doubts += (
            f"the encoding was guessed to be {encoding}; "
            f"if {listing(foreign, 3)} looks wrong, set the encoding (--encoding)",
        )
    notes = table.notes + ((f"read as {encoding}",) if guessed and not foreign else ())
    # Damaged UTF-8 is repaired only while no encoding is set.
    repaired = guessed and encoding == "utf-8"
    detected = table.reading.model_copy(update={"encoding": None if repaired else encoding})
    return replace(table, notes=notes, doubts=doubts, reading=detected)


def parse(text: str, source: str, reading: Reading) -> Table:
    """The table in text whose lines end in \\n."""
    text, above = _without_leading_json(text)
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, text[:1000]):
            raise InputError(f"{_UNREADABLE} {kind}", source)
    table = assemble(split_text(text, source, reading), reading)
    notes = (f"skipped {span(1, above)}, which is JSON",) if above else ()
    return replace(table, notes=notes + table.notes)


def _without_leading_json(text: str) -> tuple[str, int]:
    """Blank out the JSON that a logger puts above its table, and count the lines that it took."""
    decoder, end = json.JSONDecoder(), 0
    while start := _JSON.match(text, end):
        try:
            end = decoder.raw_decode(text, start.end())[1]
        except (ValueError, RecursionError):
            return text, 0
    if not end or not re.match(r" *\n\s*\S", text[end : end + 1000]):
        return text, 0
    breaks = text.count("\n", 0, end)
    return "\n" * breaks + text[end:], breaks + 1
