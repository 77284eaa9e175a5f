"""Where the names, the units and the data are, among titles, settings and footers."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from cgc._diagram.document import Reading
from cgc._tables.cells.rows import Remarks, Row, span
from cgc._tables.cells.units import is_all_units, looks_like_units
from cgc._tables.censoring import limit_of
from cgc._tables.names import split_unit

_SUMMARY = re.compile(
    r"(?:grand )?(?:total|sum|summe|mean|average|avg|mittelwert|median|min(?:imum)?|max(?:imum)?"
    r"|st(?:an)?d(?:ard)?\.? ?(?:dev\w*)?|stdev|count)s?\.?:?",
    re.IGNORECASE,
)
_FEWEST_LABELLED = 5
_TYPE_OR_NAME = re.compile("date|time|datetime|text|number|real|long", re.IGNORECASE)
_FORMAT = re.compile(
    r"(?i:u?int(?:eger)?|float|double|str(?:ing)?|bool(?:ean)?|numeric)\d*"
    r"|\d*[sdn]|\(?\d?[AIFEDG]\d+(?:\.\d+)?\)?|%[-+0]?\d*(?:\.\d+)?l?[sdifeg]"
)


@dataclass
class Layout:
    start: int
    """The index of the first row of data."""
    numeric: set[int]
    """The positions of the columns that hold numbers."""
    wordy: set[int]
    """The positions at which the data have words."""
    names: Row | None = None
    units: Row | None = None
    groups: Row | None = None
    """The row above the names, which may tell apart equal ones."""
    preamble: list[Row] = field(default_factory=list)
    """The rows above the names, or else above the data."""


def find_layout(
    rows: list[Row], comments: list[Row], reading: Reading, remarks: Remarks
) -> Layout | None:
    """The layout of a file's first rows, or None if they hold no numbers."""
    lowest = reading.first_line or (reading.header_line or 0) + 1
    chosen = [row for row in rows if row.line >= lowest]
    if reading.first_line or reading.header_line:
        # The lines were given to choose a table, which need not be the largest.
        later = tables_among(chosen[1:], fewest=1)
        if later and any(row.values for row in chosen if row.line < later[0]):
            chosen = [row for row in chosen if row.line < later[0]]
    block = _main_block(chosen)
    if not block:
        return None
    numeric = _numeric_columns(block)
    start = rows.index(next((row for row in block if not row.words & numeric), block[0]))
    if reading.first_line:
        start = next(i for i, row in enumerate(rows) if row.line >= lowest)
    if reading.header_line is not None:
        names = next((r for r in rows + comments if r.line == reading.header_line), None)
    else:
        names = _find_names(rows[:start], rows[start], numeric, extend=not reading.first_line)
        names = names and _first_of_its_kind(names, rows)
    last = next((row for row in reversed(block) if row.is_solid(numeric)), block[-1])
    layout = Layout(start, numeric, last.words - numeric, names)
    if names:
        _below_names(layout, rows, names, reading, remarks)
        layout.groups = next((row for row in rows if row.line == names.line - 1), None)
    elif not reading.first_line:
        layout.start = _headerless_start(rows, start, numeric)
    if not names and reading.header_line is None:
        layout.names, layout.units = _other_names(rows, comments, layout)
    layout.preamble = [row for row in rows if row.line < (layout.names or rows[layout.start]).line]
    return layout


def take_format_row(rows: list[Row]) -> Row | None:
    """Take out a row under the names that gives each column's width or format: 5s, F8.2, int."""

    def has_formats(row: Row) -> bool:
        cells = [row[i] for i in row.filled if not _TYPE_OR_NAME.fullmatch(row[i])]
        return len(row.filled) > 1 and bool(cells) and all(map(_FORMAT.fullmatch, cells))

    for i in range(1, len(rows) - 1):
        above, row, below = rows[i - 1 : i + 2]
        if above.is_heading and above.filled == row.filled and has_formats(row):
            # Durations such as 5s would go on in the next row, and names such as A1 be words.
            goes_on = any(_FORMAT.fullmatch(below[p]) for p in below.values)
            if not goes_on and not all(re.fullmatch(r"[A-Z]\d+", row[p]) for p in row.filled):
                rows[:] = [other for other in rows if other.cells != row.cells]
                return row
    return None


def heads(row: Row, data: Row) -> bool:
    """Whether `row` could name the columns of a table that has `data`."""
    named = data.values - {0} <= row.words and bool(data.values & row.words)
    return row.is_heading and len(row.words) > 1 and named and not _repeats(row)


