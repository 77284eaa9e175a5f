"""From a file to a first fit, to a judgement of it, and to a document that keeps its results."""

import json
import shutil

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy.optimize import curve_fit
from scipy.stats import linregress
from scipy.stats import t as student

import cgc
from cgc_studio._files.import_dialog import ImportDialog
from cgc_studio._inspector.model_chooser import ModelChooser, ModelDialog
from cgc_studio._panels.plot_dialogs import LimitsDialog, SizeDialog
from cgc_studio._state.standard_models import MODELS, model_text

LEFT = Qt.MouseButton.LeftButton
T = np.linspace(0.5, 6, 25)
Y = 4 * np.exp(-0.3 * T) + 1 + np.random.default_rng(1).normal(0, 0.05, 25)


def click_row(view, row, at=None):
    box = view.visualRect(view.model().index(row, 0))
    QTest.mouseClick(view.viewport(), LEFT, pos=box.topLeft() + at if at else box.center())


def fit(user, chooser, title):
    click_row(chooser.models, [model.title for model in MODELS].index(title))
    QTest.mouseClick(chooser.go, LEFT)
    user.wait(lambda: not user.results.running and user.results.appraisal)
    return user.results.solution


def test_a_file_is_plotted_fitted_judged_compared_and_saved(new_user, choose, tmp_path):
    user = new_user()
    user.run("new")
    user.workspace.plots.warm_up()
    user.drop(user.csv("cooling.csv", **{"t [s]": T, "y": Y}))
    QTest.mouseClick(user.dialog(ImportDialog).attach, LEFT)
    user.wait(lambda: "y data" in user.cards)
    assert user.cards["y data"].picture.series[0].observed == pytest.approx(np.c_[T, Y])

    line, peer = fit(user, user.dialog(ModelChooser), "Line"), linregress(T, Y)
    assert "y = slope*t + intercept" in user.equations
    assert line.scores.fit["y"][0] == pytest.approx(peer.rvalue**2)
    reach = student.ppf(0.975, 23) * peer.stderr
    wanted = peer.slope - reach, peer.slope + reach
    assert user.results.appraisal.intervals["slope"] == pytest.approx(wanted, rel=0.01)
    assert f"{peer.rvalue**2:.3f}"[:4] in user.workspace.summary.toPlainText()
    user.turn_to("Residuals")
    user.wait(lambda: {"y residuals", "y against fitted"} <= set(user.cards))
    residuals = user.cards["y residuals"].picture.series[0].observed[:, 1]
    assert residuals == pytest.approx(Y - peer.slope * T - peer.intercept, abs=1e-6)
    user.turn_to("Profiles")
    user.wait(lambda: "slope profile" in user.cards)

    user.key(Qt.Key.Key_M, Qt.KeyboardModifier.ControlModifier)
    decay = fit(user, user.dialog(ModelDialog).chooser, "Exponential")
    found = curve_fit(lambda t, a, r, c: a * np.exp(r * t) + c, T, Y, [4, -0.3, 1])[0]
    assert [value for value, _ in decay.constants.values()] == pytest.approx(found, rel=1e-4)
    choose(tmp_path / "report.html")
    user.run("export-report")
    user.wait((tmp_path / "report.html").exists)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("R²", "95 % interval", "Residuals", "Profiles"))

    user.run("show-fits")
    panel = user.workspace.fits
    user.wait(lambda: "ΔAICc" in panel.rows()[0] and panel.table.rowCount() == 2)
    first, second = (dict(zip(panel.rows()[0], row, strict=True)) for row in panel.rows()[1:])
    assert (first["Fit"], second["Fit"], second["ΔAICc"]) == ("Line", "Exponential", "0.0")
    assert float(first["ΔAICc"]) > 10
    click_row(panel.table, 0, QPoint(10, 10))
    user.turn_to("Fit")
    user.wait(lambda: "y" in user.cards and user.cards["y"].drawn[2])
    (overlay,) = user.cards["y"].drawn[2].series
    assert overlay.mean == pytest.approx(peer.slope * overlay.x + peer.intercept)

    choose(tmp_path / "cooling.cgc")
    user.run("save")
    assert cgc.equations(cgc.load(tmp_path / "cooling.cgc")) == cgc.equations(user.diagram)
    moved = tmp_path / "moved"
    moved.mkdir()
    for name in ("cooling.cgc", "cooling.csv"):
        shutil.copy(tmp_path / name, moved)
    user.window.documents.open(moved / "cooling.cgc")
    user.wait(lambda: user.results.solution)
    assert user.results.fresh.constants["rate"] == pytest.approx(decay.constants["rate"])
    assert user.document.compact and not user.document.modified
    user.wait(lambda: panel.table.rowCount() == 2)
    click_row(panel.table, 0)
    QTest.mouseClick(panel.back, LEFT)
    user.wait(lambda: not user.results.running)
    assert "y = slope*t + intercept" in user.equations
    assert user.results.fresh.constants["slope"][0] == pytest.approx(peer.slope)
    user.run("undo")
    assert user.results.stale

    # Other data make the saved results stale, and a damaged fit costs only itself.
    content = json.loads((moved / "cooling.cgc").read_text(encoding="utf-8"))
    del content["window"]["fits"][0]["scores"]
    (moved / "cooling.cgc").write_text(json.dumps(content), encoding="utf-8")
    shutil.copy(user.csv("other.csv", **{"t [s]": T, "y": 2 * Y}), moved / "cooling.csv")
    user.document.history.setClean()
    user.window.documents.open(moved / "cooling.cgc")
    assert "1 saved fit in cooling.cgc cannot be read" in user.warning()
    user.wait(lambda: user.results.solution)
    assert user.results.stale


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.title)
def test_a_standard_model_is_sound_and_keeps_off_the_names_of_columns(model):
    years = 1990 + T
    text = model_text(model, "rate", ["tau", "u"][: 1 + (model.further != "none")], years, 2)
    findings = cgc.check(cgc.parse(text), {"tau": years, "u": np.sin(T), "rate": Y})
    assert not [finding for finding in findings if finding.severity != "note"]


