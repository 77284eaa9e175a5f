"""Groups, populations, priors and likelihoods are set and seen in the window."""

import zipfile

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from scipy.stats import linregress

import cgc
from cgc_studio._files.import_dialog import ImportDialog
from cgc_studio._inspector.model_chooser import ModelChooser
from cgc_studio._state.elements import Ref

LEFT = Qt.MouseButton.LeftButton


def test_a_column_of_words_gives_each_group_its_own_fit(user):
    rng, batches = np.random.default_rng(0), [f"lot {letter}" for letter in "ABCDEFGHIJKLMN"]
    x = np.arange(5.0)
    y = np.outer(rng.normal(2, 0.3, 14), x) + 1 + rng.normal(0, 0.05, (14, 5))
    user.workspace.plots.warm_up()
    user.drop(user.csv("lots.csv", batch=np.repeat(batches, 5), x=np.tile(x, 14), y=y.ravel()))
    QTest.mouseClick(user.dialog(ImportDialog).attach, LEFT)
    user.wait(lambda: "y data" in user.cards)
    chooser = user.dialog(ModelChooser)
    QTest.keyClick(chooser.models, Qt.Key.Key_Down)
    assert chooser.groups.isVisible() and chooser.groups.currentText() == "Each batch apart"
    QTest.mouseClick(chooser.go, LEFT)
    user.wait(lambda: user.results.solution and "y" in user.cards)
    slopes = [user.results.solution.constants[f"slope[{batch}]"][0] for batch in batches]
    assert slopes == pytest.approx([linregress(x, each).slope for each in y], rel=1e-5)
    assert "For each batch" in user.workspace.summary.toPlainText()

    user.wait(lambda: user.cards["y"].picture.runs == 14)
    user.plot_menu("y", "Runs", "13 to 14")
    user.wait(lambda: [s.label for s in user.cards["y"].picture.series] == batches[12:])
    user.plot_menu("y", "Show only", "lot N")
    user.plot_menu("y", "Band of a new measurement")
    user.wait(lambda: user.cards["y"].picture.series[0].scatter)
    (last,) = user.cards["y"].picture.series
    assert last.observed[:, 1] == pytest.approx(y[-1])
    assert (last.scatter[0] < last.low).all() and (last.high < last.scatter[1]).all()
    user.plot_menu("y", "Reset the view")

    card = user.canvas.drawing.nodes["y"]
    user.click((card.pos() + card.spots("slope")[0].center()).toTuple())
    user.fill("They are", "From a population")
    spread, _ = user.solve().constants["slope.spread"]
    assert spread == pytest.approx(np.std(slopes), rel=0.1)
    assert user.results.fits.all[-1].name == "slope: spread = learn"


def test_priors_noises_periods_and_the_tolerance_are_set_in_the_inspector(user):
    user.start("unknown a\ny = a*x")
    user.click("a")
    for title, text in (("Prior", "Normal"), ("Mean", "2"), ("Sd", "0.05")):
        user.fill(title, text)
    assert "a: prior = normal(2, 0.05)" in cgc.equations(user.diagram)
    user.click("y")
    for choice, written in (
        ("Counts", "counts"),
        ("Yes or no", "yes_no"),
        ("Successes in trials", "binomial(n)"),
        ("Lognormal", "lognormal"),
        ("Given", "0.1"),
    ):
        user.fill("Noise", choice)
        assert f"y: noise = {written}\n" in cgc.equations(user.diagram)
    for title in ("A fraction of the value", "Plus a floor"):
        QTest.keyClick(user.field(title), Qt.Key.Key_Space)
    user.fill("Floor (sd)", "0.3")
    assert "y: noise = 0.3 + 10%" in cgc.equations(user.diagram)

    user.start("unknown u(x)\nd(u, x, x) - u = f\ntable ring on interior(interval(x=[0, 1]))")
    user.fill("Tolerance", "1e-5")
    user.document.select([Ref("nodes", "u")])
    QTest.keyClick(user.field("Periodic in x"), Qt.Key.Key_Space)
    assert "periodic u in x" in cgc.equations(user.diagram)
    assert user.diagram.options.tolerance == 1e-5


def test_a_unit_is_exported_and_says_what_it_lacks(user, choose, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    t = np.linspace(0, 2, 15)
    user.csv("log.csv", t=t, x=np.exp(-0.8 * t) + np.random.default_rng(0).normal(0, 0.002, 15))
    user.start('unknown x(t), k\nd(x, t) = -k*x\ntable log = "log.csv"')
    user.solve()
    choose(user.folder / "decay.fmu")
    user.run("export-fmu")
    user.wait(lambda: f"Exported {user.folder / 'decay.fmu'}" in user.said)
    assert "compiler" in user.warning()
    assert "modelDescription.xml" in zipfile.ZipFile(user.folder / "decay.fmu").namelist()
