"""The view of a TableModel, in the panel and in dialogs."""

from PySide6.QtCore import QItemSelectionModel, Qt
from PySide6.QtWidgets import QFrame, QHeaderView, QTableView

from cgc_studio._panels.table_model import TableModel

_DIGITS, _LONGEST_TITLE = 12, 40


class CellView(QTableView):
    """Compact. Its rows all have one height, which keeps long tables fast."""

    def __init__(self, model: TableModel) -> None:
        super().__init__()
        self.setModel(model)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        across, down, metrics = self.horizontalHeader(), self.verticalHeader(), self.fontMetrics()
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        down.setDefaultSectionSize(metrics.height() + 6)
        across.setDefaultSectionSize(metrics.horizontalAdvance("0" * _DIGITS))
        across.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        # To paint a selected column's title Qt would ask for the flags of every cell under it.
        across.setSelectionModel(QItemSelectionModel(model, self))
        for header in (across, down):
            header.setHighlightSections(False)
            header.setSectionsClickable(header is down)
        model.modelReset.connect(self._widen)
        model.headerDataChanged.connect(self._widen)

    def _widen(self) -> None:
        """Make room for each column's title, and for its first cell if that is a word or a date."""
        model, metrics = self.model(), self.fontMetrics()
        for column in range(model.columnCount()):
            title = model.headerData(column, Qt.Orientation.Horizontal)
            texts = title, model.index(0, column).data()
            width = max(metrics.horizontalAdvance((text or "")[:_LONGEST_TITLE]) for text in texts)
            self.setColumnWidth(column, max(self.columnWidth(column), width + 18))
