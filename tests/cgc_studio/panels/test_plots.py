"""The plots as drawn; the paper's bound and gamblets against their formulas."""

import numpy as np
import pytest

X = np.array([0, 0.5, 1.3, 2, 3])


def kernel(a, b):
    return np.exp(-(np.subtract.outer(a, b) ** 2) / (2 * 0.6**2))


def test_the_bound_and_the_gamblets_come_and_go(user):
    user.csv("points.csv", x=X, f=np.sin(X))
    user.start(
        "unknown f(x)\nf: kernel = gaussian(length=0.6, amplitude=1), mean = 0, noise = 0\n"
        'table points = "points.csv"'
    )
    user.solve()
    user.run("bound")
    user.run("gamblets")
    user.wait(lambda: "f() gamblets" in user.cards)
    (series,) = user.results.pictures[0].series
    across = kernel(X, series.x)
    cardinal = np.linalg.solve(kernel(X, X), across)
    sigma = np.sqrt(np.abs(1 - (cardinal * across).sum(axis=0)))
    norm = np.sqrt(np.sin(X) @ np.linalg.solve(kernel(X, X), np.sin(X)))
    assert series.bound == pytest.approx(sigma * norm, abs=1e-3)
    drawn = np.array([each.mean for each in user.cards["f() gamblets"].picture.series])
    assert drawn == pytest.approx(cardinal, abs=1e-4)
    assert "5 of 5" in user.cards["f() gamblets"].title.text()

    user.run("bound")
    user.run("gamblets")
    user.wait(lambda: list(user.cards) == ["f()"])
    user.wait(lambda: user.results.pictures[0].series[0].bound is None)


def test_a_map_of_many_points_is_to_scale_in_its_own_frame_and_not_hidden_by_dots(user):
    x, y = np.random.default_rng(0).uniform(size=(2, 2500)) * [[2], [1]]
    user.csv("probes.csv", x=x, y=y, f=x + y)
    user.start('unknown f(x, y)\nf: kernel = linear(), noise = 0.01\ntable probes = "probes.csv"')
    user.solve()
    plot = user.cards["f(x, y)"].plot
    user.wait(lambda: np.allclose(plot.axes.view.viewRange(), [[0, 2], [0, 1]], atol=0.2))
    assert np.divide(*plot.axes.view.viewPixelSize()) == pytest.approx(1, abs=0.02)
    assert not len(plot.sensors.data)
    height = plot.axes.view.height()
    plot.slicing.setCurrentIndex(1)
    user.wait(lambda: plot.slice_axes.geometry().bottom() > 0.95 * plot.sheet.height())
    assert plot.axes.view.height() == pytest.approx(height, abs=2)
