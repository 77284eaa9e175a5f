"""A window to drive as a user would, and the checks that it leaves nothing behind."""

import gc
import os
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QMimeData, QPointF, QProcess, QSettings, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QFileDialog, QLabel, QMessageBox, QWidget

from cgc._diagram.notation import parse
from cgc_studio._files import dialogs
from cgc_studio._shell.window import Window
from cgc_studio._state.elements import Ref, find

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
CONTROL = Qt.KeyboardModifier.ControlModifier
PATIENCE = 120_000


class User:
    """Clicks, types and answers dialogs. Places are a node's name, or a point of the scene."""

    def __init__(self, window, qtbot, folder):
        self.window, self.qtbot, self.folder = window, qtbot, folder
        self.session, self.workspace = window.session, window.workspace
        self.document, self.results = self.session.document, self.session.results
        self.canvas = self.workspace.canvas
        self.said = []
        self.session.said.connect(self.said.append)

    @property
    def diagram(self):
        return self.document.diagram

    @property
    def equations(self):
        return self.workspace.equations.editor.toPlainText()

    def node(self, name):
        return find(self.diagram, Ref("nodes", name))

    def run(self, command):
        action = self.window.commands[command]
        assert action.isEnabled(), command
        action.trigger()
        QApplication.processEvents()

    def start(self, text=""):
        self.document.reset(parse(text, folder=self.folder))
        QApplication.processEvents()

    def csv(self, name, **columns):
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        path = self.folder / name
        path.write_text("\n".join(",".join(map(str, r)) for r in rows).replace("nan", "") + "\n")
        return path

    def tool(self, name):
        QTest.mouseClick(
            self.window.commands.toolbar.widgetForAction(self.window.commands[name]), LEFT
        )

    def pixel(self, place):
        if isinstance(place, str):
            drawing = self.canvas.drawing
            return self.canvas.mapFromScene((drawing.nodes | drawing.links)[place].pos())
        return self.canvas.mapFromScene(QPointF(*place))

    def click(self, place, modifier=PLAIN):
        QTest.mouseClick(self.canvas.viewport(), LEFT, modifier, self.pixel(place))

    def drag(self, start, end, release=True):
        viewport, a, b = self.canvas.viewport(), self.pixel(start), self.pixel(end)
        QTest.mousePress(viewport, LEFT, PLAIN, a)
        for point in ((a + b) / 2, b):
            QTest.mouseMove(viewport, point)
        viewport.repaint()
        if release:
            QTest.mouseRelease(viewport, LEFT, PLAIN, b)

    def key(self, key, modifier=PLAIN):
        # With no window manager, nothing gives the keyboard back after a popup.
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        QTest.keyClick(self.window.focusWidget(), key, modifier)

    def drop(self, path, place=(0, 0)):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        point = QPointF(self.canvas.viewport().mapTo(self.window, self.pixel(place)))
        for kind in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(
                self.window, kind(point, Qt.DropAction.CopyAction, data, LEFT, PLAIN)
            )

    def field(self, title):
        QApplication.processEvents()
        found = [
            w for w in self.workspace.inspector.form.findChildren(QWidget, title) if w.isVisible()
        ]
        assert found, f"the inspector shows no {title}"
        return found[0]

    def fill(self, title, text):
        """Type in a field of the inspector, or pick one of its choices."""
        widget = self.field(title)
        if isinstance(widget, QComboBox):
            assert widget.findText(text) >= 0, text
            widget.activated.emit(widget.findText(text))
            return
        widget.setFocus()
        widget.selectAll()
        QTest.keyClick(widget, Qt.Key.Key_Delete)
        QTest.keyClicks(widget, text)
        QTest.keyClick(widget, Qt.Key.Key_Return)

    def inspector_text(self):
        QApplication.processEvents()
        labels = self.workspace.inspector.form.findChildren(QLabel)
        return "\n".join(label.text() for label in labels if label.isVisible())

    def type_equations(self, text):
        self.workspace.equations.editor.setPlainText(text)
        self.session.flushing.emit()

    def write(self, text):
        """Type at the end of the equations, key by key, and do not wait."""
        editor = self.workspace.equations.editor
        editor.setFocus()
        self.key(Qt.Key.Key_End, CONTROL)
        for index, line in enumerate(text.split("\n")):
            if index:
                QTest.keyClick(editor, Qt.Key.Key_Return)
            QTest.keyClicks(editor, line)

    def marked_lines(self):
        marks = self.workspace.equations.editor.extraSelections()
        return [mark.cursor.blockNumber() + 1 for mark in marks]

    def dialog(self, kind):
        """The dialog of this class that is open."""
        (found,) = [each for each in self.window.findChildren(kind) if each.isVisible()]
        return found

    def warning(self):
        """Read the message that is on the screen, and dismiss it."""
        box = self.dialog(QMessageBox)
        text = box.text()
        box.accept()
        return text

    def plot_menu(self, key, *titles):
        """Press the right button on a plot, and click through its menu."""
        QTest.mouseClick(self.cards[key].plot.sheet.viewport(), Qt.MouseButton.RightButton)
        menu = QApplication.activePopupWidget()
        for title in titles:
            (action,) = [each for each in menu.actions() if each.text() == title]
            assert action.isEnabled(), title
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
            if menu := action.menu():
                self.wait(menu.isVisible)
        QApplication.processEvents()

    def turn_to(self, page):
        tabs = self.workspace.plots.tabs
        index = [tabs.tabText(each) for each in range(tabs.count())].index(page)
        QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(index).center())

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def solve(self):
        QTest.mouseClick(self.window.commands.solve_button, LEFT)
        assert self.results.running, self.said
        self.wait(lambda: not self.results.running)
        assert self.results.failure is None, self.results.failure
        self.wait(lambda: any(c.picture in self.results.pictures for c in self.cards.values()))
        return self.results.solution

    @property
    def cards(self):
        return self.workspace.plots.cards


