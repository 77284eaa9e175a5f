"""Predict: which rows, and which functions to find anew."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QGridLayout,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from cgc._diagram.graph import Graph
from cgc_studio._files import dialogs
from cgc_studio._look.caveats import CaveatLabel
from cgc_studio._look.widgets import button, closing_buttons, label, packed
from cgc_studio._state.session import Session


class PredictDialog(QDialog):
    """Starts the prediction when it is accepted."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Predict")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(460)
        self._results = session.results
        self._path: Path | None = None
        self._file = label("No file yet", "note")
        assert session.results.solution
        graph = Graph(session.results.solution.learned)
        names = dict.fromkeys(str(a.function) for a in graph.arrows if graph.is_unknown(a))
        names |= dict.fromkeys(session.results.solution.constants)
        self.refit = {name: QCheckBox(name) for name in names}
        grid = QGridLayout()
        for index, box in enumerate(self.refit.values()):
            grid.addWidget(box, *divmod(index, 5))
        buttons, self.go = closing_buttons(self, "Predict")
        self.go.setEnabled(False)
        chooser = packed(QHBoxLayout(), button("Choose the new rows…", self._choose), self._file)
        chooser.setStretch(1, 1)
        intro = "The empty cells of a new table are filled in from what was recovered, with bands."
        run = (
            "For a new run of the same system, tick its trajectories, which are then found anew. "
            "The laws stay as they are."
        )
        packed(
            QVBoxLayout(self),
            CaveatLabel(self, session.results.solution.caveat, "Nor on what is predicted from it."),
            label(intro),
            chooser,
            label(run * bool(names)),
            grid,
            buttons,
            margin=14,
            spacing=12,
        )
        self.accepted.connect(self._predict)
        self.open()

    def _choose(self) -> None:
        if path := dialogs.choose_table(self, "The new rows"):
            self._path = path
            self._file.setText(path.name)
            self.go.setEnabled(True)

    def _predict(self) -> None:
        refit = tuple(name for name, box in self.refit.items() if box.isChecked())
        self._results.predict(str(self._path), refit)
