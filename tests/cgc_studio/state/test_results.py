import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from cgc._diagram.formulas import evaluate_formula
from cgc_studio._shell.formula_dialog import FormulaDialog
from cgc_studio._shell.predict_dialog import PredictDialog


def test_learned_settings_are_pinned_and_results_go_stale_and_live(wave):
    user, plots = wave, wave.workspace.plots
    first = user.solve()
    x, y = user.node("y").position
    user.drag("y", (x, y + 50))
    assert not user.results.stale and user.cards["f()"].chosen
    assert "Learned: sd 0.0" in user.inspector_text() and "left out" in user.inspector_text()
    user.field("Pin noise").click()
    assert user.node("y").noise.sd == pytest.approx(0.02, rel=0.4)
    assert user.results.stale and plots.banner.isVisible()
    user.run("undo")
    assert not user.results.stale and not plots.banner.isVisible()
    user.click("f")
    user.field("Pin kernel").click()
    assert "length=" in user.diagram.functions[0].kernel

    user.run("live")
    user.click("y")
    user.fill("Noise", "Given")
    user.fill("Noise (sd)", "0.5")
    user.wait(lambda: not user.results.stale)
    (wide,), (narrow,) = user.results.pictures[0].series, first.pictures[0].series
    assert (wide.high - wide.low).mean() > 5 * (narrow.high - narrow.low).mean()
    plots.compare.click()
    user.wait(lambda: user.cards["f()"].drawn[2])
    (previous,) = user.cards["f()"].drawn[2].series
    assert previous.mean is user.results.previous[0].series[0].mean


def test_live_mode_begins_from_the_last_solution(user):
    x = np.linspace(0, 1, 20)
    user.csv("rows.csv", x=x, y=4 * x + np.random.default_rng(0).normal(0, 0.01, 20))
    model = 'unknown a ~ {}\ny = a^2*x\ny: noise = {}\ntable rows = "{}"'.format
    user.start(model(-1, 0.01, user.folder / "rows.csv"))
    cold = user.solve()
    user.run("live")
    user.type_equations(model(-1, 0.02, user.folder / "rows.csv"))
    user.wait(lambda: user.results.solution is not cold)
    warm = user.results.solution
    assert warm.constants["a"] == pytest.approx(
        (cold.constants["a"][0], 2 * cold.constants["a"][1])
    )
    assert warm.iterations < user.solve().iterations


def test_predict_and_replace_the_law_by_a_formula(wave, choose):
    user = wave
    solution = user.solve()
    user.run("predict")
    dialog, new = user.dialog(PredictDialog), np.array([0.4, 1.7, 6.0])
    choose(user.csv("new.csv", x=new))
    dialog.findChild(QPushButton, "Choose the new rows").click()
    dialog.go.click()
    user.wait(lambda: not user.results.running)
    (table,) = user.results.prediction.tables.values()
    assert table["y"][:2] == pytest.approx(np.sin(2 * new[:2]), abs=0.03)
    assert table["y_sd"][2] > 5 * table["y_sd"][0]
    assert user.workspace.table.model.rowCount() == 3
    assert user.results.pictures[0].series[0].x.max() == 6
    user.workspace.plots.findChild(QPushButton, "Back to the solution").click()
    assert user.results.pictures == solution.pictures

    user.click("f")
    user.field("Find a formula").click()
    user.wait(lambda: user.window.findChildren(FormulaDialog))
    QTest.mouseClick(user.dialog(FormulaDialog).use, Qt.MouseButton.LeftButton)
    user.wait(lambda: user.results.fresh and user.results.solution.constants)
    assert not user.diagram.functions and user.results.fits.all[-1].name == "A formula for f"
    (curve,) = user.results.pictures[0].series
    assert curve.mean == pytest.approx(np.sin(2 * curve.x), abs=0.02)
    assert all(0 < sd < 0.05 for _, sd in user.results.solution.constants.values())

    user.run("undo")
    user.solve()
    user.run("formula")
    user.wait(
        lambda: [each for each in user.window.findChildren(FormulaDialog) if each.isVisible()]
    )
    user.dialog(FormulaDialog).refit.click()
    user.dialog(FormulaDialog).use.click()
    assert not user.diagram.functions
    formula, x = next(a.formula for a in user.diagram.arrows if a.source == "x"), np.linspace(0, 3)
    assert evaluate_formula(formula, {"x": x}) == pytest.approx(np.sin(2 * x), abs=0.03)


def test_constants_show_their_errors_and_correlations(user):
    x = np.linspace(1, 2, 30)
    y = 2 + 3 * x + np.random.default_rng(0).normal(0, 0.1, 30)
    user.csv("line.csv", x=x, y=y)
    user.start('unknown a, b\ny = a + b*x\ntable line = "line.csv"')
    user.solve()
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    errors = np.sqrt(np.diag(covariance))
    user.click("b")
    assert f"b = {slope:.3g}" in user.inspector_text()
    assert f"± {errors[0]:.2g}" in user.inspector_text()
    correlation = covariance[0, 1] / errors.prod()
    assert f"Correlation with a: {correlation:+.3f}" in user.inspector_text()
    assert f"{correlation:+.2f}" in user.workspace.summary.toPlainText()

    QTest.mouseDClick(user.cards["y"], Qt.MouseButton.LeftButton)
    assert user.workspace.plots.enlarged == "y"


def test_a_slider_moves_a_field_through_time(user):
    grid = np.random.default_rng(1).uniform(0, 1, (3, 120))
    user.csv("cube.csv", x=grid[0], y=grid[1], t=grid[2], u=grid[0] * grid[2] + grid[1])
    user.start('unknown u(t, x, y)\ntable cube = "cube.csv"')
    user.solve()
    plot = user.cards["u(t, x, y)"].plot
    for step in (20, 60, 90):
        plot.sliders["t"][1].setValue(step)
    user.wait(lambda: user.results.solution.pictures[0].depths[0].value > 0.85)
    user.wait(lambda: user.cards["u(t, x, y)"].picture is user.results.solution.pictures[0])
    field = user.cards["u(t, x, y)"].picture
    expected = field.grid[0][:, None] * field.depths[0].value + field.grid[1]
    assert np.nanmax(np.abs(plot.image.image - expected)) < 0.01


def test_a_new_run_is_simulated_from_its_first_row(user, choose):
    t = np.linspace(0, 2, 15)
    user.csv("first.csv", t=t, x=np.exp(-0.8 * t) + np.random.default_rng(0).normal(0, 0.002, 15))
    user.start('unknown x(t), k\nd(x, t) = -k*x\ntable first = "first.csv"')
    user.solve()
    user.run("predict")
    dialog = user.dialog(PredictDialog)
    choose(user.csv("second.csv", t=t, x=np.where(t == 0, 3, np.nan)))
    dialog.findChild(QPushButton, "Choose the new rows").click()
    dialog.refit["x"].click()
    dialog.go.click()
    user.wait(lambda: not user.results.running)
    (series,) = user.results.pictures[0].series
    truth = 3 * np.exp(-0.8 * series.x)
    assert series.mean == pytest.approx(truth, abs=0.02)
    assert (series.low < truth).all() and (truth < series.high).all()
