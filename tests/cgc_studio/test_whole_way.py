"""From an empty canvas to an exported law, as a user does it."""

import csv
import runpy

import numpy as np
import pytest
from PySide6.QtCore import Qt

import cgc

WINDOWS = 4


def test_draw_load_solve_watch_export(user, choose):
    def law(x):
        return np.sin(2 * x) + 0.5 * x

    # y = exp(f(x)) + a*t is not linear in f, so the solver has to iterate.
    chance = np.random.default_rng(3)
    x, t = chance.uniform(0, 3, 80), chance.uniform(-1, 1, 80)
    truth = np.exp(law(x)) + 1.5 * t
    y = truth + chance.normal(0, 0.01, 80)
    y[::10] = np.nan

    user.tool("variable")
    for name, place in (("x", (-240, -80)), ("g", (-40, -80)), ("y", (200, 0)), ("t", (-240, 40))):
        user.click(place)
        user.fill("Name", name)
    user.tool("constant")
    user.click((-240, 140))
    user.tool("tuple")
    user.click((-40, 90))
    user.tool("unknown")
    user.drag("x", "g")
    user.tool("known")
    user.drag("g", "y")
    user.fill("Formula", "exp(g)")
    for start in ("a", "t"):
        user.drag(start, (-40, 90))
    user.drag((-40, 90), "y")
    user.fill("Formula", "a*t")
    choose(user.csv("data.csv", x=x, t=t, y=y))
    user.run("attach")

    on_the_way = []
    user.workspace.plots.drew.connect(lambda p: user.results.running and on_the_way.append(p))
    report = user.solve()
    assert report.status == "converged"
    early = next(picture for picture in on_the_way if picture.key == "f()").series[0]
    user.wait(lambda: user.cards["f()"].picture in report.pictures)
    final = user.cards["f()"].picture.series[0]
    assert final.mean == pytest.approx(law(final.x), abs=0.03)
    assert np.abs(early.mean - final.mean).max() > 1e-3
    assert report.constants["a"][0] == pytest.approx(1.5, abs=0.01)
    model = user.workspace.table.model
    assert float(model.index(0, 2).data()) == pytest.approx(truth[0], abs=0.05)
    backgrounds = [model.index(row, 2).data(Qt.ItemDataRole.BackgroundRole) for row in (0, 1)]
    assert backgrounds[0].lightness() > backgrounds[1].lightness()

    for command, name in (("python", "laws.py"), ("csv", "laws.csv"), ("tables", "out")):
        choose(user.folder / name)
        user.run(f"export-{command}")
        user.wait(lambda name=name: user.said[-1] == f"Exported {user.folder / name}")
    exported, grid = runpy.run_path(str(user.folder / "laws.py"))["f"], np.linspace(0.1, 2.9, 50)
    assert exported(grid) == pytest.approx(law(grid), abs=0.03)
    solution = cgc.load_solution(user.folder / "out" / "solution.cgc")
    assert exported(grid) == pytest.approx(solution.functions["f"](grid), abs=1e-10)
    assert exported(final.x) == pytest.approx(final.mean, abs=1e-10)
    with (user.folder / "out" / "data.csv").open() as file:
        completed = [float(row["y"]) for row in csv.DictReader(file)]
    assert completed == pytest.approx(truth, abs=0.05)
    assert len((user.folder / "laws.csv").read_text().splitlines()) > 50


# A window takes longer to start than most samples to solve, so a few share them out.
@pytest.mark.parametrize("share", range(WINDOWS))
def test_every_sample_opens_solves_and_plots(user, share):
    for name in list(cgc.samples())[share::WINDOWS]:
        user.window.documents.open(name)
        report = user.solve()
        assert report.status == "converged", name
        drawn = {element for picture in report.pictures for element in picture.elements}
        assert {function.name for function in user.diagram.functions} <= drawn, name
        assert not user.workspace.plots.grab().isNull()
