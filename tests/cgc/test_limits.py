"""Past each limit of docs/limits.md the program refuses, under a cap on memory and on CPU time."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from xlsxwriter import Workbook

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from cgc._cli import main
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    """Runs a command that must be refused, and gives the message."""
    monkeypatch.chdir(tmp_path)
    Path("points.csv").write_text("x,y\n1,2\n2,3\n3,5\n")
    threads = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

    def command(*arguments):
        program = [sys.executable, "-c", CAPPED, *arguments]
        done = subprocess.run(program, capture_output=True, text=True, env=os.environ | threads)
        assert done.returncode == 2, done.stderr[-2000:]
        assert "Traceback" not in done.stderr and "not enough memory" not in done.stderr
        assert len(done.stderr) < 1000
        return done.stderr

    return command


MODELS = {
    "tower of powers": (
        "y = x + 9**9**9**9",
        "'x + 9^9^9^9' from x to y: a number in it overflows",
    ),
    "tower in a setting": ("unknown y(x)\ny: noise = 9**9**9**9", "not a finite number"),
    "brackets": ("y = " + "(" * 5000 + "x" + ")" * 5000, "60"),
    "signs": ("y = " + "-" * 5000 + "x", "60"),
    "powers": ("y = x" + "^x" * 5000, "60"),
    "long formula": ("y = x" + " + x" * 6000, "20,000"),
    "long text": ("# " + "x" * 3_000_000, "2,000,000"),
    "nested integrals": ("y = " + "integral(" * 12 + "sin(x)" + ", x, 0, x)" * 12, "100,000"),
    "nodes": ("".join(f"v{k} = 2*x\n" for k in range(6000)), "5,000"),
    "vector": ("variable z\nz: size = 1e9\ny = sum(z)", "10,000"),
    "domain": ("unknown y(x)\ntable t on interior(interval(x=[0, 1]), points=1e12)", "1,000,000"),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_past_a_limit(refusal, name):
    text, cause = MODELS[name]
    Path("model.eq").write_text(text)
    assert cause in refusal("solve", "model.eq", "--data", "points.csv")


def test_a_document_of_nested_brackets(refusal):
    Path("model.cgc").write_text('{"nodes": ' + "[" * 100_000 + "]" * 100_000 + "}")
    assert "model.cgc" in refusal("solve", "model.cgc")


def test_a_file_of_gigabytes(refusal):
    with open("long.csv", "wb") as stream:
        stream.truncate(3 << 30)
    assert "1024 MB" in refusal("table", "long.csv")


def test_too_many_columns(refusal):
    Path("wide.csv").write_text(("1," * 30_000 + "1\n") * 3)
    assert "20,000" in refusal("table", "wide.csv")


def test_a_workbook_that_unpacks_to_gigabytes(refusal):
    with Workbook("small.xlsx") as book:
        book.add_worksheet().write_row(0, 0, [1, 2])
    with (
        zipfile.ZipFile("small.xlsx") as small,
        zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb,
    ):
        for name in small.namelist():
            with bomb.open(name, "w", force_zip64=True) as member:
                member.write(small.read(name))
                for _ in range(128 * name.endswith("sheet1.xml")):
                    member.write(b" " * (1 << 24))
    assert "unpacks to 2,048 MB" in refusal("table", "bomb.xlsx")


def test_a_workbook_with_one_far_cell(refusal):
    with Workbook("far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 16_000, 1)
    assert "1,000,001 rows" in refusal("table", "far.xlsx")


def test_an_array_that_claims_terabytes(refusal):
    with open("claim.npy", "wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)}
        np.lib.format.write_array_header_1_0(stream, header)
    assert "too large" in refusal("table", "claim.npy")