@pytest.fixture(autouse=True)
def _own_preferences(tmp_path):
    QSettings.setPath(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "config")
    )


@pytest.fixture
def choose(monkeypatch):
    """`choose(path)` is what the next file dialog returns."""
    chosen = []
    for name in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(QFileDialog, name, lambda *_: (str(chosen.pop(0)), ""))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(chosen.pop(0)))
    return chosen.append


@pytest.fixture
def answer(monkeypatch):
    """`answer(words)` is the button pressed at the next question. Any other question fails."""
    answers = []
    monkeypatch.setattr(dialogs, "ask", lambda *_: answers.pop(0))
    yield answers.append
    assert not answers, "a question was not asked"


@pytest.fixture
def new_user(qtbot, tmp_path, answer):
    """Opens windows. Afterwards none of their widgets or processes may be left."""
    before = set(QApplication.allWidgets())

    def open_window():
        window = Window()
        window.resize(1366, 740)
        with qtbot.waitActive(window):
            window.show()
        return User(window, qtbot, tmp_path)

    yield open_window
    for window in list(Window.open_windows):
        children = [process.processId() for process in window.findChildren(QProcess)]
        window.session.flushing.emit()
        window.session.document.history.setClean()
        assert window.close()
        assert not any(map(is_running, filter(None, children)))
    QApplication.clipboard().clear()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if set(QApplication.allWidgets()) - before:
        gc.collect()
    assert not set(QApplication.allWidgets()) - before


def is_running(process_id):
    """Where there is a /proc to tell."""
    return Path("/proc", str(process_id)).exists()


@pytest.fixture
def user(new_user):
    """A user in front of an empty canvas."""
    user = new_user()
    user.run("new")
    return user


@pytest.fixture
def wave(user):
    """A user with a small regression that is ready to solve."""
    x = np.linspace(0, 3, 40)
    y = np.sin(2 * x) + np.random.default_rng(0).normal(0, 0.02, 40)
    y[5::7] = np.nan
    user.csv("wave.csv", x=x, y=y)
    user.start('unknown f(x)\ny = f\ntable wave = "wave.csv"')
    return user
