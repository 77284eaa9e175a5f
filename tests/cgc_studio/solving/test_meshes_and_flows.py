"""The pictures of fields on a mesh: boxes, holes and streamlines."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import cgc
from cgc_studio._look.theme import current_theme
from cgc_studio._plots.card import Card
from cgc_studio._solving.pictures import VALUE, Viewpoint
from cgc_studio._solving.portrait import Portrait
from cgc_studio._solving.streamlines import streamlines

SQUARE = "box(x=[0, 2], y=[0, 1])"


def pictures(solution, final=True):
    return Portrait(solution, Viewpoint()).pictures(solution, final)


def test_the_plate_has_an_empty_hole_and_shows_its_mesh_on_the_way_and_when_asked(qtbot):
    solution = cgc.solve("plate")
    (passing,), (last,) = pictures(solution, False), pictures(solution)
    x, y = np.meshgrid(*last.grid, indexing="ij")
    radius = np.hypot(x - 1, y - 0.5)
    for values in (*passing.layers.values(), *last.layers.values()):
        assert np.isnan(values[radius < 0.199]).all() and np.isfinite(values[radius > 0.201]).all()
    areas = np.prod(last.boxes[:, 2:] - last.boxes[:, :2], axis=1)
    assert 2 - np.pi * 0.2**2 < areas.sum() <= 2
    qtbot.addWidget(card := Card(last, None))
    card.show()
    card.draw(passing, current_theme(), None)
    assert len(card.plot.mesh.xData)
    card.draw(last, current_theme(), None)
    assert not len(card.plot.mesh.xData)
    box = card.plot.shows_mesh
    QTest.mouseClick(box, Qt.MouseButton.LeftButton, pos=QPoint(6, box.height() // 2))
    assert np.isfinite(card.plot.mesh.xData).sum() == 5 * len(last.boxes)


@pytest.mark.parametrize(
    "equations",
    [
        """unknown a(x, y), b(x, y), p(x, y)
        laplacian(a) = d(p, x)
        laplacian(b) = d(p, y)
        d(b, y) = -d(a, x)
        table edge on boundary({}) with a = x + 1, b = -y""",
        """unknown v(x, y)
        v: size = 2
        laplacian(v) = 0
        table edge on boundary({}) with v_1 = x + 1, v_2 = -y""",
    ],
)
def test_a_flow_comes_first_with_its_speed_and_streamlines(equations, qtbot):
    text = f"{equations.format(SQUARE)}\ntable inside on {SQUARE}"
    flow = pictures(cgc.solve(cgc.parse(text)))[0]
    x, y = np.meshgrid(*flow.grid, indexing="ij")
    np.testing.assert_allclose(flow.layers[VALUE], np.hypot(x + 1, y), atol=1e-4)
    assert len(flow.streamlines) > 8
    for x, y in (line.T for line in flow.streamlines):
        assert np.ptp((x + 1) * y) < 2e-3 and (np.diff(x) > 0).all()
    qtbot.addWidget(card := Card(flow, None))
    card.draw(flow, current_theme(), None)
    drawn = card.grab().toImage()
    card.plot.flow.hide()
    assert card.grab().toImage() != drawn


def test_the_streamlines_of_a_vortex_are_circles_that_avoid_its_hole():
    axis = np.linspace(-1, 1, 101)
    x, y = np.meshgrid(axis, axis, indexing="ij")
    velocity = np.where(np.hypot(x, y)[..., None] < 0.3, np.nan, np.dstack([-y, x]))
    radii = [np.hypot(*line.T) for line in streamlines((axis, axis), velocity)]
    assert len(radii) > 8 and all(np.ptp(r) < 5e-3 and r.min() > 0.29 for r in radii)
    assert streamlines((axis, axis), 0 * velocity) == []
