"""FMPy validates each unit, and runs it in both modes beside the solver's own simulation."""

import shutil
import subprocess
import zipfile
from functools import cache

import fmpy
import numpy as np
import pytest
from exported import STRICT_C, needs_gcc
from exported_models import STEPS, T, simulated, solved
from fmpy.validation import validate_fmu
from numpy.testing import assert_allclose

import cgc
from cgc._cli import main
from cgc._export import export
from cgc._export.caveat import Caveat

MODES = "ModelExchange", "CoSimulation"
sample = cache(cgc.solve)


def unit(solution, folder):
    path = str(folder / "my model.fmu")
    assert export(solution, path) == []
    assert validate_fmu(path) == []
    return path


def run(path, mode, t, u, **options):
    """FMPy takes a time that comes twice for a step of the input."""
    steps = np.rec.fromarrays([np.repeat(t, 2)[1:], np.repeat(u, 2)[:-1]], names="time,u")
    span = {"start_time": t[0], "stop_time": t[-1], "output_interval": t[1] - t[0]}
    found = fmpy.simulate_fmu(path, fmi_type=mode, input=steps, **span, **options)
    # An event has a row before it and a row after.
    return found[np.searchsorted(found["time"], t - 1e-9)]


@needs_gcc
@pytest.mark.parametrize(
    ("name", "dt", "levels", "start"),
    [
        ("spring", 0.25, (-1.5, 1.5), {"x": 0.5, "d(x,t)": -0.2}),
        ("tanks", 8.0, (2, 4), {"x1": 4, "x2": 6}),
    ],
)
def test_the_samples_agree_with_simulate(tmp_path, name, dt, levels, start):
    t, u = dt * np.arange(60), np.repeat(np.random.default_rng(0).uniform(*levels, 10), 6)
    expected, path = simulated(sample(name), {"t": t, "u": u}, start), unit(sample(name), tmp_path)
    for mode in MODES:
        found = run(path, mode, t, u, start_values=start)
        for column in (column for column in found.dtype.names if column in expected):
            assert_allclose(found[column], expected[column], 0, 1e-4, err_msg=f"{mode} {column}")
        assert {"x", "k"} <= set(found.dtype.names) or {"x1", "y", "q2"} <= set(found.dtype.names)


@needs_gcc
@pytest.mark.parametrize(("name", "states"), [("masses", "xp"), ("diode", "v")])
def test_jumps_switches_and_implicit_equations(tmp_path, name, states):
    solution = solved(name)
    path = unit(solution, tmp_path)
    for mode in MODES:
        found = run(path, mode, T, STEPS)
        for state in states:
            assert_allclose(found[state], solution.functions[state](T), 0, 1e-4, err_msg=mode)


@needs_gcc
def test_a_stiff_unit_takes_a_changed_constant_and_a_sloping_input(tmp_path):
    text = "unknown x(t), k > 0\nd(x, t) = k*(u - x)\nu: between = linear"
    x = T - 1 + np.exp(-T) + 1e-3 * np.cos(40 * T)
    path = unit(cgc.solve(cgc.parse(text), {"t": T, "u": T, "x": x}), tmp_path)
    model, folder = fmpy.read_model_description(path), fmpy.extract(path, tmp_path / "unit")
    at = {variable.name: [variable.valueReference] for variable in model.modelVariables}
    slave = fmpy.instantiate_fmu(folder, model, "CoSimulation")
    slave.setupExperiment(startTime=0)
    slave.enterInitializationMode(), slave.exitInitializationMode()
    slave.setReal(at["x"] + at["u"], [1, 0])
    saved = slave.getFMUstate()
    for k in (0.5, 1e9):
        slave.setFMUstate(saved)
        slave.setReal(at["k"], [k])
        slave.setRealInputDerivatives(at["u"], [1], [2.0])
        slave.doStep(0, 3)
        assert_allclose(slave.getReal(at["x"]), 6 - 2 / k + (1 + 2 / k) * np.exp(-3 * k), 1e-6)
    slave.freeFMUstate(saved), slave.terminate(), slave.freeInstance()


@needs_gcc
def test_a_model_with_no_state(tmp_path):
    solution = solved("static")
    path, expected = unit(solution, tmp_path), solution.evaluate({"x": [1.2], "z": [0.4]})
    for mode in MODES:
        found = fmpy.simulate_fmu(path, fmi_type=mode, start_values={"x": 1.2, "z": 0.4})[-1]
        for name in ("y", "f", "Z.imag", "pair_2"):
            assert_allclose(found[name], expected[name], 1e-8)


def test_without_a_compiler_it_holds_its_source_and_says_so(tmp_path, monkeypatch, capsys):
    solved("masses").save(tmp_path / "fit.cgc")
    has_gcc, path = shutil.which("gcc"), tmp_path / "plant.fmu"
    with monkeypatch.context() as bare:
        bare.setenv("PATH", str(tmp_path)), bare.delenv("CC", raising=False)
        assert main(["export", str(tmp_path / "fit.cgc"), "--format=fmu", f"--out={path}"]) == 0
    assert "No C compiler was found" in capsys.readouterr().err
    assert validate_fmu(str(path)) == []
    with zipfile.ZipFile(path) as archive:
        assert archive.namelist() == ["modelDescription.xml", "sources/plant.c"]
        archive.extractall(tmp_path)
    if has_gcc:
        subprocess.run([*STRICT_C, "sources/plant.c", "-o", "plant.so"], cwd=tmp_path, check=True)
    variables = fmpy.read_model_description(path).modelVariables
    assert {v.name: v.causality for v in variables if v.causality != "local"} == {
        "t": "independent",
        "k": "parameter",
        "u": "input",
        **dict.fromkeys(["x", "d(x,t)", "p", "push"], "output"),
    }


def test_a_caveat_goes_with_the_unit(tmp_path, monkeypatch):
    solution = solved("groups")
    monkeypatch.setenv("CC", str(tmp_path / "absent"))
    monkeypatch.setitem(vars(solution), "status", "doubtful")
    export(solution, path := tmp_path / "a.fmu")
    model = fmpy.read_model_description(path)
    assert model.description.startswith(Caveat("doubtful").headline)
    assert "half[b b] = " in next(v for v in model.modelVariables if v.name == "half").description


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("dead_time", "the delay of u"),
        ("delayed_state", "the delay of x"),
        ("doses", "'jump c by dose'"),
        ("difference", "the difference equation of x"),
    ],
)
def test_what_a_unit_cannot_hold_is_named(tmp_path, name, cause):
    with pytest.raises(cgc.InputError, match=cause):
        export(solved(name), tmp_path / "a.fmu")
    assert not list(tmp_path.iterdir())
