"""Exported variables, right-hand sides and simulations, against the solver's own."""

import ctypes
import inspect

import numpy as np
import pytest
from exported import c_library, needs_gcc, needs_octave, octave, python_module
from exported_models import STEPS, T, simulated, solved
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import cgc

X, Z = np.linspace(0.3, 1.8, 7), np.linspace(1.9, 0.3, 7)


def static_values():
    """Each variable's arguments, and its scalars at them."""
    solution = solved("static")
    found = solution.evaluate({"x": X, "z": Z})
    b = solution.constants["b"].value
    cube = [np.roots([b, 0, 1, -z])[-1].real for z in Z]
    return {
        "y": ((X, Z), [found["y"]]),
        "pair": ((X, Z), [found["pair_1"], found["pair_2"]]),
        "Z": ((X, Z), [found["Z.real"], found["Z.imag"]]),
        "cube": ((Z,), [cube]),
    }, found


def test_variables_and_their_deviations_in_python(tmp_path):
    laws, (cases, found) = python_module(solved("static"), tmp_path), static_values()
    assert str(inspect.signature(laws.y)) == "(x, z)"
    assert_allclose(laws.y.sd(X, Z), found["y_sd"], 1e-2)
    assert_allclose(laws.y(X, Z), found["y"], 1e-10)
    assert_allclose(laws.pair(X, Z).T, cases["pair"][1], 1e-9)
    assert_allclose(laws.pair.sd(X, Z).T, [found["pair_1_sd"], found["pair_2_sd"]], 1e-2)
    assert_allclose(laws.Z(X, Z), found["Z.real"] + 1j * found["Z.imag"], 1e-10)
    assert_allclose(
        [laws.ratio(), laws.ratio.sd()], [found["ratio"][0], found["ratio_sd"][0]], 1e-3
    )
    assert_allclose(laws.f.sd(X), solved("static").functions["f"].sd(X), 1e-2)
    # Beyond the data, the uncertainty of the kernel is held only as far as the features carry it.
    assert_allclose(laws.f.sd([-1, 3]), solved("static").functions["f"].sd([-1, 3]), 0.1)
    root = laws.cube(Z)
    assert_allclose(root, cases["cube"][1][0], 1e-12)
    slope = root**3 / (1 + 3 * laws.b * root**2)
    assert_allclose(laws.cube.sd(Z), slope * laws.v.sd(1), 1e-9)
    assert laws.y.sd(np.zeros((1500, 1)), [1, 2]).shape == (1500, 2)


@needs_gcc
def test_variables_in_c(tmp_path):
    library = c_library(solved("static"), tmp_path)
    for name, (arguments, expected) in static_values()[0].items():
        call, out, found = getattr(library, f"cgc_{name}"), (ctypes.c_double * 2)(), []
        call.restype = ctypes.c_double
        for point in zip(*arguments, strict=True):
            value = call(*map(ctypes.c_double, point), *[out] * (len(expected) > 1))
            found.append(list(out) if len(expected) > 1 else [value])
        assert_allclose(np.transpose(found), expected, 1e-8, err_msg=name)


@needs_octave
def test_variables_in_matlab(tmp_path):
    calls = ["m.y(x, z)", "m.pair(x, z)", "[real(m.Z(x, z)), imag(m.Z(x, z))]", "m.cube(z)"]
    script = "".join(f"fprintf('%.17g ', {call}); fprintf('\\n');" for call in calls)
    found = octave(solved("static"), tmp_path, f"x = {X.tolist()}; z = {Z.tolist()};{script}")
    for values, (_, expected) in zip(found, static_values()[0].values(), strict=True):
        assert_allclose(values, np.ravel(expected), 1e-8)


def test_a_group_is_chosen_by_its_label(tmp_path):
    solution = solved("groups")
    laws, table = python_module(solution, tmp_path), solution.tables["data"]
    drug = np.repeat(["a", "b b", 7], 8)
    assert_allclose(laws.y(table["dose"], drug), table["y"], 1e-10)
    assert_allclose(laws.y.sd(table["dose"], drug), table["y_sd"], 1e-3)
    assert laws.y(laws.half_7, drug=7.0) == pytest.approx(laws.top / 2)
    with pytest.raises(ValueError, match="drug must be one of a, b b, 7"):
        laws.y(1, "c")


@pytest.mark.parametrize(
    "name", ["masses", "diode", "dead_time", "delayed_state", "doses", "difference"]
)
def test_simulate_is_the_solvers(tmp_path, name):
    solution = solved(name)
    laws, fitted = python_module(solution, tmp_path), solution.observed["data"]
    clock, *inputs = list(inspect.signature(laws.simulate).parameters)[:-1]
    columns = {clock: fitted[clock]} | {n: 0.8 * fitted[n][::-1] for n in inputs}
    start = {state: 0.9 - 0.2 * k for k, state in enumerate(laws.STATES)}
    expected = simulated(solution, columns, start)
    found = laws.simulate(**columns, start=start)
    shared = found.keys() & set(expected)
    assert len(shared) > 1
    # An output that a step of the input moves at once has two values there.
    rows = np.diff(columns.get("u", 0 * T), prepend=0) == 0
    for column in shared:
        assert_allclose(found[column][rows], expected[column][rows], 0, 1e-4, err_msg=column)


