"""A pasted table observes the pasted variables, and no data count twice unannounced."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

import cgc

CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
X = np.linspace(0, 1, 12)
Y = 2 * X + np.random.default_rng(0).normal(0, 0.1, 12)
LINE = 'unknown a\ny = a*x\ntable rig = "rig.csv"'


def press(user, keys):
    user.canvas.setFocus()
    for key in keys:
        user.key(key, CONTROL)


def observed(user, table):
    return user.session.data.bindings[table].columns


def cells(user, table):
    return user.session.data.bindings[table].observations.values


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        (LINE, {"x": X, "y": Y}),
        (LINE, {"X [s]": X, "Y [m]": Y, "x2": Y, "y_2": X}),
        (LINE + ' columns y = "volts"\ny in rig: noise = 0.2', {"x": X, "volts": Y, "y": X}),
        (LINE + " with y = 1000*y, x = 2*s", {"s": X, "y": Y}),
        (LINE + '\ny: noise = "error"', {"x": X, "y": Y, "error": 1 + X}),
        (LINE + "\nx: size = 2", {"x1": X, "x2": X**2, "y_1": Y}),
        (LINE + ' columns x = "p:q"\nx: size = 2', {"p": X, "q": X**2, "y_1": Y, "y_2": X}),
        ('unknown y(x)\ny: size = 2\ntable rig = "rig.csv"', {"x": X, "y": ["u", "v"] * 6}),
        (
            "unknown u(x, y)\nq = dot(grad(u), [nx, ny])\n"
            "table rig on boundary(box(x=[0, 1], y=[0, 2]), points=12) with q = x*y + nx",
            {"spare": X},
        ),
    ],
    ids=["plain", "spelling", "chosen", "with", "noise", "vector", "range", "labels", "domain"],
)
def test_a_pasted_table_observes_the_copies_as_its_original_does_the_originals(
    user, model, columns
):
    user.csv("rig.csv", **columns)
    user.start(model)
    before, nodes = cells(user, "rig"), [node.name for node in user.diagram.nodes]
    press(user, "acv")
    copies = dict(zip(nodes, (n.name for n in user.diagram.nodes[len(nodes) :]), strict=True))
    scalars = user.session.data.system.scalars
    renamed = {n.replace(scalars[n].node, copies[scalars[n].node], 1): v for n, v in before.items()}
    original, pasted = user.diagram.links
    assert pasted.noise == {copies[name]: noise for name, noise in original.noise.items()}
    for text in (user.equations, user.equations + "# read again\n"):
        user.type_equations(text)
        np.testing.assert_equal(cells(user, "rig"), before)
        np.testing.assert_equal(cells(user, "rig2"), renamed)
    assert not [f for f in user.session.data.findings if f.severity != "note"]


@pytest.fixture
def line(user):
    user.csv("rig.csv", x=X, y=Y)
    user.start(LINE + "\ny: noise = 0.1")
    return user


def test_duplicating_everything_leaves_the_errors_as_they_were(line):
    alone = cgc.solve(line.diagram).constants["a"]
    press(line, "ad")
    both = cgc.solve(line.diagram).constants.values()
    np.testing.assert_allclose(list(both), [alone, alone], rtol=1e-4)


def test_pasted_names_avoid_those_of_a_repeated_block(user):
    user.window.documents.open("resnet-regularised")
    press(user, "acv")
    assert not [f for f in user.session.data.findings if f.severity != "note"]
    one, other = (set(observed(user, link.name)) for link in user.diagram.links)
    assert len(one) == len(other) > 0 and not one & other


def test_a_table_observes_only_what_was_copied_with_it(line):
    line.click("rig")
    press(line, "d")
    assert observed(line, "rig2") == {}
    assert "table rig2: it is set not to observe" in line.inspector_text()
    line.run("undo")
    line.click("rig")
    line.click("y", SHIFT)
    press(line, "d")
    assert observed(line, "rig2") == {"y2": "y"}


def test_a_table_that_is_cut_and_pasted_observes_what_it_did(line):
    text = line.equations
    for keys in ("xv", "axv"):
        line.click("rig")
        press(line, keys)
        assert line.equations == text and observed(line, "rig") == {"x": "x", "y": "y"}


def test_in_another_document_a_table_keeps_to_the_variables_that_came_with_it(new_user):
    one, other = new_user(), new_user()
    one.csv("rig.csv", x=X, y=Y, u=X)
    one.start(LINE)
    other.start("u = 2*x")
    press(one, "ac")
    press(other, "v")
    assert observed(other, "rig") == {"x2": "x", "y": "y"}
    other.run("undo")
    one.key(Qt.Key.Key_Escape)
    one.click("rig")
    press(one, "c")
    press(other, "v")
    assert observed(other, "rig") == {"x": "x", "u": "u"}


def test_the_window_names_two_tables_that_hold_the_same_cells(line):
    line.csv("again.csv", y=Y[::-1], x=X[::-1])
    line.drop(line.folder / "again.csv", (400, 300))
    assert "Tables rig and again hold the same cells" in line.workspace.findings.item(0).text()
    assert line.canvas.drawing.links["again"].severity == "warning"
