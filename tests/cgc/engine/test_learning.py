"""With nothing tuned: accuracy, honest bands, and no dependence on units."""

import numpy as np
import problems
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import cgc

SIGNALS, LAWS = ["V1", "V2", "V3", "i1", "i2", "i3"], ["L1", "L2", "R", "C"]
TRUTH = problems.Circuit().run()
REGRESSION = cgc.parse("unknown f(x)\ny = f")


def noisy_sine(seed, rows=60, turns=2):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 6, rows)
    return {"x": x, "y": np.sin(turns * x) + 0.1 * rng.standard_normal(rows)}


def circuit_errors(table):
    return [
        np.mean([problems.error(table[n], TRUTH[n]) for n in names]) for names in (SIGNALS, LAWS)
    ]


def test_the_circuit_with_the_papers_settings():
    tables = [cgc.solve("circuit", problems.measure(TRUTH, seed)).tables for seed in range(10)]
    assert np.all(np.median([circuit_errors(t["measurements"]) for t in tables], axis=0) <= 0.02)


def test_the_circuit_with_no_settings_is_accurate_and_its_bands_cover():
    solutions = [cgc.solve("circuit", problems.measure(TRUTH, s), auto=True) for s in range(2, 7)]
    tables = [solution.tables["measurements"] for solution in solutions]
    assert {solution.status for solution in solutions} == {"converged"}
    assert np.all(np.median([circuit_errors(table) for table in tables], axis=0) <= 0.02)
    inside = [abs(t[n] - TRUTH[n]) < 1.96 * t[f"{n}_sd"] for t in tables for n in SIGNALS + LAWS]
    assert 0.90 <= np.mean(inside) <= 0.99


def test_a_change_of_units_changes_nothing():
    second, volt, ampere = 1e6, 1e-3, 1e3
    units = {"t": second, "R": volt / ampere, "C": ampere * second / volt, "dV3": volt / second}
    units |= dict.fromkeys(SIGNALS[:3], volt) | dict.fromkeys(SIGNALS[3:], ampere)
    units |= dict.fromkeys(["L1", "L2"], volt * second / ampere)
    units |= dict.fromkeys(["di1", "di2"], ampere / second)
    data = problems.measure(TRUTH, 4)
    plain = cgc.solve("circuit", data, auto=True).tables["measurements"]
    scaled = cgc.solve("circuit", {n: data[n] * units[n] for n in data}, auto=True).tables[
        "measurements"
    ]
    for name in SIGNALS + LAWS:
        np.testing.assert_allclose(scaled[name] / units[name], plain[name], atol=1e-3)
        np.testing.assert_allclose(
            scaled[f"{name}_sd"] / units[name], plain[f"{name}_sd"], rtol=0.02
        )


def test_every_run_gives_the_same_result():
    first, second = (cgc.solve("runs").tables["cultures"] for _ in range(2))
    np.testing.assert_array_equal(first["f"], second["f"])
    np.testing.assert_array_equal(first["f_sd"], second["f_sd"])


def test_learned_settings_are_near_those_of_scikit_learn():
    data = noisy_sine(0, 300)
    text = "unknown f(x)\ny = f\nf: kernel = gaussian, mean = 0"
    values = cgc.solve(cgc.parse(text), data)._estimate.hyperparameters.values
    length, noise = values["kernel", "f", 0], values["noise", "y", "data"]
    kernel = kernels.ConstantKernel() * kernels.RBF() + kernels.WhiteKernel(0.1)
    peer = GaussianProcessRegressor(kernel).fit(data["x"][:, None], data["y"]).kernel_
    assert length == pytest.approx(peer.k1.k2.length_scale, rel=0.1)
    assert noise == pytest.approx(np.sqrt(peer.k2.noise_level), rel=0.02)


def test_regression_bands_cover_the_truth():
    new = np.linspace(0.2, 5.8, 30)
    bands = [cgc.solve(REGRESSION, noisy_sine(seed)).functions["f"].band(new) for seed in range(20)]
    assert (
        0.90
        <= np.mean([(lo < np.sin(2 * new)) & (np.sin(2 * new) < hi) for lo, hi in bands])
        <= 0.99
    )


