from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from cgc._diagram.check import check_diagram
from cgc_studio._state.elements import Ref


def test_a_copy_is_pasted_into_another_window_under_free_names(new_user):
    one, other = new_user(), new_user()
    one.start("unknown f(x)\ny = x*f")
    other.start("u = 2*x")
    one.run("select-all")
    one.run("copy")
    other.run("paste")
    assert {"u = 2*x", "unknown f(x2)", "y = x2*f"} <= set(other.equations.splitlines())
    other.run("duplicate")
    assert {function.name for function in other.diagram.functions} == {"f", "f2"}
    assert not [f for f in check_diagram(other.diagram) if f.severity == "error"]
    positions = [node.position for node in other.diagram.nodes]
    assert len(set(positions)) == len(positions)


def test_align_nudge_and_tidy(user):
    user.start("y = 2*x\nu = y^2")
    tidy = user.diagram
    user.click("y")
    user.key(Qt.Key.Key_Down)
    user.key(Qt.Key.Key_Down)
    assert user.node("y").position[1] == user.node("x").position[1] + 20
    assert user.document.history.count() == 1
    user.run("select-all")
    user.run("align-column")
    assert len({node.position[0] for node in user.diagram.nodes}) == 1
    user.run("tidy")
    assert user.diagram == tidy


def test_a_group_collapses_moves_its_members_and_dissolves(user):
    user.start("y = 2*x\nu = y^2")
    x, y = user.node("x").position
    user.document.select([Ref("nodes", "x"), Ref("nodes", "y")])
    user.run("group")
    user.run("collapse")
    middle = user.canvas.drawing.groups["Group"].frame.center()
    user.drag(middle.toTuple(), (middle.x(), middle.y() + 50))
    assert user.node("x").position == (x, y + 50)
    user.run("delete")
    assert not user.diagram.groups and user.canvas.drawing.nodes["x"].isVisible()


def test_the_palette_runs_a_command_by_a_few_letters(user):
    user.start("y = 2*x")
    zoom, palette = user.canvas.zoom, user.window.open_palette()
    QTest.keyClicks(palette.line, "zoom ou")
    QTest.keyClick(palette.line, Qt.Key.Key_Return)
    assert user.canvas.zoom == 0.8 * zoom
