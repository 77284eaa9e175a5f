from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest


def marked_lines(user):
    return [m.cursor.blockNumber() + 1 for m in user.workspace.equations.editor.extraSelections()]


def test_typing_draws_and_keeps_positions_and_the_text_as_typed(user):
    user.start("y = 2*x")
    x, y = user.node("x").position
    user.drag("x", (x - 20, y + 60))
    editor = user.workspace.equations.editor
    editor.moveCursor(QTextCursor.MoveOperation.End)
    QTest.keyClicks(editor, "u=y   +1  # mine")
    user.wait(lambda: user.node("u"))
    assert user.node("x").position == (x - 20, y + 60)
    assert "u" in user.canvas.drawing.nodes
    user.drag("x", (x, y))
    assert user.equations.endswith("u=y   +1  # mine")
    user.run("undo")
    user.run("undo")
    assert user.equations.strip() == "y = 2*x"


def test_a_line_that_cannot_be_read_is_marked_and_stops_solve(wave):
    before = wave.diagram
    wave.type_equations("unknown f(x)\ny = f +* 2")
    assert wave.diagram == before
    assert marked_lines(wave) == [2]
    wave.run("solve")
    assert not wave.results.running and "line 2" in wave.said[-1]


def test_a_fault_of_meaning_is_marked_on_its_line_and_its_element(user):
    user.type_equations("a = [x, y]\nb = [x, y, x]\nc = a + b")
    assert marked_lines(user) == [3]
    assert any(item.severity == "error" for item in user.canvas.drawing.shown())
    user.type_equations("a = [x, y]\nb = [x, y]\nc = a + b")
    assert marked_lines(user) == []


def test_a_line_that_is_cut_and_pasted_back_loses_nothing(wave):
    wave.click("wave")
    wave.fill("Rows from", "Cells in the document")
    before, text = wave.diagram, wave.equations
    wave.type_equations("")
    assert not wave.diagram.nodes
    wave.type_equations(text)
    assert (wave.diagram.nodes, wave.diagram.links) == (before.nodes, before.links)
