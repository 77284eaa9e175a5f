"""Decompose: find a signal's modes, mend their ridges, and draw the result."""

from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QListWidget,
    QVBoxLayout,
    QWidget,
)

from cgc_studio._look.widgets import button, closing_buttons, label, named, packed
from cgc_studio._look.words import counted
from cgc_studio._modes.heat_map import HeatMap
from cgc_studio._modes.messages import Decompose, Decomposed, Revise
from cgc_studio._modes.source import Source
from cgc_studio._solving.messages import Progress
from cgc_studio._solving.pictures import Axis
from cgc_studio._state.session import Session

_HINT = (
    "Click a ridge to select it, and Shift-click to add another. Split cuts at the dashed line. "
    "Where two ridges take the wrong turn, split both there and merge the halves."
)


class DecomposeDialog(QDialog):
    """Replaces the drawing, as one step that can be undone, when it is accepted."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Decompose")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(QSize(1120, 700).boundedTo(parent.size()))
        self._session, self._solver = session, session.results.solver
        self.history: list[Decomposed] = []
        self.job = 0
        self._time = Axis("t")
        self.source, self.map = Source(session), HeatMap()
        self.modes = named(QListWidget(), "Modes")
        self.modes.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.news = label("", "note")
        self.buttons = {
            "decompose": button("Decompose", self._decompose),
            "merge": button("Merge", lambda: self._revise("merge")),
            "split": button("Split", lambda: self._revise("split", self.map.knife.value())),
            "drop": button("Drop", lambda: self._revise("drop")),
            "undo": button("Undo", self._undo),
        }
        start, *edits = self.buttons.values()
        closing, self.buttons["draw"] = closing_buttons(self, "Draw the diagram")
        side = QWidget()
        side.setFixedWidth(310)
        row = packed(QHBoxLayout(), *edits, spacing=4)
        packed(QVBoxLayout(side), self.source, start, self.modes, row, label(_HINT, "note"))
        body = packed(QHBoxLayout(), side, self.map, spacing=12)
        foot = packed(QHBoxLayout(), self.news, closing)
        foot.setStretch(0, 1)
        packed(QVBoxLayout(self), body, foot, margin=14, spacing=10).setStretch(0, 1)
        start.setDefault(True)
        self.accepted.connect(self._draw)
        self.finished.connect(self._cancel)
        self.modes.itemSelectionChanged.connect(self._refresh)
        self.map.picked.connect(self._pick)
        self._refresh()
        self.open()
        self._decompose()

    def chosen(self) -> list[str]:
        names = list(self.history[-1].ridges) if self.history else []
        return [names[row] for row in sorted(map(self.modes.row, self.modes.selectedItems()))]

    def _decompose(self) -> None:
        if (table := self.source.chosen()) is None:
            self.news.setText("Choose a table or a file, and two of its columns.")
        else:
            self._ask(Decompose(table, self.source.waveform.currentText().strip()))

    def _revise(self, edit: Any, *more: float) -> None:
        self._ask(Revise(self.history[-1].job, edit, (*self.chosen(), *more)))

    def _undo(self) -> None:
        self.history.pop()
        self._show()

    def _ask(self, request: Decompose | Revise) -> None:
        time = self.source.axis() if isinstance(request, Decompose) else self._time

        def listen(reply: Any) -> None:
            if isinstance(reply, Progress):
                self.news.setText(f"Decomposing: {reply.stage} so far…")
                return
            self.job = 0
            if isinstance(reply, Decomposed):
                self.history = [*(self.history if isinstance(request, Revise) else ()), reply]
                self._time = time
                self._show()
            else:
                self.news.setText(reply.message)
                self._refresh()

        self._cancel()
        self.job = self._solver.ask(request, listen)
        self.news.setText("Working…")
        self._refresh()

    def _cancel(self) -> None:
        self._solver.cancel(self.job, grace=2000)

    def _show(self) -> None:
        summary = self.history[-1].summary
        self.modes.blockSignals(True)
        self.modes.clear()
        for name, mode in summary["modes"].items():
            self.modes.addItem(
                f"{name}:  frequency {mode['frequency']:.4g},  rms {mode['rms']:.3g}"
            )
        self.modes.blockSignals(False)
        found = f"{counted(len(summary['modes']), 'mode')}, and noise of {summary['noise']:.3g}."
        self.news.setText(" ".join([found, *summary["warnings"]]))
        self._refresh()

    def _pick(self, name: str, adding: bool) -> None:
        item = self.modes.item(list(self.history[-1].ridges).index(name))
        wanted = not (adding and item.isSelected())
        if not adding:
            self.modes.clearSelection()
        item.setSelected(wanted)

    def _refresh(self) -> None:
        count = len(self.chosen())
        possible = {
            "merge": count == 2,
            "split": count == 1,
            "drop": count == 1,
            "undo": len(self.history) > 1,
            "draw": bool(self.history),
        }
        for name, enabled in possible.items():
            self.buttons[name].setEnabled(enabled and not self.job)
        if self.history:
            self.map.draw(self.history[-1], self.chosen(), self._time)

    def _draw(self) -> None:
        self._session.document.edit("Decompose", self.history[-1].diagram, select=())
        self._session.grew.emit()
        self._session.said.emit("The modes are drawn. Solve for their bands, or undo.")
