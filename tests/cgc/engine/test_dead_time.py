"""Delayed logged inputs, against closed forms and SciPy's integrator."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cgc

LAG = "unknown y(t), K, tau > 0, theta > 0\ntau*d(y, t) = -y + K*u(t - theta)\n"
T = np.arange(200.0)
STEPS = {10: 1.0, 55: -0.6, 90: 0.9, 140: -1.3}
TRUTH = {"K": 2.0, "tau": 12.0, "theta": 7.3}


def held(t, steps=STEPS):
    return sum(rise * (t >= at) for at, rise in steps.items())


def lag(t, steps=STEPS, theta=7.3):
    ages = {at: np.maximum(t - at - theta, 0) for at in steps}
    return sum(-2 * rise * np.expm1(-ages[at] / 12) for at, rise in steps.items())


def noisy(values, sd=0.01, seed=0):
    return values + sd * np.random.default_rng(seed).standard_normal(len(values))


def integrated(rates, start, t=T):
    return solve_ivp(rates, t[[0, -1]], start, t_eval=t, rtol=1e-8, atol=1e-10, max_step=0.25).y[0]


def assert_recovers(solution, truth, share=0.02):
    assert solution.status == "converged" and not solution.warnings
    for name, value in truth.items():
        assert solution.constants[name].value == pytest.approx(value, rel=share)


@pytest.fixture(scope="module")
def fitted():
    return cgc.solve(cgc.parse(LAG), {"t": T, "u": held(T), "y": noisy(lag(T))})


@pytest.mark.parametrize(
    ("theta", "second", "unit", "epoch"),
    [(0.6, 1, 1, 0), (7.3, 1e-4, 1e5, 0), (31.7, 3600, 1e-6, 0), (7, 1, 1, 1.7e9), (70.2, 1, 1, 0)],
)
def test_a_held_input_at_any_scale(theta, second, unit, epoch):
    data = {"t": epoch + second * T, "u": held(T), "y": unit * noisy(lag(T, theta=theta), 0.003)}
    truth = {"K": 2 * unit, "tau": 12 * second, "theta": theta * second}
    assert_recovers(cgc.solve(cgc.parse(LAG), data), truth, 0.04)


@pytest.mark.parametrize(("rows", "theta"), [(600, 23.4), (600, 3.5), (6000, 41.6)])
def test_a_random_binary_input(rows, theta):
    t = np.arange(float(rows))
    levels = np.random.default_rng(1).integers(0, 2, rows // 5 - 1)
    steps = dict(zip(t[5::5], np.diff(levels, prepend=0), strict=True))
    data = {"t": t, "u": held(t, steps), "y": noisy(lag(t, steps, theta))}
    assert_recovers(cgc.solve(cgc.parse(LAG), data), TRUTH | {"theta": theta})


def test_exact_cells():
    solution = cgc.solve(cgc.parse(LAG), {"t": T, "u": held(T), "y": lag(T)})
    assert_recovers(solution, TRUTH, 1e-3)


def test_an_oscillator_with_a_smooth_input():
    def force(t):
        t = np.maximum(t, 0)
        return np.cos(0.11 * t) + np.sin(0.002 * t**2)

    x = integrated(lambda t, z: [z[1], force(t - 11.4) - 0.2 * z[1] - 0.1 * z[0]], [0, 0])
    model = cgc.parse("unknown x(t), c > 0, k > 0, lag\nx'' + c*x' + k*x = F(t - lag)")
    solution = cgc.solve(model, {"t": T, "F": force(T), "x": noisy(x, 0.1)})
    assert_recovers(solution, {"c": 0.2, "k": 0.1, "lag": 11.4})


def test_a_nonlinear_tank_with_a_straight_input_and_empty_cells():
    corners, flows = T[::10], np.random.default_rng(2).uniform(0.5, 1.5, 20)
    h = integrated(lambda t, h: np.interp(t - 6.2, corners, flows) ** 2 - 0.4 * np.sqrt(h), [4])
    q = np.full(len(T), np.nan)
    q[::10] = flows
    text = "unknown h(t), a > 0, v > 0\nd(h, t) = q(t - 31/v)^2 - a*sqrt(h)\nq: between = linear"
    solution = cgc.solve(cgc.parse(text), {"t": T, "q": q, "h": noisy(h, 0.03)})
    assert_recovers(solution, {"a": 0.4, "v": 5})


def test_two_inputs_with_their_own_delays():
    other = {30: 1.0, 75: -2.0, 120: 1.5}
    y = lag(T) + lag(T, other, 19.6) / 2
    text = "unknown y(t), K, G, tau > 0, a > 0, b > 0\ntau*y' + y = K*u(t - a) + G*w(t - b)"
    data = {"t": T, "u": held(T), "w": held(T, other), "y": noisy(y)}
    assert_recovers(cgc.solve(cgc.parse(text), data), {"K": 2, "G": 1, "a": 7.3, "b": 19.6})


def test_each_run_has_its_own_record_and_first_value():
    other = {30: -1.0, 120: 0.5}
    data = {
        "run": np.repeat([1, 2], len(T)),
        "t": np.tile(T, 2),
        "u": np.append(held(T), 3 + held(T, other)),
        "y": noisy(np.append(lag(T), 6 + lag(T, other))),
    }
    assert_recovers(cgc.solve(cgc.parse(LAG), data), TRUTH)


def test_a_number_as_the_delay_is_exact_and_shows_in_a_variable():
    model = cgc.parse("unknown y(t)\nlate = u(t - 7.3)\n12*d(y, t) = 2*late - y\ny(0) = 0")
    solution = cgc.solve(model, {"t": T, "u": held(T)})
    assert_recovers(solution, {})
    assert solution.tables["data"]["y"] == pytest.approx(lag(T), abs=1e-5)
    assert solution.tables["data"]["late"] == pytest.approx(held(T - 7.3))


def test_an_unknown_law_beside_the_delay():
    y = integrated(lambda t, y: held(t - 7.3) / 6 - y / 12 - y**3 / 40, [0])
    model = cgc.parse("unknown y(t), f(y), theta > 0\nd(y, t) = u(t - theta)/6 - f")
    solution = cgc.solve(model, {"t": T, "u": held(T), "y": noisy(y)})
    assert solution.status == "converged"
    assert solution.constants["theta"].value == pytest.approx(7.3, abs=0.15)


def test_a_difference_equation():
    u, x = np.random.default_rng(3).standard_normal(len(T)), np.zeros(len(T))
    for k in range(len(T) - 1):
        x[k + 1] = 0.8 * x[k] + 0.5 * u[max(k - 3, 0)]
    model = cgc.parse("unknown x(k), a, b\nx(k + 1) = a*x + b*u(k - 3)")
    assert_recovers(cgc.solve(model, {"k": T, "u": u, "x": noisy(x)}), {"a": 0.8, "b": 0.5})


def test_a_saved_solution_simulates_another_input(fitted, tmp_path):
    fitted.save(tmp_path / "solution.cgc")
    solution, steps = cgc.load_solution(tmp_path), {4: 2.0, 100: -3.0}
    assert solution.tables["data"]["y_sd"] == pytest.approx(fitted.tables["data"]["y_sd"], rel=0.01)
    result = solution.simulate({"t": T, "u": held(T, steps)}, start={"y": 0})
    assert_recovers(result, {})
    table = result.tables["data"]
    assert (np.abs(table["y"] - lag(T, steps)) < 4 * table["y_sd"] + 1e-4).all()
    # Just after the first step arrives, the doubt is that of when it does.
    rate = 2 * 2 / 12
    assert table["y_sd"][12] == pytest.approx(rate * solution.constants["theta"].sd, rel=0.2)


def test_a_forecast_feels_what_was_logged_before_it():
    steps, later = STEPS | {196: 2.0, 220: -1.0}, np.arange(200.0, 260)
    solution = cgc.solve(cgc.parse(LAG), {"t": T, "u": held(T, steps), "y": noisy(lag(T, steps))})
    result = solution.predict({"t": later, "u": held(later, steps)})
    assert_recovers(result, {})
    assert result.tables["data"]["y"] == pytest.approx(lag(later, steps), abs=0.03)


def test_a_prediction_within_the_record_needs_no_input():
    model = cgc.parse(LAG.replace("u(t - theta)", "late") + "late = u(t - theta)")
    solution, t = cgc.solve(model, {"t": T, "u": held(T), "y": noisy(lag(T))}), T[15:99] + 0.5
    table = solution.predict({"t": t}).tables["data"]
    assert table["y"] == pytest.approx(lag(t), abs=0.02)
    assert table["late"] == pytest.approx(held(t - 7.3))


def test_with_a_jump_in_the_first_row():
    data = {"t": T, "u": held(T), "y": noisy(lag(T) + np.exp(-T / 12) * (T > 0))}
    assert_recovers(cgc.solve(cgc.parse(LAG + "jump y by 1 at t = 0"), data), TRUTH)


@pytest.mark.parametrize(
    ("term", "more", "message"),
    [
        ("u(t + 2)", "", "looks ahead"),
        ("u(2*t - theta)", "", "the time less a constant"),
        ("exq(1 - theta*t)", "", "did you mean 'exp'"),
        ("exq(t - theta)", "", "did you mean 'exp'"),
        ("u(t - y)", "", "the time less a constant"),
        ("u(t - late)", "", "the time less a constant"),
        ("p(t - theta)", "p = u^2", "no logged input"),
        ("u(t - theta)", "u: noise = 0.1", "remove the noise of u"),
        ("sinn(t - theta)", "", "needs cells of sinn .did you mean 'sin'"),
        ("theta(t - 1)", "", "not a known function"),
        ("u(t)", "", "not a known function"),
        ("u", "jump y by u(t - 1) at t = 3", "jump cannot hold"),
        ("w", "w = u(t - 1)\njump y by w at t = 3", "jump cannot hold"),
    ],
)
def test_misuse_is_refused(term, more, message):
    text = f"unknown y(t), theta > 0\nd(y, t) = -theta*y + {term}\n{more}"
    with pytest.raises(cgc.InputError, match=message):
        cgc.solve(cgc.parse(text), {"t": T, "u": held(T), "y": lag(T)})


@pytest.mark.parametrize(
    "lines",
    [
        "d(y, t) = -y + u(t - theta)",
        "d(y, t) = u(t - 2)*y - u(t - 2*theta)^2 + u",
        "unknown f(u(t - theta))\nd(y, t) = f - y",
    ],
)
def test_it_converts_both_ways(lines):
    text = cgc.equations(cgc.parse("unknown y(t), theta > 0\n" + lines))
    assert lines.splitlines()[0].removeprefix("unknown ") in text and "variable" not in text
    assert cgc.equations(cgc.parse(text)) == text


@pytest.mark.parametrize(
    ("sample", "truth"),
    [
        ("dead-time", {"K": 0.45, "tau": 38, "theta": 17.5}),
        ("impedance", {"Rs": 18, "Rct": 240, "Q": 4e-5, "n": 0.88, "sigma": 85}),
        ("stiff-kinetics", {"k1": 400, "k2": 150, "k3": 0.25}),
    ],
)
def test_the_samples_need_no_guess(sample, truth):
    assert_recovers(cgc.solve(sample), truth, 0.05)


def test_an_input_that_also_reaches_the_sensor_directly():
    model = cgc.parse(LAG + "unknown D\nseen = y + D*w(t - 3)")
    w = np.sin(T / 3)
    data = {"t": T, "u": held(T), "w": w, "seen": noisy(lag(T) + np.sin(np.maximum(T - 3, 0) / 3))}
    assert_recovers(cgc.solve(model, data), TRUTH | {"D": 1})


def test_a_new_run_is_fitted_on_its_own_record(fitted):
    steps = {20: -1.0, 70: 2.0}
    data = {"t": T, "u": held(T, steps), "y": noisy(lag(T, steps, 10.4))}
    assert_recovers(fitted.predict(data, refit=["y", "theta"]), {"theta": 10.4})
    with pytest.raises(cgc.InputError, match="needs cells of u"):
        fitted.simulate({"t": T}, start={"y": 0})
