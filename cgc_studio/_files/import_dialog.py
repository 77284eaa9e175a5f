"""A preview of a table as it is read, and of which variable each column observes."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import QSize, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QTableWidget,
    QVBoxLayout,
    QWidget,
)

from cgc._algebra.tokens import is_name
from cgc._diagram.document import Diagram, Link, Reading
from cgc._diagram.graph import is_helper
from cgc._errors import InputError
from cgc._tables.binding import embed
from cgc._tables.matching import match_columns
from cgc._tables.names import split_unit
from cgc._tables.table import Table
from cgc_studio._files.reading_options import ReadingOptions
from cgc_studio._look.widgets import closing_buttons, label, packed
from cgc_studio._look.words import counted
from cgc_studio._panels.cell_view import CellView
from cgc_studio._panels.table_model import TableModel, columns_of
from cgc_studio._state.data import bind, system_of
from cgc_studio._state.edits import add_element
from cgc_studio._state.elements import Ref, added, find, fresh, names_in_use, replaced

_MOST_NEW = 12
"""A wider table does not fill an empty canvas unasked."""


def with_link(diagram: Diagram, link: Link) -> Diagram:
    """The diagram with this link, in place of any of its name."""
    ref = Ref("links", link.name)
    return replaced(diagram, ref, link) if find(diagram, ref) else added(diagram, "links", link)


class ImportDialog(QDialog):
    """`outcome` is the diagram with the table attached, or None while something is wrong.

    `read` gives None for a file that is still being read, and `resume` must follow.
    """

    imported = Signal(object)

    def __init__(
        self,
        parent: QWidget,
        diagram: Diagram,
        link: Link,
        read: Callable[[Reading], Table | None],
        sheets: list[str],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import table {link.name}")
        self.resize(QSize(880, 560).boundedTo(parent.size()))
        self.outcome: Diagram | None = None
        self._diagram, self._link, self._read = diagram, link, read
        self._system = system_of(diagram)
        self._variables = [name for name in self._system.scalars if not is_helper(name)]
        self._table: Table | None = None
        self._awaiting = False
        self._by_name: dict[str, str] = {}
        self.choosers: dict[str, QComboBox] = {}
        self.units: dict[str, QLineEdit] = {}
        self.options = ReadingOptions(link.reading, sheets)
        self._model = TableModel(self)
        view = CellView(self._model)
        self._matches = QTableWidget(0, 2)
        self._matches.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self._matches.setColumnWidth(1, 64)
        self._matches.setHorizontalHeaderLabels(["observes", "unit"])
        self._matches.setFixedWidth(360)
        self._matches.setTabKeyNavigation(False)
        self._remarks, self._doubts = label(role="note"), label(role="warning")
        self.fault = label(role="error")
        buttons, self.attach = closing_buttons(self, "Attach")
        middle = packed(QHBoxLayout(), view, self._matches)
        words = self._remarks, self._doubts, self.fault
        packed(QVBoxLayout(self), self.options, middle, *words, buttons, margin=12, spacing=8)
        self.options.changed.connect(self._reread)
        self._reread(again=True)

    def accept(self) -> None:
        if self.outcome is not None:
            super().accept()
            self.imported.emit(self.outcome)

    def resume(self) -> None:
        if self._awaiting:
            self._reread(again=True)

    def _reread(self, again: bool = False) -> None:
        reading = self.options.reading()
        if reading == self._link.reading and not again:
            return
        self._link = self._link.model_copy(update={"reading": reading})
        self._matches.setRowCount(0)
        self.choosers, self.units = {}, {}
        try:
            table, fault = self._read(reading), ""
        except InputError as error:
            table, fault = None, str(error)
        self._table, self._awaiting = table, table is None and not fault
        if table is None:
            self._remarks.setText("Reading…")
            self._model.present([], 0)
            self._conclude(None, fault)
            return
        self.options.show_detected(table.reading)
        size = f"{counted(table.rows, 'row')} and {counted(len(table), 'column')}."
        self._remarks.setText("\n".join([size, *table.notes]))
        self._doubts.setText("\n".join(table.doubts))
        self._add_choosers(table)
        self._rematch()

    def _add_choosers(self, table: Table) -> None:
        self._by_name, matches = {}, {}
        with suppress(InputError):
            matches = self._by_name = match_columns(self._system, Link(name=self._link.name), table)
        with suppress(InputError):
            matches = match_columns(self._system, self._link, table)
        variables = {column: variable for variable, column in matches.items()}
        taken = names_in_use(self._diagram) | {self._link.name}
        self._matches.setRowCount(len(table))
        self._matches.setVerticalHeaderLabels([column[:24] for column in table])
        for row, column in enumerate(table):
            box, new = QComboBox(), fresh(taken, as_name(column))
            taken.add(new)
            box.setAccessibleName(column)
            box.addItem("(nothing)", None)
            box.addItem(f"a new variable, {new}", new)
            for variable in self._variables:
                box.addItem(variable, variable)
            if column in variables:
                box.setCurrentIndex(box.findData(variables[column]))
            elif not self._variables and len(table) <= _MOST_NEW and column not in table.text:
                box.setCurrentIndex(1)
            box.currentIndexChanged.connect(self._rematch)
            self._matches.setCellWidget(row, 0, box)
            self.choosers[column] = box
            self.units[column] = QLineEdit(table.units.get(column, ""), frame=False)
            self.units[column].textEdited.connect(self._rematch)
            self._matches.setCellWidget(row, 1, self.units[column])

    def _rematch(self) -> None:
        assert self._table is not None
        table, diagram = self._table, self._diagram
        pairs = [(box.currentData(), c) for c, box in self.choosers.items() if box.currentData()]
        chosen = dict(pairs)
        self._model.present(columns_of(table, chosen, {}), table.rows)
        left = max((node.position[0] + 200 for node in diagram.nodes), default=0.0)
        for index, name in enumerate(name for name in chosen if name not in self._variables):
            place = left + 200.0 * (index % 4), 100.0 * (index // 4)
            diagram, _ = add_element(diagram, "variable", place, name)
        # Only what differs from the match by name is written into the document.
        columns: dict[str, str | None] = {v: None for v in self._by_name if v not in chosen}
        columns |= {v: c for v, c in chosen.items() if self._by_name.get(v) != c and v != c}
        typed = {c: line.text().strip() for c, line in self.units.items() if line.isModified()}
        table = replace(table, units={c: unit for c, unit in (table.units | typed).items() if unit})
        reading = self._link.reading.model_copy(update={"units": self._link.reading.units | typed})
        link = self._link.model_copy(update={"columns": columns, "reading": reading})
        diagram = with_link(diagram, link)
        faults = [
            f.message
            for f in bind(system_of(diagram), link, table).findings
            if f.severity == "error"
        ]
        if len(chosen) < len(pairs):
            faults = ["Two columns cannot observe one variable."]
        if link.path is None and not faults:
            diagram = embed(diagram, {link.name: table})
        self._conclude(None if faults else diagram, "\n".join(faults))

    def _conclude(self, outcome: Diagram | None, fault: str) -> None:
        self.outcome = outcome
        self.attach.setEnabled(outcome is not None)
        self.fault.setText(fault)
        self.fault.setVisible(bool(fault))
        self._remarks.setVisible(self._table is not None or self._awaiting)
        self._doubts.setVisible(self._table is not None and bool(self._table.doubts))


def as_name(header: str) -> str:
    name = re.sub(r"\W+", "_", split_unit(header)[0]).strip("_")
    return name if is_name(name) else "x"
