"""The fields of one input of a simulation."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from cgc._diagram.document import Link
from cgc._diagram.formulas import evaluate_formula
from cgc._errors import InputError
from cgc._tables.names import find_columns
from cgc._tables.table import Table
from cgc_studio._files import dialogs
from cgc_studio._look.widgets import button, label, named
from cgc_studio._simulation.messages import Plant
from cgc_studio._simulation.signals import DOSES, SHAPES, Shape
from cgc_studio._state.cells import read_number

RECORDED, FORMULA, FILE = "As in the table", "Formula", "From a file"
_EDGE = 1e-3
"""A step has a row this share of the usual spacing before it, so that it stays a step."""


def number_field(title: str, value: float, entered: Callable[[], None]) -> QLineEdit:
    """It says when it is entered, with Return or by leaving it."""
    line = named(QLineEdit(f"{value:.10g}" if value == value else ""), title)
    line.setCursorPosition(0)
    line.editingFinished.connect(entered)
    return line


def number_in(line: QLineEdit) -> float:
    """Raises InputError, which names the field."""
    try:
        number = read_number(line.text())
    except InputError as error:
        raise InputError(error.cause, line.objectName()) from None
    if number is None or not np.isfinite(number):
        raise InputError("it needs a number", line.objectName())
    return number


def rounded(value: float, beside: float) -> float:
    """To about three digits of a size."""
    digits = 2 - int(np.floor(np.log10(beside))) if 0 < beside < np.inf else 6
    return round(float(value), digits) + 0.0


class InputEditor(QWidget):
    """A shape, and its numbers."""

    changed = Signal()

    def __init__(self, plant: Plant, name: str, read: Callable[[Link], Table | None]) -> None:
        super().__init__()
        self.name, self._plant, self._read = name, plant, read
        self._is_dose = name in plant.doses
        self._shapes = {s.title: s for s in ((DOSES,) if self._is_dose else SHAPES)}
        self.kind = named(QComboBox(), name)
        self.kind.addItems([RECORDED, *self._shapes, *[FORMULA] * (not self._is_dose), FILE])
        self.fields: dict[str, QLineEdit] = {}
        self._path: Path | None = None
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)
        self._rows.addRow(label(name, "heading", wrap=False), self.kind)
        self.kind.currentIndexChanged.connect(self._on_kind)

    @property
    def _shape(self) -> Shape | None:
        return self._shapes.get(self.kind.currentText())

    def rows(self, record: Table, end: float, spacing: float) -> np.ndarray:
        """The times that this input needs rows at. Raises InputError."""
        if shape := self._shape:
            corners = np.array(shape.corners(self._numbers(), end))
            is_edged = shape.is_sudden and not self._plant.whole_steps
            return np.r_[corners, corners - _EDGE * spacing] if is_edged else corners
        return np.empty(0) if self.kind.currentText() == FORMULA else self._logged(record)[0]

    def values(self, record: Table, times: np.ndarray) -> np.ndarray:
        """NaN between the rows of a log, which the solver passes as it did in the fit."""
        if shape := self._shape:
            return shape.values(times, self._numbers())
        if self.kind.currentText() == FORMULA:
            with np.errstate(all="ignore"):
                values = evaluate_formula(self.fields[FORMULA].text(), {self._plant.clock: times})
            if not np.isfinite(values).all():
                raise InputError(f"the formula has no value at {times[~np.isfinite(values)][0]:g}")
            return values
        at, cells = self._logged(record)
        values, inside = np.full(len(times), np.nan), np.isin(at, times)
        values[np.searchsorted(times, at[inside])] = cells[inside]
        if not self._is_dose:
            last = np.maximum(np.searchsorted(at, times, "right") - 1, 0)
            is_held = np.mean(np.diff(cells) == 0) > 0.5 if len(cells) > 1 else True
            values = cells[last] if is_held else np.interp(times, at, cells)
        return values

    def _numbers(self) -> dict[str, float]:
        return {title: number_in(line) for title, line in self.fields.items()}

    def _logged(self, record: Table) -> tuple[np.ndarray, np.ndarray]:
        clock = self._plant.clock
        if self.kind.currentText() == FILE:
            table = self._path and self._read(Link(name=self.name, path=str(self._path)))
            if not table:
                raise InputError("the file is being read" if self._path else "choose its file")
            free = [column for column in table if column not in table.text]
            found = [next(iter(find_columns(n, free)), None) for n in (clock, self.name)]
            # Two columns can only be the time and the input, whatever they are called.
            spare = [column for column in free if column not in found] * (len(free) == 2)
            if len(spare) < found.count(None):
                raise InputError(f"its file needs the columns {clock} and {self.name}")
            at, cells = (table[column or spare.pop(0)] for column in found)
        elif self.name in record:
            at, cells = record[clock], record[self.name]
        else:
            raise InputError("the table has no such column: give it a shape")
        known = np.flatnonzero(np.isfinite(at + cells))
        if not (known.size or self._is_dose):
            raise InputError("its column is empty: give it a shape")
        known = known[np.argsort(at[known], kind="stable")]
        return at[known], cells[known]

    def _on_kind(self) -> None:
        while self._rows.rowCount() > 1:
            self._rows.removeRow(1)
        self.fields, record = {}, self._plant.record
        times, cells = record[self._plant.clock], np.r_[record[self.name], np.nan]
        cells = cells[np.isfinite(cells)] if np.isfinite(cells).any() else np.array([0.0, 1.0])
        size = np.ptp(cells) or abs(cells[0]) or 1.0
        low, high = (rounded(end, size) for end in (cells.max() - size, cells.max()))
        if shape := self._shape:
            for title, value in shape.fields(low, high, times[0], times[-1]).items():
                number = float(f"{value:.6g}") if abs(value) < 1e6 else value
                self.fields[title] = number_field(title, number, self.changed.emit)
        elif self.kind.currentText() == FORMULA:
            text = f"{high:g}*exp(-{self._plant.clock}/{np.ptp(times) / 4:.3g})"
            self.fields[FORMULA] = named(QLineEdit(text), FORMULA)
            self.fields[FORMULA].editingFinished.connect(self.changed)
        elif self.kind.currentText() == FILE:
            self.chooser = button("Choose a file…", self._choose)
            self._rows.addRow("", self.chooser)
            self._choose()
        for title, line in self.fields.items():
            self._rows.addRow("=" if title == FORMULA else title, line)
        self.changed.emit()

    def _choose(self) -> None:
        if path := dialogs.choose_table(self, f"The log of {self.name}"):
            self._path = path
            self.chooser.setText(path.name)
            self.changed.emit()
