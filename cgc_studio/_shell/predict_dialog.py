"""Predict: which rows, and which functions to find anew."""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QGridLayout,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from cgc._diagram.document import Link
from cgc._diagram.graph import Graph
from cgc._errors import InputError
from cgc_studio._files import dialogs
from cgc_studio._look.caveats import CaveatLabel
from cgc_studio._look.widgets import button, closing_buttons, label, packed
from cgc_studio._state.data import bind
from cgc_studio._state.outline import outline
from cgc_studio._state.session import Session

_SAME_INPUT = 0.05
"""Inputs differ if this share of their cells are off by this share of their size."""


class PredictDialog(QDialog):
    """Starts the prediction when it is accepted."""

    def __init__(self, parent: QWidget, session: Session, simulate: Callable[[Path], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Predict")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(460)
        self._results = session.results
        self._session, self._simulate = session, simulate
        self._path: Path | None = None
        self.anew = QCheckBox("This is another run: simulate it from its inputs")
        self._file = label("No file yet", "note")
        assert session.results.solution
        graph = Graph(session.results.solution.learned)
        names = dict.fromkeys(str(a.function) for a in graph.arrows if graph.is_unknown(a))
        names |= dict.fromkeys(n.name for n in graph.nodes.values() if n.kind == "constant")
        self.refit = {name: QCheckBox(name) for name in names}
        grid = QGridLayout()
        for index, box in enumerate(self.refit.values()):
            grid.addWidget(box, *divmod(index, 5))
            box.clicked.connect(lambda: self.anew.setChecked(False))
        buttons, self.go = closing_buttons(self, "Predict")
        self.go.setEnabled(False)
        chooser = packed(QHBoxLayout(), button("Choose the new rows…", self._choose), self._file)
        chooser.setStretch(1, 1)
        intro = "The empty cells of a new table are filled in from what was recovered, with bands."
        run = (
            "To fit another run to its own measurements, tick its trajectories, which are then "
            "found anew. The laws stay as they are."
        )
        packed(
            QVBoxLayout(self),
            CaveatLabel(self, session.results.solution.caveat, "Nor on what is predicted from it."),
            label(intro),
            chooser,
            self.anew,
            label(run * bool(names)),
            grid,
            buttons,
            margin=14,
            spacing=12,
        )
        self.anew.setHidden(not session.results.solution.initial_values)
        self.accepted.connect(self._predict)
        self.open()

    def _choose(self) -> None:
        if path := dialogs.choose_table(self, "The new rows"):
            self._path = path
            self._file.setText(path.name)
            self.go.setEnabled(True)
            self.anew.setChecked(not self.anew.isHidden() and self._is_another_run(path))

    def _is_another_run(self, path: Path) -> bool:
        """Whether it has other inputs at times that were fitted. The old trajectory cannot fit."""
        solution, data = self._results.solution, self._session.data
        assert solution
        link, seen = Link(name="rows", path=str(path)), None
        with suppress(InputError):
            if (table := data.reader.table(link)) is not None:
                seen = bind(data.system, link, table).observations
        drawn = outline(solution.learned)
        inputs = [name for name, card in drawn.cards.items() if card.role == "plain"]
        for old, clock, name in product(solution.observed.values(), drawn.clocks, inputs):
            if seen and all(n in old and n in seen.values for n in (clock, name)):
                times, cells = (np.nan_to_num(seen.values[n]) for n in (clock, name))
                known = np.flatnonzero(np.isfinite(old[name]))
                known = known[np.argsort(old[clock][known])]
                if known.size:
                    then = np.interp(times, old[clock][known], old[name][known], np.nan, np.nan)
                    differs = np.abs(then - cells) > _SAME_INPUT * np.abs(old[name][known]).max()
                    if differs.sum() > _SAME_INPUT * np.isfinite(then).sum():
                        return True
        return False

    def _predict(self) -> None:
        refit = tuple(name for name, box in self.refit.items() if box.isChecked())
        assert self._path
        if self.anew.isChecked():
            self._simulate(self._path)
        else:
            self._results.predict(str(self._path), refit)
