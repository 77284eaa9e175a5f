"""Dynamic models as a newcomer writes them, with no guesses, against SciPy and closed forms."""

import numpy as np
import pytest
import textbook
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from scipy.signal import lfilter

import cgc
from cgc._engine.initialise.shooting.search import Shooting
from cgc._solution.steps import plan


def solve(text, data):
    return cgc.solve(cgc.parse(text), data)


def noise(size, rows, seed=0):
    return size * np.random.default_rng(seed).standard_normal(rows)


def assert_near(solution, truth, sds=4):
    assert solution.status == "converged"
    for (name, (value, sd)), true in zip(solution.constants.items(), truth, strict=True):
        assert abs(value - true) < sds * sd < abs(true), name


@pytest.mark.parametrize(
    "name",
    [
        "growth/gompertz",
        "growth/seasonal",
        "kinetics/gene",
        "oscillators/driven",
        "epidemics/sir:I",
        "kinetics/intermediate-stiff:B",
    ],
)
def test_a_textbook_system_needs_no_guess(name):
    problem = textbook.problem(name, 5)
    solution = solve(problem.model, problem.data)
    assert solution.status == "converged" and not solution.warnings
    for (value, sd), true in zip(solution.constants.values(), problem.truth, strict=True):
        assert abs(value - true) < 4 * sd


def test_stiff_kinetics_over_decades_of_time():
    def rates(t, y):
        a, b, c = y
        return [-0.3 * a + 4e3 * b * c, 0.3 * a - 4e3 * b * c - 5e6 * b**2, 5e6 * b**2]

    t = np.append(0, np.geomspace(1e-4, 1e3, 40))
    clean = solve_ivp(rates, (0, 1e3), [1, 0, 0], "Radau", t, rtol=1e-9, atol=1e-13).y
    cells = clean + 0.01 * clean.max(axis=1, keepdims=True) * noise(1, clean.shape)
    text = """unknown A(t), B(t), C(t), p > 0, q > 0, r > 0
        d(A, t) = -p*A + r*B*C
        d(B, t) = p*A - r*B*C - q*B^2
        d(C, t) = q*B^2"""
    assert_near(solve(text, {"t": t} | dict(zip("ABC", cells, strict=True))), [0.3, 5e6, 4e3])


@pytest.mark.parametrize("unit", [1, 3600])
def test_a_condition_before_the_first_row_is_exact_and_keeps_collocation(unit, tmp_path):
    t = unit * np.array([1.0, 2, 4, 7, 11])
    x = 50 * np.exp(-0.3 * t / unit) + noise(0.5, 5)
    solution = solve("unknown x(t), k\nd(x, t) = -k*x\nx(0) = 50", {"t": t, "x": x})
    wanted = least_squares(lambda k: 50 * np.exp(-k * t / unit) - x, 0.3, xtol=1e-12).x[0] / unit
    assert solution.constants["k"].value == pytest.approx(wanted, rel=1e-4)
    solution.save(tmp_path / "solution.cgc")
    assert cgc.load_solution(tmp_path).functions["x"](0) == pytest.approx(50, rel=1e-6)


def test_a_first_row_is_exact_and_the_plan_says_so():
    t = np.linspace(0, 8, 30)
    data = {
        "t": t,
        "a": np.where(t == 0, 4.5, np.nan),
        "b": 4.5 * (1 - np.exp(-t / 2)) + noise(0.3, 30),
    }
    solution = solve("unknown a(t), b(t), k > 0\nd(a, t) = -k*a\nd(b, t) = k*a", data)
    assert_near(solution, [0.5])
    assert solution.tables["data"]["a"][0] == 4.5
    assert solution.summary()["plan"]["choices"] == ["The given values of a are taken as exact."]


@pytest.mark.parametrize("labels", [(7, 3), ("warm", "cold")])
def test_a_label_means_the_same_run_in_every_table(labels, tmp_path):
    t = np.linspace(0.5, 6, 12)
    rows = [
        f"{label},{time},{x0 * np.exp(-0.4 * time)}"
        for label, x0 in zip(labels, (2, 9), strict=True)
        for time in t
    ]
    (tmp_path / "later.csv").write_text("\n".join(["run,t,x", *rows]))
    (tmp_path / "first.csv").write_text(f"run,t,x\n{labels[1]},0,9\n{labels[0]},0,2")
    solve(
        "unknown x(t), k\nd(x, t) = -k*x", [tmp_path / "later.csv", tmp_path / "first.csv"]
    ).write(tmp_path / "out")
    functions = cgc.load_solution(tmp_path / "out").functions
    assert [float(f(0)) for f in functions.values()] == pytest.approx([2, 9], rel=1e-4)


