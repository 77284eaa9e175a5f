"""A recovered model on new inputs, against closed forms and SciPy's integrator."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cgc
from cgc._cli import main

T = np.linspace(0, 20, 201)


def motion(force, start, t=T, cubic=0.0):
    def rates(time, y):
        return [y[1], force(time) - 0.3 * y[1] - 2 * y[0] - cubic * y[0] ** 3]

    return solve_ivp(rates, (t[0], t[-1]), start, t_eval=t, rtol=1e-10, atol=1e-12).y[0]


def fit(unit=1.0, second=1.0):
    x = motion(np.sin, [1, 0]) + 0.01 * np.random.default_rng(0).standard_normal(len(T))
    model = cgc.parse("unknown x(t), c > 0, k > 0\nd(x, t, t) + c*d(x, t) + k*x = u")
    return cgc.solve(model, {"t": second * T, "x": unit * x, "u": unit / second**2 * np.sin(T)})


@pytest.fixture(scope="module")
def oscillator():
    return fit()


@pytest.mark.parametrize(("unit", "second"), [(1, 1), (1e-6, 1e-3), (1e6, 1e3)])
def test_it_follows_new_inputs_within_its_bands(unit, second):
    data = {"t": second * T, "u": unit / second**2 * np.cos(2 * T)}
    start = {"x": 0.5 * unit, "d(x,t)": -unit / second}
    result = fit(unit, second).simulate(data, start=start)
    table, truth = result.tables["data"], motion(lambda t: np.cos(2 * t), [0.5, -1])
    assert result.status == "converged" and not result.warnings
    x, sd = table["x"] / unit, table["x_sd"] / unit
    assert x[0] == pytest.approx(0.5, abs=1e-6) and sd[0] < 1e-6
    assert (np.abs(x - truth) < 4 * sd + 1e-4).all() and 1e-4 < sd.max() < 0.02


def test_measurements_do_not_steer_it_and_stay_for_comparison(oscillator):
    plain = oscillator.simulate({"t": T, "u": 0 * T}, start="x = 1, x' = 0")
    measured = oscillator.simulate({"t": T, "u": 0 * T, "x": 1 + T}, start="d(x, t) = 0")
    assert measured.status == "converged" and not measured.warnings
    assert measured.tables["data"]["x"] == pytest.approx(plain.tables["data"]["x"])
    assert measured.observed["data"]["x"] == pytest.approx(1 + T)


def test_each_run_gets_its_start(oscillator):
    t = np.concatenate([T, 5 + T[::-1]])
    data = {"run": np.repeat([1, 2], len(T)), "t": t, "u": 0 * t, "x": np.repeat([1.0, -2], len(T))}
    free = motion(lambda _: 0, [1, 0])
    for start, sizes in [("d(x,t)=0", (1, -2)), ("x=3,d(x,t)=0", (3, 3))]:
        x = oscillator.simulate(data, start=start).tables["data"]["x"]
        assert x == pytest.approx(np.append(sizes[0] * free, sizes[1] * free[::-1]), abs=0.03)


def test_an_unknown_law_is_simulated():
    solution = cgc.solve("spring")
    result = solution.simulate({"t": T, "u": 0.8 * np.sin(0.7 * T)}, start="x=0,d(x,t)=0")

    def rates(t, y):
        return [y[1], 0.8 * np.sin(0.7 * t) - 0.3 * y[1] - y[0] - 0.4 * y[0] ** 3]

    truth = solve_ivp(rates, (0, 20), [0, 0], t_eval=T, rtol=1e-9).y[0]
    assert result.status == "converged"
    assert result.tables["record"]["x"] == pytest.approx(truth, abs=0.02)


@pytest.mark.parametrize(
    ("columns", "start", "cause"),
    [
        ("tu", "x=0", r"table data: there is no initial value for d\(x, t\)"),
        ("tu", None, r"no initial value for x and d\(x, t\)"),
        ("tu", "x=0,y=1", "y takes no initial value"),
        ("tu", "x=0,x=1", "x is given twice"),
        ("tu", "x", "start, column 2: expected '='"),
        ("tu", "x=a", "not a finite number"),
        ("tu", {"x": np.nan}, "not a finite number"),
        ("t", "x=0,x'=0", "cells of u"),
    ],
)
def test_a_fault_is_named(oscillator, columns, start, cause):
    with pytest.raises(cgc.InputError, match=cause):
        oscillator.simulate(dict.fromkeys(columns, T), start=start)


def test_a_model_without_states_is_refused():
    with pytest.raises(cgc.InputError, match="nothing to simulate"):
        cgc.solve("regression").simulate({"x": T})


def test_the_command_applies_a_new_schedule_of_doses(tmp_path, capsys):
    fit, out, t = tmp_path / "fit", tmp_path / "out", np.arange(49.0)
    assert main(["solve", "dosing", "--out", str(fit)]) == 0
    rows = "".join(f"{time},{250 if time % 12 == 0 else ''}\n" for time in t)
    (tmp_path / "new.csv").write_text("t,dose\n" + rows)
    command = ["simulate", str(fit), "--data", str(tmp_path / "new.csv"), "--out", str(out)]
    assert main([*command, "--start", "gut=0"]) == 2
    assert "no initial value for conc" in capsys.readouterr().err
    with pytest.raises(cgc.InputError, match="it needs a column dose"):
        cgc.load_solution(fit).simulate({"t": t}, start="gut=0,conc=0")
    assert main([*command, "--start", "gut=0,conc=0"]) == 0
    constants = json.loads((fit / "summary.json").read_text())["constants"]
    ka, ke, volume = (constants[name]["value"] for name in ("ka", "ke", "V"))
    assert (ka, ke, volume) == pytest.approx((0.9, 0.16, 24), rel=0.05)
    ages = np.maximum(t[:, None] - t[::12], 0)
    truth = 250 * ka / volume / (ka - ke) * (np.exp(-ke * ages) - np.exp(-ka * ages)).sum(axis=1)
    table = cgc.read_table(out / "patient.csv")
    assert table["conc"] == pytest.approx(truth, abs=1e-3)
    assert (table["conc_sd"][1:] > 0.01).all()
    assert {path.name for path in out.iterdir()} == {"patient.csv", "summary.json"}


@pytest.mark.parametrize(
    "law", ["x(k + 2) = a*x(k + 1) + b*x", "x = a*x(k - 1) + b*x(k - 2)"], ids=["ahead", "behind"]
)
def test_a_difference_equation_starts_from_as_many_steps_as_it_spans(law):
    def sequence(*x):
        while len(x) < 30:
            x = (*x, 1.5 * x[-1] - 0.9 * x[-2])
        return np.array(x)

    k, noise = np.arange(30.0), 1e-3 * np.random.default_rng(0).standard_normal(30)
    model = cgc.parse(f"unknown x(k), a ~ 1, b ~ -1\n{law}")
    solution = cgc.solve(model, {"k": k, "x": sequence(1, 2) + noise})
    for data, start in [({}, "x = 3, x(k+1) = -1"), ({"x": np.where(k, -1, 3)}, None)]:
        result = solution.simulate({"k": k} | data, start=start)
        assert result.tables["data"]["x"] == pytest.approx(sequence(3, -1), abs=0.03)
