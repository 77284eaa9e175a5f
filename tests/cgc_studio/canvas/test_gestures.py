import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

from cgc_studio._canvas.item import point
from cgc_studio._canvas.routing import point_on
from cgc_studio._shell.search_popup import SearchPopup
from cgc_studio._state.elements import Ref

SHIFT = Qt.KeyboardModifier.ShiftModifier


@pytest.mark.parametrize("kind", ["variable", "tuple", "random", "constant", "constraint"])
def test_a_click_places_a_node_on_the_grid(user, kind):
    user.tool(kind)
    user.click((102, -38))
    (node,) = user.diagram.nodes
    assert (node.kind, node.position) == (kind, (100, -40))
    assert user.document.selection == (Ref("nodes", node.name),)


def test_every_kind_of_arrow_is_drawn_with_the_mouse(user):
    user.tool("unknown")
    user.drag((-200, 0), (0, 0))
    user.tool("known")
    user.drag("y", (200, 0))
    user.tool("noise")
    user.click("u")
    colours = [arrow.colour for arrow in user.canvas.drawing.arrows.values()]
    assert colours == ["red", "ink", "blue"]
    assert {"y = f(x)", "u = y + w", "random w"} <= set(user.equations.splitlines())
    for _ in range(3):
        user.run("undo")
    assert not user.diagram.nodes and not user.canvas.drawing.items()


def test_an_arrow_that_could_mean_nothing_is_refused(user):
    user.start("unknown a\ny = a*x")
    before = user.diagram
    user.tool("known")
    user.drag("x", "a")
    assert "takes no arrows" in user.said[-1]
    user.tool("noise")
    user.drag("x", "y")
    assert "blue square" in user.said[-1]
    assert user.diagram == before


def test_dragging_moves_the_selection_in_one_step(user):
    user.start("y = 2*x\nu = y^2")
    (x, y), before = user.node("x").position, user.diagram
    user.click("x")
    user.click("y", SHIFT)
    user.drag("x", (x + 30, y + 70))
    shifts = [
        (new.position[0] - old.position[0], new.position[1] - old.position[1])
        for old, new in zip(before.nodes, user.diagram.nodes, strict=True)
    ]
    assert sorted(shifts) == [(0, 0), (30, 70), (30, 70)]
    user.run("undo")
    assert user.diagram == before


def test_escape_abandons_a_drag(user):
    user.start("y = 2*x")
    x, y = user.node("x").position
    user.drag("x", (x, y + 80), release=False)
    assert user.canvas.drawing.nodes["x"].y() == y + 80
    user.key(Qt.Key.Key_Escape)
    assert user.canvas.drawing.nodes["x"].y() == y
    assert not user.document.modified


def test_a_band_selects_what_it_encloses_and_delete_removes_it(user):
    user.start("y = 2*x\nu = y^2")
    x, y = user.node("u").position
    user.drag((x - 40, y - 50), (x + 40, y + 50))
    user.key(Qt.Key.Key_Delete)
    assert user.equations.strip() == "y = 2*x"


def test_an_arrow_is_selected_on_its_line(user):
    user.start("y = 2*x")
    (arrow,) = user.canvas.drawing.arrows.values()
    user.click(point(point_on(arrow.curve, 0.3)).toTuple())
    assert user.document.selection == (arrow.ref,)


def test_a_dashed_link_joins_the_variables_that_it_is_drawn_between(user):
    user.start("y = 2*x\nu = y^2")
    user.tool("link")
    user.drag("x", "y")
    user.drag("data", "u")
    assert set(user.canvas.drawing.links["data"].observed) == {"x", "y", "u"}
    assert len(user.canvas.drawing.dashes["data"].curves) == 3


def test_linking_a_variable_to_a_file_asks_for_its_column(user):
    user.csv("log.csv", x=[1, 2], volts=[3, 4])
    user.start('y = 2*x\ntable log = "log.csv"')
    user.tool("link")
    user.drag("log", "y")
    menu = user.dialog(QMenu)
    next(action for action in menu.actions() if action.text() == "volts").trigger()
    menu.close()
    assert user.session.data.bindings["log"].columns == {"x": "x", "y": "volts"}


def test_a_diagram_is_drawn_with_the_keyboard_alone(user):
    for name in ("t", "speed"):
        user.key(Qt.Key.Key_Slash)
        popup = user.window.findChildren(SearchPopup)[-1]
        QTest.keyClicks(popup.line, name)
        QTest.keyClick(popup.line, Qt.Key.Key_Return)
    user.key(Qt.Key.Key_Comma)
    user.key(Qt.Key.Key_Greater)
    user.key(Qt.Key.Key_R, SHIFT)
    user.key(Qt.Key.Key_F2)
    QTest.keyClicks(user.field("Function"), "law")
    user.key(Qt.Key.Key_Return)
    assert "speed = law(t)" in user.equations
    assert user.canvas.hasFocus()
    user.key(Qt.Key.Key_C)
    assert user.canvas.tool == "constant"


def test_a_drag_to_an_arrow_gives_it_another_input(user):
    user.start("unknown u(x)\nv = d(u, x)\np = 2*y + 3*t")
    user.tool("unknown")
    for name in ("y", "t"):
        arrow = next(a for a in user.canvas.drawing.arrows.values() if a.target == "u")
        user.drag(name, point(point_on(arrow.curve, 0.7)).toTuple())
    assert {"unknown u(x, y, t)", "v = d(u, x)"} <= set(user.equations.splitlines())
    assert [node.kind for node in user.diagram.nodes].count("tuple") == 1
