"""Gather the rows of data into columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice, zip_longest

import numpy as np

from cgc._errors import InputError
from cgc._tables.cells.layout import Layout, footer_start
from cgc._tables.cells.rows import Line, Remarks, Row, Sheet, span
from cgc._tables.cells.sections import Sections
from cgc._tables.limits import check_size

_CHUNK, _FOOTER = 2000, 500


@dataclass
class Body:
    columns: list[str]
    """Each column's cells, joined by line breaks: a tenth of the memory of a list."""
    lines: np.ndarray
    widths: np.ndarray
    """The number of cells that each row has."""

    def cells(self, position: int) -> list[str]:
        return [cell.strip() for cell in self.columns[position].split("\n")]

    def is_empty(self, position: int) -> bool:
        return not self.columns[position].strip()


def gather(
    lines: Iterator[Line], layout: Layout, sheet: Sheet, missing: tuple[str, ...], remarks: Remarks
) -> Body:
    """All of `lines` but other tables, repeated headers and a footer."""
    lines = Sections(layout, missing, remarks).own_lines(lines)
    width = len(layout.names.cells) if layout.names else 0
    pieces: list[list[str]] = []
    numbers, widths = [], []
    ahead = list(islice(lines, _CHUNK))
    while chunk := ahead:
        ahead = list(islice(lines, _CHUNK))
        if len(ahead) < _CHUNK:
            chunk, ahead = _without_footer(chunk + ahead, layout, missing, remarks), []
        for piece, piece_numbers, piece_widths in _pieces(chunk):
            pieces.append(piece)
            numbers.append(piece_numbers)
            widths.append(piece_widths)
        check_size(sum(map(len, numbers)), max(map(len, pieces)), sheet.source)
    if not pieces:
        raise InputError("there are no rows under the header", sheet.source)
    width = max(width, *map(len, pieces))
    blanks = ["\n" * piece[0].count("\n") for piece in pieces]
    columns = [
        "\n".join(p[i] if i < len(p) else blank for p, blank in zip(pieces, blanks, strict=True))
        for i in range(width)
    ]
    return Body(columns, np.concatenate(numbers), np.concatenate(widths))


def check_widths(body: Body, layout: Layout, sheet: Sheet, remarks: Remarks) -> None:
    """A row with cells too many or too few may have them under the wrong names."""
    filled = [i for i in range(len(body.columns)) if not body.is_empty(i)]
    usual = len(layout.names.cells) if layout.names else int(np.bincount(body.widths).argmax())
    for position in [i for i in filled if i >= usual][:1]:
        row = next(row for row, cell in enumerate(body.cells(position)) if cell)
        model = f"the header on line {layout.names.line} has" if layout.names else "the others have"
        hint = ""
        if sheet.separator == ",":
            hint = "; if commas are also used in numbers, save the file with semicolons"
        cause = f"this row has {body.widths[row]} cells, but {model} {usual}{hint}"
        raise InputError(cause, f"{sheet.source}, line {body.lines[row]}")
    needed = usual if sheet.separator == " " else max(filled, default=0) + 1
    short = np.flatnonzero(body.widths < needed)
    if not short.size:
        return
    line, cause = body.lines[short[0]], f"{body.widths[short[0]]} of {usual} cells"
    if sheet.separator == " ":
        cause = f"this row has {cause}, and spaces do not show which are empty; write NaN in them"
        raise InputError(cause, f"{sheet.source}, line {line}")
    others = f" (and {short.size - 1} more are short)" if short.size > 1 else ""
    remarks.doubts.append(f"line {line} has only {cause}{others}; the last were taken as empty")


def _is_block(line: Line) -> bool:
    return "\n" in line[1][0]


def _pieces(lines: list[Line]) -> Iterator[tuple[list[str], np.ndarray, np.ndarray]]:
    """Stretches of rows as their joined columns, their line numbers and their widths."""
    for is_block, group in groupby(lines, _is_block):
        if is_block:
            for first, columns in group:
                numbers = first + np.arange(columns[0].count("\n") + 1)
                yield columns, numbers, np.full(len(numbers), len(columns))
        else:
            firsts, rows = zip(*group, strict=True)
            columns = ["\n".join(column) for column in zip_longest(*rows, fillvalue="")]
            yield columns, np.array(firsts), np.array([len(cells) for cells in rows])


def _without_footer(
    lines: list[Line], layout: Layout, missing: tuple[str, ...], remarks: Remarks
) -> list[Line]:
    first = len(lines)
    while first > max(1, len(lines) - _FOOTER) and not _is_block(lines[first - 1]):
        first -= 1
    tail = [Row(number, cells, missing) for number, cells in lines[first:]]
    number, cells = lines[first - 1]
    end = first + footer_start(tail, number + cells[0].count("\n"), layout)
    if end < len(lines):
        skipped = f"skipped {span(lines[end][0], lines[-1][0])}, below the data"
        if sum(bool(row.values) and not row.words for row in tail[end - first :]) > 1:
            remarks.doubts.append(f"{skipped}, though numbers are there too")
        else:
            remarks.notes.append(skipped)
    return lines[:end]
