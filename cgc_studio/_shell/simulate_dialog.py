"""Simulate: on which inputs, and from which initial values."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFormLayout, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from cgc._errors import InputError
from cgc_studio._files import dialogs
from cgc_studio._look.caveats import CaveatLabel
from cgc_studio._look.widgets import button, closing_buttons, label, named, packed, set_look
from cgc_studio._state.cells import read_number
from cgc_studio._state.session import Session


class SimulateDialog(QDialog):
    """Starts the simulation when it is accepted."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Simulate")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(460)
        self._results = session.results
        self._path: Path | None = None
        self._file, self._fault = label("No file yet", "note"), label(role="error")
        assert session.results.solution
        self.start: dict[str, QLineEdit] = {}
        rows = QFormLayout()
        for name in session.results.solution.initial_values:
            line = self.start[name] = named(QLineEdit(placeholderText="from the first row"), name)
            line.textChanged.connect(self._follow)
            rows.addRow(f"{name} =", line)
        buttons, self.go = closing_buttons(self, "Simulate")
        chooser = packed(QHBoxLayout(), button("Choose the inputs…", self._choose), self._file)
        chooser.setStretch(1, 1)
        intro = (
            "The recovered model runs on the times and inputs of a new table. Measurements in it"
            " are shown for comparison, and do not steer it."
        )
        packed(
            QVBoxLayout(self),
            CaveatLabel(self, session.results.solution.caveat, "Nor on what is simulated from it."),
            label(intro),
            chooser,
            label("Each run starts from"),
            rows,
            self._fault,
            buttons,
            margin=14,
            spacing=12,
        )
        self._follow()
        self.accepted.connect(self._simulate)
        self.open()

    def _choose(self) -> None:
        if path := dialogs.choose_table(self, "The times and inputs"):
            self._path = path
            self._file.setText(path.name)
            self._follow()

    def _follow(self) -> None:
        faults = {}
        for name, line in self.start.items():
            try:
                read_number(line.text())
            except InputError as error:
                faults[name] = f"{name}: {error.cause}"
            set_look(line, "faulty", name in faults)
        self._fault.setText("\n".join(faults.values()))
        self._fault.setVisible(bool(faults))
        self.go.setEnabled(self._path is not None and not faults)

    def _simulate(self) -> None:
        numbers = {name: read_number(line.text()) for name, line in self.start.items()}
        start = {name: number for name, number in numbers.items() if number is not None}
        self._results.predict(str(self._path), (), start)
