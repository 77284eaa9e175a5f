"""All that is wrong or worth knowing, in a list. Choosing a line selects its element."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from cgc._errors import Finding
from cgc_studio._look.icons import icon
from cgc_studio._state.elements import concerned
from cgc_studio._state.session import Session


class FindingsPanel(QListWidget):
    """The gravest come first."""

    counted = Signal(int)
    """The number of errors and warnings."""
    rows_chosen = Signal(str, tuple)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._findings: list[Finding] = []
        self.setAccessibleName("Findings")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(self._select)
        self.itemActivated.connect(self._open)
        session.results.changed.connect(self._follow)
        session.restyled.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        self._findings = self._session.results.findings
        self.clear()
        for finding in self._findings:
            name = "remark" if finding.severity == "note" else finding.severity
            stamp = "DOUBTFUL: " * (finding.kind == "doubtful")
            self.addItem(QListWidgetItem(icon(name), stamp + finding.message))
        if not self._findings:
            self.addItem("Nothing to report.")
            self.item(0).setFlags(Qt.ItemFlag.NoItemFlags)
        self.counted.emit(sum(finding.severity != "note" for finding in self._findings))

    def _select(self, item: QListWidgetItem) -> None:
        document = self._session.document
        for finding in self._findings[self.row(item) :][:1]:
            document.select(concerned(document.diagram, finding.element)[:1])

    def _open(self, item: QListWidgetItem) -> None:
        self._select(item)
        for finding in self._findings[self.row(item) :][:1]:
            if finding.table and finding.rows:
                self.rows_chosen.emit(finding.table, finding.rows)
