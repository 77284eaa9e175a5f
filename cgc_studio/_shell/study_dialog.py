"""Study: solve the document for many files, settings, folds or starts, and plot the results."""

import textwrap
from collections import Counter
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QTemporaryDir
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QProgressBar,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from cgc._errors import InputError
from cgc._tables.table import Table
from cgc._tables.write import write_csv
from cgc_studio._files import dialogs
from cgc_studio._look.widgets import button, label, named, packed, set_look
from cgc_studio._look.words import counted
from cgc_studio._panels.cell_view import CellView
from cgc_studio._panels.table_model import TableModel, columns_of
from cgc_studio._solving.client import SolverProcess
from cgc_studio._solving.messages import Failure, Studied, Study, is_last
from cgc_studio._state.session import Session

_LONGEST_REASON = 380
"""In letters. The causes come first in a message, and the table has all of it."""


class StudyDialog(QDialog):
    """It has a solver process of its own, so that the window can go on solving meanwhile."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        from cgc_studio._plots.study import StudyPlot

        super().__init__(parent)
        self.setWindowTitle("Study")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(QSize(900, 690).boundedTo(parent.size()))
        self.results: Table | None = None
        self._session, self._solver, self._job = session, SolverProcess(self), 0
        self._files: tuple[str, ...] = ()
        self._scratch = QTemporaryDir()
        self._folder = Path(self._scratch.path())
        self._files_note = label("The document's own data", "note")
        self._folder_note = label("Only while this is open", "note")
        self.settings = named(QPlainTextEdit(tabChangesFocus=True), "Settings")
        self.settings.setPlaceholderText(
            "A line each, with alternatives in braces:\n"
            "f: kernel = gaussian(length={0.1, 0.3, 1})\ny: noise = {0.01, 0.1}"
        )
        self.settings.setFixedHeight(4 * self.fontMetrics().height())
        self.folds, self.starts = (QSpinBox(minimum=1, maximum=1000) for _ in range(2))
        self.folds.setSpecialValueText("none")
        self.contiguous = QCheckBox("Consecutive rows, for a time series")
        self.contiguous.setEnabled(False)
        self.folds.valueChanged.connect(lambda count: self.contiguous.setEnabled(count > 1))
        self.scheduler = named(QLineEdit(), "Scheduler")
        self.scheduler.setPlaceholderText(
            "This computer; or the address of a Dask scheduler, such as tcp://host:8786"
        )
        form = QFormLayout()
        form.addRow("Files", _line(button("Choose files…", self._choose_files), self._files_note))
        form.addRow("Settings", self.settings)
        folds = _line(self.folds, label("to cross-validate", "note"))
        folds.setStretch(1, 0)
        folds.addSpacing(12)
        folds.addWidget(self.contiguous, 1)
        form.addRow("Folds", folds)
        form.addRow("Starts", _line(self.starts, label("guesses for the constants", "note")))
        form.addRow("Kept", _line(button("In a folder…", self._choose_folder), self._folder_note))
        form.addRow("Run on", self.scheduler)
        self.plot, self._model = StudyPlot(), TableModel(self)
        self.state, self._progress = label(), QProgressBar(textVisible=False, maximum=1000)
        self._progress.setFixedWidth(160)
        self._save = button("Save the table…", self._save_table)
        self.go = button("Run", lambda: self._stop() if self._job else self._run())
        self.go.setDefault(True)
        foot = packed(QHBoxLayout(), self.state, self._progress, self._save, self.go)
        foot.setStretch(0, 1)
        self.cells = cells = CellView(self._model)
        cells.selectionModel().currentRowChanged.connect(self._explain)
        self.reason = label(role="caveat")
        self.reason.hide()
        cells.setMaximumHeight(9 * self.fontMetrics().height())
        cells.horizontalHeader().setStretchLastSection(True)
        packed(QVBoxLayout(self), form, self.plot, cells, self.reason, foot, margin=12).setStretch(
            1, 1
        )
        self.finished.connect(self._end)
        session.closing.connect(self.reject)
        session.restyled.connect(self.plot.redraw)
        self._say("")
        self._solver.start()
        self.show()

    def _choose_files(self) -> None:
        self._files = tuple(map(str, dialogs.choose_tables(self, "A file for each case")))
        words = counted(len(self._files), "file") if self._files else "The document's own data"
        self._files_note.setText(words)

    def _choose_folder(self) -> None:
        folder = dialogs.choose_folder(self, "Keep the study in")
        if folder is None:
            return
        is_foreign = (folder / "results.csv").exists() and not (folder / "cases").is_dir()
        if not is_foreign or dialogs.ask(self, f"Replace results.csv in {folder}?", "Replace"):
            self._folder = folder
            self._folder_note.setText(str(folder))

    def _run(self) -> None:
        if unread := self._session.unread():
            self._say(unread, "error")
            return
        settings = tuple(filter(str.strip, self.settings.toPlainText().splitlines()))
        counts = self.folds.value(), self.starts.value()
        where = self._folder, self.scheduler.text().strip() or None
        contiguous = self.contiguous.isEnabled() and self.contiguous.isChecked()
        diagram = self._session.document.diagram
        study = Study(diagram, self._files, settings, *counts, *where, contiguous)
        self._job = self._solver.ask(study, self._on_reply)
        self._progress.setValue(0)
        self._say("Starting…")

    def _stop(self) -> None:
        self._solver.cancel(self._job)
        self._job = 0
        self._say("Stopped. Run goes on from here.")

    def _on_reply(self, reply: Studied | Failure) -> None:
        if is_last(reply):
            self._job = 0
        if isinstance(reply, Failure):
            self._say(reply.message, "error")
            return
        self.results = table = reply.results
        # A case's name is a digest, which serves only to find its folder.
        columns = [column for column in columns_of(table, {}, {}) if column.name != "case"]
        statuses = table.text["status"]
        self._model.flagged = frozenset(i for i, s in enumerate(statuses) if s != "converged")
        self._model.present(columns, table.rows)
        self._explain()
        self.plot.present(table, reply.factors)
        self._progress.setValue(1000 * table.rows // reply.size)
        counts = Counter(status for status in statuses if status != "converged")
        short = ", ".join(f"{count} {status}" for status, count in counts.most_common())
        words = f"{table.rows} of {counted(reply.size, 'case')}"
        words += f"; {reply.warning}" * bool(reply.warning)
        self._say(words + f"; {short}" * bool(short), "error" * bool(short))

    def _explain(self) -> None:
        """Say what is wrong with the chosen case, or else with the first that has a fault."""
        flagged, row = self._model.flagged, self.cells.currentIndex().row()
        self.reason.setVisible(bool(flagged))
        if flagged and self.results is not None:
            row = row if row in flagged else min(flagged)
            status, message = (self.results.text[name][row] for name in ("status", "message"))
            brief = textwrap.shorten(message, _LONGEST_REASON, placeholder=" …")
            self.reason.setText(f"Row {row + 1}, {status.upper()}: {brief}")

    def _say(self, words: str, role: str = "") -> None:
        self.state.setText(words)
        set_look(self.state, "role", role)
        self.go.setText("Stop" if self._job else "Run")
        self._progress.setVisible(bool(self._job))
        self._save.setEnabled(self.results is not None)

    def _save_table(self) -> None:
        stem = f"{self._session.document.name}_study"
        path = dialogs.choose_target(self, "Save the table", stem, {".csv": "Table"})
        try:
            if path and self.results is not None:
                write_csv(self.results, path)
        except InputError as error:
            dialogs.warn(self, str(error))

    def _end(self) -> None:
        self._solver.close()
        self._scratch.remove()


def _line(control: QWidget, note: QLabel) -> QHBoxLayout:
    # A note that could wrap would let a low dialog squeeze the rows into one another.
    note.setWordWrap(False)
    note.setMinimumWidth(60)
    line = packed(QHBoxLayout(), control, note)
    line.setStretch(1, 1)
    return line
