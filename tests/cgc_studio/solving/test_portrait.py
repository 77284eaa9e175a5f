import numpy as np
import pytest

import cgc
from cgc_studio._solving.hull import covered
from cgc_studio._solving.pictures import UNCERTAINTY, VALUE, Viewpoint
from cgc_studio._solving.portrait import Portrait

PLATE = "box(x=[0, 2], y=[0, 1]) - disc(x=1, y=0.5, radius=0.25)"


def pictures(text, data=None):
    solution = cgc.solve(cgc.parse(text), data)
    return {p.key: p for p in Portrait(solution, Viewpoint()).pictures(solution)}


def test_a_field_is_masked_to_its_domain_with_uncertainty_and_residual():
    (field,) = pictures(
        f"""
        unknown u(x, y)
        f = u^3 - d(u, x, x) - d(u, y, y)
        table inside on interior({PLATE}, points=200) with f = 2*sin(x)*cos(y) + (sin(x)*cos(y))^3
        table edge on boundary({PLATE}, points=80) with u = sin(x)*cos(y)
        """
    ).values()
    x, y = np.meshgrid(*field.grid, indexing="ij")
    radius, value = np.hypot(x - 1, y - 0.5), field.layers[VALUE]
    assert np.isnan(value[radius < 0.249]).all() and np.isfinite(value[radius > 0.251]).all()
    assert np.nanmax(np.abs(value - np.sin(x) * np.cos(y))) < 5e-3
    assert np.nanmax(field.layers[UNCERTAINTY]) < 0.01
    assert 0 < np.nanmax(np.abs(field.layers["Residual of f"])) < 0.05


def test_an_implicit_equation_has_a_residual_against_interpolated_data():
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(0, 1, 12)] * 2))
    edge = (x % 1 == 0) | (y % 1 == 0)
    tables = {
        "inside": {"x": x, "y": y, "q": -np.sin(x) * y**2},
        "edge": {"x": x[edge], "y": y[edge], "u": (np.sin(x) * y**2)[edge]},
    }
    (field,) = pictures("unknown u(x, y)\nlaplacian(u) = 2*sin(x) + q", tables).values()
    (title,) = field.layers.keys() - {VALUE, UNCERTAINTY}
    assert "interpolated" in title and 0 < np.abs(field.layers[title]).max() < 0.01


def test_a_field_from_a_table_shows_its_sensors():
    x, y = np.random.default_rng(0).uniform(size=(2, 60))
    u = np.where(np.arange(60) < 25, x + y, np.nan)
    (field,) = pictures("unknown u(x, y)", {"x": x, "y": y, "u": u}).values()
    assert field.sensors == pytest.approx(np.c_[x, y, u][:25])


def test_each_run_has_its_own_curve_and_observations():
    t, starts = np.tile(np.linspace(0, 2, 12), 2), np.repeat([1.0, 3.0], 12)
    data = {"run": np.repeat([7, 4], 12), "t": t, "x": starts * np.exp(-0.8 * t)}
    curve = pictures("unknown x(t), k\nd(x, t) = -k*x", data)["x()"]
    assert [series.label for series in curve.series] == ["run 7", "run 4"]
    for series, start in zip(curve.series, (1, 3), strict=True):
        assert series.mean == pytest.approx(start * np.exp(-0.8 * series.x), abs=1e-3)
        assert series.observed[0] == pytest.approx([0, start])


def test_a_variable_is_drawn_between_sparse_rows_with_its_unit():
    data = {"x [s]": np.arange(4.0), "y [m]": 2 * np.arange(4.0) ** 2}
    (curve,) = pictures("unknown a\ny = a*x^2", data).values()
    assert (curve.across.unit, curve.subject.unit) == ("s", "m")
    (series,) = curve.series
    assert len(series.x) > 100 and series.mean == pytest.approx(2 * series.x**2, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_hull_of_scattered_points_respects_a_hole_and_a_bay(seed):
    chance = np.random.default_rng(seed)

    def depth(points):
        x, y = points.T
        return np.minimum(np.hypot(x - 0.3, y - 0.3) - 0.17, np.maximum(0.6 - x, 0.6 - y))

    points, queries = chance.uniform(size=(1000, 2)), chance.uniform(0.04, 0.96, (4000, 2))
    inside = covered(points[depth(points) > 0] * [1, 500], queries * [1, 500])
    assert inside[depth(queries) > 0.04].mean() > 0.99
    assert not inside[depth(queries) < -0.07].any()


def test_the_hull_of_points_in_a_box_is_the_box():
    points, queries = np.random.default_rng(0).uniform(size=(2, 500, 2))
    assert covered(points, queries).all()


def test_the_axes_of_a_function_are_named_by_its_arguments():
    x = np.linspace(0, 1, 12)
    found = pictures("unknown function f\ny = f(2*x, x, x)", {"x": x, "y": x**2})
    (field,) = [picture for picture in found.values() if picture.arguments]
    assert field.arguments == ("2*x", "x", "x′")


def test_an_input_that_takes_a_few_values_gives_a_curve_for_each():
    x, level = np.tile(np.linspace(0, 1, 8), 3), np.repeat([1.0, 2.0, 5.0], 8)
    y = 3 * level * x + np.random.default_rng(0).normal(0, 0.01, 24)
    curve = pictures("unknown a\ny = a*level*x", {"x": x, "level": level, "y": y})["y"]
    assert [series.label for series in curve.series] == ["level = 1", "level = 2", "level = 5"]
    for series, each in zip(curve.series, (1, 2, 5), strict=True):
        assert series.mean == pytest.approx(3 * each * series.x, abs=0.02)
        assert len(series.observed) == 8


def test_a_complex_variable_is_plotted_in_its_plane_with_the_measured_parts():
    w = np.geomspace(0.01, 100, 20)
    z = 2 / (1 + 1j * w) + np.random.default_rng(0).normal(0, 1e-3, (20, 2)) @ [1, 1j]
    text = "unknown R, tau\nZ = R/(1 + 1j*w*tau)\na = real(Z)\nb = -imag(Z)"
    found = pictures(text, {"w": w, "a": z.real, "b": -z.imag})
    assert list(found) == ["a", "b", "Z plane"] and found["a"].logs == (True, False)
    (arc,) = found["Z plane"].series
    assert np.hypot(arc.x - 1, arc.mean) == pytest.approx(1, abs=0.005)
    assert arc.observed == pytest.approx(np.c_[z.real, -z.imag])


def test_the_band_of_a_probability_stays_between_0_and_1():
    data = {"x": np.arange(10.0), "y": np.array([0.0, 0, 0, 1, 0, 0, 1, 1, 1, 1])}
    (series,) = pictures("unknown a, b\ny = 1/(1 + exp(a - b*x))\ny: noise = yes_no", data)[
        "y"
    ].series
    assert 0 < series.low.min() < 0.01 and 0.99 < series.high.max() < 1
