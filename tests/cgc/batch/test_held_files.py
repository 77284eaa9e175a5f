"""On Windows, a file that another program holds cannot be replaced. That must lose no result."""

import errno
import os
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cgc
from cgc import _atomic
from cgc._batch.case import Outcome
from cgc._batch.results import ResultsFile, Row
from cgc._cli import main


@pytest.fixture
def held(monkeypatch):
    """By a file's name, how many more times it refuses to be replaced."""
    refusals, replace = {}, os.replace

    def windows_replace(source, target):
        if refusals.get(Path(target).name):
            refusals[Path(target).name] -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", windows_replace)
    monkeypatch.setattr(_atomic, "_PAUSES", (0, 0, 0))
    return refusals


def test_a_scanner_is_waited_for(tmp_path, held):
    held["a.csv"] = 3
    _atomic.write_atomically(tmp_path / "a.csv", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "new"}


def test_the_rest_is_written_and_no_other_file_is_replaced(tmp_path, held):
    for name in ("a.csv", "a-2.csv"):
        (tmp_path / name).write_text("old")
    held["a.csv"] = 99
    with pytest.raises(cgc.InputError, match=r"a\.csv as a-3\.csv"):
        _atomic.write_all([(tmp_path / "a.csv", "A"), (tmp_path / "b.csv", "B")])
    found = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert found == {"a.csv": "old", "a-2.csv": "old", "a-3.csv": "A", "b.csv": "B"}


def test_the_table_returns_to_its_name_once_that_is_free(tmp_path, held):
    rows = [Row(i, f"c{i}", {}, Outcome("converged")) for i in range(3)]
    results = ResultsFile(tmp_path)
    for count, refusals, name in [(1, 9, "results-2"), (2, 9, "results-2"), (3, 0, "results")]:
        held["results.csv"] = refusals
        results.write(rows[:count], last=False)
        assert list(tmp_path.iterdir()) == [results.path] == [tmp_path / f"{name}.csv"]
        assert len(pd.read_csv(results.path)) == count


def test_a_study_goes_on(lines, held, capsys):
    held.update({"results.csv": 999, "summary.json": 4})
    files = lines(2)
    assert main(["batch", "line.eq", *files, "--out", "study", "--jobs", "1"]) == 0
    out, err = capsys.readouterr()
    assert "results-2.csv" in out and "another program" in err
    results = pd.read_csv("study/results-2.csv")
    assert_allclose(results.a, [1, 2], atol=0.02)
    assert "summary-2.json" in results.message[0]
    # Only the case that was not kept whole is solved again.
    with pytest.warns(UserWarning, match="results-3.csv"):
        again = cgc.batch("line.eq", files, out="study", jobs=1)
    assert again["seconds"][1] == pytest.approx(results.seconds[1], rel=1e-12)
    assert Path("study/cases", results.case[0], "summary.json").exists()
