"""Degenerate data give a sound answer or a named cause, in the library and on the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cgc
from cgc._cli import main

X = np.linspace(0, 1, 30)
NOISE = 0.01 * np.random.default_rng(0).normal(size=30)
EMPTY = np.full(30, np.nan)

# Each model, and the true y at X.
MODELS = {
    "function": ("unknown y(x)", np.sin(4 * X)),
    "line": ("unknown a, b\ny = a*x + b", 2 * X + 1),
    "decay": ("unknown y(x), k\nd(y, x) = -k*y", np.exp(-2 * X)),
}
LINE = MODELS["line"][0]
LOGARITHM = "unknown a\ny = a*log(x)"

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def solve(tmp_path, capsys):
    """Solves both ways, checks that they agree, and gives the solution or raises its InputError."""

    def both(text, **columns):
        model, data, out = tmp_path / "model.eq", tmp_path / "data.csv", tmp_path / "out"
        model.write_text(text)
        pd.DataFrame(columns).to_csv(data, index=False, na_rep="NaN")
        status = main(["solve", str(model), "--data", str(data), "--out", str(out)])
        remarks = capsys.readouterr().err
        assert status in (0, 1, 2), remarks
        try:
            solution = cgc.solve(model, columns)
        except cgc.InputError:
            assert status == 2 and remarks.startswith("error: ")
            raise
        assert json.loads((out / "summary.json").read_text())["status"] == solution.status
        assert status == (solution.status != "converged")
        assert all(np.isfinite(constant.value) for constant in solution.constants.values())
        if any(np.isnan(column).any() for column in solution.tables["data"].values()):
            assert solution.warnings
        return solution

    return both


def assert_recovers(solution, truth, tolerance=0.02):
    assert solution.status == "converged"
    assert_allclose(solution.tables["data"]["y"], truth, rtol=0, atol=tolerance)


def test_one_row(solve):
    assert_recovers(solve("unknown y(x)", x=[0.1], y=[2.0]), 2)
    line = solve(LINE, x=[0.1], y=[2.0])
    assert line.constants["a"].sd == np.inf and "in combination with b" in line.warnings[0]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("apart", [0, 0.01])
def test_repeated_inputs(solve, name, apart):
    text, truth = MODELS[name]
    y = np.repeat(truth + NOISE, 2) + np.tile([apart, -apart], 30)
    assert_recovers(solve(text, x=np.repeat(X, 2), y=y), np.repeat(truth, 2), 0.03)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("level", [0.0, 3.0])
def test_a_constant_output(solve, name, level):
    assert_recovers(solve(MODELS[name][0], x=X, y=np.full(30, level)), level, 1e-6)


def test_a_constant_input(solve):
    x, y = np.full(30, 2.0), 5 + NOISE
    assert_recovers(solve("unknown y(x)", x=x, y=y), y.mean(), 1e-3)
    assert solve(LINE, x=x, y=y).constants["a"].sd == np.inf
    assert_recovers(solve("unknown y(x, z)", x=x, z=X, y=X**2 + NOISE), X**2)


@pytest.mark.parametrize("x", [X[:1], np.full(30, 2.0), EMPTY])
def test_a_derivative_needs_two_times(solve, x):
    with pytest.raises(cgc.InputError, match="at least two values"):
        solve(MODELS["decay"][0], x=x, y=1 + NOISE[: len(x)])


@pytest.mark.parametrize("name", MODELS)
def test_an_empty_output(solve, name):
    assert "not determined" in " ".join(solve(MODELS[name][0], x=X, y=EMPTY).warnings)


def test_an_empty_input(solve):
    assert "x is left empty" in solve("unknown y(x)", x=EMPTY, y=X).warnings[0]
    assert solve(LINE, x=EMPTY, y=X).constants["a"].sd == np.inf


@pytest.mark.parametrize("cell", [np.inf, -np.inf])
def test_an_infinite_cell_is_named(solve, cell):
    with pytest.raises(cgc.InputError, match="row 30, column y"):
        solve(LINE, x=X, y=np.where(X == 1, cell, X))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("across", [1e-12, 1e12])
@pytest.mark.parametrize("up", [1e-12, 1e12])
def test_units_do_not_matter(solve, name, across, up):
    text, truth = MODELS[name]
    assert_recovers(solve(text, x=X * across, y=(truth + NOISE) * up), truth * up, 0.02 * up)


@pytest.mark.parametrize("name", MODELS)
def test_a_minute_in_seconds_since_1970(solve, name):
    text, truth = MODELS[name]
    assert_recovers(solve(text, x=1.7e9 + 60 * X, y=truth + NOISE), truth)


@pytest.mark.parametrize("name", ["function", "line"])
def test_an_output_far_from_zero(solve, name):
    text, truth = MODELS[name]
    assert_recovers(solve(text, x=X, y=1e9 + truth + NOISE), 1e9 + truth)


@pytest.mark.parametrize(
    "text",
    [
        "unknown y(x)\ny: noise = 0",
        LINE + "\ny: noise = 0",
        "y = 2*x\ny: noise = 0",
        "unknown a\ny = a*x\na == 1 ; slack = 0\na == 2 ; slack = 0",
        "unknown y(x)\ny(0) = 1 ; slack = 0\ny(0) = 2 ; slack = 0",
        "unknown y(x)\ny >= 1\ny <= 0",
    ],
)
def test_exact_constraints_that_contradict(solve, text):
    solution = solve(text, x=[0.0, 1, 1, 2], y=[0.0, 1, 2, 3])
    assert solution.status == "inconsistent" and "contradict" in " ".join(solution.warnings)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        (LOGARITHM, X - 0.01),
        (LOGARITHM, X),
        ("unknown a\ny = a/x", X),
        ("unknown function f\ny = f(log(x))", X - 0.01),
    ],
)
def test_a_formula_that_is_undefined_on_a_measured_row(solve, text, x):
    with pytest.raises(cgc.InputError, match=r"row 1: .* undefined"):
        solve(text, x=x, y=1 + X)


def test_a_formula_that_is_undefined_where_nothing_is_measured(solve):
    x = X - 0.2
    solution = solve(LOGARITHM, x=x, y=np.where(x > 0, 2 * np.log(abs(x)) + NOISE, np.nan))
    assert solution.constants["a"].value == pytest.approx(2, abs=0.01)
    assert solution.findings[0].rows == tuple(np.flatnonzero(x <= 0))


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("unknown a, b\ny = a*log(x - b)", 2 * np.log(X + 0.5)),
        ("unknown a ~ -1\ny = sqrt(a*x + 0.1)", np.sqrt(3 * X + 0.1)),
        ("unknown a, b\ny = a*x^b", 2 * X**1.5),
        ("unknown f(x)\ny = log(f)", np.sin(4 * X)),
        ("unknown f(x)\ny = 1/f", 2 + np.sin(4 * X)),
        ("unknown y(x), k\nd(y, x) = -k*sqrt(y)", (1 - X) ** 2),
    ],
)
def test_a_formula_that_is_undefined_at_or_near_the_start(solve, text, truth):
    assert_recovers(solve(text, x=X, y=truth + NOISE), truth)
