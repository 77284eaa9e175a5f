import numpy as np
import pytest

import cgc
from cgc_studio._look.theme import load_theme
from cgc_studio._plots.card import Card
from cgc_studio._solving.pictures import Viewpoint
from cgc_studio._solving.portrait import Portrait


def pictures(model, data=None):
    solution = cgc.solve(model, data)
    return solution, {p.key: p for p in Portrait(solution, Viewpoint()).pictures(solution)}


def test_an_autoencoder_shows_its_latent_space_by_label_and_its_reconstructions(qtbot):
    solution, found = pictures("autoencoder")
    table, space, rows = solution.tables["spectra"], found["z cloud"], found["x cloud"]
    assert [marks.label for marks in space.marks] == ["A", "B", "C"]
    assert space.marks[1].points == pytest.approx(np.c_[table["z_1"], table["z_2"]][1::3])
    assert rows.marks[0].points[:, 1] == pytest.approx([table[f"x_{k}"][0] for k in range(1, 7)])
    assert rows.marks[0].line[:, 1] == pytest.approx([table[f"f_{k}"][0] for k in range(1, 7)])
    qtbot.addWidget(card := Card(space, None))
    card.draw(space, load_theme("light"), None)
    place = card.plot.axes.view.mapViewToScene(card.plot.axes.view.viewRect().center())
    assert "▲ B" in card.title.text() and card.plot.reading(place)[-1] in "ABC"


def test_each_layer_deforms_a_grid():
    x = np.random.default_rng(0).uniform(0, 1, (2, 20))
    data = {"x_1": x[0], "x_2": x[1], "y_1": x[0] + 1, "y_2": x[1]}
    text = "unknown function v\nq = x + v(x) ; repeat = 3\ny = 1*q\nx: size = 2\ny: noise = 0.01"
    _, found = pictures(
        cgc.parse(text + "\nv: kernel = gaussian(length=9, amplitude=1), mean = 0"), data
    )
    assert found["q1 cloud"].elements == ("q",) and found["v1_1(x_1, x_2)"].elements == ("v",)
    for layer, name in enumerate(("q1", "q2", "q"), 1):
        corner = np.nanmin(found[f"{name} cloud"].grid, axis=0)
        assert corner == pytest.approx(x.min(axis=1) + np.array([layer / 3, 0]), abs=0.02)


def test_a_function_of_many_inputs_is_sliced_along_those_that_matter():
    x = np.random.default_rng(0).uniform(0, 1, (8, 40))
    data = {f"x{k}": column for k, column in enumerate(x, 1)} | {"f": 3 * x[7] + x[0]}
    _, found = pictures(cgc.parse("unknown f(x1, …, x8)\nf: kernel = linear"), data)
    rises = {series.label: np.ptp(series.mean) for series in found["f slices"].series}
    assert len(rises) == 6 and rises["x8"] == pytest.approx(3 * np.ptp(x[7]), rel=1e-3)
