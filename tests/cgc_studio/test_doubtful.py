"""A line through a parabola is doubtful, wherever one looks."""

from html import escape

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QPushButton

import cgc
from cgc._tables.table import Table
from cgc_studio._look.caveats import STAMP_HEIGHT, CaveatLabel
from cgc_studio._look.theme import current_theme
from cgc_studio._look.words import estimate
from cgc_studio._plots.study import StudyPlot
from cgc_studio._shell.predict_dialog import PredictDialog
from cgc_studio._shell.study_dialog import StudyDialog

X = np.linspace(-1, 1, 41)
NOISE = np.random.default_rng(0).normal(0, 0.03, 41)
MODEL = 'unknown a, b\ny = a + b*{}\ntable d = "bent.csv"'


@pytest.fixture
def bent(user):
    y = 5 * X**2 + NOISE
    y[3] = np.nan
    user.csv("bent.csv", x=X, y=y)
    user.start(MODEL.format("x"))
    assert user.solve().status == "doubtful"
    return user


def reason(user):
    return user.results.solution.findings[0].message


def is_stamped(card):
    image = card.plot.sheet.grab().toImage()
    row = (image.pixelColor(x, STAMP_HEIGHT // 2) for x in range(image.width()))
    return sum(colour.name() == current_theme().error.name() for colour in row) > 15


def test_every_panel_says_so_until_the_model_is_mended(bent):
    user, workspace = bent, bent.workspace
    assert user.window.status.state.text().startswith("Doubtful")
    assert not workspace.findings.viewport().visibleRegion().isEmpty()
    assert workspace.findings.item(0).text() == f"DOUBTFUL: {reason(user)}"
    assert user.canvas.drawing.nodes["y"].severity == "error"
    summary = workspace.summary.toPlainText()
    assert summary.index("DOUBTFUL") < summary.index(reason(user)) < summary.index("Constants")
    assert "Failed" in summary and workspace.table.stamp.text() == "DOUBTFUL"
    for _ in ("dark", "light"):
        user.run("dark")
        assert workspace.plots.caveat.isVisible() and all(map(is_stamped, user.cards.values()))

    user.type_equations(MODEL.format("x^2"))
    assert user.results.stale and all(map(is_stamped, user.cards.values()))
    assert user.solve().status == "converged"
    assert not workspace.plots.caveat.isVisible() and not any(map(is_stamped, user.cards.values()))
    summary = workspace.summary.toPlainText()
    assert "Passed" in summary and "constants to find" in summary and "Fitted the model" in summary
    assert "doubtful" not in summary.lower() and workspace.table.stamp.isHidden()


def test_live_solving_stamps_the_plots_and_leaves_the_equations_in_front(bent):
    user = bent
    user.workspace.bring_forward("Equations")
    user.run("live")
    for term, status in (("x^2", "converged"), ("x^3", "doubtful")):
        user.type_equations(MODEL.format(term))
        user.wait(lambda: user.results.fresh and not user.results.running)
        assert user.results.solution.status == status
        user.wait(lambda: user.cards)
        assert set(map(is_stamped, user.cards.values())) == {status == "doubtful"}
    assert not user.workspace.equations.editor.viewport().visibleRegion().isEmpty()


def test_a_prediction_is_doubtful_too(bent, choose):
    user = bent
    user.run("predict")
    dialog = user.dialog(PredictDialog)
    assert "DOUBTFUL" in user.dialog(PredictDialog).findChild(CaveatLabel).text()
    choose(user.csv("new.csv", x=X))
    dialog.findChild(QPushButton, "Choose the new rows").click()
    dialog.go.click()
    user.wait(lambda: user.results.prediction)
    assert user.window.status.state.text().startswith("Doubtful")
    assert user.workspace.plots.caveat.isVisible() and not user.workspace.table.stamp.isHidden()
    assert reason(user) in user.workspace.findings.item(0).text()


def test_exports_ask_first_and_carry_the_reason(bent, choose, answer):
    user, folder = bent, bent.folder
    answer("")
    user.run("export-python")
    for format, path in (("tables", folder / "out"), ("solution", folder / "fit.cgc")):
        answer("Export")
        choose(path)
        user.run(f"export-{format}")
        user.wait(lambda path=path: f"Exported {path}" in user.said)
    assert (folder / "out" / "UNRELIABLE.txt").read_text("utf-8").startswith("DOUBTFUL")
    assert cgc.load_solution(folder / "fit.cgc").status == "doubtful"

    for what, name in (("plots", "a.svg"), ("plots", "a.png"), ("report", "a.html")):
        choose(folder / name)
        user.run(f"export-{what}")
    user.wait((folder / "a.html").exists)
    drawing, report = ((folder / name).read_text("utf-8") for name in ("a.svg", "a.html"))
    assert ">DOUBTFUL<" in drawing and reason(user)[:20] in drawing
    assert QImage(str(folder / "a.png")).pixelColor(11, 20).name() == current_theme().error.name()
    assert report.index(escape(reason(user))) < report.index("<h2>Model")

    words = reason(user)
    user.document.history.setClean()
    user.window.documents.open(folder / "fit.cgc")
    user.wait(lambda: user.window.findChild(QMessageBox))
    assert words in user.warning()


def test_copied_numbers_carry_the_reason_and_observations_do_not(bent):
    table, summary, clipboard = (
        bent.workspace.table,
        bent.workspace.summary,
        QApplication.clipboard(),
    )

    def copied(row):
        table.view.clearSelection()
        table.view.selectRow(row)
        QTest.keyClick(table.view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
        return clipboard.text().splitlines()

    assert summary.find("Correlations")
    summary.copy()
    assert clipboard.text().startswith("Correlations\n# DOUBTFUL")
    bent.workspace.bring_forward("Table", focus=True)
    assert len(copied(0)) == 1
    cells, comment = copied(3)
    assert comment.startswith("# DOUBTFUL") and reason(bent) in comment
    table.view.clearSelection()
    table.view.selectRow(0)
    QTest.keyClick(table.view, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    assert bent.session.data.table("d")["y"][0] == pytest.approx(float(cells.split()[1]))


def test_a_doubtful_case_of_a_study_is_crossed_out(user, monkeypatch):
    curves = {"one": 1 + X, "bent": 5 * X**2, "two": 2 + X}
    files = [str(user.csv(f"{name}.csv", x=X, y=y + NOISE)) for name, y in curves.items()]
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (files, ""))
    user.start("unknown a, b\ny = a + b*x")
    user.run("study")
    dialog = user.dialog(StudyDialog)
    dialog.findChild(QPushButton, "Choose files").click()
    dialog.go.click()
    user.wait(lambda: dialog.go.text() == "Run")
    assert dialog.state.text() == "3 of 3 cases; 1 doubtful"
    assert dialog.reason.isVisible() and dialog.reason.text().startswith("Row 2, DOUBTFUL: The")
    assert dialog.plot.series.mean == pytest.approx([1, np.nan, 2], abs=0.02, nan_ok=True)
    assert list(dialog.plot.crosses.getData()[0]) == [1]


@pytest.mark.parametrize("wild", [1e-9, 1e67, np.inf, -np.inf])
@pytest.mark.parametrize("others", ["converged", "doubtful"])
def test_an_alternative_with_a_doubtful_fold_is_not_compared(qtbot, wild, others):
    qtbot.addWidget(plot := StudyPlot())
    columns = {"length": [1, 1, 2, 2], "fold": [1, 2, 1, 2], "held_out.y": [3, 5, 1, wild]}
    numbers = {name: np.array(cells, float) for name, cells in columns.items()}
    statuses = (others, others, others, "doubtful")
    table = Table(numbers | {"status": np.zeros(4)}, text={"status": statuses})
    plot.present(table, ("length", "fold"))
    means = [4 if others == "converged" else np.nan, np.nan]
    assert plot.series.mean == pytest.approx(means, nan_ok=True)
    assert np.isfinite(plot.crosses.getData()[1]).all() and not plot.grab().isNull()


def test_an_infinite_constant_is_shown_as_such():
    assert estimate(-np.inf, np.inf) == "-∞ (not determined)"
