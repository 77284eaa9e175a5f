"""What depends on what, and how: the question that turns a table into a first diagram."""

import numpy as np
from PySide6.QtCore import QPointF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFormLayout,
    QListWidget,
    QListWidgetItem,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from cgc._diagram.formulas import evaluate_formula
from cgc._errors import InputError
from cgc._tables.table import Table
from cgc_studio._files.import_dialog import as_name
from cgc_studio._look.pens import stroke
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import button, label, named, packed, set_look
from cgc_studio._solving.pictures import thinned
from cgc_studio._state.data_pictures import label_columns, likely_input
from cgc_studio._state.elements import Ref, find, fresh
from cgc_studio._state.session import Session
from cgc_studio._state.standard_models import MODELS, Model, model_text, with_model

_SKETCH = QSize(34, 18)
_TICKED = Qt.CheckState.Checked


class ModelChooser(QWidget):
    """For one table. The plots show the pair of columns that is chosen."""

    drawn = Signal()

    def __init__(self, session: Session, link: Ref) -> None:
        super().__init__()
        self._session, self._link = session, link
        binding = session.data.bindings[link.name]
        assert binding.table is not None
        self._table = table = binding.table
        self._columns: dict[str, str] = {}
        variables = {column: name for name, column in binding.columns.items()}
        for column in (c for c in table if c not in table.text and c.lower() != "run"):
            taken = {*self._columns, *binding.columns}
            self._columns[variables.get(column) or fresh(taken, as_name(column))] = column
        names = list(self._columns)
        self.output, self.input = named(QComboBox(), "Output"), named(QComboBox(), "Input")
        self.further, self.models = named(QListWidget(), "Further"), named(QListWidget(), "Models")
        self.count = named(QSpinBox(minimum=1, maximum=12), "Peaks")
        self.groups = named(QComboBox(), "Groups")
        for column in label_columns(table):
            self.groups.addItem(f"Each {column} apart", column)
        self.groups.addItem("All rows together", None)
        for box in (self.output, self.input):
            box.addItems(names)
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        first = likely_input({"": Table({n: table[c] for n, c in self._columns.items()})})
        fed = [arrow.target for arrow in session.document.diagram.arrows if arrow.target in names]
        self.input.setCurrentText(first or "")
        others, x = [name for name in names if name != first], table[self._columns[str(first)]]
        following = [name for name in others if _follows(table[self._columns[name]], x)]
        self.output.setCurrentText([*others, *following, *fed][-1])
        self.models.setIconSize(_SKETCH)
        for model in MODELS:
            QListWidgetItem(_sketch(model), model.title, self.models)
        self.models.setCurrentRow(0)
        self._words = label(role="note")
        self._words.setMinimumWidth(60)
        self.go = button("Draw it and solve", self._draw)
        self.go.setProperty("role", "primary")
        self.further.setToolTip("Tick the other columns that it depends on")
        # What comes and goes with the model is under the list, which must not move under the mouse.
        self._rows = rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.addRow("Fit", self.output)
        rows.addRow("against", self.input)
        rows.addRow(self.models)
        for title, widget in (
            ("Inputs", self.further),
            ("Peaks", self.count),
            ("Groups", self.groups),
        ):
            rows.addRow(title, widget)
        rows.addRow(self._words)
        rows.addRow(self.go)
        for box in (self.output, self.input):
            box.currentIndexChanged.connect(self._on_pair)
        self.models.currentRowChanged.connect(self._follow)
        self.models.itemDoubleClicked.connect(self._draw)
        self.further.itemChanged.connect(self._follow)
        self.count.valueChanged.connect(self._follow)
        self._on_pair(plot=not session.results.solution)
        line = max(_SKETCH.height(), self.fontMetrics().height()) + 8
        for row in range(len(MODELS)):
            self.models.item(row).setSizeHint(QSize(100, line))
        self.models.setFixedHeight(len(MODELS) * line + 4)
        self.further.setFixedHeight(min(max(len(names) - 2, 1), 3) * line + 6)

    @staticmethod
    def suits(table: Table | None) -> bool:
        """Whether a table has two columns of numbers."""
        return (
            table is not None and sum(c not in table.text and c.lower() != "run" for c in table) > 1
        )

    @property
    def _model(self) -> Model:
        return MODELS[self.models.currentRow()]

    def _inputs(self) -> list[str]:
        items = map(self.further.item, range(self.further.count()))
        ticked = [item.text() for item in items if item.checkState() == _TICKED]
        most = {"none": 0, "any": None}.get(self._model.further, 1)
        return [self.input.currentText(), *ticked[:most]]

    def _text(self) -> str:
        x = self._table[self._columns[self.input.currentText()]]
        taken = {*self._columns, *(link.name for link in self._session.document.diagram.links)}
        choice = self.output.currentText(), self._inputs()
        return model_text(self._model, *choice, x, self.count.value(), taken)

    def _on_pair(self, _: int = 0, plot: bool = True) -> None:
        pair = self.input.currentText(), self.output.currentText()
        self.further.clear()
        for name in (name for name in self._columns if name not in pair):
            item = QListWidgetItem(name)
            item.setCheckState(Qt.CheckState.Unchecked)
            self.further.addItem(item)
        self._follow()
        if plot:
            QTimer.singleShot(0, self, lambda: self._session.plotting.show_pair(*pair))

    def _follow(self) -> None:
        model = self._model
        if model.further == "drive" and self.further.count() == len(self._inputs()) == 1:
            self.further.item(0).setCheckState(_TICKED)
        self._rows.setRowVisible(self.further, model.further != "none" and self.further.count() > 0)
        self._rows.setRowVisible(self.count, model.has_count)
        self._rows.setRowVisible(self.groups, model.is_formula and self.groups.count() > 1)
        try:
            words, is_sound = self._text().rpartition("\n")[2], True
        except InputError as error:
            words, is_sound = error.cause, False
        self._words.setText(words)
        set_look(self._words, "role", "note" if is_sound else "warning")
        self.go.setEnabled(is_sound)

    def _draw(self) -> None:
        session, document, title = self._session, self._session.document, self._model.title
        columns = {n: self._columns[n] for n in (*self._inputs(), self.output.currentText())}
        try:
            link = find(document.diagram, self._link)
            per = self.groups.currentData() if self._model.is_formula else None
            diagram = with_model(document.diagram, self._text(), link, columns, per)
        except InputError as error:
            session.said.emit(error.cause)
            return
        self.drawn.emit()
        document.redraw(f"Draw the model: {title}", diagram, compact=self._model is not MODELS[0])
        session.results.fits.suggestion = title
        session.grew.emit()
        session.requested.emit("fit")
        session.requested.emit("show-results")
        session.requested.emit("show-canvas")
        session.requested.emit("solve")


