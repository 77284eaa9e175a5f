"""Diagrams that stay readable: the compact view, rates, new names, and nothing on anything."""

from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import cgc
from cgc._samples import sample_models
from cgc_studio._canvas.item import point
from cgc_studio._canvas.routing import point_on
from cgc_studio._canvas.scene import Scene
from cgc_studio._look.theme import load_theme
from cgc_studio._state.elements import Ref
from cgc_studio._state.outline import outline

LEFT = Qt.MouseButton.LeftButton
CHAIN = """
unknown A(t), B(t), C(t), k1 > 0, k2 > 0
d(A, t) = -k1*A
d(B, t) = k1*A - k2*B
d(C, t) = k2*B
total = A + B + C
"""


def overlaps(scene):
    items = (*scene.nodes.values(), *scene.links.values())
    boxes = {item.ref: item.frame.translated(item.pos()) for item in items if item.isVisible()}
    for name, arrow in scene.arrows.items():
        if arrow.label and arrow.isVisible():
            boxes[name] = arrow.glyphs().boundingRect().translated(point(arrow.label_centre))
    return [(a, b) for a, b in combinations(boxes, 2) if boxes[a].intersects(boxes[b])]


def middle(user, source, target):
    (arrow,) = (
        a for a in user.canvas.drawing.arrows.values() if (a.source, a.target) == (source, target)
    )
    place = point_on(arrow.curve, 0.5)
    return place.real, place.imag


def enter(user, text):
    QTest.keyClicks(user.window.focusWidget(), text)
    QTest.keyClick(user.window.focusWidget(), Qt.Key.Key_Return)


@pytest.mark.parametrize("sample", sample_models())
def test_nothing_lies_on_anything_in_either_view(qapp, sample):
    diagram, scene = cgc.load(sample), Scene(load_theme("light"))
    named = [n.name for n in diagram.nodes if n.kind == "variable" and n.name[0] != "_"]
    for places in (None, {}):
        scene.present(diagram, {k.name: ("9 rows", named[:3]) for k in diagram.links}, places)
        assert not overlaps(scene)


def test_a_card_has_its_equation_as_typed():
    cards = outline(cgc.parse(CHAIN)).cards
    assert list(cards) == ["A", "B", "C", "total"]
    assert cards["B"].text == "d(B, t) = k1*A - k2*B"
    assert (cards["B"].uses, cards["B"].constants) == (("A",), ("k1", "k2"))
    forced = outline(cgc.parse("unknown x(t), k(x)\nd(x, t, t) + k = u")).cards
    assert (forced["x"].text, forced["u"].role) == ("d(x, t, t) + k = u", "plain")


def test_a_typed_model_is_compact_and_can_be_edited_there(user):
    user.type_equations(CHAIN)
    drawing, before = user.canvas.drawing, user.diagram
    assert set(drawing.nodes) == {"A", "B", "C", "total"}

    spot = drawing.nodes["B"].pos() + drawing.nodes["B"].spots("k2")[0].center()
    user.click(spot.toTuple())
    assert user.document.selection == (Ref("nodes", "k2"),)

    x, y = drawing.nodes["total"].pos().toTuple()
    user.drag("total", (x + 200, y))
    assert drawing.nodes["total"].x() == pytest.approx(x + 200, abs=10)
    assert user.diagram == before

    corner = drawing.nodes["C"].pos() + drawing.nodes["C"].frame.topLeft() * 0.95
    QTest.mouseDClick(user.canvas.viewport(), LEFT, pos=user.canvas.mapFromScene(corner))
    enter(user, " - loss*C")
    assert "loss is a new name" in user.inspector_text()
    QTest.mouseClick(user.field("A constant"), LEFT)
    assert "d(C, t) = k2*B - loss*C" in user.equations
    assert drawing.nodes["C"].constants == ["k2", "loss"]
    assert not overlaps(drawing)

    QTest.mouseClick(user.canvas.switch.buttons[False], LEFT)
    assert set(drawing.nodes) == {node.name for node in user.diagram.nodes}
    assert not overlaps(drawing)
    QTest.mouseClick(user.canvas.switch.buttons[True], LEFT)
    user.click("total")
    user.key(Qt.Key.Key_Delete)
    user.document.select([Ref("nodes", "C")])
    user.key(Qt.Key.Key_Delete)
    assert list(outline(user.diagram).cards) == ["A", "B"]


def test_a_differential_equation_is_drawn_and_shows_its_fitted_constant(user):
    t = np.linspace(0, 5, 30)
    user.csv("log.csv", t=t, x=3 * np.exp(-0.7 * t) + np.random.default_rng(0).normal(0, 0.01, 30))
    user.start('variable t, x\ntable log = "log.csv"')
    user.tool("rate")
    user.click("x")
    enter(user, "-k*x")
    QTest.mouseClick(user.field("A constant"), LEFT)
    assert "d(x, t) = -k*x" in user.equations
    user.solve()
    assert float(user.canvas.drawing.nodes["x"].values["k"]) == pytest.approx(0.7, abs=0.01)


def test_arrows_and_constants_enter_a_rate(user):
    user.tool("rate")
    user.click((0, 0))
    user.tool("known")
    user.drag((-250, 0), "x")
    user.tool("constant")
    user.click((-120, 120))
    user.tool("select")
    user.drag("a", middle(user, "y", "x"))
    user.tool("unknown")
    user.drag("y", "x")
    assert "d(x, t) = a*y + f" in user.equations
    assert "f(y)" in user.equations
    assert not overlaps(user.canvas.drawing)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [("y = -sin(x)", "y = -k*sin(x)"), ("unknown function f\ny = f(x)", "k*")],
)
def test_a_constant_that_is_dropped_on_an_arrow_multiplies_it(user, text, wanted):
    user.start(f"unknown k\n{text}")
    place = user.node("k").position
    user.drag("k", middle(user, "x", "y"))
    assert wanted in user.equations
    assert user.node("k").position == place
    assert not [f for f in cgc.check(user.diagram) if f.severity == "error"]


def test_a_new_name_on_an_arrow_becomes_what_the_user_says(user):
    user.start("y = x")
    user.click(middle(user, "x", "y"))
    user.fill("Formula", "gain*x + v")
    QTest.mouseClick(user.field("A constant"), LEFT)
    QTest.mouseClick(user.field("A variable"), LEFT)
    assert (user.node("gain").kind, user.node("v").kind) == ("constant", "variable")
    assert "y = gain*x + v" in user.equations
    assert not overlaps(user.canvas.drawing)


def test_no_new_node_lands_on_an_old_one(user):
    user.tool("variable")
    for place in ((0, 0), (30, 0), (0, -100), (-30, 30)):
        user.click(place)
    user.tool("noise")
    user.click("x")
    assert len(user.diagram.nodes) == 5
    assert not overlaps(user.canvas.drawing)


def test_each_variable_has_the_numbers_of_its_tables(user):
    user.window.documents.open("darcy")
    drawing = user.canvas.drawing
    numbers = {name: card.number for name, card in drawing.links.items()}
    assert drawing.nodes["f"].tags == (numbers["interior"],)
    assert set(drawing.nodes["u"].tags) == {numbers["boundary"], numbers["sensors"]}
