"""Constants for each group, and populations of them, in curves and differential equations."""

import csv

import numpy as np
import pytest
from experiments import DOSING, EXPERIMENTS, dosed_population
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import cgc
from cgc._engine.strategies import rivals

LABELS, RATES, T = ["flask_1", "007", "β 2"], np.array([0.2, 0.5, 1.3]), np.linspace(0, 10, 12)
FLASKS = {
    "run": np.repeat(LABELS, 12),
    "t": np.tile(T, 3),
    "x": 5 * np.exp(-np.outer(RATES, T)).ravel() + np.random.default_rng(0).normal(0, 0.05, 36),
}


def solve(text, columns=FLASKS):
    return cgc.solve(cgc.parse(text), columns)


@pytest.fixture(scope="module")
def flasks():
    return solve("unknown x(t), k > 0 per run\nx' = -k*x")


@pytest.fixture(scope="module")
def lines():
    text, _, draw = EXPERIMENTS["population of lines"]
    return solve(text, draw(np.random.default_rng(0)))


def decays(_, *both):
    return (np.array(both[:3])[:, None] * np.exp(-np.outer(both[3:], T))).ravel()


def test_curves_and_trajectories_in_groups_are_the_joint_least_squares_fit(flasks):
    values, covariance = curve_fit(decays, None, FLASKS["x"], [5, 5, 5, *RATES])
    wanted = np.c_[values, np.sqrt(np.diag(covariance))][3:]
    curves = solve("unknown A per run, k > 0 per run\nx = A*exp(-k*t)")
    assert_allclose([curves.constants[f"k[{label}]"] for label in LABELS], wanted, 1e-3)
    # The noise of a trajectory is learned to about 1 %.
    assert_allclose([flasks.constants[f"k[{label}]"] for label in LABELS], wanted, 1e-3, 3e-4)


def test_labels_stay_as_typed_in_files_and_after_loading(flasks, tmp_path):
    flasks.write(tmp_path)
    with (tmp_path / "data.csv").open(encoding="utf-8") as file:
        assert [row["run"] for row in csv.DictReader(file)] == FLASKS["run"].tolist()
    loaded = cgc.load_solution(tmp_path)
    assert loaded.runs == LABELS
    assert_allclose([*loaded.constants.values()], [*flasks.constants.values()], 1e-6)


@pytest.mark.parametrize("text", [None, "unknown x(t), k > 0\nx' = -k*x"])
def test_rows_that_name_a_fitted_run_lie_on_it_and_continue_it(flasks, text):
    alike = FLASKS | {"x": np.repeat([1, 2, 3], 12) * np.tile(FLASKS["x"][:12], 3)}
    solution = solve(text, alike) if text else flasks
    rows = {"run": ["007", "flask_1", "007"], "t": [T[2], 13.0, 11.0]}
    fitted = solution.tables["data"]["x"]
    names = ["k"] * 3 if text else [f"k[{label}]" for label in rows["run"]]
    rates = np.array([solution.constants[name].value for name in names])
    wanted = fitted[[12, 0, 12]] * np.exp(-rates * rows["t"])
    assert_allclose(solution.predict(rows).tables["data"]["x"], wanted, 2e-3)


@pytest.mark.parametrize("moved", LABELS[:2])
def test_a_simulation_moves_one_group_and_leaves_the_others(flasks, moved):
    rows = {"run": np.repeat(LABELS[:2], 2), "t": [0.0, 2.0] * 2}
    ends = flasks.simulate(rows, start="x = 1", constants={f"k[{moved}]": 1}).tables["data"]["x"]
    rates = [1 if own == moved else flasks.constants[f"k[{own}]"].value for own in LABELS[:2]]
    assert_allclose(ends[1::2], np.exp(-2 * np.array(rates)), 1e-4)


def test_a_separate_group_that_was_not_fitted_is_refused(flasks):
    with pytest.raises(cgc.InputError, match=r'flask_1, 007 and β 2, but not for "other"'):
        flasks.predict({"run": ["other"] * 2, "t": [0.0, 1.0]})
    with pytest.raises(cgc.InputError, match="need a column run"):
        flasks.simulate({"t": [0.0, 1.0]}, start="x = 1")


def test_a_new_member_has_the_centre_and_the_spread_of_its_population(lines):
    a, spread = lines.constants["a"], lines.constants["a.spread"].value
    table = lines.predict({"subject": ["new", "3"], "day": [0.0, 0.0]}).tables["data"]
    assert_allclose(table["y"], [a.value, lines.constants["a[3]"].value], 1e-6)
    assert_allclose(table["y_sd"], [np.hypot(a.sd, spread), lines.constants["a[3]"].sd], 1e-3)


def test_a_new_member_is_drawn_towards_its_own_cells(lines):
    a, variance = lines.constants["a"].value, lines.constants["a.spread"].value ** 2
    noise = next(node.noise.sd for node in lines.learned.nodes if node.name == "y")
    new = lines.predict({"subject": ["new"] * 2, "day": [0.0, 0.0], "y": [330.0, 350.0]})
    share = variance / (variance + noise**2 / 2)
    assert new.constants["a[new]"].value == pytest.approx(a + share * (340 - a), 1e-5)


def test_a_population_of_trajectories_agrees_with_its_closed_form(monkeypatch):
    # So that the search for rivals takes its way for many runs.
    monkeypatch.setattr(rivals, "_FEW_RUNS", 2)
    columns, _ = dosed_population(5)
    declared = "unknown ka > 0 per subject, ke > 0 per subject, V > 0\nka, ke: spread = learn\n"
    formula = "conc = 300/V*ka/(ka - ke)*(exp(-ke*t) - exp(-ka*t))\nka >= ke"
    paths, curves = solve(DOSING, columns), solve(declared + formula, columns)
    assert paths.status == "converged"
    for name, (value, sd) in curves.constants.items():
        assert paths.constants[name].value == pytest.approx(value, abs=0.05 * sd), name


def test_the_samples_recover_what_they_were_made_with():
    truths = {
        "dose-response": {"EC50[analogue A]": 6, "EC50[analogue B]": 300, "hill": 1.2},
        "population": {"ka": 1.5, "Cl": 3, "V": 30},
    }
    for sample, truth in truths.items():
        constants = cgc.solve(sample).constants
        for name, value in truth.items():
            assert abs(constants[name].value - value) < 2 * constants[name].sd < 0.25 * value
