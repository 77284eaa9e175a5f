from typing import get_args

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from cgc._diagram.document import Function, Noise, Options
from cgc_studio._inspector.points_preview import PointsPreview
from cgc_studio._state.elements import Ref


def select_arrow(user, target):
    arrow = next(arrow for arrow in user.diagram.arrows if arrow.target == target)
    user.document.select([Ref("arrows", arrow.id)])


def test_renaming_rewrites_formulas_and_keeps_the_selection(user):
    user.start("y = x^2")
    user.click("x")
    user.fill("Name", "theta")
    assert user.equations.strip() == "y = theta^2"
    assert user.document.selection == (Ref("nodes", "theta"),)


@pytest.mark.parametrize(
    ("title", "text", "cause"),
    [
        ("Name", "x", "already in use"),
        ("Name", "2 b", "cannot be a name"),
        ("Components", "0", "greater than or equal to 1"),
        ("Components", "1,5", "not a number"),
    ],
)
def test_a_refused_value_gets_its_cause_and_changes_nothing(user, title, text, cause):
    user.start("y = x^2")
    before = user.diagram
    user.click("y")
    user.fill(title, text)
    assert cause in user.inspector_text()
    assert user.diagram is before


def test_the_fields_of_a_variable(user):
    user.start("y = x^2")
    user.click("y")
    user.fill("Noise", "Given")
    user.fill("Noise (sd)", "0.25")
    user.field("A fraction of the value").click()
    user.field("Shrug off outliers").click()
    user.fill("Sum holds", "Up to a learned error")
    assert user.node("y").noise == Noise(sd=0.25, relative=True, heavy_tails=True)
    assert user.node("y").slack is None
    user.field("Noise slider").setValue(20)
    assert user.node("y").noise.sd == 2.5
    user.run("undo")
    assert user.field("Noise (sd)").text() == "0.25"
    user.click("x")
    user.fill("Between rows", "Holds its value")
    assert user.node("x").between == "hold"
    user.fill("Kind", "Unknown constant")
    user.fill("First guess", "500")
    user.field("Always positive").click()
    assert (user.node("x").guess, user.node("x").positive) == (500, True)


def test_the_fields_of_an_arrow_and_its_function(user):
    user.start("y = x^2\nu = 2*x")
    select_arrow(user, "y")
    before = user.diagram
    user.fill("Formula", "sin(")
    assert user.diagram is before
    user.fill("It is", "Unknown")
    user.fill("Kernel", "gausian()")
    assert "gaussian" in user.inspector_text()
    user.fill("Kernel", "gaussian(length=0.5)")
    user.field("Length slider").setValue(-20)
    user.fill("Mean", "2")
    user.fill("Runs", "One for each run")
    select_arrow(user, "u")
    user.fill("It is", "Unknown")
    user.fill("Function", "f")
    user.fill("Carries", "d(f, x)")
    kernel = "gaussian(length=0.05)"
    assert user.diagram.functions == (Function(name="f", kernel=kernel, mean=2, per_run=True),)
    assert {(a.function, a.formula) for a in user.diagram.arrows} == {("f", ""), ("f", "d(f, x)")}


def test_the_members_of_a_circle_can_be_reordered(user):
    user.start("unknown u(x, y)")
    user.click(next(node.name for node in user.diagram.nodes if node.kind == "tuple"))
    user.fill("z1", "y")
    assert "u(y, x)" in user.equations


def test_a_constraint_becomes_an_inequality(user):
    user.start("unknown f(x)\nd(f, x) = 0")
    user.click(next(node.name for node in user.diagram.nodes if node.kind == "constraint"))
    user.fill("Arrows sum to", "0 or more")
    assert "d(f, x) >= 0" in user.equations


def test_the_diagram_page_and_text_that_was_not_yet_entered(user):
    user.fill("Learn by", "Kernel Flows")
    user.fill("Route", "Weights")
    QTest.keyClicks(user.field("Title"), "Tanks")
    user.session.flushing.emit()
    assert user.diagram.options == Options(learning="kernel-flows", route="weights")
    assert user.diagram.title == "Tanks"


def test_a_link_generates_points_and_previews_them(user):
    user.start("unknown u(x, y)")
    user.tool("link")
    user.click((user.node("u").position[0], user.node("u").position[1] + 100))
    user.fill("Rows from", "Points on a domain")
    user.fill("Shape", "Around a disc")
    user.fill("Add", "u = x*y")
    table = user.session.data.table("data")
    assert table["u"] == pytest.approx(table["x"] * table["y"])
    preview = user.workspace.inspector.form.findChild(PointsPreview)
    axes, clouds = preview.points()
    assert axes == ["x", "y"] and abs(clouds["data"]) == pytest.approx(1)
    assert not preview.grab().isNull()
    before = user.diagram
    user.field("Domain").setPlainText("box(x=[1, 0], y=[0, 1])")
    assert "empty" in user.inspector_text() and user.diagram == before
    user.fill("Of", "u")
    user.fill("Noise", "None: exact")
    assert user.diagram.links[0].noise == {"u": Noise(sd=0)}


def test_columns_are_matched_by_hand_and_the_table_is_embedded(wave):
    wave.click("wave")
    wave.fill("y", "(not observed)")
    wave.fill("f", "y")
    assert wave.session.data.bindings["wave"].columns == {"x": "x", "f": "y"}
    wave.fill("Rows from", "Cells in the document")
    (wave.folder / "wave.csv").unlink()
    wave.run("reload")
    assert wave.session.data.table("wave").rows == 40


def test_a_fault_shows_on_its_element_and_in_the_list(user):
    user.start("y = 2*x")
    select_arrow(user, "y")
    user.fill("Formula", "2*q")
    assert "'q'" in user.inspector_text()
    assert user.canvas.drawing.item(user.document.selection[0]).severity == "error"
    chosen, findings = user.document.selection, user.workspace.findings
    user.document.select([])
    user.run("solve")
    assert findings.isVisible() and not user.results.running
    place = findings.visualItemRect(findings.item(0)).center()
    QTest.mouseClick(findings.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert user.document.selection == chosen


def test_a_formula_gathers_the_nodes_that_it_names(user):
    user.start("unknown a, b\ny = x")
    select_arrow(user, "y")
    user.fill("Formula", "a*exp(-b*x)")
    assert "y = a*exp(-b*x)" in user.equations and not user.results.findings
    assert user.document.history.count() == 1


@pytest.mark.parametrize(("title", "option"), [("Route", "route"), ("Learn by", "learning")])
def test_every_value_of_an_option_can_be_chosen(user, title, option):
    box, chosen = user.field(title), set()
    for index in range(box.count()):
        user.fill(title, box.itemText(index))
        chosen.add(getattr(user.diagram.options, option))
    assert chosen == set(get_args(Options.model_fields[option].annotation))
