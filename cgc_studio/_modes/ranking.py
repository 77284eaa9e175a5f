"""The red arrows by their energy, with the idle ones ticked for pruning."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from cgc._diagram.pruning import prune
from cgc_studio._look.caveats import CaveatLabel
from cgc_studio._look.widgets import closing_buttons, label, named, packed
from cgc_studio._look.words import counted
from cgc_studio._state.session import Session

_INTRO = (
    "A function's energy is how far the data moved it from its prior. An idle one cannot be told "
    "from zero. Pruning sets the ticked functions to zero and removes their arrows."
)


class RankingDialog(QDialog):
    """Prunes, as one step that can be undone, when it is accepted."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Rank and prune")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(460, 420)
        self._session = session
        assert session.results.solution
        caveat = session.results.solution.caveat
        self.rows: dict[str, QTreeWidgetItem] = {}
        tree = named(QTreeWidget(), "Functions")
        tree.setHeaderLabels(["Function", "Energy", ""])
        tree.setRootIsDecorated(False)
        tree.setColumnWidth(0, 180)
        for name, (energy, idle) in session.results.solution.activation.items():
            self.rows[name] = row = QTreeWidgetItem(tree, [name, f"{energy:.3g}", "idle" * idle])
            ticked = idle and not caveat
            row.setCheckState(0, Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        buttons, self.go = closing_buttons(self, "Prune")
        warning = CaveatLabel(self, caveat, "Nor on this ranking.")
        packed(QVBoxLayout(self), warning, label(_INTRO), tree, buttons, margin=14, spacing=12)
        tree.itemChanged.connect(self._refresh)
        self.accepted.connect(self._prune)
        self._refresh()
        self.open()

    def ticked(self) -> list[str]:
        return [n for n, row in self.rows.items() if row.checkState(0) == Qt.CheckState.Checked]

    def _refresh(self) -> None:
        self.go.setEnabled(bool(self.ticked()))

    def _prune(self) -> None:
        document, data = self._session.document, self._session.data
        columns = (scalar for binding in data.bindings.values() for scalar in binding.columns)
        observed = {data.system.scalars[scalar].node for scalar in columns}
        step = f"Prune {counted(len(self.ticked()), 'function')}"
        document.edit(step, prune(document.diagram, self.ticked(), observed))
