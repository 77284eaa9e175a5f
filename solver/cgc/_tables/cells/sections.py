"""Follow one table through a file that has several, or that repeats its header."""

from collections.abc import Iterator

from cgc._tables.cells.layout import Layout, heads, other_tables_doubt
from cgc._tables.cells.numbers import is_missing
from cgc._tables.cells.rows import Line, Remarks, Row, span
from cgc._tables.cells.units import looks_like_units

_LONGEST_INTERLUDE = 500
_NUMBER_STARTS = frozenset("0123456789+.")


class Sections:
    """Lines are held back from the first that is not plainly data, until it shows what they are."""

    def __init__(self, layout: Layout, missing: tuple[str, ...], remarks: Remarks) -> None:
        self._layout, self._missing, self._remarks = layout, missing, remarks
        self._names = layout.names or Row(0, [])
        self._header = [_trimmed(row) for row in (layout.names, layout.units) if row]
        # Where the data have labels of their own, one of them may well be the title too.
        settings = {row[0] for row in layout.preamble if 0 in row.words}
        self._settings = set() if 0 in layout.wordy else settings
        self._inside = True
        self._last_line = 0
        self._repeats: list[int] = []
        self._restarts: list[int] = []
        self._between: list[int] = []
        self._others: list[int] = []

    def own_lines(self, lines: Iterator[Line]) -> Iterator[Line]:
        """The table's lines, without repeated headers, what leads up to them, and other tables."""
        key, last = min(self._layout.numeric), max(self._layout.numeric)
        name = self._names[key]
        held: list[tuple[Line, Row]] = []
        for line in lines:
            number, cells = line
            if self._settings and self._inside and cells[0].strip() in self._settings:
                self._restarts.append(number)
                continue
            cell = cells[key].strip() if len(cells) > last else ""
            plain = cell.lstrip("-")[:1] in _NUMBER_STARTS and cell != name
            if cell != name and len(cells) > last and not (plain or held):
                plain = number == self._last_line + 1 and self._has_only_gaps_and_numbers(cells)
            if held or not plain:
                row = Row(number, [cell.partition("\n")[0] for cell in cells], self._missing)
                is_data = plain or self._is_data(row, held)
                if not is_data:
                    held.append((line, row))
                if is_data or len(held) > _LONGEST_INTERLUDE:
                    yield from self._release(held, row if is_data else None)
                    held = []
                if not is_data:
                    continue
            self._last_line = number + cells[0].count("\n")
            if self._inside:
                yield line
        yield from self._release(held, None)
        self._report()

    def _has_only_gaps_and_numbers(self, cells: list[str]) -> bool:
        """A quick look, since most rows of a sparse table need it."""
        for position in self._layout.numeric:
            cell = cells[position].strip()
            if cell.lstrip("-")[:1] not in _NUMBER_STARTS and not is_missing(cell):
                return False
        return True

    def _is_data(self, row: Row, held: list[tuple[Line, Row]]) -> bool:
        """Of this table or another. A row that starts with a word may be a setting or a total."""
        if not row.values or _trimmed(row) in self._header:
            return False
        if row.is_solid(self._layout.numeric) or (len(row.filled) > 1 and not row.is_labelled):
            return True
        return self._starts_table([row for _, row in held[-4:]], row) is not None

    def _release(self, held: list[tuple[Line, Row]], data: Row | None) -> Iterator[Line]:
        """The held lines that belong to the table, given the row of data that follows them."""
        if not held:
            return
        rows, was_inside = [row for _, row in held], self._inside
        repeats = [i for i, row in enumerate(rows) if self._header[:1] == [_trimmed(row)]]
        other = self._starts_table(rows, data) if data else None
        if other is not None and not (repeats and other <= repeats[-1] + 2):
            start, self._inside = other, False
            self._others.append(rows[other].line)
        elif repeats:
            start, self._inside = repeats[0], True
            self._repeats.append(rows[start].line)
        else:
            yield from (
                line for line, row in held if was_inside and _trimmed(row) not in self._header
            )
            return
        for i, (line, row) in enumerate(held):
            if not (was_inside if i < start else self._inside) or _trimmed(row) in self._header:
                continue
            if (
                row.words & self._layout.numeric
                or row.is_rule
                or (i < start and len(row.filled) < 2)
            ):
                self._between.append(row.line)
            else:
                yield line

    def _starts_table(self, rows: list[Row], data: Row) -> int | None:
        """Which of these rows has other names, for `data`. Words may also be just bad cells."""
        for i in range(max(0, len(rows) - 3), len(rows)):
            row, below = rows[i], rows[i + 1 :]
            if _trimmed(row) in self._header or not heads(row, data):
                continue
            if not all(other.is_heading or other.is_rule for other in below):
                continue
            numeric, names = self._layout.numeric, self._names
            apart = i > 0 or row.line > self._last_line + 1
            reshaped = len(_trimmed(row)) != len(_trimmed(names)) and bool(names.cells)
            related = bool({row[p] for p in row.words} & {names[p] for p in names.words})
            with_units = any(other.is_heading and looks_like_units(other) for other in below)
            if reshaped and len(_trimmed(data)) == len(_trimmed(row)) != max(numeric) + 1:
                return i
            if (
                related
                or with_units
                or (apart and len(numeric) > 1 and len(row.words & numeric) > 1)
            ):
                return i
        return None

    def _report(self) -> None:
        notes, doubts = self._remarks.notes, self._remarks.doubts
        if self._others:
            doubts.append(other_tables_doubt(self._others))
        if self._restarts and (self._repeats or not self._others):
            doubts.append(
                f"another record starts on line {self._restarts[0]}; the records were joined"
            )
        elif self._repeats:
            notes.append(
                f"the header is repeated on line {self._repeats[0]}; the parts were joined"
            )
        if between := self._between:
            first = span(between[0], between[0])
            notes.append(f"skipped {len(between)} line(s) around the headers, from {first}")


def _trimmed(row: Row) -> list[str]:
    return row.cells[: max(row.filled, default=-1) + 1]
