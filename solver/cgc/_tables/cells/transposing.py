"""Sheets in which each sample is a column, and each variable a row."""

from collections.abc import Iterator
from itertools import takewhile, zip_longest

import numpy as np

from cgc._diagram.document import Reading
from cgc._tables.cells.rows import Line, Remarks, Sheet, span
from cgc._tables.orientation import MAY_BE_TRANSPOSED, is_axis, is_wide


def transposed(sheet: Sheet, reading: Reading, remarks: Remarks) -> Sheet:
    """The sheet's columns as lines, without the titles and notes above and below its long rows."""
    first, last = reading.first_line or 1, reading.last_line or np.inf
    chosen = takewhile(lambda line: line[0] <= last, sheet.lines)
    lines = [line for line in chosen if line[0] >= first and "".join(line[1]).strip()]
    lengths = [max(i for i, cell in enumerate(cells, 1) if cell.strip()) for _, cells in lines]
    long = [i for i, length in enumerate(lengths) if 2 * length > max(lengths)]
    start, end = (long[0], long[-1] + 1) if long else (0, 0)
    for skipped in filter(None, (lines[:start], lines[end:])):
        remarks.notes.append(f"skipped {span(skipped[0][0], skipped[-1][0])}, beside the long rows")
    if sheet.comments:
        remarks.notes.append(f"skipped {len(sheet.comments)} comment(s)")
    columns = zip_longest(*(cells for _, cells in lines[start:end]), fillvalue="")
    turned: Iterator[Line] = ((number, list(cells)) for number, cells in enumerate(columns, 1))
    return Sheet(turned, f"{sheet.source}, transposed", sheet.separator)


def orientation_doubts(names: list[str], columns: list[np.ndarray]) -> list[str]:
    """A wide table whose first line rises as a time does."""
    if not is_wide(len(columns[0]) + 1, len(columns)):
        return []
    try:
        top = np.array([name.replace(",", ".") for name in names[1:]], float)
    except ValueError:
        if names[-1] != f"column_{len(names)}":
            return []
        top = np.array([column[0] for column in columns[1:]])
    return [MAY_BE_TRANSPOSED] if is_axis(top) else []
