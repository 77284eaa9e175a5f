"""A wrong fit is mended or doubted, and a right one is left in peace."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

import cgc
from cgc._engine.checks.check import Answer
from cgc._engine.checks.stated_values import check_stated_values

X = np.linspace(0, 5, 80)


def noise(size, rows=80, seed=0):
    return size * np.random.default_rng(seed).standard_normal(rows)


def solve(text, **columns):
    return cgc.solve(cgc.parse(text), columns)


def failed(solution):
    return [check["name"] for check in solution.summary()["checks"] if not check["passed"]]


def values(solution):
    return [constant.value for constant in solution.constants.values()]


@pytest.fixture(scope="module")
def line_through_a_parabola():
    return solve("unknown a, b\ny = a + b*x", x=X, y=(X - 2.4) ** 2 + noise(0.1))


def test_a_fit_that_explains_little_is_doubted_with_place_and_advice(line_through_a_parabola):
    solution, first = line_through_a_parabola, line_through_a_parabola.findings[0]
    assert solution.status == "doubtful" and failed(solution) == ["plain regression"]
    assert (first.kind, first.element, first.table, first.severity) == (
        "doubtful",
        "y",
        "data",
        "error",
    )
    assert "lacks a term" in first.message and first.message in solution.warnings


def test_the_doubt_is_written_saved_and_inherited(line_through_a_parabola, tmp_path):
    line_through_a_parabola.write(tmp_path)
    summary, loaded = (
        json.loads((tmp_path / "summary.json").read_text("utf-8")),
        cgc.load_solution(tmp_path),
    )
    assert summary["status"] == loaded.status == loaded.predict({"x": X}).status == "doubtful"
    assert all(loaded.summary()[key] == summary[key] for key in ("findings", "plan", "checks"))
    assert summary["findings"][0]["text"][:40] in (tmp_path / "UNRELIABLE.txt").read_text("utf-8")


def test_a_prediction_from_an_unconverged_solution_is_doubtful():
    short = solve("unknown a, k\ny = a*exp(-k*x)\noption max_iterations = 1", x=X, y=np.exp(-X))
    predicted = short.predict({"x": X})
    assert predicted.status == "doubtful" and "not converged" in predicted.warnings[0]


@pytest.mark.parametrize("cycles, unit", [(37, 1e-3), (61.5, 1e4)])
def test_a_fast_wave_is_found_or_doubted(cycles, unit):
    t = np.linspace(0, unit, 300)
    y = 3 * np.cos(2 * np.pi * cycles * t / unit + 1) + noise(0.3, 300)
    solution = solve("unknown a, b, w > 0\ny = a*cos(w*t) + b*sin(w*t)", t=t, y=y)
    fits = np.std(solution.tables["data"]["y"] - y) < 0.4
    assert solution.status == ("converged" if fits else "doubtful")


def test_constants_that_run_to_infinity_together_are_doubted():
    solution = solve(
        "unknown V > 0, K > 0\ny = V*x/(K + x)", x=X, y=2 * X + 0.02 * X**2 + noise(0.05)
    )
    assert solution.status == "doubtful" and "V and K have run to infinity" in solution.warnings[0]


def test_a_rate_that_runs_to_zero_is_doubted_only_if_the_fit_is_poor():
    model = "unknown a, b, k > 0\ny = a*exp(-k*x) + b*sin(3*x)"
    rising = solve(model, x=X, y=2 + 0.3 * X + 3 * np.sin(3 * X) + noise(0.05))
    assert failed(rising) == ["constants"] and "k has run to 0" in rising.warnings[0]
    level = solve(model, x=X, y=2 + 0.003 * X + 3 * np.sin(3 * X) + noise(0.05))
    assert level.status == "converged" and level.constants["k"].value < 1e-3


@pytest.mark.parametrize("place, unit", [(1.23, 1), (3.9, 1e-6), (2.6, 1e5)])
def test_a_switch_is_moved_to_its_place(place, unit):
    y = 1 + 0.5 * X - 2 * (place < X) + noise(0.1)
    solution = solve("unknown a, b, c, s\ny = a + b*x + c*heaviside(x - s)", x=X * unit, y=y)
    assert solution.status == "converged"
    assert np.array_equal(X * unit > solution.constants["s"].value, place < X)


@pytest.mark.parametrize(
    "text, y",
    [
        ("unknown a, b\ny = a + b*x", noise(1)),
        ("unknown a, b\ny = a + b*x", 0.1 * X + noise(1)),
        ("unknown a, b\ny = a + b*x", X + 0.1 * X**2 + noise(0.05)),
        (
            "unknown a, b\ny = a + b*x\ny: noise = heavy_tails",
            X + 40 * (np.arange(80) % 17 == 3) + noise(0.1),
        ),
        ("unknown a, b, c\ny = a*b*x + c", 2 * X + noise(0.1)),
        ("unknown f(x)\ny = f", noise(1)),
    ],
    ids=["noise", "weak", "imperfect", "outliers", "redundant", "noise by a function"],
)
def test_a_right_fit_is_not_doubted(text, y):
    assert solve(text, x=X, y=y).status == "converged"


def integrated(rates, start, t, *constants):
    return solve_ivp(rates, t[[0, -1]], start, "LSODA", t, args=constants, rtol=1e-10, atol=1e-12).y


@pytest.mark.parametrize(
    "equation, rate, truth, start, end",
    [
        ("a*x*(1 - x/b)", lambda t, x, a, b: a * x * (1 - x / b), (0.02, 4000), 300, 400),
        ("a*x*(1 - x/b)", lambda t, x, a, b: a * x * (1 - x / b), (30, 0.02), 0.002, 0.3),
        ("b - a*exp(-25)*x^2", lambda t, x, a, b: b - a * np.exp(-25) * x**2, (2e9, 0.1), 20, 20),
    ],
)
def test_constants_that_run_away_in_a_differential_equation_are_sought_again(
    equation, rate, truth, start, end
):
    t = np.linspace(0, end, 80)
    clean = integrated(rate, [start], t, *truth)[0]
    x = clean + noise(0.01 * clean.max())
    wanted = curve_fit(
        lambda t, a, b, x0: integrated(rate, [x0], t, a, b)[0],
        t,
        x,
        (*truth, start),
        diff_step=1e-5,
        method="trf",
        x_scale="jac",
    )[0]
    solution = solve(f"unknown x(t), a > 0, b\nd(x, t) = {equation}", t=t, x=x)
    assert solution.status == "converged" and not solution.warnings
    assert values(solution) == pytest.approx(wanted[:2], rel=3e-3)


def two_tanks(first, unit=1.0):
    """The upper one is given only at the start, and the lower one starts empty."""
    t = np.linspace(0, 12, 40)
    lower = first * 0.4 * 1.5 / (1.5 - 0.2) * (np.exp(-0.2 * t) - np.exp(-1.5 * t))
    text = "unknown u(t), v(t), a > 0, b > 0, g > 0\nd(u, t) = -a*u\nd(v, t) = g*a*u - b*v"
    upper = np.where(t == 0, first, np.nan)
    return solve(text, t=t * unit, u=upper, v=lower + noise(0.003 * first, 40) * (t > 0))


@pytest.mark.parametrize("first, unit", [(5, 1), (2e4, 60), (0.01, 1e-3)])
def test_a_stated_start_holds_and_exchanged_rates_are_reported(first, unit):
    solution = two_tanks(first, unit)
    assert solution.status == "converged"
    assert solution.tables["data"]["u"][0] == pytest.approx(first, rel=0.02)
    assert sorted(values(solution)[:2]) == pytest.approx([0.2 / unit, 1.5 / unit], rel=0.06)
    (rival,) = [finding for finding in solution.findings if finding.kind == "rival"]
    other = float(rival.message.split("a = ")[1].split(",")[0])
    assert other == pytest.approx(solution.constants["b"].value, rel=0.01)


def test_a_stated_value_that_has_moved_is_named():
    t = np.linspace(0, 3, 30)
    text = "unknown u(t), v(t)\nd(u, t) = -u\nd(v, t) = u - v\nu, v: kernel = gaussian"
    good = solve(
        text, t=t, u=np.where(t == 0, 5, np.nan), v=5 * t * np.exp(-t) + noise(0.01, 30)
    )._estimate
    functions = {p: replace(f, mean=f.mean - 3) for p, f in good.state.functions.items()}
    moved = replace(good, state=replace(good.state, functions=functions), model=None)
    (verdict,) = check_stated_values(Answer(moved, moved, lambda table, level: None))
    assert (verdict.passed, verdict.element, verdict.rows) == (False, "u", (0,))
    assert "stated as 5 in row 1 of data" in verdict.text


@pytest.mark.parametrize("unit", [1, 1e-4])
def test_a_condition_on_a_function_is_held_against_the_data(unit):
    solution = solve(
        f"unknown f(x)\ny = f\nf(0) = {1.5 * unit}", x=X + 0.5, y=unit * (np.sin(X) + noise(0.1))
    )
    assert solution.status == "converged"
    assert solution.functions["f"](0) == pytest.approx(1.5 * unit, rel=0.02)
