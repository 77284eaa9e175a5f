"""Tell a comment from a row that merely starts like one: a label such as #1, or a row of units."""

import re
from collections import Counter
from collections.abc import Callable

from cgc._tables.cells.numbers import SPREADSHEET_ERROR
from cgc._tables.cells.rows import Row
from cgc._tables.cells.units import looks_like_units

Split = Callable[[str], list[str]]

_COMMENT = re.compile(r'\s*(?:#+|%+|//+|!+|```|;+(?=[^;]*$) (?=[^\W\d])|(?=\[?\{\s*"))')
_LABEL = re.compile(r"\s*#\w")
_NUMBERED = re.compile(r"\s*#\d")


def comment_mark(line: str) -> re.Match[str] | None:
    """A line of JSON is a comment too, whose mark is empty."""
    return None if SPREADSHEET_ERROR.match(line.lstrip()) else _COMMENT.match(line)


def may_be_labelled(line: str) -> bool:
    return bool(_LABEL.match(line))


class Comments:
    """Judges the lines of one file that start with a comment's mark."""

    def __init__(self, sample: list[str], split: Split) -> None:
        """`sample` has lines from all over the file, with those that `may_be_labelled`."""
        self._split = split
        rows = [(Row(0, split(line)), bool(comment_mark(line))) for line in sample]
        widths = Counter(len(row.cells) for row, _ in reversed(rows) if row.values)
        self._width = max(widths, key=widths.__getitem__, default=0)
        # Settings above the names may be as wide as the data.
        names = [
            i for i, (row, _) in enumerate(rows) if row.is_heading and len(row.cells) == self._width
        ]
        last = max((i for i, (_, marked) in enumerate(rows) if marked), default=0)
        below = rows[max((i for i in names if i < last), default=0) :]
        data = [
            row
            for row, marked in below
            if row.values and len(row.cells) == self._width and not marked
        ]
        self._labels = None if data else _LABEL
        if 2 * sum(0 in row.words for row in data) > len(data):
            self._labels = _NUMBERED

    def is_row(self, line: str) -> bool:
        """Whether its mark is part of a label, in a column of labels."""
        if not (self._labels and self._labels.match(line)):
            return False
        row = Row(0, self._split(line))
        return len(row.cells) == self._width and bool(row.values)

    def as_units(self, line: str, mark: re.Match[str], above: list[str]) -> list[str] | None:
        """Its cells, if they are units for the names right above. The mark may be one: % or #."""
        names = Row(0, above)
        if not names.is_heading or len(names.filled) < 2:
            return None
        indent = line[: len(line) - len(line.lstrip())]
        bare = self._split(indent + line[mark.end() :].lstrip(" "))
        whole = self._split(line)
        for cells in (whole, bare) if re.match(r"\s*%(?:RH)?[^\w ]", line) else (bare, whole):
            row = Row(0, cells)
            if len(cells) == len(above) and row.is_heading and looks_like_units(row):
                return cells
        return None
