"""The canvas with its docks."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

from cgc_studio._canvas.view import Canvas
from cgc_studio._files.preferences import preferences
from cgc_studio._inspector.inspector import Inspector
from cgc_studio._look.widgets import named
from cgc_studio._panels.equations import EquationsPanel
from cgc_studio._panels.findings import FindingsPanel
from cgc_studio._panels.fits import FitsPanel
from cgc_studio._panels.plots import PlotsPanel
from cgc_studio._panels.summary import SummaryPanel
from cgc_studio._panels.table import TablePanel
from cgc_studio._simulation.panel import SimulationPanel
from cgc_studio._state.session import Session

_LAYOUT_VERSION = 2
_TABBED = ("Equations", "Table", "Results", "Findings", "Fits")


class Workspace(QMainWindow):
    """Remembers where the user leaves the docks."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.canvas, self.inspector = Canvas(session), Inspector(session)
        self.equations, self.table = EquationsPanel(session), TablePanel(session)
        self.plots, self.findings = PlotsPanel(session), FindingsPanel(session)
        self.summary, self.fits = SummaryPanel(session), FitsPanel(session)
        self.setCentralWidget(self.canvas)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self.setDockNestingEnabled(True)
        self.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        panels: dict[str, QWidget] = {
            "Inspector": self.inspector,
            "Equations": self.equations,
            "Table": self.table,
            "Results": self.summary,
            "Findings": self.findings,
            "Plots": self.plots,
            "Fits": self.fits,
        }
        self.lasting = list(panels)
        """The titles of the docks that are always there."""
        self.simulation = panels["Simulate"] = SimulationPanel(session)
        self.docks = {title: named(QDockWidget(title, self), title) for title in panels}
        for title, panel in panels.items():
            self.docks[title].setWidget(panel)
        self._arranged = False
        self.reset_layout()
        self.set_locked(True)
        self._unfilled: QByteArray | None = None
        """The layout to return to, while a plot fills the window."""
        self.simulation.closed.connect(self.docks["Simulate"].hide)
        self.plots.filled.connect(self._fill)
        self.docks["Fits"].visibilityChanged.connect(self.fits.set_in_view)
        self.findings.counted.connect(self._count_findings)
        self.findings.rows_chosen.connect(self._show_rows)

    def reset_layout(self) -> None:
        """Put every dock back where it was at first."""
        self.unfill()
        area, docks = Qt.DockWidgetArea, self.docks
        for dock in docks.values():
            dock.setFloating(False)
            self.removeDockWidget(dock)
        self.addDockWidget(area.RightDockWidgetArea, docks["Plots"])
        self.splitDockWidget(docks["Plots"], docks["Inspector"], Qt.Orientation.Horizontal)
        self.addDockWidget(area.BottomDockWidgetArea, docks["Equations"])
        for title in _TABBED[1:]:
            self.tabifyDockWidget(docks["Equations"], docks[title])
        self.tabifyDockWidget(docks["Inspector"], docks["Simulate"])
        for title, dock in docks.items():
            dock.setVisible(title in self.lasting)
        docks["Equations"].raise_()
        self._size_docks()

    def set_locked(self, locked: bool) -> None:
        """Locked docks have no title bars, which leaves a small screen to the work."""
        self.locked = locked
        for dock in self.docks.values():
            if old := dock.titleBarWidget():
                old.deleteLater()
            bar: Any = QWidget() if locked and not dock.isFloating() else None
            dock.setTitleBarWidget(bar)

    def bring_forward(self, title: str, focus: bool = False) -> None:
        """Show a dock, though it be closed or behind another."""
        if title != "Plots":
            self.unfill()
        dock = self.docks[title]
        dock.show()
        dock.raise_()
        if focus and (panel := dock.widget()):
            panel.setFocus()

    def simulate(self, path: Path | None = None) -> None:
        """Open the panel that runs the recovered model, beside the plots."""
        self.bring_forward("Plots")
        self.bring_forward("Simulate")
        self.simulation.begin(path)

    def unfill(self) -> None:
        """Put the panels back, if a plot fills the window."""
        if self.plots.filling:
            self.plots.fill(None, False)

    def _fill(self, on: bool) -> None:
        self.canvas.setVisible(not on)
        if on:
            self._unfilled = self.saveState(_LAYOUT_VERSION)
            for title, dock in self.docks.items():
                dock.setVisible(title == "Plots")
        elif self._unfilled:
            self.restoreState(self._unfilled, _LAYOUT_VERSION)

    def remember(self) -> None:
        """Save the layout for the next window."""
        self.unfill()
        if self._arranged:
            preferences().setValue("docks", self.saveState(_LAYOUT_VERSION))

    def showEvent(self, event: QShowEvent) -> None:
        if not self._arranged:
            self._arranged = True
            state = preferences().value("docks")
            if not (isinstance(state, QByteArray) and self.restoreState(state, _LAYOUT_VERSION)):
                self._size_docks()
            self.docks["Simulate"].hide()
            self.set_locked(True)

    def _size_docks(self) -> None:
        docks, width, height = self.docks, self.width(), self.height()
        across = [docks["Plots"], docks["Inspector"]]
        self.resizeDocks(across, [width * 31 // 100, 280], Qt.Orientation.Horizontal)
        self.resizeDocks([docks["Equations"]], [height * 31 // 100], Qt.Orientation.Vertical)

    def _count_findings(self, count: int) -> None:
        self.docks["Findings"].setWindowTitle(f"Findings ({count})" if count else "Findings")

    def _show_rows(self, table: str, rows: tuple[int, ...]) -> None:
        self.bring_forward("Table")
        self.table.show_rows(table, rows)
