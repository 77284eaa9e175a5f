"""The main window: it puts the parts together, and holds no state of its own."""

from pathlib import Path
from typing import ClassVar

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from cgc_studio._files import dialogs
from cgc_studio._files.attaching import Attaching
from cgc_studio._files.documents import SUFFIXES, Documents
from cgc_studio._files.exporting import Exporting
from cgc_studio._files.preferences import preferences
from cgc_studio._look.icons import icon
from cgc_studio._look.theme import apply_theme, current_theme
from cgc_studio._shell.actions import Actions
from cgc_studio._shell.search_popup import SearchPopup
from cgc_studio._shell.status import Status
from cgc_studio._shell.welcome import Welcome
from cgc_studio._shell.workspace import Workspace
from cgc_studio._state.elements import Ref
from cgc_studio._state.session import Session


class Window(QMainWindow):
    """One document, with its own solver process."""

    open_windows: ClassVar[list["Window"]] = []

    def __init__(self) -> None:
        dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        theme = preferences().value("theme")
        apply_theme(str(theme) if theme in ("light", "dark") else "dark" if dark else "light")
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowIcon(icon("cgc-studio"))
        self.setAcceptDrops(True)
        self.session = session = Session(self)
        self.documents = Documents(self, session)
        self.attaching, self.exporting = Attaching(self, session), Exporting(self, session)
        self.welcome, self.workspace = Welcome(session), Workspace(session)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self.workspace)
        self.setCentralWidget(self._pages)
        self.status = Status(session)
        self.setStatusBar(self.status)
        self.commands = Actions(self)
        self.welcome.chosen.connect(self.documents.open)
        session.requested.connect(self._on_request)
        session.document.changed.connect(self._show_workspace)
        session.document.replaced.connect(self.focus_canvas)
        session.document.replaced.connect(self._show_unread)
        session.results.failed.connect(self._on_failure)
        session.results.doubted.connect(self._on_doubt)
        document = session.document
        for signal in (document.changed, document.typing, document.replaced, document.saved):
            signal.connect(self._retitle)
        document.history.cleanChanged.connect(self._retitle)
        self._retitle()
        geometry = preferences().value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(QSize(1560, 980).boundedTo(self.screen().availableSize() - QSize(0, 30)))
        Window.open_windows.append(self)

    def warm_up(self) -> None:
        """Once the window is on the screen, get ready to solve and to plot."""
        QTimer.singleShot(0, self, self.session.results.solver.start)
        QTimer.singleShot(150, self, self.workspace.plots.warm_up)

    def open_another(self) -> None:
        window = Window()
        window.move(self.pos().x() + 30, self.pos().y() + 30)
        window.show()
        window.warm_up()

    def solve(self) -> None:
        """Solve, or point at what prevents it."""
        session = self.session
        unread = session.unread()
        session.data.refresh()
        if unread:
            self._show_unread()
            session.said.emit(f"Not solved. {unread}")
        elif errors := [f for f in session.data.findings if f.severity == "error"]:
            self.workspace.bring_forward("Findings")
            session.said.emit(errors[0].message)
        elif not session.document.diagram.links:
            session.said.emit("There are no data yet: attach a table, or drop its file here.")
        elif not session.document.diagram.arrows:
            session.document.select([Ref("links", session.document.diagram.links[0].name)])
            self.workspace.bring_forward("Inspector")
            session.said.emit("There is no model yet: say what depends on what, or draw it.")
        else:
            self.statusBar().clearMessage()
            self.workspace.bring_forward("Plots")
            session.results.solve()

    def focus_canvas(self) -> None:
        self._show_workspace()
        self.workspace.unfill()
        self.workspace.canvas.setFocus()

    def toggle_welcome(self) -> None:
        self._pages.setCurrentIndex(1 - self._pages.currentIndex())

    def edit_selection(self, equation: bool = False) -> None:
        self.workspace.bring_forward("Inspector")
        self.workspace.inspector.begin_editing(self.workspace.canvas, equation)

    def open_palette(self) -> SearchPopup:
        return SearchPopup(self, "Type a command", self.commands.offers)

    def is_dark(self) -> bool:
        return current_theme().name == "dark"

    def set_dark(self, dark: bool) -> None:
        apply_theme("dark" if dark else "light")
        preferences().setValue("theme", current_theme().name)
        for window in Window.open_windows:
            window.session.restyled.emit()

    def _show_workspace(self) -> None:
        self._pages.setCurrentWidget(self.workspace)

    def _show_unread(self) -> None:
        document = self.session.document
        if document.draft.slip:
            self.workspace.bring_forward("Equations", focus=True)
            self.workspace.equations.go_to_slip()
        elif document.refused:
            kind, name = document.refused[0][:2]
            document.select([] if kind == "diagram" else [Ref(kind, name)])
            self.workspace.bring_forward("Inspector")

    def _on_request(self, name: str) -> None:
        self.commands[name].trigger()

    def _on_failure(self) -> None:
        failure = self.session.results.failure
        assert failure
        self.workspace.bring_forward("Findings")
        self.session.said.emit(failure.message)
        if failure.details and not self.session.results.live:
            dialogs.warn(self, failure.message, failure.details)

    def _on_doubt(self) -> None:
        results = self.session.results
        # In live mode the panel in front may be the one that is being typed in.
        if not (results.live or results.stale):
            self.workspace.bring_forward("Findings")

    def _retitle(self) -> None:
        self.setWindowTitle(f"{self.session.document.name}[*] – CGC Studio")
        self.setWindowModified(self.session.document.modified)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """A document is opened. A table is attached; in place of one, if it lands on its card."""
        canvas = self.workspace.canvas
        place = canvas.viewport().mapFrom(self, event.position().toPoint())
        on_canvas = canvas.isVisible() and canvas.viewport().rect().contains(place)
        item = canvas.item_at(canvas.mapToScene(place)) if on_canvas else None
        link = item.ref if item and item.ref.kind == "links" else None
        for url in event.mimeData().urls():
            path = Path(url.toLocalFile())
            if path.suffix.lower() in SUFFIXES:
                self.documents.open(path)
            elif url.isLocalFile():
                self.attaching.attach(path, link)
                link = None
        event.acceptProposedAction()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self not in Window.open_windows:
            return
        if not self.documents.may_close():
            event.ignore()
            return
        preferences().setValue("geometry", self.saveGeometry())
        self.workspace.remember()
        self.documents.recovery.close()
        self.session.close()
        Window.open_windows.remove(self)
