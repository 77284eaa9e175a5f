import numpy as np
import pytest
from models import sample_folder

import cgc

LINKS = {
    "wavy": lambda z: z + np.sin(3 * z),
    "even": lambda z: np.cos(3 * z),
    "saturating": lambda z: np.tanh(3 * z),
}


def ridge(inputs, link, rows, seed, noise=0.0, scale=1.0):
    along, across = np.linalg.qr(np.random.default_rng(inputs).standard_normal((inputs, 2)))[0].T
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, (rows, inputs))
    y = LINKS[link](x @ along + 0.3 * (x @ across) ** 2) + noise * rng.standard_normal(rows)
    return {f"x{k}": scale * column for k, column in enumerate(x.T, 1)} | {"y": y / scale}


def solved(inputs, data, more="y = f"):
    return cgc.solve(cgc.parse(f"unknown g(x1, …, x{inputs}), f(g)\n{more}"), data)


def error(solution, test):
    found = solution.evaluate({name: test[name] for name in test if name != "y"})
    return np.linalg.norm(found["y"] - test["y"]) / np.linalg.norm(test["y"])


@pytest.mark.parametrize(
    ("inputs", "link", "scale"), [(10, "wavy", 1), (6, "even", 1), (4, "saturating", 1e4)]
)
def test_a_ridge_function_is_found_with_nothing_tuned(inputs, link, scale):
    solution = solved(inputs, ridge(inputs, link, 30 * inputs, 0, scale=scale))
    assert solution.status == "converged" and not solution.warnings
    assert error(solution, ridge(inputs, link, 300, 1, scale=scale)) < 0.01


def test_the_free_scale_spoils_neither_the_bands_nor_their_coverage():
    solution = solved(4, ridge(4, "wavy", 150, 0, noise=0.05))
    test = ridge(4, "wavy", 300, 1)
    y, found = test.pop("y"), solution.evaluate(test)
    assert np.mean(np.abs(found["y"] - y) < 1.96 * found["y_sd"]) > 0.88
    assert np.median(found["y_sd"]) < 0.05
    assert np.median(found["g_sd"]) < 0.05 * found["g"].std()


@pytest.mark.parametrize("noise", ["0", "0.001"])
def test_a_small_given_noise_is_reached_in_stages(noise):
    solution = solved(4, ridge(4, "wavy", 100, 0), f"y = f\ny: noise = {noise}")
    assert solution.status == "converged"
    assert error(solution, ridge(4, "wavy", 200, 1)) < 0.01


def test_a_chain_of_three_functions_leaves_zero():
    solution = solved(4, ridge(4, "wavy", 100, 0), "unknown h(f)\ny = h")
    assert error(solution, ridge(4, "wavy", 200, 1)) < 0.05


def test_a_sum_of_hidden_functions_shares_one_gauge():
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 200))
    y = np.tanh(np.sin(2 * a) + b**2 - 0.5)
    model = cgc.parse("unknown g(a), h(b), f(g + h)\ny = f")
    solution = cgc.solve(model, {"a": a[:60], "b": b[:60], "y": y[:60]})
    assert solution.status == "converged"
    assert error(solution, {"a": a[60:], "b": b[60:], "y": y[60:]}) < 0.01


def test_empty_cells_are_completed_and_a_saved_solution_predicts_alike(tmp_path):
    data = ridge(4, "wavy", 120, 0, noise=0.01)
    hidden = data["y"][:10].copy()
    data["y"][:10] = np.nan
    solution = solved(4, data)
    assert solution.tables["data"]["y"][:10] == pytest.approx(hidden, abs=0.1)
    solution.save(tmp_path / "solution.cgc")
    new = {name: column for name, column in ridge(4, "wavy", 20, 1).items() if name != "y"}
    before, after = (
        each.predict(new).tables["data"]
        for each in (solution, cgc.load_solution(tmp_path / "solution.cgc"))
    )
    assert after["y"] == pytest.approx(before["y"], abs=1e-6)
    assert after["g_sd"] == pytest.approx(before["g_sd"], rel=0.1)


def test_an_observed_inner_function_is_no_composition():
    data = ridge(2, "wavy", 20, 0)
    assert solved(2, data | {"g": data["x1"]})._estimate.composition is None


def test_resnets_part_two_spirals_and_the_regularised_one_moves_less():
    folder, moves = sample_folder("resnet"), []
    train, test = (cgc.read_table(folder / name) for name in ("spirals.csv", "truth.csv"))
    shifts = 0.01 * np.random.default_rng(0).standard_normal((2, train.rows))
    moved = {"x_1": train["x_1"] + shifts[0], "x_2": train["x_2"] + shifts[1]}
    for sample in ("resnet", "resnet-regularised"):
        margins = []
        for data in (train, moved | {"arm": train.text["arm"]}):
            found = cgc.solve(sample, data).predict({name: test[name] for name in moved})
            margins.append(found.tables["spirals"]["arm_2"] - found.tables["spirals"]["arm_1"])
            assert np.mean((margins[-1] > 0) == (np.array(test.text["arm"]) == "second")) > 0.95
        moves.append(np.std(margins[1] - margins[0]))
    assert moves[1] < 0.7 * moves[0]
