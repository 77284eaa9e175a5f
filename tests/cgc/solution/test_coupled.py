import runpy

import numpy as np
import pytest
from models import sample_folder

import cgc

RANDOM = np.random.default_rng(0).uniform(-1, 1, (3, 25))


def recovered(coupling, field, size=2):
    x = RANDOM[:size]
    data = {f"x_{k}": c for k, c in enumerate(x, 1)}
    data |= {f"v_{k}": c for k, c in enumerate(field(*x), 1)}
    text = f"unknown v(x)\nx: size = {size}\nv: coupling = {coupling}"
    return cgc.solve(cgc.parse(text), data)


def jacobian(function, point):
    steps = 1e-3 * np.eye(len(point))
    return (function(*(point + steps).T) - function(*(point - steps).T)).T / 2e-3


def error(solution, truth, name):
    found = solution.evaluate({c: truth[c] for c in truth if not c.startswith(name)})
    return np.linalg.norm(found[f"{name}_1"] - truth[f"{name}_1"]) / np.linalg.norm(
        truth[f"{name}_1"]
    )


@pytest.mark.parametrize("size", [2, 3])
def test_fields_have_no_curl_or_no_divergence_even_if_the_data_have(size):
    def field(*x):
        return [np.sin(x[k] + 2 * x[k - 1]) for k in range(size)]

    point = np.full(size, 0.2)
    slopes = jacobian(recovered("curl_free", field, size).functions["v"], point)
    assert slopes == pytest.approx(slopes.T, abs=1e-4) and np.abs(slopes).max() > 0.1
    slopes = jacobian(recovered("divergence_free", field, size).functions["v"], point)
    assert np.trace(slopes) == pytest.approx(0, abs=1e-4) and np.abs(slopes).max() > 0.1


def test_a_coupled_function_is_recovered_and_exported(tmp_path):
    def field(x, y):
        return np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])

    solution, (x, y) = recovered("divergence_free", field), 0.7 * RANDOM[1:]
    v = solution.functions["v"]
    assert not solution.warnings and v(x, y) == pytest.approx(field(x, y).T, abs=1e-3)
    assert v.sd(x, y)[:, 1] == pytest.approx(solution.evaluate({"x_1": x, "x_2": y})["v_2_sd"])
    assert v.influence(x, y).shape == (25, 2, 50)
    solution.export(tmp_path / "field.py")
    assert runpy.run_path(tmp_path / "field.py")["v"](x, y) == pytest.approx(v(x, y), abs=1e-7)


def test_rotations_are_exact_and_beat_the_plain_kernel_on_scarce_data(tmp_path):
    folder, solution = sample_folder("symmetry"), cgc.solve("symmetry")
    v, (x, y) = solution.functions["v"], RANDOM[:2]
    assert v(-y, x) == pytest.approx(v(x, y) @ [[0, 1], [-1, 0]], abs=1e-10)
    plain = cgc.solve(cgc.parse("unknown v(x, y)\nv: size = 2"), folder / "probes.csv")
    truth = cgc.read_table(folder / "truth.csv")
    assert error(solution, truth, "v") < 0.1 * error(plain, truth, "v")
    solution.export(tmp_path / "field.py")
    assert runpy.run_path(tmp_path / "field.py")["v"](x, y) == pytest.approx(v(x, y), abs=1e-7)


def test_permuted_inputs_permute_the_outputs():
    solution = recovered("permutations", lambda *x: np.tanh(x) * sum(x), 3)
    v, order = solution.functions["v"], [1, 0, 2]
    assert v(*RANDOM[order] / 2) == pytest.approx(v(*RANDOM / 2)[:, order], abs=1e-10)


def test_a_convolution_is_learned_from_six_pairs():
    solution = cgc.solve("operator")
    truth = cgc.read_table(sample_folder("operator") / "truth.csv")
    u, operator = np.array([truth[f"u_{k}"] for k in range(1, 13)]), solution.functions["G"]
    assert error(solution, truth, "G") < 1e-3
    shifted = np.roll(operator(*u), 5, axis=1)
    assert operator(*np.roll(u, 5, axis=0)) == pytest.approx(shifted, abs=1e-10)


def test_correlated_outputs_are_regression_with_that_matrix_kernel():
    x, at = np.linspace(0, 3, 7), np.linspace(0, 3, 5)
    text = (
        "unknown v(x)\nv: size = 2, coupling = correlated(0.8), mean = 1, noise = 0.1,\n"
        "kernel = gaussian(length=1, amplitude=1)"
    )
    v = cgc.solve(cgc.parse(text), {"x": x, "v_1": np.sin(x)}).functions["v"]
    gram, cross = (np.exp(-(np.subtract.outer(a, x) ** 2) / 2) for a in (x, at))
    weights = np.linalg.solve(gram + 0.01 * np.eye(7), cross.T)
    assert v(at) == pytest.approx(1 + np.outer((np.sin(x) - 1) @ weights, [1, 0.8]), abs=1e-6)
    assert v.sd(at)[:, 1] ** 2 == pytest.approx(1 - 0.64 * np.diag(cross @ weights), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unknown v(x, y)\nv: coupling = curly", "one of curl_free"),
        ("unknown v(x)\nv: coupling = curl_free", "2 to 50 inputs, but v has 1"),
        ("unknown v(x, y)\nv: coupling = rotations(order=2)", "odd kernel"),
        ("unknown v(x)\nv: size = 3, coupling = correlated(-0.6)", "cannot all have"),
        ("unknown v(x, y) > 0\nv: coupling = shifts", "positive and coupled"),
    ],
)
def test_a_wrong_coupling_says_why(text, cause):
    with pytest.raises(cgc.InputError, match=cause):
        cgc.solve(cgc.parse(text), {"x": [1.0], "y": [1.0]})
