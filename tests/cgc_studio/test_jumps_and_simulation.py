"""A jump is drawn, set, plotted and simulated in the window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

import cgc
from cgc._diagram.storage import locate
from cgc_studio._shell.simulate_dialog import SimulateDialog

LEFT = Qt.MouseButton.LeftButton
DECAY = "unknown x(t), k\nd(x, t) = -k*x\n"


def place_jump(user):
    x, y = user.node("x").position
    user.tool("jump")
    user.click((x, y - 110))
    (name,) = [node.name for node in user.diagram.nodes if node.kind == "jump"]
    return name


def test_a_jump_is_drawn_with_arrows(user):
    user.start(DECAY + "variable dose")
    jump = place_jump(user)
    assert "needs an arrow from its amount" in str(cgc.check(user.diagram))
    for ends in (("dose", jump), (jump, "x")):
        user.tool("known")
        user.drag(*ends)
    assert "jump x by dose" in cgc.equations(user.diagram)
    assert "It points at the state" in user.inspector_text()


def test_a_jump_is_set_in_the_inspector_and_follows_a_renaming(user):
    user.start(DECAY)
    place_jump(user)
    user.fill("State", "x")
    user.fill("Rises by", "k*dose")
    assert "jump x by k*dose\n" in cgc.equations(user.diagram)
    user.fill("Rises by", "-x/2")
    user.fill("At t =", "3")
    assert "jump x by -x/2 at t = 3\n" in cgc.equations(user.diagram)
    assert sum(node.kind == "tuple" for node in user.diagram.nodes) == 1
    user.tool("select")
    user.click("x")
    user.fill("Name", "y")
    user.wait(lambda: "jump y by -y/2 at t = 3" in user.equations)


def test_doses_are_plotted_as_edges_and_another_schedule_is_simulated(user, choose):
    user.document.reset(cgc.load("dosing"))
    assert not user.window.commands["simulate"].isEnabled()
    solution = user.solve()
    (gut,) = next(p for p in solution.pictures if p.key == "gut()").series
    edges = np.diff(gut.x) < 1e-9
    assert np.diff(gut.mean)[edges] == pytest.approx([300, 150, 150, 300, 150], rel=1e-3)
    user.run("simulate")
    dialog = user.dialog(SimulateDialog)
    choose(locate("dosing").with_name("schedule.csv"))
    (chooser,) = [b for b in dialog.findChildren(QPushButton) if b.text().startswith("Choose")]
    QTest.mouseClick(chooser, LEFT)
    QTest.keyClicks(dialog.start["gut"], "0")
    QTest.keyClicks(dialog.start["conc"], "2,")
    assert not dialog.go.isEnabled()
    QTest.keyClick(dialog.start["conc"], Qt.Key.Key_Backspace)
    QTest.mouseClick(dialog.go, LEFT)
    user.wait(lambda: not user.results.running)
    assert user.results.failure is None and user.results.simulated
    table = user.results.prediction.tables["patient"]
    assert table.rows == 73 and table["conc"][0] == pytest.approx(2)
