"""A table of numbers in which an unobserved cell is NaN."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cgc._diagram.document import Reading
from cgc._errors import InputError


class Fault(NamedTuple):
    """Why a column of numbers could not be read, and the first row at fault."""

    row: int
    cause: str

    @classmethod
    def stray(cls, row: int, cell: str) -> "Fault":
        return cls(row, f'"{cell[:60]}" is not a number; correct it, or leave the cell empty')


@dataclass(frozen=True, eq=False)
class Table(Mapping[str, np.ndarray]):
    """Named columns of equal length: a mapping from name to array, so `dict(table)` works.

    `text` keeps the cells of columns that hold words. They read as codes 0, 1, … in order of first
    appearance, so that they can label runs, and cannot be matched to a variable.
    """

    columns: dict[str, np.ndarray]
    units: dict[str, str] = field(default_factory=dict)
    text: dict[str, tuple[str, ...]] = field(default_factory=dict)
    source: str = ""
    """Where it came from, for messages."""
    notes: tuple[str, ...] = ()
    """What the reader skipped or converted."""
    doubts: tuple[str, ...] = ()
    """What was ambiguous, and what the reader took it for."""
    reading: Reading = field(default_factory=Reading, repr=False)
    """The options that it was read with, given or detected."""
    lines: np.ndarray | None = field(default=None, repr=False)
    """The line of the file that each row came from."""
    faults: dict[str, Fault] = field(default_factory=dict, repr=False)
    """The columns in `text` that were meant as numbers. One is an error once it is used."""

    base: "Table | None" = field(default=None, repr=False)
    """The table as it was read, if a link's formulas have added to it."""

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(next(iter(self.columns.values()), ()))

    def place(self, row: int, column: str) -> str:
        """Where a cell is, in words for a message. `row` counts from 0."""
        line = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return ", ".join(filter(None, [self.source, line, f"column {column}"]))

    def text_error(self, column: str, element: str | None = None) -> InputError:
        """The error for a column of `text` where numbers are needed."""
        cells = self.text[column]
        first = next((row for row, cell in enumerate(cells) if cell), 0)
        row, cause = self.faults.get(column) or Fault.stray(first, cells[first])
        return InputError(cause, self.place(row, column), element)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)