class ModelDialog(QDialog):
    """The chooser, for a diagram that has a model already."""

    def __init__(self, parent: QWidget, session: Session, link: Ref) -> None:
        super().__init__(parent)
        self.setWindowTitle("Fit a model")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(380)
        self.chooser = ModelChooser(session, link)
        self.chooser.drawn.connect(self.accept)
        words = "It replaces the equations. Earlier fits stay under Fits, with a way back to each."
        note = label(words * bool(session.document.diagram.arrows), "note")
        packed(QVBoxLayout(self), note, self.chooser, margin=12)
        self.open()


def _follows(y: np.ndarray, x: np.ndarray) -> bool:
    """Whether rows that are neighbours in x are closer in y than chance would have them."""
    x, y = thinned(np.c_[x, y][np.isfinite(x + y)]).T
    return len(y) > 2 and bool(np.mean(np.diff(y[np.argsort(x, kind="stable")]) ** 2) < y.var())


def _sketch(model: Model) -> QIcon:
    theme, x = current_theme(), np.linspace(0, 1, 60)
    y = evaluate_formula(model.sketch, {"x": x})
    places = 2 + (_SKETCH.width() - 4) * x, 2 + (_SKETCH.height() - 4) * (y.max() - y) / np.ptp(y)
    pixmap = QPixmap(_SKETCH * 2)
    pixmap.setDevicePixelRatio(2)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(stroke(theme.red if model is MODELS[0] else theme.ink, 1.4))
        painter.drawPolyline([QPointF(a, b) for a, b in zip(*places, strict=True)])
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
