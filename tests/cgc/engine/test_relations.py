"""Implicit equations whose constants could make them 0 = 0."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import cgc

ELLIPSE = "unknown x0, y0, a > 0, b > 0\n(x - x0)^2/a^2 + (y - y0)^2/b^2 = 1"
ANGLES = np.linspace(0, 6, 40)


def noisy(values, sd, seed=0):
    return values + sd * np.random.default_rng(seed).standard_normal(len(values))


def ellipse(x_unit=1.0, y_unit=1.0):
    x, y = noisy(3 + 2 * np.cos(ANGLES), 0.03), noisy(np.sin(ANGLES) - 1, 0.03, 1)
    return {"x": x * x_unit, "y": y * y_unit}


def assert_near(solution, truth):
    assert (solution.status, solution.warnings) == ("converged", [])
    values, sd = np.array(list(solution.constants.values())).T
    assert np.all(np.abs(values - truth) < 4 * sd) and np.all(sd < 0.1 * np.abs(truth))


@pytest.mark.parametrize("x_unit, y_unit", [(1, 1), (1e-6, 1e3), (1e8, 1e8)])
def test_an_ellipse_does_not_grow_without_end(x_unit, y_unit):
    solution = cgc.solve(cgc.parse(ELLIPSE), ellipse(x_unit, y_unit))
    assert_near(solution, [3 * x_unit, -y_unit, 2 * x_unit, y_unit])


def solar_cell(unknowns):
    def gap(i, v):
        return 3 - 1e-9 * np.expm1((v + 0.02 * i) / (1.1 * 0.02585)) - (v + 0.02 * i) / 15 - i

    volts = np.linspace(0, 0.6, 50)
    amps = noisy(np.array([brentq(gap, -20, 5, (v,)) for v in volts]), 0.003)
    text = f"unknown {unknowns}\nI = IL - I0*(exp((V + I*Rs)/(n*0.02585)) - 1) - (V + I*Rs)/Rp"
    solution = cgc.solve(cgc.parse(text), {"V": volts, "I": amps})
    values, sd = np.array(list(solution.constants.values())).T
    errors = np.abs(values - [3, 1e-9, 1.1, 0.02, 15])
    return solution.status, bool(np.all(errors < 4 * sd) and errors[2] < 0.1)


def test_a_solar_cell_is_never_wrong_and_converged():
    status, right = solar_cell("IL, I0 > 0, n, Rs, Rp")
    assert right == (status == "converged")


@pytest.mark.parametrize(
    "unknowns",
    ["IL, I0 > 0, n > 0, Rs > 0, Rp > 0", "IL ~ 3, I0 > 0 ~ 1e-8, n ~ 1.5, Rs ~ 0.01, Rp ~ 50"],
)
def test_and_is_right_once_the_advice_is_followed(unknowns):
    assert solar_cell(unknowns) == ("converged", True)


def test_a_hyperbola():
    h = np.linspace(-1.8, 1.8, 40)
    data = {"x": noisy(1 + 2 * np.cosh(h), 0.02), "y": noisy(3 * np.sinh(h), 0.05, 1)}
    text = "unknown x0, a > 0, b > 0\n(x - x0)^2/a^2 - y^2/b^2 = 1"
    assert_near(cgc.solve(cgc.parse(text), data), [1, 2, 3])


def test_a_homogeneous_line_is_that_of_total_least_squares_and_its_scale_is_free():
    t = np.linspace(0, 5, 30)
    x, y = noisy(t, 0.2), noisy(700 - 300 * t, 40, 1)
    solution = cgc.solve(cgc.parse("unknown a, b, c\na*x + b*y + c = 0"), {"x": x, "y": y})
    normal = np.linalg.eigh(np.corrcoef(x, y))[1][:, 0] / [x.std(), y.std()]
    a, b, _ = solution.constants.values()
    assert a.value / b.value == pytest.approx(normal[0] / normal[1], 1e-5)
    assert a.sd == np.inf and "only determined in combination" in solution.warnings[0]


def test_an_equation_that_cannot_collapse_is_fitted_as_written():
    x = np.linspace(0.2, 10, 40)
    y = noisy(5 * x / (2 + x), 0.2)
    solution = cgc.solve(cgc.parse("unknown K, Vm\ny*(K + x) = Vm*x"), {"x": x, "y": y})
    wanted = np.linalg.lstsq(np.c_[-y, x], x * y)[0]
    assert_allclose([each.value for each in solution.constants.values()], wanted, 1e-6)


def test_a_curve_that_misses_the_rows_is_not_converged():
    x = np.linspace(-1, 2, 40)
    data = {"x": x, "y": noisy(x**3 - x, 0.02)}
    solution = cgc.solve(cgc.parse("unknown a, b, c\na*x + b*y + c = 0"), data)
    assert solution.status == "doubtful" and "has become 0 = 0" in solution.warnings[0]


def test_it_is_saved_whole_and_predicts_with_a_band_of_the_noise(tmp_path):
    x = np.linspace(0, 5, 60)
    text = "unknown a, b, c\na*x + b*y + c = 0"
    solution = cgc.solve(cgc.parse(text), {"x": x, "y": noisy(7 - 3 * x, 0.2)})
    solution.save(tmp_path / "solution.cgc")
    loaded = cgc.load_solution(tmp_path)
    assert "distances" in loaded.summary()["plan"]["choices"][0]
    found = loaded.predict({"x": [1.0, 4.0]}).tables["data"]
    assert_allclose(found["y"], [4, -5], atol=0.15)
    assert_allclose(found["y_sd"], 0.2, 0.25)
