"""A table of numbers in which an unobserved cell is NaN."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from cgc._diagram.document import Reading
from cgc._errors import InputError

_SIGNS = {-1: "<", 0: "", 1: ">"}


class Fault(NamedTuple):
    """Why a column of numbers could not be read, and the first row at fault."""

    row: int
    cause: str

    @classmethod
    def stray(cls, row: int, cell: str) -> "Fault":
        return cls(row, f'"{cell[:60]}" is not a number; correct it, or leave the cell empty')


class UnreadableError(Exception):
    """A column is meant as numbers or dates, and one of its cells is neither."""

    def __init__(self, fault: Fault) -> None:
        self.fault = fault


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
    censored: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    """For a column with cells such as <0.5 or >100: -1 where the value lies below the number in
    the column, 1 where it lies above, and 0 elsewhere."""
    typed: dict[str, str] = field(default_factory=dict, repr=False)
    """The cells of numeric columns that may be labels, joined by line breaks. See `labels`."""

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(next(iter(self.columns.values()), ()))

    def labels(self, column: str) -> tuple[str, ...]:
        """A column's cells as they were typed, such as 007 or a date; "" where there is none."""
        if column in self.text:
            return self.text[column]
        values = self.columns[column].tolist()
        if column in self.typed:
            cells = [cell.strip() for cell in self.typed[column].split("\n")]
        else:
            cells = self.with_signs(column, [repr(value).removesuffix(".0") for value in values])
        return tuple(cell if v == v else "" for cell, v in zip(cells, values, strict=True))

    def with_signs(self, column: str, cells: list[str], rows: slice = slice(None)) -> list[str]:
        """The written numbers of these rows, with < or > before those that are censored."""
        if column not in self.censored:
            return cells
        sides = self.censored[column][rows].tolist()
        return [cell and _SIGNS[side] + cell for side, cell in zip(sides, cells, strict=True)]

    def with_columns(self, new: Mapping[str, np.ndarray]) -> "Table":
        """The table with these plain numbers added, or in place of columns of the same name."""

        def others(by_column: dict[str, Any]) -> dict[str, Any]:
            return {name: item for name, item in by_column.items() if name not in new}

        return replace(
            self,
            columns=self.columns | dict(new),
            text=others(self.text),
            faults=others(self.faults),
            censored=others(self.censored),
            typed=others(self.typed),
        )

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
