"""Decompose a file on its heat map, solve the drawing, and prune it."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from cgc_studio._modes.dialog import DecomposeDialog
from cgc_studio._modes.ranking import RankingDialog


def test_from_a_bare_signal_to_a_pruned_diagram(user, choose):
    t = np.linspace(0, 2, 600)
    slow, fast = np.cos(2 * np.pi * 8 * t), 0.5 * np.cos(2 * np.pi * (30 * t + 2 * t**2))
    user.csv("signal.csv", t=t, v=slow + fast + np.random.default_rng(0).normal(0, 0.01, 600))
    user.run("decompose")
    dialog = user.dialog(DecomposeDialog)
    assert "Choose a table" in dialog.news.text()

    def press(name):
        assert dialog.buttons[name].isEnabled()
        dialog.buttons[name].click()
        user.wait(lambda: not dialog.job)
        return dialog.modes.count()

    def click(time, frequency, modifier=Qt.KeyboardModifier.NoModifier):
        place = dialog.map.axes.view.mapViewToScene(QPointF(time, np.log10(frequency)))
        place = dialog.map.mapFromScene(place)
        QTest.mouseMove(dialog.map.viewport(), place)
        QTest.mouseClick(dialog.map.viewport(), Qt.MouseButton.LeftButton, modifier, place)

    choose(user.folder / "signal.csv")
    dialog.source.open_file.click()
    dialog.source.waveform.setCurrentText("x^2")
    assert press("decompose") == 0
    assert "period" in dialog.news.text()
    dialog.source.waveform.setCurrentText("cos")
    assert press("decompose") == 2
    user.qtbot.wait(50)
    click(1.3, 35)
    assert dialog.chosen() == ["v2"]
    assert press("split") == 3
    click(0.5, 32)
    click(1.7, 37, Qt.KeyboardModifier.ShiftModifier)
    assert dialog.chosen() == ["v2", "v3"]
    assert press("merge") == 2
    click(0.3, 8)
    assert press("drop") == 1
    assert press("undo") == 2
    dialog.buttons["draw"].click()

    solution = user.solve()
    assert np.abs(solution.tables["signal"]["v2"] - fast).max() < 0.01
    arrows = {a.function: user.canvas.drawing.arrows[a.id] for a in user.diagram.arrows}
    assert arrows.pop(None).activation is None
    user.run("energies")
    assert {name: item.activation for name, item in arrows.items()} == solution.activation

    before = user.diagram
    user.run("prune")
    ranking = user.dialog(RankingDialog)
    assert set(ranking.ticked()) == {"trend", "shift1", "shift2"}
    ranking.go.click()
    assert [function.name for function in user.diagram.functions] == ["a1", "a2"]
    assert arrows["a1"].activation is None
    assert np.abs(user.solve().tables["signal"]["v2"] - fast).max() < 0.01
    user.run("undo")
    assert user.diagram == before
    user.run("undo")
    assert not user.diagram.nodes