def tables_among(rows: list[Row], fewest: int = 2) -> list[int]:
    """The lines of the names over each stretch of at least `fewest` rows of numbers."""
    groups = [list(group) for _, group in groupby(rows, lambda row: row.is_heading)]
    found = []
    for headings, data in pairwise(groups):
        # Rows that start with a word may be settings.
        needed = _FEWEST_LABELLED if data[0].is_labelled and fewest > 1 else fewest
        first = data[:needed]
        if len(first) == needed and all(len(row.values) > 1 for row in first):
            alike = all(row.values == first[0].values for row in first)
            if alike and (names := [row for row in headings[-3:] if heads(row, first[0])]):
                found.append(_names_among(names, first[0].values).line)
    return found


def other_tables_doubt(lines: list[int]) -> str:
    more = f" (and {len(lines) - 1} more, up to line {lines[-1]})" if len(lines) > 1 else ""
    return (
        f"another table, on line {lines[0]}{more}, was left out; "
        f"to read it, give the line of its names (--header-line {lines[0]})"
    )


def allow_for_row_names(layout: Layout, rows: list[Row]) -> None:
    """R writes each row's name or number first, and no header over them."""
    if layout.names is None:
        return
    width = len(layout.names.cells)
    if all(
        len(row.cells) == width + 1 and row[width] and (row[0] == str(i) or 0 in row.words)
        for i, row in enumerate(rows[layout.start :], 1)
    ):
        layout.names = Row(layout.names.line, ["", *layout.names.cells])


def footer_start(rows: list[Row], previous_line: int, layout: Layout) -> int:
    """Where, in a file's last rows, the data give way to notes or totals; else their number."""
    start, numeric = len(rows), layout.numeric
    names = {split_unit(cell)[0] for cell in layout.names.cells} if layout.names else set()
    lines = [previous_line, *(row.line for row in rows)]
    for index, row in reversed(list(enumerate(rows))):
        total = row.is_labelled and _SUMMARY.fullmatch(row[min(row.filled)])
        if not total and row.is_solid(numeric):
            break
        narrow = len(row.cells) <= max(numeric) or (len(numeric) > 1 and row.filled == {0})
        prose = row.words & numeric or (row.is_heading and narrow and len(row[0].split()) > 1)
        apart = row.line > lines[index] + 1 and row.is_labelled and prose
        # Right under the data, a word may be a bad cell: that must not vanish as a footer.
        remark = row.is_heading and prose and len(row.filled) < len(numeric)
        legend = row.is_labelled and row.words & numeric and row[0].rstrip(":= ") in names - {""}
        if apart or (index + 1 == start and (total or remark or legend or row.is_rule)):
            start = index
    return start


def _weight(row: Row) -> float:
    """How much a row looks like data. One that starts with a word may be a setting."""
    count = min(len(row.values), 3)
    return count * (1 if not row.is_labelled else 0.02 if count == 1 else 0.1)


def _main_block(rows: list[Row]) -> list[Row]:
    runs = [list(run) for heading, run in groupby(rows, lambda r: r.is_heading) if not heading]
    blocks = [run for run in runs if any(row.values for row in run)]
    return max(reversed(blocks), key=lambda run: sum(map(_weight, run)), default=[])


def _numeric_columns(block: list[Row]) -> set[int]:
    votes: dict[int, float] = defaultdict(float)
    for row in block:
        weight = _weight(row)
        for position in row.values | row.words:
            votes[position] += weight if position in row.values else -weight
    numeric = {position for position, vote in votes.items() if vote >= 0}
    clean = {position for row in block if not row.words & numeric for position in row.values}
    return numeric & clean or numeric or {position for row in block for position in row.values}


def _covers(row: Row, numeric: set[int]) -> bool:
    """Whether it has a name for every column of numbers, but perhaps an index at the left."""
    if row.values & numeric and not looks_like_units(row):
        return False
    index = {0} if len(numeric) > 1 and not row[0] else set()
    return bool(row.words) and numeric - index <= row.filled and len(row.words) >= len(row.values)


def _find_names(above: list[Row], model: Row, numeric: set[int], extend: bool) -> Row | None:
    covering = [i for i, row in enumerate(above) if _covers(row, numeric)]
    while covering:
        last = first = covering.pop()
        while first and above[first - 1].is_heading:
            first -= 1
        # Words amid the data are bad cells or a repeated header, and the data start further up.
        if extend and first and above[first - 1].resembles(model, numeric):
            adjacent = above[first - 1].line + 1 == above[first].line
            repeated = any(row.cells == above[last].cells for row in above[:first])
            if (adjacent or repeated) and covering and covering[0] < first:
                covering = [i for i in covering if i < first]
                continue
        if sum(row.is_labelled and bool(row.words & numeric) for row in above[last + 1 :]) > 1:
            between = [row for row in above[last + 1 :] if not row.is_heading]
            if between and all(row.is_labelled for row in between):
                return None
        # Channels may be known by their numbers: "x-axis, 1, 2" over "second, Volt, Volt".
        numbered = above[last - 1] if last else above[last]
        digits = {len(numbered[i]) for i in numbered.values} == {1} and numbered.is_labelled
        if digits and numeric <= numbered.filled and is_all_units(above[last]):
            return numbered
        return _names_among(above[first : last + 1], numeric)
    partial = [row for row in above if row.is_heading and len(row.filled) > 1]
    return (
        partial[-1] if partial and 2 * len(partial[-1].filled & numeric) >= len(numeric) else None
    )


