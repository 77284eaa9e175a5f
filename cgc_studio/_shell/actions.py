"""The commands as Qt's actions, in menus and toolbars."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtGui import QAction, QIcon, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from cgc_studio._canvas.tools import TOOLS
from cgc_studio._look.icons import icon
from cgc_studio._look.widgets import named
from cgc_studio._shell.commands import Command, commands
from cgc_studio._shell.search_popup import Offer
from cgc_studio._shell.toolbars import StepsBar, toolbar
from cgc_studio._solving.exports import FORMATS

if TYPE_CHECKING:
    from cgc_studio._shell.window import Window

_TOOLS = " ".join(TOOLS)
_ARRANGE = "join-known join-unknown | align-row align-column group collapse"
_MENUS = {
    "&File": "new new-window open welcome | save save-as | export | close",
    "&Edit": (
        "undo redo | cut copy paste duplicate delete edit edit-equation | "
        "select-all next previous also-next"
    ),
    "&Draw": f"{_TOOLS} | add {_ARRANGE} | tidy snap",
    "D&ata": "attach import paste-table | relink review reload",
    "&Solve": "solve cancel live | model | predict simulate formula study | prune decompose",
    "&View": (
        "palette | compact energies | zoom-in zoom-out fit | enlarge fill bound gamblets | "
        "show-canvas show-inspector show-equations "
        "show-table show-results show-findings show-plots show-fits | unlock reset-layout dark"
    ),
    "&Help": "manual tutorial notation keys | welcome | about",
}
_EXPORTS = " ".join(f"export-{each.name}" for each in FORMATS) + (
    " | export-diagram export-equations export-plots export-report"
)
_TOOLBAR = f"welcome open save | undo redo | {_TOOLS} | tidy fit"
_CONTEXT = f"edit add | cut copy paste duplicate delete | {_ARRANGE} | compact tidy fit"


class Actions(QObject):
    """Keeps every action enabled and checked as its command says."""

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, self._canvas = window, window.workspace.canvas
        self._commands: dict[str, Command] = {}
        self._actions: dict[str, QAction] = {}
        self.export_menu = QMenu("Export", window)
        for command in commands(window):
            self._add(command)
        self._fill(self.export_menu, _EXPORTS)
        for title, names in _MENUS.items():
            self._fill(window.menuBar().addMenu(title), names)
        self._context = QMenu(window)
        self._fill(self._context, _CONTEXT)
        self._canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self._canvas.customContextMenuRequested.connect(self._open_context)
        self._build_toolbars()
        session, history = window.session, window.session.document.history
        for signal in (
            history.indexChanged,
            session.document.changed,
            session.document.selected,
            session.document.typing,
            session.results.changed,
            session.data.changed,
            self._canvas.tool_changed,
            window.workspace.plots.filled,
        ):
            signal.connect(self.refresh)
        session.restyled.connect(self._restyle)
        self._restyle()

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def refresh(self) -> None:
        """Ask every command for its state."""
        for name, command in self._commands.items():
            self[name].setEnabled(bool(command.enabled()) if command.enabled else True)
            self[name].setChecked(command.checked() if command.checked else False)
        wanted = self["cancel" if self._window.session.results.running else "solve"]
        if (present := self.solve_button.defaultAction()) is not wanted:
            self.solve_button.setDefaultAction(wanted)
            if present:
                self.solve_button.removeAction(present)

    def offers(self, text: str) -> list[Offer]:
        """The enabled commands whose titles hold all the typed words, for the palette."""
        found = []
        for name, action in self._actions.items():
            title = f"Export: {action.text()}" if name.startswith("export") else action.text()
            title = f"Go to {title}" if name.startswith("show-") else title
            if action.isEnabled() and all(word in title.lower() for word in text.lower().split()):
                keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
                found.append(
                    Offer(f"{title}   ({keys})" if keys else title, QIcon(), action.trigger)
                )
        return found

    def _add(self, command: Command) -> None:
        action = named(QAction(command.title, self), command.name)
        action.setCheckable(command.checked is not None)
        action.setShortcuts([QKeySequence(keys) for keys in command.keys.split("; ") if keys])
        keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(command.title.rstrip("…") + (f" ({keys})" if keys else ""))
        action.setIconVisibleInMenu(command.name not in ("solve", "cancel"))
        if command.on_canvas:
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            self._canvas.addAction(action)
        action.triggered.connect(self._run)
        self._commands[command.name], self._actions[command.name] = command, action

    def _run(self, checked: bool = False) -> None:
        command = self._commands[self.sender().objectName()]
        self._window.session.flushing.emit()
        if command.checked:
            command.run(not command.checked())
        else:
            command.run()
        self.refresh()

    def _fill(self, widget: QMenu | QToolBar, names: str) -> None:
        for name in names.split():
            if name == "|":
                widget.addSeparator()
            else:
                widget.addAction(self.export_menu.menuAction() if name == "export" else self[name])

    def _open_context(self, place: QPoint) -> None:
        self._context.popup(self._canvas.mapToGlobal(place))

    def _build_toolbars(self) -> None:
        self.toolbar, workspace = toolbar("Tools"), self._window.workspace
        self._fill(self.toolbar, _TOOLBAR)
        workspace.addToolBar(self.toolbar)
        for name, words in (("attach", "Attach data"), ("live", "Live")):
            self[name].setIconText(words)
        steps = (
            self["attach"],
            self["predict"],
            self["simulate"],
            self.export_menu.menuAction(),
            self["live"],
        )
        self._steps = StepsBar(workspace, self.toolbar, steps)
        self.solve_button = self._steps.solve_button

    def _restyle(self) -> None:
        for name, command in self._commands.items():
            if command.icon:
                self[name].setIcon(icon(command.icon))
        self.export_menu.setIcon(icon("export"))
        # Qt's own mark for the tools that do not fit is black in every theme.
        for more in self.toolbar.findChildren(QToolButton, "qt_toolbar_ext_button"):
            more.setIcon(icon("more"))
        self.refresh()
