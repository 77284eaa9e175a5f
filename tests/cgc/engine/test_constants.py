"""Diagrams of constants against SciPy's least squares and the textbook's errors."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import cgc

X = np.linspace(0.2, 6, 40)
NOISE = np.random.default_rng(0).standard_normal(40)


def solve(text, **columns):
    return cgc.solve(cgc.parse(text), columns)


def decay(x, a, b, c):
    return a * np.exp(-x / b) + c


@pytest.mark.parametrize("declared", ["a, b, c", "a ~ 500, b ~ 0.05, c ~ -20", "a > 0, b > 0, c"])
def test_values_errors_and_correlations_equal_curve_fit(declared):
    y = decay(X, 3, 1.5, 0.5) + 0.05 * NOISE
    solution = solve(f"unknown {declared}\ny = a*exp(-x/b) + c", x=X, y=y)
    values, covariance = curve_fit(decay, X, y, [3, 1.5, 0.5], xtol=1e-14, ftol=1e-14)
    deviations = np.sqrt(np.diag(covariance))
    assert solution.status == "converged"
    np.testing.assert_allclose([c.value for c in solution.constants.values()], values, rtol=1e-7)
    np.testing.assert_allclose([c.sd for c in solution.constants.values()], deviations, rtol=1e-3)
    expected = covariance[1, 2] / (deviations[1] * deviations[2])
    assert solution.correlations["b"]["c"] == pytest.approx(expected, abs=1e-4)


def test_a_column_of_deviations_gives_weighted_least_squares():
    error = 0.02 * (1 + X)
    y = decay(X, 3, 1.5, 0.5) + error * NOISE
    solution = solve('unknown a, b, c\ny = a*exp(-x/b) + c\ny: noise = "e"', x=X, y=y, e=error)
    values, covariance = curve_fit(decay, X, y, [3, 1.5, 0.5], error, absolute_sigma=True)
    expected = np.array([values, np.sqrt(np.diag(covariance))]).T
    np.testing.assert_allclose(list(solution.constants.values()), expected, rtol=1e-5)


def test_relative_noise_gives_the_mean_ratio():
    x = np.geomspace(1, 1e4, 40)
    y = 2 * x * (1 + 0.1 * NOISE)
    a = solve("unknown a\ny = a*x\ny: noise = relative", x=x, y=y).constants["a"]
    assert a.value == pytest.approx(np.mean(y / x), rel=1e-6)
    assert a.sd == pytest.approx(np.std(y / x, ddof=1) / np.sqrt(40), rel=1e-2)


def test_heavy_tails_shrug_off_outliers():
    y = 2 * X + 0.05 * NOISE
    y[[30, 35, 38]] += 8
    assert abs(solve("unknown a\ny = a*x", x=X, y=y).constants["a"].value - 2) > 0.1
    robust = solve("unknown a\ny = a*x\ny: noise = heavy_tails", x=X, y=y)
    assert robust.constants["a"].value == pytest.approx(2, abs=0.01)


def test_noisy_inputs_give_total_least_squares():
    x, y = X + 0.2 * NOISE[::-1], 2 * X + 0.2 * NOISE
    solution = solve("unknown a\ny = a*x\nx, y: noise = 0.2", x=x, y=y)
    direction = np.linalg.svd(np.column_stack([x, y]))[2][0]
    assert solution.constants["a"].value == pytest.approx(direction[1] / direction[0], rel=1e-7)


def test_an_implicit_equation_fits_a_circle():
    x, y = 1 + 2 * np.cos(X), -1 + 2 * np.sin(X)
    found = solve("unknown a, b, r > 0\n(x - a)^2 + (y - b)^2 = r^2", x=x, y=y).constants
    np.testing.assert_allclose(
        [constant.value for constant in found.values()], [1, -1, 2], atol=1e-8
    )


def test_an_active_bound_gives_the_fit_without_that_constant():
    y = 2 * X - 1 + 0.1 * NOISE
    found = solve("unknown a, b\ny = a*x + b\nb >= 0", x=X, y=y).constants
    assert found["b"].value == pytest.approx(0, abs=1e-6)
    assert found["a"].value == pytest.approx(X @ y / (X @ X), rel=1e-6)


def test_a_line_in_seconds_since_1970():
    y = 2 * X + 0.1 * NOISE
    found = solve("unknown a, b\ny = a*t + b", t=1.7e9 + 60 * X, y=y).constants
    slope, covariance = np.polyfit(60 * X, y, 1, cov=True)
    assert found["a"] == pytest.approx((slope[0], np.sqrt(covariance[0, 0])), rel=1e-3)


def test_a_cycle_of_known_functions_finds_its_fixed_point():
    table = solve("a = cos(b) + u\nb = a/2", u=np.array([0.0, 0.5, 2])).tables["data"]
    np.testing.assert_allclose(table["a"], np.cos(table["a"] / 2) + table["u"], atol=1e-8)


def test_a_narrow_peak_is_found_without_guesses():
    x = np.linspace(400, 700, 150)
    y = 900 * np.exp(-((x - 532) ** 2) / 128) + 100 + np.random.default_rng(0).standard_normal(150)
    found = solve("unknown h, m, s > 0, b\ny = h*exp(-(x - m)^2/(2*s^2)) + b", x=x, y=y).constants
    np.testing.assert_allclose([c.value for c in found.values()], [900, 532, 8, 100], rtol=0.01)


@pytest.mark.parametrize("guesses", ["a ~ 3, b ~ 2e5, c ~ 15000", "a ~ 50, b ~ 9e4, c ~ 8000"])
def test_an_amplitude_that_must_cross_decades_is_found_within_the_budget(guesses):
    x = np.linspace(20, 140, 25)
    y = 0.02 * np.exp(4000 / (x + 280)) * (1 + 1e-4 * np.random.default_rng(0).standard_normal(25))
    solution = cgc.solve(cgc.parse(f"unknown {guesses}\ny = a*exp(b/(x + c))"), {"x": x, "y": y})
    assert solution.status == "converged"
    assert solution.constants["c"].value == pytest.approx(280, rel=0.02)