def _first_of_its_kind(names: Row, rows: list[Row]) -> Row:
    """A header that is repeated starts the table where it first stands over numbers."""
    for i, row in enumerate(rows):
        if row.cells == names.cells and any(below.values for below in rows[i + 1 : i + 4]):
            return row
    return names


def _names_among(headings: list[Row], numeric: set[int]) -> Row:
    """The lowest row, unless it or one just above it gives units, or it only repeats a word."""
    pairs = [
        (upper, lower)
        for upper, lower in pairwise(headings[-4:])
        if upper.line + 1 == lower.line and _covers(upper, numeric) and upper[0][-1:] != ":"
        # A section's tag, such as [Data], is no row of units.
        if lower is headings[-1] or lower.filled != {0} or len(numeric) == 1
    ]
    for upper, lower in reversed(pairs):
        # Under the units there may be remarks, or a row such as "Avg, Avg, Max".
        final = lower is headings[-1] or _repeats(headings[-1]) or is_all_units(lower)
        under_units = is_all_units(upper) and any(upper is row for _, row in pairs)
        if final and looks_like_units(lower) and not under_units:
            return upper
    if pairs and pairs[-1][1] is headings[-1] and _repeats(headings[-1]):
        return headings[-1] if _repeats(pairs[-1][0]) else pairs[-1][0]
    return headings[-1]


def _repeats(row: Row) -> bool:
    return len({row[i] for i in row.filled}) < len(row.filled)


def _below_names(
    layout: Layout, rows: list[Row], names: Row, reading: Reading, remarks: Remarks
) -> None:
    """Find the units, and the first row of data: any row that is not clearly something else."""
    for index, row in enumerate(rows):
        if row.line <= names.line or row.is_rule:
            continue
        if reading.first_line and row.line >= reading.first_line:
            return
        # As a unit, 1 means none.
        numbers = {row[i] for i in row.values & layout.numeric}
        wordy = row.words & layout.numeric and numbers <= {"1"}
        # Dashes say "no unit", unless the data use them for gaps.
        dashes = {row[i] for i in row.filled} == {"-"} and not any(
            "-" in below.cells for below in rows[index + 1 :]
        )
        if layout.units is None and (dashes or (wordy and looks_like_units(row))):
            layout.units = row
        elif wordy and row.is_heading and (layout.units or _covers(row, layout.numeric)):
            kind = remarks.notes if layout.units else remarks.doubts
            kind.append(f"{span(row.line, row.line)}, under the names, holds words and was skipped")
        elif not reading.first_line:
            layout.start = index
            return


def _headerless_start(rows: list[Row], start: int, numeric: set[int]) -> int:
    solid = [i for i, row in enumerate(rows) if row.is_solid(numeric)]
    start = min(start, solid[0]) if solid else start
    # Bounds may be the names of classes: <2mm, >2mm.
    bounds = [[limit_of(row[p]) != row[p] for p in row.filled] for row in rows[start : start + 2]]
    if (
        len(bounds) == 2
        and all(bounds[0])
        and not any(bounds[1])
        and len(set(rows[start].cells)) > 1
    ):
        return start + 1
    # A count or a shape may stand before the data.
    while solid and start < min(solid[0], 2) and len(rows[start].cells) <= max(numeric):
        start += 1
    return start


def _other_names(
    rows: list[Row], comments: list[Row], layout: Layout
) -> tuple[Row | None, Row | None]:
    """Names in a comment (`# x y`), or names of which some are numbers (`time, 400, 500`)."""
    first = rows[layout.start]
    above = rows[layout.start - 1] if layout.start else None
    if above and layout.numeric <= above.filled and (layout.start == 1 or len(above.filled) > 2):
        return above, None
    headings = [
        row
        for row in comments
        if row.line < first.line and _covers(row, layout.numeric)
        if max(row.filled) < len(first.cells)
    ]
    if not headings:
        return None, None
    names = _names_among(headings, layout.numeric)
    return names, next((r for r in headings if r.line > names.line and looks_like_units(r)), None)
