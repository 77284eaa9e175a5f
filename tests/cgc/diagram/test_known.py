"""known k(x) = "k.csv"."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator

import cgc
from cgc._batch.plan import Plan
from cgc._batch.solving import solve_case
from cgc._diagram.edit import rename
from cgc._diagram.notation import equations, parse
from cgc._diagram.storage import save
from cgc._errors import InputError

XS, KS = [0, 1, 2, 4], [1, 3, 4, 2]
LAW = 'known k(x) = "k.csv"\n'


@pytest.fixture
def model(tmp_path):
    def write(text, table="x,k\n2,4\n0,1\n1,3\n3,\n4,2\n"):
        (tmp_path / "k.csv").write_text(table)
        (tmp_path / "model.eq").write_text(text)
        return tmp_path / "model.eq"

    return write


def line(x):
    noise = np.random.default_rng(0).normal(0, 1e-3, len(x))
    return {"x": x, "y": 2 * np.interp(x, XS, KS) + noise}


@pytest.mark.parametrize(
    ("between", "wanted"),
    [
        ("linear", lambda x: np.interp(x, XS, KS)),
        ("hold", lambda x: np.select([x < 1, x < 2, x < 4], [1, 3, 4], 2)),
        ("smooth", lambda x: PchipInterpolator(XS, KS)(np.clip(x, 0, 4))),
    ],
)
def test_between_and_beyond_the_rows(model, between, wanted):
    text = f"{LAW}k: between = {between}\nunknown a\ny = a*k"
    solution = cgc.solve(model(text), line(np.linspace(0, 4, 9)))
    x = np.arange(-1, 5, 0.25)
    assert_allclose(solution.evaluate({"x": x})["k"], wanted(x))


def test_it_is_differentiated_and_applied_elsewhere(model):
    text = f"{LAW}unknown a\ny = a*k\np = k'\nq = k(2*x) + k'(3)"
    x = np.array([0, 0.5, 1.5, 3, 4, 4.1])
    table = cgc.solve(model(text), line(x)).tables["data"]
    assert_allclose(table["p"], [2, 2, 1, -1, -1, 0])
    assert_allclose(table["q"], np.interp(2 * x, XS, KS) - 1)


def test_a_table_is_read_backwards(model):
    path = model(f"{LAW}k: noise = 0", "x,k\n800,1e-6\n850,2e-6\n900,6e-6\n")
    table = cgc.solve(path, {"k": [1.5e-6, 3e-6, 5e-6]}).tables["data"]
    assert_allclose(table["x"], [825, 862.5, 887.5], 1e-6)


def test_a_rate_is_found_through_the_table(model):
    t = np.linspace(0, 3, 40)
    path = solve_ivp(lambda _, x: -0.4 * np.interp(x, XS, KS), (0, 3), [3.9], t_eval=t, rtol=1e-9)
    x = path.y[0] + np.random.default_rng(0).normal(0, 0.005, 40)
    solution = cgc.solve(model(f"{LAW}unknown x(t), a\nx' = -a*k"), {"t": t, "x": x})
    assert solution.constants["a"].value == pytest.approx(0.4, rel=0.005)
    assert (solution.status, list(solution.functions)) == ("converged", ["x"])


def test_a_solution_stands_alone_and_says_when_it_extrapolates(model, tmp_path):
    solution = cgc.solve(model(f"{LAW}unknown a\ny = a*k"), line(np.linspace(0, 4.1, 20)))
    assert not solution.warnings
    solution.write(tmp_path / "out")
    (tmp_path / "k.csv").unlink()
    saved = tmp_path / "out" / "solution.cgc"
    assert "k.csv" not in saved.read_text()
    for each in (solution, cgc.load_solution(saved)):
        prediction = each.predict({"x": [0.5, 9]})
        assert_allclose(prediction.tables["data"]["y"], [4, 4], 1e-3)
        assert [(f.kind, f.element) for f in prediction.findings] == [("extrapolation", "k")]
    opened = cgc.load(saved)
    assert parse(equations(opened), like=opened).functions == opened.functions
    assert cgc.solve(saved).constants["a"].value == pytest.approx(2, 1e-3)
    with pytest.raises(InputError, match="cannot hold the table of k"):
        save(opened.model_copy(update={"links": ()}), tmp_path / "again.eq")


def test_a_study_carries_the_rows_and_notices_a_change(model, tmp_path):
    def entries():
        settings = ["k: between = {linear, smooth}"]
        return list(Plan(cgc.load(path), data=line(np.arange(9) / 2), settings=settings).entries(0))

    path = model(f"{LAW}unknown a\ny = a*k")
    first = entries()
    model(path.read_text(), "x,k\n0,1\n4,2\n")
    assert len({entry.name for entry in first + entries()}) == 4
    (tmp_path / "k.csv").unlink()
    assert solve_case(first[0].case).numbers["a"] == pytest.approx(2, 1e-3)


@pytest.mark.parametrize("name", ["moved.cgc", "moved.eq"])
def test_a_project_can_move(model, tmp_path, tmp_path_factory, name):
    save(rename(cgc.load(model(f"{LAW}unknown a\ny = a*k")), "k", "law"), tmp_path / name)
    folder = shutil.copytree(tmp_path, tmp_path_factory.mktemp("elsewhere") / "project")
    (tmp_path / "k.csv").unlink()
    assert cgc.solve(folder / name, line(np.arange(9) / 2)).status == "converged"


@pytest.mark.parametrize(
    "text",
    [
        'known k(x) = "k.csv"\ny = 2*k + k(3)\n\nk: between = smooth\n',
        'known k(T) = "k.csv" columns T = "Temp", k = "λ" reading sheet = "steel"\n',
        'known function k = "k.csv" columns input = "T"\ny = k(x + 1)\n',
        'known k(2*x) = "k.csv"\n',
    ],
)
def test_it_is_written_back(text):
    assert equations(parse(text)) == text


def test_other_documents_are_saved_without_the_new_field():
    (function,) = json.loads(parse("unknown f(x)").model_dump_json())["functions"]
    assert list(function) == ["name", "kernel", "mean", "positive", "per_run", "coupling"]


@pytest.mark.parametrize(
    ("text", "table", "words"),
    [
        ('known k(x) = "no.csv"', "", "no.csv: there is no such file"),
        ("known k(x)", "", "it has no table"),
        (LAW, "T,k\n0,1\n1,2\n", "no column 'x' for the input of k; choose among T, k"),
        (LAW, "x,c\n0,1\n1,2\n", "no column 'k'"),
        (LAW, "x,k\n0,1\n1,2\n1,3\n", "line 4, column x: x = 1 is repeated"),
        (LAW, "x,k\n0,1\n,2\n1,3\n", "line 3, column x: this cell is empty"),
        (LAW, "x,k\n0,1\n", "two rows or more"),
        (LAW, "x,k\n0,1\n1,high\n2,3\n3,4\n", "is not a number"),
        ('known k(x, t) = "k.csv"', "", "has one input"),
        ("known k(x) = 2*x", "", "needs no 'known'"),
        (LAW + "k: mean = 0", "", "no setting 'mean'"),
        (LAW + "z = k''", "x,k\n0,1\n1,2\n", "between = smooth"),
    ],
)
def test_faults_are_named(model, text, table, words):
    findings = cgc.check(model(f"{text}\nunknown a\ny = a*k", table), line(np.arange(4.0)))
    assert any(words in f.message for f in findings if f.severity == "error"), findings
