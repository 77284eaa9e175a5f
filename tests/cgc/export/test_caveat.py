"""Every export of a result that is not to be relied on says so, and still works."""

import ast
import ctypes
import runpy
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cgc._engine.bases.portable import PortableFunction
from cgc._errors import Finding
from cgc._export import FORMATS, export
from cgc._export.caveat import NOTE, Caveat, write_note
from cgc._tables.table import Table

REASON = "θ has run to infinity. Give a guess."
AWKWARD = 'coding: nonsense */ int x = ; /*/ ??/\n"""\r1/0\u2028%{\n\x00 \uff0a\uff0f ' + "*\\" * 99


class Level:
    inputs, bounds, _portable = ("status",), ((0, 1),), (PortableFunction(2.0, (), False),)
    _edges = ()

    def __call__(self, x):
        return 2 + 0 * x

    def sd(self, x):
        return np.exp(1e4 + x)


def results(status="doubtful", reason=REASON, kind="doubtful", severity="error"):
    return SimpleNamespace(
        status=status,
        findings=[Finding(kind, reason, None, severity), Finding("outlier", "A lesser matter.")],
        functions={"f": Level()},
        constants={"k": SimpleNamespace(value=np.inf, sd=np.inf)},
        tables={"data": Table({"x": np.ones(2)})},
    )


def words_of(result, format, folder):
    path = folder / f"laws{FORMATS[format].suffix}"
    export(result, path)
    if format == "xlsx":
        return str(list(openpyxl.load_workbook(path).active.values))
    return path.read_text("utf-8")


# A unit needs a whole model, and is tested with one.
formats = pytest.mark.parametrize("format", [name for name in FORMATS if name != "fmu"])


@formats
@pytest.mark.parametrize(
    ("status", "kind", "severity"),
    [
        ("doubtful", "doubtful", "error"),
        ("not converged", "not-converged", "warning"),
        ("inconsistent", "contradiction", "error"),
    ],
)
def test_the_status_and_its_reason_come_first(tmp_path, format, status, kind, severity):
    text = words_of(results(status, REASON, kind, severity), format, tmp_path)
    assert f"{status.upper()}: " in text[:300] and "has run to infinity. Give a" in text[:300]
    assert "lesser" not in text


@formats
def test_a_converged_result_has_no_caveat(tmp_path, format):
    text = words_of(results("converged", severity="warning"), format, tmp_path)
    assert "rely" not in text and "Give a guess" not in text and "message" not in text


def test_a_reason_stays_in_its_comment_in_python_and_matlab(tmp_path):
    plain = words_of(results("converged"), "python", tmp_path)
    marked = words_of(results(reason=AWKWARD), "python", tmp_path)
    assert ast.dump(ast.parse(marked.encode())) == ast.dump(ast.parse(plain))
    assert runpy.run_path(str(tmp_path / "laws.py"))["k"] == np.inf

    def code(text):
        lines = map(str.strip, text.splitlines())
        return [line for line in lines if line != "%" and not line.startswith("% ")]

    plain = words_of(results("converged"), "matlab", tmp_path)
    assert code(words_of(results(reason=AWKWARD), "matlab", tmp_path)) == code(plain)


@pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")
def test_a_reason_stays_in_its_comment_in_c(tmp_path):
    assert words_of(results(reason=AWKWARD), "c", tmp_path).isascii()
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-shared", "-fPIC"]
    subprocess.run(["gcc", *flags, "laws.c", "-o", "laws.so", "-lm"], cwd=tmp_path, check=True)
    assert ctypes.c_double.in_dll(ctypes.CDLL(str(tmp_path / "laws.so")), "cgc_k").value == np.inf


def test_a_lookup_table_is_still_a_table(tmp_path):
    export(results(reason='=1, "a"\nb'), tmp_path / "a.csv")
    frame = pd.read_csv(tmp_path / "a.csv")
    assert list(frame) == ["function", "status_", "value", "sd", "status", "message"]
    assert len(frame) == 201 and set(frame.status) == {"doubtful"} and set(frame.value) == {2}
    assert frame.message[0].endswith('=1, "a" b') and frame.message[1:].isna().all()


def test_a_workbook_keeps_its_other_sheets_even_with_no_reason(tmp_path):
    export(results("unfinished", severity="note"), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["UNFINISHED", "data", "constants", "f"]
    assert list(book["constants"].values)[1] == ("k", "inf", "inf")


def test_only_our_own_note_is_removed(tmp_path):
    write_note(Caveat("inconsistent", (REASON,)), tmp_path)
    assert REASON in (tmp_path / NOTE).read_text("utf-8")
    write_note(None, tmp_path)
    assert not (tmp_path / NOTE).exists()
    (tmp_path / NOTE).write_text("Sensor 3 drifts.")
    write_note(None, tmp_path)
    assert (tmp_path / NOTE).exists()