def test_the_right_hand_side_suits_solve_ivp(tmp_path):
    laws = python_module(solved("diode"), tmp_path)
    found = solve_ivp(laws.rhs, (0, 1), laws.START, args=(0.5,), rtol=1e-9, atol=1e-11).y[0, -1]
    assert laws.simulate([0, 1], lambda t: 0.5)["v"][-1] == pytest.approx(found, abs=1e-7)
    share = laws.rhs.sd(0, [0.1], 0.5) / laws.rhs(0, [0.1], 0.5)
    assert 0 < share[0] == pytest.approx(laws.SD["C"] / laws.C, rel=0.3)


def test_a_bad_simulation_is_explained(tmp_path):
    laws = python_module(solved("masses"), tmp_path)
    assert laws.simulate(T, 0, {"x'": 2})["d(x, t)"][0] == 2
    for arguments, cause in [
        ((T, STEPS, {"y": 1}), "y is none of the states"),
        ((T, STEPS, [1]), "a number for each"),
        ((T, STEPS[1:]), "u must be a number"),
        (([1], 0), "two or more"),
    ]:
        with pytest.raises(ValueError, match=cause):
            laws.simulate(*arguments)


def mass_rates():
    k = solved("masses").constants["k"].value
    a, q = np.linalg.solve([[2, 1], [0.5, 1]], [0.7 - k * 0.1 - 0.2, 1 - 1.3 + 0.3])
    return [0.2, a, q]


@needs_gcc
def test_the_right_hand_side_in_c(tmp_path):
    state = (ctypes.c_double * 3)(0.1, 0.2, 1.3)
    c_library(solved("masses"), tmp_path).cgc_rhs(
        ctypes.c_double(5), state, ctypes.c_double(0.7), state
    )
    assert_allclose(list(state), mass_rates(), 1e-12)
    assert "leaves to its caller: jump d(x, t)" in (tmp_path / "laws.c").read_text()


@needs_octave
def test_the_right_hand_side_in_matlab(tmp_path):
    script = "r = m.rhs(5, [0.1; 0.2; 1.3], 0.7); fprintf('%.17g ', [r; size(m.start, 1)]);"
    assert_allclose(octave(solved("masses"), tmp_path, script)[0], [*mass_rates(), 3], 1e-12)


@pytest.mark.parametrize("between", ["hold", "linear", "smooth"])
def test_a_known_table_goes_with_the_model(tmp_path, between):
    (tmp_path / "k.csv").write_text("x,k\n0.5,1\n0.9,3\n1.5,2\n2,2.5\n")
    slope = "\nslope = d(k, x)" * (between != "hold")
    text = f'unknown a\nknown k(x) = "k.csv"\nk: between = {between}\ny = a*k{slope}'
    (tmp_path / "model.eq").write_text(text)
    solution = cgc.solve(tmp_path / "model.eq", {"x": [0.5, 0.9, 2], "y": [2.01, 5.99, 5]})
    x = np.array([-9, 0.4, 0.5, 0.7, 0.9, 1.7, 2, 2.1, 9])
    laws, expected = python_module(solution, tmp_path), solution.evaluate({"x": x})
    for name, function in laws.VARIABLES.items():
        assert_allclose(function(x), expected[name], 1e-12, 1e-12, err_msg=name)
    assert {"k", "y"} <= laws.VARIABLES.keys()


def test_the_models_names_come_before_the_modules(tmp_path):
    text = "unknown state(start), rhs, len\nd(state, start) = -rhs*state\nzip = len*state\nSD = zip"
    data = {"start": T, "state": np.exp(-T) + 1e-3 * np.cos(40 * T), "zip": 2 * np.exp(-T)}
    laws = python_module(cgc.solve(cgc.parse(text), data), tmp_path)
    assert laws.rhs_(0, [1])[0] == -laws.rhs == pytest.approx(-1, abs=0.01)
    assert_allclose(laws.simulate(T)["SD"], data["zip"], atol=0.01)
    assert laws.zip.sd(1) > 0


def test_a_run_of_a_population_is_simulated_from_its_own_start(tmp_path):
    solution = solved("flasks")
    laws, table = python_module(solution, tmp_path), solution.tables["data"]
    t = table["t"][:8]
    decay = np.exp(-solution.constants["k[flask 3]"].value * t)
    assert_allclose(laws.simulate(t, run="flask 3")["n"], table["n"][16] * decay, 1e-6)
    assert_allclose(laws.simulate(t, [10])["n"], 20 * np.exp(-laws.k * t), 1e-6)
