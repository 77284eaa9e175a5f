"""Read a sheet of text cells as a table."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile

import numpy as np

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.cells.body import Body, check_widths, gather
from cgc._tables.cells.columns import Column, parse_columns
from cgc._tables.cells.header import name_columns
from cgc._tables.cells.layout import (
    Layout,
    allow_for_row_names,
    find_layout,
    other_tables_doubt,
    tables_among,
    take_format_row,
)
from cgc._tables.cells.rows import Line, Remarks, Row, Sheet, span
from cgc._tables.cells.settings import Settings, take_side_settings
from cgc._tables.cells.time_base import add_time_base
from cgc._tables.cells.times import read_times
from cgc._tables.cells.transposing import orientation_doubts, transposed
from cgc._tables.limits import check_size
from cgc._tables.table import Table

_HEAD_ROWS, _HEAD_CELLS = 3000, 100_000
_LABEL_SAMPLE = 100_000  # characters


class NoDataError(InputError):
    """A sheet holds no rows of numbers."""


def assemble(sheet: Sheet, reading: Reading) -> Table:
    """The table of a sheet. Whatever is skipped, converted or assumed is noted on it."""
    remarks = Remarks()
    if not reading.transposed:
        return _assemble(sheet, reading, remarks)
    whole = reading.model_copy(update={"first_line": None, "last_line": None})
    table = _assemble(transposed(sheet, reading, remarks), whole, remarks)
    lines = {"first_line": reading.first_line, "last_line": reading.last_line}
    return replace(table, reading=table.reading.model_copy(update=lines))


def _assemble(sheet: Sheet, reading: Reading, remarks: Remarks) -> Table:
    settings = Settings()
    blank: list[int] = []
    lines = _filled_lines(sheet, reading, blank)
    head = _head(lines, reading, sheet.source)
    if head and take_side_settings(head, settings):
        remarks.notes.append("the settings beside the data were set aside")
    if formats := take_format_row(head):
        remarks.notes.append(f"skipped line {formats.line}, which gives the columns' formats")
        lines = (line for line in lines if line[1] != formats.cells)
    comments = [row for line in sheet.comments[:_HEAD_ROWS] if (row := Row(*line)).filled]
    layout = find_layout(head, comments, reading, remarks)
    if layout is None:
        cause = "there are no rows of numbers" if head or comments else "the file is empty"
        if head and (reading.header_line or reading.first_line or reading.last_line):
            cause += " in the lines that were chosen"
        raise NoDataError(cause, sheet.source)
    if reading.header_line and not layout.names:
        raise InputError("there is no header here", f"{sheet.source}, line {reading.header_line}")
    if sheet.separator in (" ", "\t"):
        allow_for_row_names(layout, head)
    first_line = head[layout.start].line
    settings.add_rows(layout.preamble + comments)
    _remark_on_preamble(layout, head[layout.start], remarks)
    sheet.blocks = True
    rest = chain(((row.line, row.cells) for row in head[layout.start :]), lines)
    body = gather(rest, layout, sheet, reading.missing, remarks)
    check_widths(body, layout, sheet, remarks)
    _remark_on_comments(sheet, layout, head[layout.start], remarks)
    names, units = name_columns(body, layout, settings, remarks)
    texts = [body.columns[position] for position in names]
    top = (layout.units or layout.names or head[layout.start]).line
    texts, numbers = _with_blank_rows(texts, body, [n for n in blank if n > top], reading)
    if inner := [line for line in blank if numbers[0] < line < numbers[-1]]:
        fate = "kept, with nothing observed" if len(numbers) > len(body.lines) else "skipped"
        remarks.notes.append(f"{len(inner)} empty row(s), from line {inner[0]}, were {fate}")
    columns = dict(zip(names.values(), parse_columns(texts, reading, sheet.separator), strict=True))
    read_times(columns, texts, numbers, reading)
    add_time_base(columns, settings)
    if reading.transposed is None:
        remarks.doubts += orientation_doubts(list(columns), [c.values for c in columns.values()])
    detected = {
        "separator": sheet.separator,
        "decimal": reading.decimal
        or ("," if any(c.mark == "," for c in columns.values()) else "."),
        "header_line": layout.names.line if layout.names else 0,
        "first_line": first_line,
    }
    for name, column in columns.items():
        _remark_on(name, column, remarks)
        if column.unit and (column.is_time or name not in units):
            units[name] = column.unit
    return Table(
        {name: column.values for name, column in columns.items()},
        units,
        {name: column.words for name, column in columns.items() if column.words},
        sheet.source,
        tuple(remarks.notes),
        tuple(remarks.doubts),
        reading.model_copy(update=detected),
        numbers,
        {name: column.fault for name, column in columns.items() if column.fault},
        censored={name: c.censored for name, c in columns.items() if c.censored is not None},
        typed={
            name: text
            for name, text in zip(names.values(), texts, strict=True)
            if not columns[name].words and _may_be_labels(text)
        },
    )


def _may_be_labels(text: str) -> bool:
    """Whether a column is short or repeats itself, so that its spelling is worth the memory."""
    cells = text[:_LABEL_SAMPLE].split("\n")
    return bool(text.strip()) and (len(text) <= _LABEL_SAMPLE or 2 * len(set(cells)) <= len(cells))


def _filled_lines(sheet: Sheet, reading: Reading, blank: list[int]) -> Iterator[Line]:
    """The lines with something in them. Those of bare separators are listed in `blank`."""
    last = reading.last_line
    for line in takewhile(lambda line: line[0] <= last, sheet.lines) if last else sheet.lines:
        if line[1][0].strip() or "".join(line[1]).strip():
            yield line
        else:
            blank.append(line[0])


def _head(lines: Iterator[Line], reading: Reading, source: str) -> list[Row]:
    """Enough of the first rows to tell the layout."""
    head: list[Row] = []
    given = max(reading.header_line or 0, reading.first_line or 0)
    rows = cells = 0
    for number, line in lines:
        check_size(1, len(line), f"{source}, line {number}")
        head.append(Row(number, line, reading.missing))
        if number > given:
            rows, cells = rows + 1, cells + len(line)
        if rows >= _HEAD_ROWS or (cells > _HEAD_CELLS and rows > 20):
            break
    return head


def _remark_on_preamble(layout: Layout, model: Row, remarks: Remarks) -> None:
    if rows := layout.preamble:
        skipped = f"skipped {span(rows[0].line, rows[-1].line)}, above the table"
        if others := tables_among(rows):
            remarks.doubts.append(f"{skipped}; {other_tables_doubt(others)}")
        elif sum(row.resembles(model, layout.numeric) for row in rows) > 1:
            remarks.doubts.append(f"{skipped}, though numbers are there too (see --header-line)")
        else:
            remarks.notes.append(skipped)


def _remark_on_comments(sheet: Sheet, layout: Layout, model: Row, remarks: Remarks) -> None:
    """Those under the header, and any that may be a row of data, are accounted for."""
    top = (layout.units or layout.names or model).line
    rows = [Row(*line) for line in sheet.comments[:_HEAD_ROWS]]
    alike = [
        row.line
        for row in rows
        if len(row.cells) == len(model.cells) and model.values and model.values <= row.values
        if row.line > top or not layout.names
    ]
    skipped = sorted({*alike, *(line for line, _ in sheet.comments if line > top)})
    if alike and 0 in layout.wordy:
        remarks.doubts.append(
            f"line {alike[0]} was skipped as a comment; if its mark is part of a label, "
            "put that in quotes"
        )
    if skipped:
        remarks.notes.append(
            f"skipped {len(skipped)} comment(s) in the data, from line {skipped[0]}"
        )


def _with_blank_rows(
    texts: list[str], body: Body, blank: list[int], reading: Reading
) -> tuple[list[str], np.ndarray]:
    """Where every column has gaps, a row of bare separators is a row with nothing observed.

    Where some column is otherwise complete, it is a blank line as a spreadsheet saves one.
    """
    blank = [line for line in blank if line >= (reading.first_line or 0)]
    if not blank or not all("\n\n" in f"\n{text}\n" for text in texts):
        return texts, body.lines
    lines = np.concatenate([body.lines, blank])
    order = np.argsort(lines).tolist()
    padded = (text.split("\n") + [""] * len(blank) for text in texts)
    return ["\n".join([cells[i] for i in order]) for cells in padded], lines[order]


def _remark_on(name: str, column: Column, remarks: Remarks) -> None:
    if column.note:
        remarks.notes.append(f"column {name}: {column.note}")
    if column.doubt:
        remarks.doubts.append(f"column {name}: {column.doubt}")
    if column.censored is not None:
        count = np.count_nonzero(column.censored)
        remarks.notes.append(f"column {name}: {count} cell(s) give only a limit, and are censored")
