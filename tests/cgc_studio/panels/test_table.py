import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from cgc_studio._panels.table_model import Column

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def panel(user):
    user.csv("log.csv", x=[1, 2, 3], y=[10, "", 30], spare=[7, 8, 9])
    user.start('y = 2*x\ntable log = "log.csv"')
    user.run("show-table")
    return user.workspace.table


def go_to(panel, row, column):
    panel.view.setCurrentIndex(panel.model.index(row, column))


def test_a_row_lights_the_nodes_that_it_observes(user, panel):
    for row, lit in ((0, {"x", "y"}), (1, {"x"})):
        panel.view.selectRow(row)
        assert {name for name, node in user.canvas.drawing.nodes.items() if node.lit} == lit


def test_a_typed_cell_goes_into_the_document_and_not_the_file(user, panel):
    file = (user.folder / "log.csv").read_text()
    go_to(panel, 1, 1)
    QTest.keyClick(panel.view, "2")
    QTest.keyClicks(QApplication.focusWidget(), "1.5")
    user.key(Qt.Key.Key_Return)
    user.wait(lambda: user.document.modified)
    assert user.diagram.links[0].cells["y"] == (10, 21.5, 30)
    assert (user.folder / "log.csv").read_text() == file


def test_pasted_cells_grow_the_table_and_words_are_refused(user, panel):
    go_to(panel, 2, 0)
    QApplication.clipboard().setText("4\tten")
    user.key(Qt.Key.Key_V, CONTROL)
    assert "not a number" in user.said[-1] and not user.document.modified
    QApplication.clipboard().setText("4\t40\n5\t\n")
    user.key(Qt.Key.Key_V, CONTROL)
    assert user.diagram.links[0].cells == {
        "x": (1, 2, 4, 5),
        "y": (10, None, 40, None),
        "spare": (7, 8, 9, None),
    }
    panel.view.selectRow(2)
    user.key(Qt.Key.Key_C, CONTROL)
    assert QApplication.clipboard().text() == "4\t40\t9"


def test_cells_are_excluded_and_taken_back(user, panel):
    go_to(panel, 2, 1)
    panel.exclude()
    assert user.diagram.links[0].excluded == {"y": (2,)}
    assert panel.model.index(2, 1).data(Qt.ItemDataRole.FontRole).strikeOut()
    panel.exclude()
    assert user.diagram.links[0].excluded == {}


def test_a_long_title_is_shown_whole(user):
    title = "pressure [kilopascal]"
    user.csv("rig.csv", x=[1, 2], **{title: [2, 4]})
    user.start('pressure = 2*x\ntable rig = "rig.csv"')
    view = user.workspace.table.view
    assert view.columnWidth(0) < view.fontMetrics().horizontalAdvance(title) < view.columnWidth(1)


def test_a_heading_has_its_unit_once(panel):
    names = {"V1": "V", "time (s)": "s", "speed": "s", "x": ""}
    panel.model.present([Column(name, unit=unit) for name, unit in names.items()], 0)
    headings = [panel.model.headerData(k, Qt.Orientation.Horizontal) for k in range(4)]
    assert headings == ["V1 [V]", "time (s)", "speed [s]", "x"]
