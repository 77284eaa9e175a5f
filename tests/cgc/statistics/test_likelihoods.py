"""Each law of noise, against statsmodels or its likelihood as SciPy maximises it."""

import numpy as np
import pytest
from experiments import EXPERIMENTS
from inference import PAIRS, differences
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

import cgc

X = np.linspace(0, 10, 60)


def solve(text, **columns):
    return cgc.solve(cgc.parse(text), columns)


def values(solution, *names):
    return [solution.constants[name].value for name in names]


def maximum(log_likelihood, start):
    options = {"xatol": 1e-7, "fatol": 1e-10}
    return minimize(lambda p: -log_likelihood(*p), start, method="Nelder-Mead", options=options).x


@pytest.mark.parametrize("name", PAIRS)
def test_regressions_and_mixed_models_agree_with_statsmodels(name):
    apart, errors = differences(PAIRS[name], seed=11)
    assert apart < 2e-3 and errors < 1e-3


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_cells_beyond_limits_on_both_sides_count_by_their_probability(unit):
    y = 1 + 0.5 * X + 0.6 * np.random.default_rng(0).normal(size=60)
    low, high, seen = y < 2, y > 5, (y >= 2) & (y <= 5)
    cells = [f"<{2 * unit}" if v < 2 else f">{5 * unit}" if v > 5 else str(v * unit) for v in y]
    solution = solve(f"unknown a, b\ny = a + b*x\ny: noise = {0.6 * unit}", x=X, y=cells)

    def log_likelihood(a, b):
        cell = stats.norm(a + b * X, 0.6)
        return cell.logpdf(y) @ seen + cell.logcdf(2) @ low + cell.logsf(5) @ high

    assert_allclose(values(solution, "a", "b"), unit * maximum(log_likelihood, [1, 0.5]), 1e-4)
    assert solution.fit["y"]["cells"] == seen.sum()


def test_lognormal_noise_is_a_fit_of_the_logarithms():
    y = 3e-7 * np.exp(-0.9 * X + 0.3 * np.random.default_rng(0).normal(size=60))
    solution = solve("unknown A > 0, k\ny = A*exp(-k*x)\ny: noise = lognormal", x=X, y=y)
    line = stats.linregress(X, np.log(y))
    assert_allclose(values(solution, "A", "k"), [np.exp(line.intercept), -line.slope], 1e-6)
    assert solution.constants["k"].sd == pytest.approx(line.stderr, 1e-3)


def test_a_floor_and_a_share_are_learned():
    text, truth, draw = EXPERIMENTS["floor and share"]
    columns = draw(np.random.default_rng(0))
    solution = solve(text, **columns)
    bands, true = solution.bands["data"], truth["i0"] * np.exp(-truth["k"] * columns["t"])
    width = (bands["i_new_high"] - bands["i_new_low"]) / (2 * 1.96)
    assert_allclose(width, 1e-8 + 0.08 * true, 0.35)


def test_counts_serve_a_trajectory_as_they_do_its_closed_form():
    n = np.random.default_rng(0).poisson(20 * np.exp(-0.4 * X))
    curve = solve("unknown A > 0, k > 0\nn = A*exp(-k*t)\nn: noise = counts", t=X, n=n)
    path = solve("unknown n(t), k > 0\nn' = -k*n\nn: noise = counts", t=X, n=n)
    assert path.status == "converged"
    assert_allclose(path.constants["k"], curve.constants["k"], 2e-3)


def test_counts_serve_an_unknown_function():
    rate = np.exp(1 + 1.5 * np.sin(X))
    n = np.random.default_rng(0).poisson(rate)
    bands = solve("unknown f(x) > 0\nn = f\nn: noise = counts", x=X, n=n).bands["data"]
    assert np.mean((bands["n_low"] < rate) & (rate < bands["n_high"])) >= 0.9
    assert np.median(bands["n_high"] / bands["n_low"]) < 3 and bands["n_low"].min() > 0
    assert not (bands["n_new_high"] % 1).any()


def test_answers_may_be_words():
    solution = solve("unknown p\ny = p\ny: noise = yes_no", y=["yes", "No", "", "Y", "yes"])
    assert solution.constants["p"].value == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("noise", "cell", "cause"),
    [
        ("counts", -1, "whole number, 0 or more"),
        ("counts", 1.5, "whole number, 0 or more"),
        ("yes_no", 2, "is 0 or 1"),
        ("yes_no", "perhaps", "1 or 0, yes or no"),
        ("binomial(3)", 4, "cannot exceed its number of trials"),
        ("lognormal", 0, "must be above 0"),
        ("0", "<1", "is taken as exact"),
    ],
)
def test_a_forbidden_cell_is_named(noise, cell, cause):
    with pytest.raises(cgc.InputError, match=f"row 2, column y: .*{cause}"):
        solve(f"unknown a\ny = a\ny: noise = {noise}", y=["1", str(cell), "1"])


def remarks(noise, y, formula="a + b*x", **columns):
    solution = solve(f"unknown a, b\ny = {formula}\ny: noise = {noise}", x=X, y=y, **columns)
    return " ".join(finding.message for finding in solution.findings if finding.kind == "noise")


def test_cells_that_look_discrete_get_a_hint_and_rounded_readings_do_not():
    rng = np.random.default_rng(0)
    assert "noise = counts" in remarks("learn", rng.poisson(1 + 0.5 * X))
    assert "noise = yes_no" in remarks("learn", rng.random(60) < 0.1 * X)
    assert not remarks("learn", np.round(500 + 20 * X + rng.normal(size=60)))


def test_counts_that_scatter_too_much_are_reported():
    rng = np.random.default_rng(0)
    assert not remarks("counts", rng.poisson(20 + X))
    assert "scatters" in remarks("counts", rng.poisson((20 + X) * rng.gamma(4, 1 / 4, 60)))


def test_a_chance_in_place_of_a_mean_count_is_reported():
    hits = np.random.default_rng(0).binomial(20, 0.2 + 0.06 * X)
    assert "multiply its chance by 20" in remarks("binomial(20)", hits, "1/(1 + exp(-a - b*x))")
