"""Rows of text cells, and what each cell looks like."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from cgc._tables.cells.dates import is_moment
from cgc._tables.cells.numbers import is_missing, parse_number
from cgc._tables.censoring import limit_of

Line = tuple[int, list[str]]
"""A line's number, counted from 1, and its cells.

A block of lines that hold only numbers may come as one, each cell being a column joined by line
breaks. No other cell holds a line break.
"""

_RULE = re.compile(r"[-=_:+* ]+")
_PLAIN = re.compile(r"[+-]?\d+\.?\d*(?:[eE][+-]?\d+)?")


@dataclass
class Sheet:
    """What a text file or a worksheet holds. `comments` fills as `lines` is consumed."""

    lines: Iterator[Line]
    source: str
    separator: str | None = None
    comments: list[Line] = field(default_factory=list)
    blocks: bool = False
    """Set once the layout is known: from then on `lines` may give blocks."""


@dataclass
class Remarks:
    """What the reader has to tell: see `Table.notes` and `Table.doubts`."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


class Row:
    """A line's stripped cells, and the positions of its values and of its words."""

    def __init__(self, line: int, cells: list[str], missing: tuple[str, ...] = ()) -> None:
        self.line = line
        self.cells = [cell.strip() for cell in cells]
        self.filled = {i for i, cell in enumerate(self.cells) if cell}
        present = {
            i for i in self.filled if not (is_missing(self.cells[i]) or self.cells[i] in missing)
        }
        self.values = {i for i in present if is_value(self.cells[i])}
        self.is_rule = (
            not self.values
            and bool(_RULE.fullmatch("".join(self.cells)))
            and all(len(self.cells[i]) > 2 for i in self.filled)
        )
        """A line drawn under the names or the data."""
        self.words = set() if self.is_rule else present - self.values

    def __getitem__(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def is_heading(self) -> bool:
        return bool(self.words) and not self.values

    @property
    def is_labelled(self) -> bool:
        """Whether it starts with a word, as a setting or a total does."""
        return bool(self.words) and min(self.filled) in self.words

    def is_solid(self, numeric: set[int]) -> bool:
        """Whether it is beyond doubt a row of data with these columns of numbers."""
        enough = len(self.values & numeric) >= min(2, len(numeric))
        return enough and not self.words & numeric and len(self.cells) > max(numeric)

    def resembles(self, model: "Row", numeric: set[int]) -> bool:
        """Whether it could be data like `model`, perhaps with gaps. A lone date is a title."""
        found = [self[i] for i in self.values & numeric]
        enough = len(found) > 1 or not all(map(is_moment, found))
        return enough and self.words <= model.words and len(self.cells) > max(numeric)


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a stripped cell is a number, a bound on one, a date or a time."""
    if _PLAIN.fullmatch(cell):
        return True
    return parse_number(limit_of(cell)) is not None or is_moment(cell)


def span(first: int, last: int) -> str:
    """A range of lines, for a message."""
    return f"line {first}" if first == last else f"lines {first} to {last}"
