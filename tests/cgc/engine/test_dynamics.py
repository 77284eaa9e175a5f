"""Differential equations in time, against SciPy's integrator."""

import numpy as np
import problems
import pytest
from scipy.optimize import least_squares

import cgc

PENDULUM = "unknown x(t), c, k\nd(x, t, t) + c*d(x, t) + k*sin(x) = 0"


def solve(text, data):
    return cgc.solve(cgc.parse(text), data)


def swing(t, c=0.1, k=4.0, start=2.0, speed=0.0):
    return problems.integrate(lambda _, y: [y[1], -c * y[1] - k * np.sin(y[0])], [start, speed], t)[
        0
    ]


def noisy(values, sd, seed=0):
    return values + sd * np.random.default_rng(seed).standard_normal(len(values))


@pytest.mark.parametrize(
    "text", [PENDULUM, "unknown x(t), v(t), c, k\nd(x, t) = v\nd(v, t) = -c*v - k*sin(x)"]
)
def test_sparse_rows_give_the_fit_of_the_integrated_equation(text):
    t = np.arange(0, 15, 0.5)
    x = noisy(swing(t), 0.03)
    found = solve(text, {"t": t, "x": x}).constants
    peer = least_squares(lambda p: swing(t, *p) - x, [0.1, 4, 2, 0], diff_step=1e-6, x_scale=1.0)
    deviations = np.sqrt(
        np.diag(np.linalg.inv(peer.jac.T @ peer.jac)) * 2 * peer.cost / (len(t) - 4)
    )
    for name, value, sd in zip("ck", peer.x, deviations, strict=False):
        assert found[name].value == pytest.approx(value, abs=0.05 * sd)
        assert found[name].sd == pytest.approx(sd, rel=0.1)


def test_an_initial_value_problem_needs_only_its_first_row():
    t = np.linspace(0, 15, 4)
    first = np.where(t == 0, 1.0, np.nan)
    text = "unknown x(t), v(t)\nd(x, t) = v\nd(v, t) = (1 - x^2)*v - x"
    solution = solve(text, {"t": t, "x": 2 * first, "v": 0 * first})
    true = problems.integrate(lambda _, y: [y[1], (1 - y[0] ** 2) * y[1] - y[0]], [2, 0], t)[0]
    assert (solution.status, solution.warnings) == ("converged", [])
    np.testing.assert_allclose(solution.tables["data"]["x"], true, atol=1e-5)


@pytest.mark.parametrize("between", ["hold", "linear"])
def test_inputs_pass_between_rows_as_asked(between):
    t, u = np.arange(8.0), np.array([0, 1, 3, -1, 2, 2, 0, 1.0])
    data = {"t": t, "u": u, "x": np.where(t == 0, 0.0, np.nan)}
    found = solve(f"unknown x(t)\nd(x, t) = u - x\nu: between = {between}", data).tables["data"][
        "x"
    ]
    true = [0.0]
    for level, slope in zip(u, np.diff(u) * (between == "linear"), strict=False):
        true.append(level + (true[-1] - level + slope) / np.e)
    np.testing.assert_allclose(found, true, atol=1e-5)


def test_a_forced_record_gives_its_law():
    tables = problems.spring(1000)
    k = cgc.solve("spring", tables["record"]).functions["k"]
    assert problems.error(k(tables["truth"]["x"]), tables["truth"]["k"]) < 0.01


def test_relative_noise_recovers_lotka_volterra():
    found = cgc.solve("lynx-hare").constants.values()
    for constant, true in zip(found, [0.55, 0.028, 0.8, 0.024], strict=True):
        assert abs(constant.value - true) < 2 * constant.sd < 0.15 * true


def test_a_run_column_and_separate_tables_agree_and_simulate_a_new_run():
    together = cgc.solve("runs")
    seen = together.observed["cultures"]
    parts = {f"r{k}": {name: seen[name][12 * k : 12 * k + 12] for name in "tx"} for k in range(3)}
    apart, x = solve("unknown x(t), f(x)\nd(x, t) = f", parts), np.linspace(0.2, 2.8, 9)
    assert list(together.functions) == list(apart.functions) == ["x_1", "x_2", "x_3", "f"]
    np.testing.assert_allclose(apart.functions["f"](x), together.functions["f"](x), atol=0.05)

    t = np.linspace(0, 4, 9)
    new = together.predict({"t": t, "x": np.where(t == 0, 1.0, np.nan)}, refit=["x"]).tables[
        "cultures"
    ]
    assert np.all(np.abs(new["x"] - 2 / (1 + np.exp(-1.5 * t))) < 2 * new["x_sd"])
    assert new["x_sd"].max() < 0.05
    with pytest.raises(cgc.InputError, match="--refit x"):
        together.predict({"t": t})


def test_a_forecast_continues_the_trajectory_with_growing_bands():
    t = np.arange(0, 16, 0.25)
    true = swing(t, c=0.02)
    solution = solve(PENDULUM, {"t": t[:32], "x": noisy(true[:32], 0.02)})
    ahead = solution.predict({"t": t[32:]}).tables["data"]
    assert np.all(np.abs(ahead["x"] - true[32:]) < 3 * ahead["x_sd"])
    assert 0.2 > ahead["x_sd"][-12:].mean() > 1.3 * ahead["x_sd"][:12].mean()


def test_tanks_with_a_hidden_level_run_freely_on_another_input():
    solution = cgc.solve("tanks")
    seen = solution.observed["measurements"]
    data = {"t": seen["t"][200:], "u": seen["u"][200:], "y": seen["y"][200:].copy()}
    data["y"][50:] = np.nan
    run = solution.predict(data, refit=["x1", "x2"]).tables["measurements"]
    assert problems.rms(run["y"][50:], seen["y"][250:]) < 0.05
    assert abs(solution.constants["k"].value - 0.036) < 3 * solution.constants["k"].sd < 0.01


def test_a_wrong_equation_is_named():
    t = np.arange(0, 30, 0.4)
    solution = solve("unknown x(t), k\nd(x, t, t) + k*x = 0", {"t": t, "x": noisy(swing(t), 0.03)})
    assert any("contradict d(x, t, t) + k*x = 0" in warning for warning in solution.warnings)


def test_a_red_predation_term_is_the_true_line():
    p, hares = cgc.solve("predation").functions["p"], np.linspace(15, 70, 12)
    assert np.all(np.abs(p(hares) - 0.028 * hares) < 2.5 * p.sd(hares))
    assert problems.error(p(hares), 0.028 * hares) < 0.2


def test_a_long_gap_in_a_nonlinear_oscillation_is_bridged():
    t, rng = np.linspace(0, 80, 400), np.random.default_rng(0)

    def rates(_, state):
        x, y = state
        return 1.1 * x - 0.4 * x * y, 0.1 * x * y - 0.4 * y

    truth = problems.integrate(rates, [10, 5], t)
    x, y = np.where((t > 4) & (t < 30), np.nan, truth + 0.2 * rng.standard_normal(truth.shape))
    text = "unknown x(t), y(t), a, b, c, e\nd(x, t) = a*x - b*x*y\nd(y, t) = e*x*y - c*y"
    solution = cgc.solve(cgc.parse(text), {"t": t, "x": x, "y": y})
    assert (solution.status, solution.warnings) == ("converged", [])
    np.testing.assert_allclose(solution.tables["data"]["x"], truth[0], atol=0.3)