def test_a_fast_signal_is_not_taken_for_noise():
    new = np.linspace(0.1, 5.9, 500)
    f = cgc.solve(REGRESSION, noisy_sine(0, 600, 40)).functions["f"]
    assert problems.error(f(new), np.sin(40 * new)) < 0.1


def test_smoothness_follows_the_data():
    x = np.linspace(0, 6, 150)
    walk = np.cumsum(np.random.default_rng(0).standard_normal(150))
    kinds = [
        cgc.solve(REGRESSION, {"x": x, "y": y}).learned.functions[0].kernel
        for y in (np.sin(2 * x) + 0.01 * np.diff(walk, prepend=0), walk)
    ]
    assert kinds[0].startswith("gaussian")
    assert kinds[1].startswith("matern32")


def test_an_unset_period_is_found():
    model = cgc.parse("unknown f(x)\ny = f\nf: kernel = periodic")
    f = cgc.solve(model, noisy_sine(0, 120, 5)).functions["f"]
    np.testing.assert_allclose(f(np.arange(7.0, 9)), np.sin(5 * np.arange(7, 9)), atol=0.15)


@pytest.mark.parametrize(
    "criterion", ["map", "empirical-bayes", "cross-validation", "kernel-flows"]
)
def test_other_criteria_recover_the_function(criterion):
    solution = cgc.solve(
        cgc.parse(f"unknown f(x)\ny = f\noption learning = {criterion}"), noisy_sine(1)
    )
    new = np.linspace(0.2, 5.8, 50)
    assert solution.status == "converged"
    assert problems.error(solution.functions["f"](new), np.sin(2 * new)) < 0.1


@pytest.mark.parametrize("criterion", ["map", "cross-validation", "kernel-flows"])
def test_other_criteria_choose_other_settings(criterion):
    other = cgc.parse(f"unknown f(x)\ny = f\noption learning = {criterion}")
    chosen = [cgc.solve(model, noisy_sine(1)).learned.functions for model in (REGRESSION, other)]
    assert chosen[0][0].kernel != chosen[1][0].kernel


def test_pinning_what_was_learned_gives_the_same_function():
    data, new = noisy_sine(2), np.linspace(0, 6, 20)
    solution = cgc.solve(REGRESSION, data)
    pinned = cgc.solve(solution.learned, data)
    assert pinned.iterations == 1
    np.testing.assert_allclose(pinned.functions["f"](new), solution.functions["f"](new), atol=1e-6)


def test_a_warm_start_reaches_the_same_answer_sooner():
    cold = cgc.solve("circuit")
    *_, last = cgc.iterate("circuit", start=cold)
    assert last.iteration < cold.iterations
    np.testing.assert_allclose(
        last.solution.tables["measurements"]["R"], cold.tables["measurements"]["R"], atol=1e-4
    )


def test_drift_and_diffusion_come_from_one_path():
    tables = problems.double_well(0)
    solution, truth = cgc.solve("double-well", tables["path"]), tables["truth"]
    assert (solution.status, solution.warnings) == ("converged", [])
    assert problems.error(solution.functions["f"](truth["x"]), truth["f"]) <= 0.25
    assert problems.error(solution.functions["s"](truth["x"]), truth["s"]) <= 0.08


def test_inequalities_hold():
    solution = cgc.solve("monotone")
    table, f = solution.tables["trials"], solution.functions["f"]
    assert np.diff(f(np.linspace(*f.bounds[0], 500))).min() > -1e-5
    assert -1e-5 < table["f"].min() < table["f"].max() < 1 + 1e-5
    assert problems.rms(table["f"], (1 + np.tanh(2 * (table["dose"] - 2))) / 2) < 0.05


def test_the_cycle_fills_what_can_be_known():
    table = cgc.solve("cycle").tables["samples"]
    truth = cgc.read_table(cgc.load("cycle").links[0].path.replace("samples.csv", "truth.csv"))
    for name in ("x1", "x2", "x5"):
        np.testing.assert_allclose(table[name], truth[name], atol=0.01)
    unknowable = np.arange(60) % 3 == 0
    assert np.isnan(table["x6"][unknowable]).all()
    np.testing.assert_allclose(table["x6"][~unknowable], truth["x6"][~unknowable], atol=0.02)
