"""A jump is drawn, set, plotted and simulated in the window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

import cgc
from cgc._diagram.storage import locate
from cgc_studio._shell.predict_dialog import PredictDialog

LEFT = Qt.MouseButton.LeftButton
DECAY = "unknown x(t), k\nd(x, t) = -k*x\n"


def enter(line, text):
    line.selectAll()
    QTest.keyClicks(line, text)
    QTest.keyClick(line, Qt.Key.Key_Return)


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
    panel = user.workspace.simulation
    user.wait(lambda: panel.is_settled and "conc()" in user.cards)
    assert user.workspace.plots.banner.height() > 10
    assert len(user.results.pictures[0].series[0].observed) == 20
    # The measurements belong to the doses that were given, and to no others.
    QTest.keyClick(panel.form.inputs["dose"].kind, Qt.Key.Key_Down)
    user.wait(lambda: panel.is_settled)
    assert not len(user.results.pictures[0].series[0].observed)
    QTest.keyClick(panel.form.inputs["dose"].kind, Qt.Key.Key_Home)
    choose(locate("dosing").with_name("schedule.csv"))
    QTest.mouseClick(panel.form.chooser, LEFT)
    enter(panel.form.start["conc"], "2,")
    user.wait(lambda: "conc" in panel.fault.text())
    enter(panel.form.start["conc"], "2")
    user.wait(lambda: panel.is_settled)
    assert user.results.failure is None and user.results.simulated
    table = user.results.prediction.tables["simulation"]
    assert table.rows == 73 and table["conc"][0] == pytest.approx(2)


def test_a_model_is_simulated_on_each_kind_of_input_with_a_constant_moved(user, choose):
    t = np.linspace(0, 10, 41)
    x = 1.5 * (1 - np.exp(-np.maximum(t - 1, 0) / 2)) + np.random.default_rng(0).normal(0, 0.01, 41)
    user.csv("log.csv", t=t, u=1.0 * (t >= 1), x=x)
    user.start('unknown x(t), K, tau > 0\ntau*d(x, t) = K*u - x\ntable log = "log.csv"')
    gain, tau = (value for value, _ in user.solve().constants.values())
    panel = user.workspace.simulation

    def simulated():
        user.wait(lambda: panel.is_settled)
        assert not panel.fault.text()
        return user.results.prediction.tables["simulation"]

    # Predict would replay the fitted trajectory, so another input goes to Simulate.
    user.run("predict")
    dialog = user.dialog(PredictDialog)
    choose(user.csv("other.csv", t=t, u=2 + 0 * t))
    QTest.mouseClick(dialog.findChild(QPushButton, "Choose the new rows"), LEFT)
    QTest.mouseClick(dialog.go, LEFT)
    assert simulated()["x"] == pytest.approx(2 * gain * (1 - np.exp(-t / tau)), abs=0.01)

    form = panel.form
    QTest.mouseClick(form.findChild(QPushButton, "Evenly spaced"), LEFT)
    editor = form.inputs["u"]
    QTest.keyClicks(editor.kind, "Step")
    for field, text in (
        (form.start["x"], "0"),
        (editor.fields["To"], "3"),
        (editor.fields["At"], "4"),
    ):
        enter(field, text)
    QTest.keyClick(form.sliders["tau"].slider, Qt.Key.Key_Home)
    rows = simulated()
    step = 3 * gain * (1 - np.exp(-np.maximum(rows["t"] - 4, 0) / (tau / 4)))
    assert rows["x"] == pytest.approx(step, abs=0.01)
    assert 0 < rows["x_sd"][-1] < 0.1
    assert [picture.subject.name for picture in user.results.pictures] == ["x", "u"]

    choose(user.csv("drive.csv", seconds=[0, 10], volts=[0, 5]))
    for keys, wanted in (
        (Qt.Key.Key_Down, lambda t: np.minimum(t / 5, 1)),
        (Qt.Key.Key_Down, lambda t: 0.5 + 0.5 * np.sin(2 * np.pi * t / 2.5)),
        (Qt.Key.Key_Down, lambda t: np.exp(-t / 2.5)),
        (Qt.Key.Key_Down, lambda t: t / 2),
    ):
        QTest.keyClick(editor.kind, keys)
        rows = form.settings()[0]
        assert rows["u"] == pytest.approx(wanted(rows["t"]))
    QTest.mouseClick(panel.done, LEFT)
    assert user.results.prediction is None and not panel.isVisible()
