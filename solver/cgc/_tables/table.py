"""A table of numbers in which an unobserved cell is NaN."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np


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
    """What the reader had to assume."""
    lines: np.ndarray | None = field(default=None, repr=False)
    """The line of the file that each row came from."""
    faults: dict[str, int] = field(default_factory=dict, repr=False)
    """For a column in `text` that is mostly numbers, the first row that is not one."""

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

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)
