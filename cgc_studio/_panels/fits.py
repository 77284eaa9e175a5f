"""The list of fits, with their scores and constants side by side."""

from html import escape
from itertools import chain

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QFrame,
    QHBoxLayout,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import button, label, named, packed
from cgc_studio._look.words import brief, estimate, share
from cgc_studio._state.fits import Fit
from cgc_studio._state.session import Session

_MOST_CONSTANTS, _WIDEST = 40, 260
_HINT = "Tick a fit to overlay it. F2 renames."
_WORDS = ("Verdict", "What changed", "Model")
_TIPS = {
    "R²": "The share of the measurements' variance that the fit explains",
    "RMS": "The root mean square of the residuals",
    "Held out": "The RMS error of predicting a measurement from all the others",
    "ΔAICc": "Akaike's criterion, less that of the best fit of the same measurements",
}


class FitsPanel(QWidget):
    """A row for each fit. The one on show is bold."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._results, self._fits = session, session.results, session.results.fits
        self.table = table = named(QTableWidget(), "Fits")
        table.setFrameShape(QFrame.Shape.NoFrame)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.setEditTriggers(QAbstractItemView.EditTrigger.EditKeyPressed)
        table.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        table.setTabKeyNavigation(False)
        table.setWordWrap(False)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        table.horizontalHeader().setHighlightSections(False)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.setFocusProxy(table)
        self._hint = label(role="note")
        self._hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._hint.setWordWrap(False)
        self.back = button("Go back to it", self._go_back)
        self.remove = button("Remove", self._remove)
        self.copy = button("Copy the list", self._copy)
        bar = packed(QHBoxLayout(), self._hint, self.back, self.remove, self.copy, margin=4)
        bar.setStretch(0, 1)
        packed(QVBoxLayout(self), bar, table, spacing=0)
        table.itemChanged.connect(self._on_edited)
        table.itemDoubleClicked.connect(self._go_back)
        table.itemSelectionChanged.connect(self._enable)
        for signal in (self._fits.changed, self._results.changed, session.restyled):
            signal.connect(self._follow, Qt.ConnectionType.QueuedConnection)
        self._in_view = False
        self._shown: object = None
        self._listed: list[Fit] = []

    def set_in_view(self, in_view: bool) -> None:
        """Fits are compared only while someone looks, since each has to be loaded for it."""
        self._in_view = in_view
        self._follow()

    def rows(self) -> list[list[str]]:
        """The titles, and then the cells of each fit."""
        cells = [self._cells(fit) for fit in self._fits.all]
        titles = list(dict.fromkeys(title for each in cells for title in each))
        scores = [title for title in titles if title.startswith(("Fit", "Status", *_TIPS))]
        constants = [title for title in titles if title not in (*scores, *_WORDS)]
        order = ("Fit", "Status", *_TIPS)
        scores.sort(key=lambda title: [title.startswith(word) for word in order].index(True))
        verdict, *words = ([title] * (title in titles) for title in _WORDS)
        titles = [*scores, *verdict, *constants[:_MOST_CONSTANTS], *chain(*words)]
        return [titles, *([each.get(title, "") for title in titles] for each in cells)]

    def _cells(self, fit: Fit) -> dict[str, str]:
        scores, comparison = fit.scores, self._fits.comparison
        cells = {"Fit": fit.name, "Model": fit.model}
        if index := self._fits.all.index(fit):
            cells["What changed"] = fit.change_from(self._fits.all[index - 1])
        if scores.status != "converged":
            cells["Status"] = scores.status.upper()
        measured = {name for each in self._fits.all for name in each.scores.fit}
        for name, (r2, rms, _) in scores.fit.items():
            of = f" of {name}" * (len(measured) > 1)
            cells |= {f"R²{of}": share(r2), f"RMS{of}": brief(rms)}
            if name in scores.held_out:
                cells[f"Held out{of}"] = brief(scores.held_out[name])
        if comparison and fit.job in comparison.ranks:
            delta, verdict = comparison.ranks[fit.job]
            cells |= {"ΔAICc": f"{delta:.1f}" if delta == delta else "", "Verdict": verdict}
        # A space keeps a constant apart from a column of the list that has its name.
        return cells | {f" {name}": estimate(*each) for name, each in scores.constants.items()}

    def _follow(self) -> None:
        results, table = self._results, self.table
        if self._in_view and not results.running:
            self._fits.compare(results.solution)
        (titles, *rows), current = self.rows(), self._fits.of(results.solution)
        shown = titles, rows, current, [fit.overlaid for fit in self._fits.all], current_theme()
        if shown != self._shown:
            self._shown, self._listed = shown, list(self._fits.all)
            table.blockSignals(True)
            table.setColumnCount(len(titles))
            table.setRowCount(len(rows))
            for column, title in enumerate(titles):
                head = QTableWidgetItem(title)
                head.setToolTip(_TIPS.get(title.partition(" of ")[0], ""))
                table.setHorizontalHeaderItem(column, head)
                for row, fit in enumerate(self._listed):
                    table.setItem(row, column, _item(fit, title, rows[row][column], fit is current))
                table.resizeColumnToContents(column)
                table.setColumnWidth(column, min(table.columnWidth(column) + 8, _WIDEST))
            table.blockSignals(False)
        self._hint.setText(
            _HINT if rows else "Each solve adds a fit here, to compare or return to."
        )
        self._enable()

    def _chosen(self) -> Fit | None:
        rows = (index.row() for index in self.table.selectionModel().selectedRows())
        return next(
            (self._listed[row] for row in rows if self._listed[row] in self._fits.all), None
        )

    def _enable(self) -> None:
        fit, results = self._chosen(), self._results
        self.back.setEnabled(fit is not None and fit is not self._fits.of(results.fresh))
        self.remove.setEnabled(fit is not None and fit is not self._fits.of(results.solution))
        self.copy.setEnabled(bool(self._listed))

    def _on_edited(self, item: QTableWidgetItem) -> None:
        fit, self._shown = self._listed[item.row()], None
        name, ticked = item.text(), item.checkState() == Qt.CheckState.Checked
        if ticked != fit.overlaid:
            self._fits.set_overlaid(fit, ticked)
        else:
            self._fits.rename(fit, name)

    def _go_back(self) -> None:
        if fit := self._chosen():
            self._session.flushing.emit()
            self._results.go_back(fit)
            self._session.grew.emit()

    def _remove(self) -> None:
        if fit := self._chosen():
            self._fits.remove([fit])

    def _copy(self) -> None:
        lines = ("\t".join(cell.strip() for cell in row) for row in self.rows())
        QApplication.clipboard().setText("\n".join(lines))
        self._session.said.emit("The list of fits is on the clipboard.")


def _item(fit: Fit, title: str, text: str, is_current: bool) -> QTableWidgetItem:
    item, font = QTableWidgetItem(text), QFont()
    flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
    if title == "Fit":
        flags |= Qt.ItemFlag.ItemIsEditable | Qt.ItemFlag.ItemIsUserCheckable
        item.setCheckState(Qt.CheckState.Checked if fit.overlaid else Qt.CheckState.Unchecked)
        font.setBold(is_current)
        item.setFont(font)
    if title in ("Fit", *_WORDS):
        item.setToolTip(f"<p>{escape(fit.model if title == 'Fit' else text)}</p>")
    if fit.scores.status != "converged":
        item.setBackground(current_theme().alarm)
    item.setFlags(flags)
    return item
