"""Delimited text: CSV, TSV, columns between spaces, and what instruments write."""

import re
from dataclasses import replace

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._input import decode
from cgc._tables.cells.assemble import assemble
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
    b"PAR1\x15": "Parquet; save it as CSV or npz",
    b"\x89HDF": "HDF5; save it as CSV or npz",
}
_UNREADABLE = "this is not a table that can be read, but"


def read(data: bytes, source: str, reading: Reading) -> Table:
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"{_UNREADABLE} {kind}", source)
    text, encoding, guessed = decode(data, source, reading.encoding)
    table = parse(text, source, reading)
    doubts = table.doubts
    foreign = [word for word in (*table, *table.units.values()) if not word.isascii()]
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
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, text[:1000]):
            raise InputError(f"{_UNREADABLE} {kind}", source)
    return assemble(split_text(text, source, reading), reading)
