"""The settings of a simulation: its times, its start, its inputs and its constants."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QWidget

from cgc._diagram.document import Link
from cgc._errors import InputError
from cgc._tables.table import Table
from cgc_studio._files import dialogs
from cgc_studio._look.widgets import button, label, named, packed
from cgc_studio._simulation.input_editor import InputEditor, number_field, number_in, rounded
from cgc_studio._simulation.messages import Plant
from cgc_studio._simulation.sliders import ConstantSlider
from cgc_studio._solving.messages import Report
from cgc_studio._solving.pictures import suits_log_axis
from cgc_studio._state.data import bind, system_of
from cgc_studio._state.session import Session

_ROWS, _MOST_ROWS, _MOST_SLIDERS = 401, 200_000, 24
_NEW = "(a new one)"
"""A label that no table has, and so a fresh draw from the population."""
_SAME_TIME = 1e-6
"""An evenly spaced row gives way to one that an input needs, within this share of the spacing."""


class SimulationForm(QWidget):
    changed = Signal()

    def __init__(self, session: Session, solution: Report, plant: Plant) -> None:
        super().__init__()
        self._session, self._solution, self._plant = session, solution, plant
        self._constants = {n.name: n for n in solution.learned.nodes if n.kind == "constant"}
        self._path: Path | None = None
        self._rows = rows = QFormLayout(self)
        rows.setContentsMargins(10, 0, 10, 10)
        rows.setVerticalSpacing(4)
        self._add_times()
        rows.addRow(label("Initial values", "section"))
        self.start = {}
        for name, value in plant.start.items():
            fitted = rounded(value, self._size(name, value) / 10) if value == value else value
            self.start[name] = number_field(name, fitted, self.changed.emit)
            self.start[name].setPlaceholderText("from the first row")
            rows.addRow(label(name, wrap=False), self.start[name])
        read = session.data.reader.table
        self.inputs = {name: InputEditor(plant, name, read) for name in plant.inputs}
        self.labels = {column: named(QComboBox(), column) for column in plant.labels}
        if self.inputs or self.labels:
            rows.addRow(label("Inputs", "section"))
        for editor in self.inputs.values():
            rows.addRow(editor)
            editor.changed.connect(self.changed)
        for column, box in self.labels.items():
            is_drawn = any(each.per == column and each.spread for each in self._constants.values())
            box.addItems([*plant.labels[column], *[_NEW] * is_drawn])
            box.currentIndexChanged.connect(self._offer_sliders)
            box.currentIndexChanged.connect(self.changed)
            rows.addRow(label(column, wrap=False), box)
        self._add_constants()

    def settings(self) -> tuple[Table, dict[str, float], dict[str, float]]:
        """The rows, the initial values, and the constants that were moved. Raises InputError."""
        start = {n: number_in(line) for n, line in self.start.items() if line.text().strip()}
        moved = {
            n: value for n, each in self.sliders.items() if (value := each.value()) is not None
        }
        return self._from_file() if self._path else self._generated(), start, moved

    def use_file(self, path: Path | None) -> None:
        """Take the times, the inputs and any measurements from a table; or no longer."""
        self._path = path
        self.chooser.setText(path.name if path else "Rows from a file…")
        self._rows.setRowVisible(self._span, not path)
        self._rows.setRowVisible(self.count, not path and not self._plant.whole_steps)
        self._even.setVisible(bool(path))
        self.changed.emit()

    def _size(self, name: str, value: float) -> float:
        """How large a state gets, so that a start of nearly 0 is written as 0."""
        cells = [np.abs(t[name]) for t in self._solution.tables.values() if name in t]
        return max(abs(value), float(np.nanmax(np.concatenate([[0.0], *cells]))))

    def _add_times(self) -> None:
        clock, times = self._plant.clock, self._plant.record[self._plant.clock]
        self.first = number_field(f"First {clock}", times[0], self.changed.emit)
        self.last = number_field(f"Last {clock}", times[-1], self.changed.emit)
        self.count = number_field("Rows", _ROWS, self.changed.emit)
        self._span = packed(QHBoxLayout(), self.first, label("to", wrap=False), self.last)
        self.chooser = button("Rows from a file…", self._choose)
        self._even = button("Evenly spaced", lambda: self.use_file(None))
        self._rows.addRow(label(clock, wrap=False), self._span)
        self._rows.addRow("Rows", self.count)
        self._rows.addRow(packed(QHBoxLayout(), self.chooser, self._even, None))
        self.use_file(None)

    def _add_constants(self) -> None:
        self.sliders: dict[str, ConstantSlider] = {}
        self._slider_rows = QFormLayout()
        self._slider_rows.setVerticalSpacing(4)
        self._slider_rows.setHorizontalSpacing(6)
        if self._solution.constants:
            self._rows.addRow(label("Constants", "section"))
            self._rows.addRow(self._slider_rows)
            self.reset = button("Back to the fitted values", self._reset)
            self._rows.addRow(packed(QHBoxLayout(), self.reset, None))
        self._offer_sliders()

    def _offer_sliders(self) -> None:
        """For the constants that act on the chosen group. The shared ones stay where they are."""
        found, wanted = self._solution.constants, {}
        for name, node in self._constants.items():
            box = self.labels.get(node.per or "")
            own = f"{name}[{box.currentText()}]" if box else name
            if (key := own if own in found else name) in found and math.isfinite(found[key][0]):
                wanted[key] = node.positive
        for name in [name for name in self.sliders if name not in wanted]:
            self._slider_rows.removeRow(self.sliders.pop(name))
        for name, positive in list(wanted.items())[:_MOST_SLIDERS]:
            if name not in self.sliders:
                self.sliders[name] = ConstantSlider(name, *found[name], positive)
                self._slider_rows.addRow(label(name, wrap=False), self.sliders[name])
                self.sliders[name].changed.connect(self.changed)

    def _reset(self) -> None:
        for slider in self.sliders.values():
            slider.reset()

    def _choose(self) -> None:
        if path := dialogs.choose_table(self, "The times and inputs"):
            self.use_file(path)

    def _generated(self) -> Table:
        plant, first, last = self._plant, number_in(self.first), number_in(self.last)
        if last <= first:
            raise InputError(f"the last {plant.clock} must be after the first")
        count = last - first + 1 if plant.whole_steps else number_in(self.count)
        if not 2 <= count <= _MOST_ROWS or count != int(count):
            raise InputError(f"there must be a whole number of rows, from 2 to {_MOST_ROWS:,}")
        logged = plant.record[plant.clock]
        if not plant.inputs and suits_log_axis(logged) and first >= 0 and logged[1] < last:
            # A record that is spaced by ratio has something happening on every scale.
            times = np.union1d(first, np.geomspace(first or logged[1], last, int(count)))
            return self._with_inputs(Table({plant.clock: times}, plant.record.units), plant.record)
        times, spacing = np.linspace(first, last, int(count)), (last - first) / (count - 1)
        needed = np.empty(0)
        for editor in () if plant.whole_steps else self.inputs.values():
            with _about(editor.name):
                needed = np.union1d(needed, editor.rows(plant.record, last, spacing))
        needed = needed[(first <= needed) & (needed <= last)]
        nearest = np.rint((needed - first) / spacing).astype(int)
        twins = nearest[np.abs(times[nearest] - needed) < _SAME_TIME * spacing]
        times = np.union1d(np.delete(times, twins), needed)
        return self._with_inputs(Table({plant.clock: times}, plant.record.units), plant.record)

    def _from_file(self) -> Table:
        """Its columns are matched as those of the fitted table were, or else by name."""
        learned, clock = self._solution.learned, self._plant.clock
        link = Link(name="rows", path=str(self._path))
        if (table := self._session.data.reader.table(link)) is None:
            raise InputError("the file is being read")
        known = {n: c for k in learned.links for n, c in k.columns.items() if c and c in table}
        binding = bind(system_of(learned), link.model_copy(update={"columns": known}), table)
        if (seen := binding.observations) is None or clock not in seen.values:
            faults = (f.message for f in binding.findings if f.severity == "error")
            raise InputError(next(faults, f"the file has no column {clock}"))
        runs = {} if seen.runs is None else {"run": seen.runs}
        labels = {c: table.labels(c) for c in self.labels if c in table}
        columns = dict(seen.values) | runs | {column: table[column] for column in labels}
        rows = Table(columns, self._plant.record.units | dict(seen.units), labels)
        return self._with_inputs(rows, rows)

    def _with_inputs(self, rows: Table, record: Table) -> Table:
        times, columns, text = rows[self._plant.clock], dict(rows), dict(rows.text)
        for name, editor in self.inputs.items():
            if not (rows is record and name in rows and editor.kind.currentIndex() == 0):
                distinct, places = np.unique(times, return_inverse=True)
                with _about(name):
                    columns[name] = editor.values(record, distinct)[places]
        for column in self.labels.keys() - text.keys():
            columns[column] = np.zeros(len(times))
            text[column] = (self.labels[column].currentText(),) * len(times)
        return Table(columns, {n: u for n, u in rows.units.items() if u and n in columns}, text)


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, ", ".join(filter(None, (name, error.place)))) from None