def test_a_drawn_blue_arrow_learns_its_spread_and_a_typed_one_does_not(user):
    user.csv("line.csv", t=T, y=Y)
    user.start('unknown a, b\ny = a*t + b\ntable line = "line.csv"')
    user.tool("noise")
    user.click("y")
    found = cgc.solve(user.diagram).constants["a"]
    assert found.sd == pytest.approx(linregress(T, Y).stderr, rel=0.1)
    assert cgc.parse("random w\ny = x + w").nodes[0].sd == 1


def test_the_right_button_has_all_that_a_plot_needs(user, choose, tmp_path):
    user.workspace.plots.warm_up()
    user.csv("log.csv", t=T, y=Y, v=T**2)
    user.start('variable t, y, v\ntable log = "log.csv"')
    key = "y data"
    user.wait(lambda: key in user.cards)
    card = user.cards[key]

    user.plot_menu(key, "Logarithmic y axis")
    user.wait(lambda: card.plot.axes.left.logMode)
    assert card.plot.axes.limits()[1] == pytest.approx([Y.min(), Y.max()], rel=0.1)
    user.plot_menu(key, "Limits…")
    dialog = user.dialog(LimitsDialog)
    QTest.keyClicks(dialog.ends[1][0], "0")
    QTest.mouseClick(dialog.go, LEFT)
    assert dialog.isVisible()
    QTest.keyClicks(dialog.ends[1][0], ".1")
    QTest.mouseClick(dialog.go, LEFT)
    user.wait(lambda: card.plot.axes.limits()[1][0] == pytest.approx(0.1))

    user.plot_menu(key, "Plot against", "v")
    user.wait(lambda: card.picture.across.name == "v")
    user.plot_menu(key, "Copy as data")
    lines = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    assert np.array([line[2:] for line in lines[1:]], float) == pytest.approx(np.c_[T**2, Y])
    user.plot_menu(key, "Reset the view")
    user.wait(lambda: card.picture.across.name == "t")
    user.plot_menu(key, "Overlay", "v")
    user.wait(lambda: len(card.picture.series) == 2)
    user.plot_menu(key, "Copy as a picture")
    assert not QApplication.clipboard().image().isNull()

    user.plot_menu(key, "Export…")
    dialog = user.dialog(SizeDialog)
    for title, value in (("Width", 127), ("Height", 76), ("Resolution", 200)):
        dialog.boxes[title].selectAll()
        QTest.keyClicks(dialog.boxes[title], f"{value}\t")
    choose(tmp_path / "plot.png")
    QTest.mouseClick(dialog.go, LEFT)
    assert QImage(str(tmp_path / "plot.png")).size().toTuple() == pytest.approx((1000, 598), abs=2)

    user.plot_menu(key, "Fill the window")
    user.wait(lambda: card.width() > 0.95 * user.window.width())
    assert [entry.words for entry in card.plot.key.entries] == ["measured", "y", "v"]
    user.key(Qt.Key.Key_Escape)
    user.wait(lambda: user.canvas.isVisible() and card.width() < 0.5 * user.window.width())