@pytest.mark.parametrize("gain, delay", [(1.2, 0.9), (0.02, 45)])
def test_a_delay_is_found_and_keeps_collocation(gain, delay):
    """x' = -gain x(t - delay), from x = 1, is a sum of powers that begin at each multiple."""
    t, powers = np.linspace(0, 7 * delay, 60), np.arange(9)[:, None]
    terms = (-gain * np.maximum(t - (powers - 1) * delay, 0)) ** powers
    x = (terms / np.cumprod(np.maximum(powers, 1), axis=0)).sum(axis=0) + noise(0.01, 60)
    solution = solve("unknown x(t), g > 0, tau > 0\nd(x, t) = -g*x(t - tau)", {"t": t, "x": x})
    assert_near(solution, [gain, delay])
    assert "trajectories" in solution.summary()["plan"]["traits"]


@pytest.mark.parametrize(
    "equation, poles, truth",
    [
        ("x(k + 1) = a*x + b*u", [1, -0.8], [0.8, 0.5]),
        ("x = a*x(k - 1) - 0.7*x(k - 2) + b*w", [1, -1.5, 0.7], [1.5, 0.5]),
    ],
)
def test_a_difference_equation_gives_the_output_error_fit(equation, poles, truth):
    u = np.repeat(noise(1, 30, 1), 5)
    x = lfilter([0, 0.5], poles, u) + noise(0.3, 150)
    data = {"k": np.arange(150.0), "x": x} | (
        {"w": np.append(0, u[:-1])} if "w" in equation else {"u": u}
    )
    solution = solve(f"unknown x(k), a, b\n{equation}", data)
    assert_near(solution, truth, 3)
    assert np.std(solution.tables["data"]["x"] - lfilter([0, 0.5], poles, u)) < 0.08


def test_a_law_may_be_measured_in_a_table_of_its_own():
    t, levels = np.linspace(0, 6, 40), np.linspace(0, 4.2, 15)
    x = solve_ivp(lambda t, x: -0.7 * np.tanh(x), (0, 6), [4], t_eval=t, rtol=1e-10).y[0]
    data = {
        "record": {"t": t, "x": x + noise(0.02, 40)},
        "law": {"x": levels, "f": np.tanh(levels)},
    }
    solution = solve("unknown x(t), f(x), c\nd(x, t) = -c*f", data)
    assert_near(solution, [0.7])
    assert not solution.warnings


@pytest.mark.parametrize("opens, unit", [(2.37, 1), (5.1, 1e-3)])
def test_the_time_of_a_switch_is_a_constant_like_any_other(opens, unit):
    t = np.linspace(0, 10, 50)
    x = 3 * (t > opens) * (1 - np.exp(0.8 * (opens - t))) + noise(0.03, 50)
    text = "unknown x(t), k > 0, q, s\nd(x, t) = q*heaviside(t - s) - k*x"
    assert_near(solve(text, {"t": t * unit, "x": x}), [0.8 / unit, 2.4 / unit, opens * unit])


def test_an_imperfect_model_keeps_its_exact_constants_with_wider_errors():
    t = np.linspace(0, 20, 300)
    x = solve_ivp(
        lambda t, y: [y[1], -0.2 * y[1] - 4 * np.sin(y[0])], (0, 20), [0.6, 0], t_eval=t, rtol=1e-10
    ).y[0]

    def linear(p):
        return (
            np.exp(-p[0] * t / 2)
            * (p[2] * np.cos(w := np.sqrt(p[1] - p[0] ** 2 / 4) * t) + p[3] * np.sin(w))
            - x
        )

    wanted = least_squares(linear, [0.2, 4, 0.6, 0])
    plain = np.sqrt(np.diag(np.linalg.inv(wanted.jac.T @ wanted.jac)) * np.mean(wanted.fun**2))
    solution = solve("unknown x(t), c, k\nd(x, t, t) + c*d(x, t) + k*x = 0", {"t": t, "x": x})
    values, sds = np.array(list(solution.constants.values())).T
    assert solution.status == "converged" and "widened" in solution.warnings[0]
    assert values == pytest.approx(wanted.x[:2], rel=1e-3)
    assert np.all((sds > 2 * plain[:2]) & (sds < 8 * plain[:2]))


