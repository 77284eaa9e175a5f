"""Constants and coefficient fields, from sensors in a field on a mesh of boxes."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import cgc

SQUARE = "box(x=[0, 1], y=[0, 1])"
WALL = f"""
    unknown T(x, y), k > 0
    div(if(x < 0.4, 200, k)*grad(T)) = 0
    slope = d(T, y)
    table inside on {SQUARE}
    table faces on boundary({SQUARE}, side=[left, right]) with T = 300 + 100*x
    table sides on boundary({SQUARE}, side=[top, bottom]) with slope = 0
"""


def wall(x, k):
    return 300 + 100 / (0.002 + 0.6 / k) * np.where(x < 0.4, x / 200, 0.002 + (x - 0.4) / k)


def test_a_conductivity_behind_an_interface_is_that_of_the_closed_form():
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 20))
    measured = wall(x, 15) + 0.1 * rng.standard_normal(20)
    solution = cgc.solve(cgc.parse(WALL), {"sensors": {"x": x, "y": y, "T": measured}})
    (best,), ((variance,),) = curve_fit(wall, x, measured, [15])
    found, sd = solution.constants["k"], np.sqrt(variance)
    assert solution.status == "converged"
    assert found.value == pytest.approx(best, abs=0.05 * sd)
    assert found.sd == pytest.approx(sd, rel=0.05)
    np.testing.assert_allclose(solution.intervals["k"], [best - 2.1 * sd, best + 2.1 * sd], 0.005)
    spread = abs(wall(0.4, best + sd) - wall(0.4, best))
    assert solution.functions["T"].sd(0.4, 0.5) == pytest.approx(spread, rel=0.05)


def test_a_diffusivity_in_si_units_needs_no_guess():
    rng, bar = np.random.default_rng(1), "box(x=[0, 0.1], t=[0, 200])"
    x, t = rng.random((2, 40)) * [[0.1], [200]]
    measured = 20 + 80 * np.exp(-1.2e-3 * np.pi**2 * t) * np.sin(10 * np.pi * x)
    text = f"""
        unknown T(x, t), alpha
        d(T, t) = alpha*d(T, x, x)
        table inside on {bar}
        table known on boundary({bar}) with T = 20 + 80*sin(10*pi*x)
    """
    data = {"sensors": {"x": x, "t": t, "T": measured + 0.5 * rng.standard_normal(40)}}
    alpha = cgc.solve(cgc.parse(text), data).constants["alpha"]
    assert abs(alpha.value - 1.2e-5) < 2.5 * alpha.sd < 3e-7


def test_a_coefficient_field_is_recovered_around_a_hole():
    """The data are exact for a = x. The source fixes the level of a."""
    rng, region = np.random.default_rng(2), f"{SQUARE} - disc(x=0.5, y=0.5, radius=0.15)"
    x, y = rng.random((2, 70))
    x, y = (each[np.hypot(x - 0.5, y - 0.5) > 0.16] for each in (x, y))
    text = f"""
        unknown u(x, y), a(x, y)
        div(exp(a)*grad(u)) = f
        table inside on {region} with f = 4*exp(x)
        table edge on boundary({region}) with u = exp(-x) + 2*y^2
    """
    measured = np.exp(-x) + 2 * y**2 + 1e-3 * rng.standard_normal(len(x))
    solution = cgc.solve(cgc.parse(text), {"sensors": {"x": x, "y": y, "u": measured}})
    errors = solution.functions["a"](x, y) - x
    assert solution.status == "converged" and np.sqrt(np.mean(errors**2)) < 0.05
    assert np.mean(np.abs(errors) < 2 * solution.functions["a"].sd(x, y)) > 0.85


def test_a_sensor_outside_the_domain_is_refused_by_its_row():
    data = {"sensors": {"x": [0.2, 1.4, 0.6], "y": [0.5] * 3, "T": [301, 400, 340]}}
    with pytest.raises(cgc.InputError, match=r"row 2.*outside the domain"):
        cgc.solve(cgc.parse(WALL), data)
