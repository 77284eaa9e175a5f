"""Which signal to decompose: a table of the document or a file, and two of its columns."""

from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from cgc._errors import InputError
from cgc._tables.names import split_unit
from cgc._tables.read import read_table
from cgc._tables.table import Table
from cgc_studio._files import dialogs
from cgc_studio._look.widgets import button, named, set_choices
from cgc_studio._solving.pictures import Axis
from cgc_studio._state.session import Session


class Source(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        bindings = session.data.bindings.items()
        self._tables = {name: each.table for name, each in bindings if each.table is not None}
        self.table, self.time, self.signal, self.waveform = boxes = [
            named(QComboBox(), name) for name in ("Table", "Time", "Signal", "Waveform")
        ]
        self.waveform.setEditable(True)
        self.waveform.addItems(["cos", "triangle", "unknown"])
        self.waveform.setToolTip("Or a formula of period 2*pi, such as cos(x) + 0.3*sin(2*x)")
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for box in boxes:
            form.addRow(box.objectName(), box)
        self.open_file = button("Open a file…", self._choose)
        form.insertRow(1, "", self.open_file)
        self.table.currentTextChanged.connect(self._offer_columns)
        self.table.addItems(list(self._tables))

    def chosen(self) -> Table | None:
        """The time and the signal, if there are two columns to take."""
        table = self._tables.get(self.table.currentText())
        names = self.time.currentText(), self.signal.currentText()
        if table is None or not all(names) or len(set(names)) < 2:
            return None
        return Table({name: table[name] for name in names}, table.units, source=table.source)

    def axis(self) -> Axis:
        name = self.time.currentText()
        return Axis(split_unit(name)[0], self._tables[self.table.currentText()].units.get(name, ""))

    def _choose(self) -> None:
        if path := dialogs.choose_table(self, "The signal"):
            try:
                self._tables[path.name] = read_table(path)
            except InputError as error:
                dialogs.warn(self, str(error))
                return
            set_choices(self.table, list(self._tables))
            self.table.setCurrentText(path.name)
            self._offer_columns(path.name)

    def _offer_columns(self, name: str) -> None:
        table = self._tables[name]
        for index, box in enumerate((self.time, self.signal)):
            box.clear()
            box.addItems([column for column in table if column not in table.text])
            box.setCurrentIndex(index)
