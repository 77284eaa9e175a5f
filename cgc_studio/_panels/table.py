"""The table panel: observed cells dark, recovered cells tinted."""

from itertools import product

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QVBoxLayout,
    QWidget,
)

from cgc._errors import InputError
from cgc._export.caveat import Caveat
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import button, label, packed, set_choices
from cgc_studio._panels.cell_view import CellView
from cgc_studio._panels.table_model import TableModel, columns_of
from cgc_studio._state.cells import read_cell, with_cells, with_exclusion
from cgc_studio._state.elements import Ref, find
from cgc_studio._state.refused import cell_field, entries_of, entry, without
from cgc_studio._state.session import Session

_COMMENT = "# "


class TablePanel(QWidget):
    """One table at a time. Cells can be typed, pasted, cleared or left out of the fit."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._document = session, session.document
        self.model = TableModel(self)
        self.view = CellView(self.model)
        self.view.setAccessibleName("Table")
        self.view.installEventFilter(self)
        self.setFocusProxy(self.view)
        self._names, self._key = QComboBox(), QLabel()
        self._names.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._exclude = button("Exclude", self.exclude)
        self._exclude.setToolTip("Leave the selected cells out of the fit, or take them back")
        self._attach = button("Attach a table…", lambda: session.requested.emit("attach"))
        self.stamp = label(role="stamp", wrap=False)
        self._caveat: Caveat | None = None
        parts = self._names, self._attach, self._key, self.stamp, None, self._exclude
        bar = packed(QHBoxLayout(), *parts, margin=4)
        bar.setAlignment(self.stamp, Qt.AlignmentFlag.AlignVCenter)
        packed(QVBoxLayout(self), bar, self.view, spacing=0)
        self._names.currentIndexChanged.connect(self._follow)
        self.model.typed.connect(self._on_typed)
        self.view.selectionModel().selectionChanged.connect(self._light)
        session.results.changed.connect(self._follow)
        session.flushing.connect(self._commit)
        session.restyled.connect(self._follow)
        self._document.selected.connect(self._on_selected)
        self._follow()

    @property
    def _link(self) -> Ref:
        return Ref("links", self._names.currentText())

    def show_rows(self, table: str, rows: tuple[int, ...]) -> None:
        """Go to the first of some rows of a table."""
        self._names.setCurrentText(table)
        self.view.selectRow(rows[0])

    def exclude(self) -> None:
        """Leave the selected observations out of the fit, or take them back."""
        cells = [
            (column.name, row)
            for row, index in self._selected()
            if self.model.cell(row, column := self.model.columns[index])[0]
            in ("observed", "excluded")
        ]
        if cells:
            self._document.edit(
                "Exclude cells", with_exclusion(self._document.diagram, self._link, cells)
            )
        else:
            self._session.said.emit("Select the observed cells to leave out.")

    def _on_selected(self) -> None:
        for ref in self._document.selection[:1]:
            if ref.kind == "links":
                self._names.setCurrentText(ref.name)

    def _follow(self) -> None:
        results, bindings = self._session.results, self._session.data.bindings
        prediction = results.prediction
        set_choices(self._names, list(prediction.tables if prediction else bindings))
        name, completed = self._link.name, None
        self.model.refused = {} if prediction else entries_of(self._document.refused, self._link)
        if prediction:
            observed, completed = prediction.observed[name], prediction.tables[name]
            columns = columns_of(observed, {each: each for each in observed}, {}, completed)
            self.model.present(columns, completed.rows)
        elif name in bindings and (table := bindings[name].table) is not None:
            link = find(self._document.diagram, self._link)
            if results.fresh:
                completed = results.fresh.tables.get(name)
            columns = columns_of(table, bindings[name].columns, link.excluded, completed)
            # A table that the document holds has a spare row, in which to type a new one.
            self.model.present(columns, table.rows + (link.cells is not None), not link.domain)
        else:
            self.model.present([], 0)
        self._names.setVisible(self._names.count() > 0)
        self._attach.setVisible(not self.model.columns)
        self._exclude.setVisible(bool(self.model.columns) and not prediction)
        self._key.setText(_key(completed is not None) if self.model.columns else "")
        self._caveat = results.caveat if completed is not None else None
        self.stamp.setText(self._caveat.stamp if self._caveat else "")
        self.stamp.setVisible(self._caveat is not None)
        self._light()

    def _selected(self) -> list[tuple[int, int]]:
        cells: list[tuple[int, int]] = []
        for block in self.view.selectionModel().selection().toList():
            rows = range(block.top(), block.bottom() + 1)
            cells += product(rows, range(block.left(), block.right() + 1))
        return sorted(cells)

    def _light(self) -> None:
        row, scalars = self.view.currentIndex().row(), self._session.data.system.scalars
        columns = (
            self.model.columns if row >= 0 and self.view.selectionModel().hasSelection() else []
        )
        observed = [c.variable for c in columns if c.is_observed(row)]
        self._session.lit.emit([scalars[name].node for name in observed if name in scalars])

    def _on_typed(self, row: int, column: int, text: str) -> None:
        try:
            if not self.model.columns[column].words:
                read_cell(text)
        except InputError as error:
            document, field = self._document, cell_field(self.model.columns[column].name, row)
            entries = without(document.refused, self._link, [field])
            entries.append(entry(self._link, field, text, error.cause))
            document.edit("Edit cell", document.diagram, refused=entries)
            self._session.said.emit(f"{error}.")
        else:
            self._put("Edit cell", {(row, column): text})

    def _commit(self) -> None:
        """Enter the cell that is being typed."""
        if editor := self.view.indexWidget(self.view.currentIndex()):
            self.view.commitData(editor)
            self.view.closeEditor(editor, QAbstractItemDelegate.EndEditHint.NoHint)

    def _put(self, title: str, texts: dict[tuple[int, int], str]) -> None:
        link, columns = self._link, self.model.columns
        if not texts or not self.model.flags(self.model.index(0, 0)) & Qt.ItemFlag.ItemIsEditable:
            return
        table, diagram = self._session.data.table(link.name), self._document.diagram
        assert table is not None
        try:
            if max(column for _, column in texts) >= len(columns):
                raise InputError("there are more columns to paste than the table has from here")
            values = {(columns[c].name, row): text for (row, c), text in texts.items()}
            current = self.view.currentIndex()
            row, column = current.row(), current.column()
            entries = without(self._document.refused, link, {cell_field(*cell) for cell in values})
            self._document.edit(title, with_cells(diagram, link, table, values), refused=entries)
        except InputError as error:
            self._session.said.emit(f"The table is unchanged: {error}.")
            return
        self.view.setCurrentIndex(self.model.index(row, column))
        if find(diagram, link).cells is None:
            self._session.said.emit("The document now holds this table. Its file is untouched.")

    def _copy(self) -> None:
        """Recovered cells take their caveat along, in a last line that leaves them in place."""
        cells = [(row, self.model.columns[column]) for row, column in self._selected()]
        rows: dict[int, list[str]] = {}
        for row, column in cells:
            rows.setdefault(row, []).append(self.model.text(row, column, whole=True))
        lines = ["\t".join(texts) for texts in rows.values()]
        if self._caveat and any(self.model.cell(*cell)[0] == "recovered" for cell in cells):
            lines.append(_COMMENT + self._caveat.text)
        QApplication.clipboard().setText("\n".join(lines))

    def _paste(self) -> None:
        for top, left in self._selected()[:1]:
            lines = QApplication.clipboard().text().splitlines()
            lines = [line for line in lines if not line.startswith(_COMMENT)]
            texts = {
                (row, column): text
                for row, line in enumerate(lines, top)
                for column, text in enumerate(line.split("\t"), left)
            }
            self._put("Paste cells", texts)

    def eventFilter(self, watched: object, event: object) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QKeyEvent.Type.KeyPress:
            return False
        if event.matches(QKeySequence.StandardKey.Copy):
            self._copy()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self._paste()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._put("Clear cells", dict.fromkeys(self._selected(), ""))
        else:
            return False
        return True


def _key(solved: bool) -> str:
    theme = current_theme()
    kinds = [("observed", theme.tint(theme.data, 0.2)), ("recovered", theme.tint(theme.red, 0.08))]
    return " ".join(
        f'<span style="background: {colour.name()}">&nbsp;{kind}&nbsp;</span>'
        for kind, colour in kinds[: 1 + solved]
    )
