"""What a study computes, against least squares by NumPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cgc
from cgc._batch.plan import Plan
from cgc._cli import main


def test_files_with_some_that_fail(lines, capsys):
    names = lines(3)
    Path("run2.csv").write_text("x,y\n1,2\n2,oops\n3,4\n4,5\n")
    assert main(["batch", "line.eq", "run*.csv", "gone.csv", "--out", "study"]) == 1
    out, err = capsys.readouterr()
    assert "4 of 4 cases" in out and "oops" in err and "gone.csv" in err
    results = pd.read_csv("study/results.csv")
    assert list(results.file) == [*names, "gone.csv"]
    assert list(results.status) == ["converged", "failed", "converged", "failed"]
    assert "run2.csv, line 3" in results.message[1]
    for row in (0, 2):
        data = pd.read_csv(names[row])
        fit, covariance = np.polyfit(data.x, data.y, 1, cov=True)
        assert_allclose([results.a[row], results.b[row]], fit, rtol=1e-6)
        assert results.a_sd[row] == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.1)
        misfit = np.std(np.polyval(fit, data.x) - data.y)
        assert results["misfit.y"][row] == pytest.approx(misfit, rel=1e-4)
        solution = cgc.load_solution(Path("study/cases", results.case[row], "solution.cgc"))
        assert solution.constants["a"].value == pytest.approx(fit[0])


def test_only_new_and_changed_cases_are_solved_again(lines, capsys):
    command = ["batch", "line.eq", *lines(4), "--out", "study", "--jobs", "1"]
    assert main(command) == 0
    first = pd.read_csv("study/results.csv")
    Path("run1.csv").write_text("x,y\n0,0\n1,7\n2,14.1\n3,21\n")
    Path("study/cases", first.case[1], "case.json").write_text('{"status": "conv')
    assert main(command) == 0
    assert "(2 from an earlier run)" in capsys.readouterr().out
    second = pd.read_csv("study/results.csv")
    assert_allclose(second.a, [7, 2, 3, 4], atol=0.02)
    assert list(second.seconds == first.seconds) == [False, False, True, True]


def test_folds_predict_rows_that_they_never_saw(lines):
    data = pd.read_csv(lines(1, rows=6)[0])
    results = cgc.batch("line.eq", data=data, folds=6, jobs=1)
    fits = [np.polyfit(data.x.drop(row), data.y.drop(row), 1) for row in range(6)]
    misses = [abs(np.polyval(fit, data.x[row]) - data.y[row]) for row, fit in enumerate(fits)]
    assert list(results["fold"]) == [1, 2, 3, 4, 5, 6]
    assert_allclose(np.sort(results["held_out.y"]), np.sort(misses), rtol=1e-4)


def test_contiguous_folds_are_stretches_of_rows(lines, capsys):
    command = ["batch", "line.eq", *lines(1, rows=12), "--folds=3", "--jobs=1", "--out=study"]
    assert main(command) == main([*command, "--contiguous"]) == 0
    assert "earlier run" not in capsys.readouterr().out
    data, misses = pd.read_csv("run1.csv"), []
    for rows in np.split(np.arange(12), 3):
        fit = np.polyfit(data.x.drop(rows), data.y.drop(rows), 1)
        misses.append(np.sqrt(np.mean((np.polyval(fit, data.x[rows]) - data.y[rows]) ** 2)))
    assert_allclose(pd.read_csv("study/results.csv")["held_out.y"], misses, rtol=1e-4)


def test_a_grid_of_settings_equals_the_solves_one_by_one():
    x = np.linspace(0, 3, 25)
    data = {"x": x, "y": np.sin(2 * x) + 0.05 * np.random.default_rng(0).normal(size=25)}
    settings = ["y: kernel = gaussian(length={0.05, 1}, amplitude=1)", "y: noise = {0.05, 0.5}"]
    model = cgc.parse("unknown y(x)\ny: noise = 3")
    results = cgc.batch(model, data=data, settings=settings, jobs=1)
    points = list(zip(results["y.length"], results["y.noise"], strict=True))
    assert points == [(0.05, 0.05), (0.05, 0.5), (1, 0.05), (1, 0.5)]
    for (length, noise), error in zip(points, results["held_out.y"], strict=True):
        text = f"unknown y(x)\ny: kernel = gaussian(length={length}, amplitude=1), noise = {noise}"
        assert error == pytest.approx(cgc.solve(cgc.parse(text), data).held_out["y"])
    assert results["held_out.y"].argmin() == 2


def test_starts_find_both_signs_of_a_square_root(lines):
    model = cgc.parse("unknown start, b\ny = start^2*x + b")
    results = cgc.batch(model, lines(4)[3:], starts=10, jobs=1)
    assert list(results["start"]) == list(range(1, 11))
    assert set(np.round(results["constant.start"], 1)) == {-2, 2}


def test_a_copy_of_a_file_is_not_said_to_be_from_an_earlier_run(lines, capsys):
    names = lines(3)
    Path("copy.csv").write_bytes(Path(names[0]).read_bytes())
    assert main(["batch", "line.eq", *names, "copy.csv", "--jobs=1", "--out=study"]) == 0
    assert "4 of 4 cases: 4 converged" in capsys.readouterr().out


def test_files_may_come_after_options(lines):
    first, second = lines(2)
    assert main(["batch", "line.eq", "--jobs", "1", first, "--out", "study", second]) == 0
    assert list(pd.read_csv("study/results.csv").file) == [first, second]


@pytest.mark.parametrize("files", [{"x": [1], "y": [2]}, [{"x": [1], "y": [2]}]])
def test_a_table_in_memory_is_not_taken_for_files(files):
    with pytest.raises(cgc.InputError, match="data="):
        cgc.batch("regression", files)


def test_the_other_tables_stay(lines):
    first, second = lines(2)
    model = cgc.parse("unknown a, b\ny = a*x + b\ny: noise = 0.01\ntable p\ntable q")
    with pytest.raises(cgc.InputError, match="any of the tables p, q"):
        cgc.batch(model, [second])
    results = cgc.batch(model, [first, second], data={"p": first}, jobs=1)
    assert_allclose(results["a"], [1, 1.5], atol=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"settings": ["y: nois = {1, 2}"]}, "no setting 'nois'"),
        ({"settings": ["z: noise = {1, 2}"]}, "'z' is in no equation"),
        ({"settings": ["y: noise = {1, -2}"]}, "cannot be negative"),
        ({"settings": ["y: noise = {1,}"]}, "such as"),
        ({"settings": ["y: kernel = {gaussian(), gausian()}"]}, "gausian"),
        ({"settings": ["x = {1, 2}"]}, "a setting or an option"),
        ({"settings": ["y: noise = {1, 2"]}, "a brace has no partner"),
        ({"reading": {"decimal": "x"}}, "option decimal"),
        ({"starts": 2}, "has none"),
        ({"contiguous": True}, "2 folds or more"),
        ({"folds": 0}, "1 or more"),
        ({"folds": 10**9}, "the limit is 100,000"),
    ],
)
def test_a_fault_in_the_plan_is_refused_before_anything_runs(lines, options, cause):
    with pytest.raises(cgc.InputError, match=cause):
        Plan(cgc.parse("unknown y(x)"), lines(1), **options)