def test_a_slack_goes_only_on_the_equation_that_is_disturbed():
    t, kicks = 0.05 * np.arange(600), noise(0.2, 600, 3)
    x = lfilter([1], [1, -np.exp(-0.025)], kicks)
    y = lfilter([1 - np.exp(-0.1)], [1, -np.exp(-0.1)], (x + np.append(0, x[:-1])) / 2)
    data = {"t": t, "x": x + noise(0.02, 600, 1), "y": y + noise(0.02, 600, 2)}
    solution = solve("unknown x(t), y(t), a > 0, b > 0\nd(x, t) = -a*x\nd(y, t) = b*(x - y)", data)
    assert solution.constants["b"].value == pytest.approx(2, rel=0.03)
    assert [
        key.name
        for key, value in solution._estimate.hyperparameters.values.items()
        if key.kind == "slack" and value
    ] == [solution._estimate.compiled.system.equations[0].element]


def test_shooting_follows_jumps():
    t = np.linspace(0, 30, 61)
    dose = np.where(t % 10 == 0, 100.0, 0)
    x = sum(100 / 7 * np.exp(-0.25 * (t - at)) * (t > at) for at in (0, 10, 20)) + noise(
        0.1, 61
    ) * (t > 0)
    solution = solve(
        "unknown x(t), k > 0, V > 0\nd(x, t) = -k*x\njump x by dose/V",
        {"t": t, "dose": dose, "x": x},
    )
    with np.errstate(all="ignore"):
        shooting = Shooting(plan(solution._job).start)
        assert shooting.applies and min(shooting.rounds()) < 1e-2
        ((_, state),) = shooting.states(1)
    assert np.exp(state.constants) == pytest.approx([0.25, 7], rel=0.03)


def test_a_long_tail_is_integrated_window_by_window():
    def rates(t, y):
        return [y[1], np.cos(1.3 * t) - 0.4 * y[1] - y[0] - 0.5 * y[0] ** 3]

    t = np.linspace(0, 400, 1500)
    text = (
        "unknown x(t)\nd(x, t, t) + 0.4*d(x, t) + x + 0.5*x^3 = cos(1.3*t)\nx(0) = 1\nx'(0) = 0\n"
    )
    solution = solve(text + "jump x by 2 at t = 200.1", {"t": t})
    first = solve_ivp(rates, (0, 200.1), [1, 0], dense_output=True, rtol=1e-10, atol=1e-10)
    second = solve_ivp(
        rates, (200.1, 400), first.y[:, -1] + [2, 0], dense_output=True, rtol=1e-10, atol=1e-10
    )
    wanted = np.append(first.sol(t[t <= 200.1])[0], second.sol(t[t > 200.1])[0])
    assert solution.status == "converged"
    np.testing.assert_allclose(solution.tables["data"]["x"], wanted, atol=1e-4)


@pytest.mark.parametrize("held", [True, False])
def test_the_data_choose_how_an_input_passes_between_rows(held, tmp_path):
    t = np.arange(200.0)
    u = np.sin(0.31 * t) + np.cos(0.83 * t)
    if held:
        x = lfilter([0, 1 - np.exp(-1 / 1.5)], [1, -np.exp(-1 / 1.5)], 2 * u)
    else:
        x = (
            2 * (np.exp(0.31j * t) / (1 + 0.465j)).imag
            + 2 * (np.exp(0.83j * t) / (1 + 1.245j)).real
        )
    solution = solve(
        "unknown x(t), T > 0, g\nT*d(x, t) = g*u - x", {"t": t, "u": u, "x": x + noise(0.05, 200)}
    )
    assert_near(solution, [1.5, 2])
    solution.save(tmp_path / "solution.cgc")
    loaded = cgc.load_solution(tmp_path)
    (choice,) = loaded.summary()["plan"]["choices"]
    assert ("is held" in choice and "prefer" in choice) == held and not solution.warnings
    run = loaded.simulate({"t": t, "u": u}, start=f"x={x[0]}")
    assert np.std(run.tables["data"]["x"] - x) < 0.02


