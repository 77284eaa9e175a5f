from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest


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
    assert wave.marked_lines() == [2]
    wave.run("solve")
    assert not wave.results.running and "line 2" in wave.said[-1]


def test_a_fault_of_meaning_is_marked_on_its_line_and_its_element(user):
    user.type_equations("a = [x, y]\nb = [x, y, x]\nc = a + b")
    assert user.marked_lines() == [3]
    assert any(item.severity == "error" for item in user.canvas.drawing.shown())
    user.type_equations("a = [x, y]\nb = [x, y]\nc = a + b")
    assert user.marked_lines() == []


def test_a_line_that_is_cut_and_pasted_back_loses_nothing(wave):
    wave.click("wave")
    wave.fill("Rows from", "Cells in the document")
    before, text = wave.diagram, wave.equations
    wave.type_equations("")
    assert not wave.diagram.nodes
    wave.type_equations(text)
    assert (wave.diagram.nodes, wave.diagram.links) == (before.nodes, before.links)


def test_comments_outlive_edits_on_the_canvas_and_undo_gives_back_what_was_typed(user):
    typed = "# Hooke\ny=2*x # in newtons\nu = y+1"
    user.type_equations(typed)
    user.click("x")
    user.fill("Name", "stretch")
    assert user.equations == "# Hooke\ny = 2*stretch  # in newtons\nu = y+1\n"
    user.run("undo")
    assert user.equations == typed


def test_typing_keeps_a_table_whose_path_was_typed_or_whose_document_moved(
    user, choose, monkeypatch
):
    for name in ("data", "models"):
        (user.folder / name).mkdir()
    user.csv("data/rig.csv", x=[1, 2], y=[2, 4])
    monkeypatch.chdir(user.folder)
    user.run("new")
    user.type_equations('y = 2*x\ntable rig = "data/rig.csv"\n')
    user.type_equations(user.equations + "u = y\n")
    assert user.session.data.table("rig").rows == 2
    choose(user.folder / "models" / "rig.cgc")
    user.run("save")
    user.type_equations(user.equations + "v = u\n")
    assert user.node("v") and user.session.data.table("rig").rows == 2