@pytest.mark.parametrize("held", [True, False])
def test_the_data_choose_it_under_an_unknown_law_too(held):
    def drive(t):
        return np.sin(0.31 * t) + np.cos(0.83 * t)

    def rate(now, x, row):
        return 2 * drive(row if held else now) - 0.5 * x - 0.02 * x**3

    t, x = np.arange(120.0), [0.0]
    for row in t[:-1]:
        x.append(solve_ivp(rate, (row, row + 1), x[-1:], args=(row,), rtol=1e-8).y[0, -1])
    data = {"t": t, "u": drive(t), "x": x + noise(0.03, 120)}
    text = "unknown x(t), q(x), g\nd(x, t) = g*u - q"
    chosen = solve(text, data)
    assert_near(chosen, [2])
    assert ("is held" in chosen.summary()["plan"]["choices"][0]) == held


def test_a_way_between_rows_that_is_tried_and_lost_leaves_no_trace():
    t = np.arange(200.0)
    x = 2 * (np.exp(0.31j * t) / (1 + 0.465j)).imag + 2 * (np.exp(0.83j * t) / (1 + 1.245j)).real
    data = {"t": t, "u": np.sin(0.31 * t) + np.cos(0.83 * t), "x": x + noise(0.05, 200)}
    text = "unknown x(t), T > 0, g\nT*d(x, t) = g*u - x"
    chosen, stated = solve(text, data), solve(f"{text}\nu: between = smooth", data)
    assert chosen.iterations > stated.iterations and chosen.constants == stated.constants


@pytest.mark.parametrize(
    "line, formula",
    [
        ("y = x - x(0)", lambda x, t: x(t) - x(0)),
        ("y = x/x(12) + x", lambda x, t: x(t) / x(12) + x(t)),
        ("y = x + x(t - 1)", lambda x, t: x(t) + x(t - 1)),
    ],
)
def test_a_state_is_right_where_it_is_used_outside_the_rows(line, formula):
    t = np.linspace(1, 10, 40)
    y = formula(lambda t: 5 * np.exp(-0.2 * t), t) + noise(0.005, 40)
    solution = solve(f"unknown x(t), k\nd(x, t) = -k*x\n{line}", {"t": t, "y": y})
    assert solution.status == "converged"
    assert solution.constants["k"].value == pytest.approx(0.2, rel=0.01)


def test_a_switch_by_if_is_fitted_like_a_step():
    t = np.linspace(0, 10, 50)
    x = 3 * (1 - np.exp(-np.minimum(t, 4.07))) * np.exp(-np.maximum(t - 4.07, 0)) + noise(0.03, 50)
    solution = solve("unknown x(t), q, s\nx' = if(t < s, q, 0) - x", {"t": t, "x": x})
    assert_near(solution, [3, 4.07])


def test_stated_starts_serve_a_simulation_and_may_contradict_each_other():
    t = np.linspace(0, 5, 20)
    text, data = (
        "unknown x(t), k\nx' = -k*x\nx(0) = 5",
        {"t": t, "x": 5 * np.exp(-t) + noise(0.01, 20)},
    )
    run = solve(text, data).simulate({"t": t[:5]})
    np.testing.assert_allclose(run.tables["data"]["x"], 5 * np.exp(-t[:5]), rtol=0.01)
    assert solve(text + "\nx(0) = 6", data).status == "inconsistent"


def test_a_start_may_be_a_column_and_a_delayed_state_may_have_a_name():
    t = np.linspace(0.5, 8, 30)
    data = {"t": t, "x0": np.full(30, 5.0), "x": 5 * np.exp(-0.4 * t) + noise(0.02, 30)}
    assert_near(solve("unknown x(t), k\nx' = -k*x\nx(0) = x0", data), [0.4])
    data = {"t": t, "x": np.where(t > 0.5, 1 - 0.1 * (t - 0.5) + noise(0.002, 30), np.nan)}
    assert_near(solve("unknown x(t), k\nlate = x(t - 20)\nx' = -k*late", data), [0.1])
