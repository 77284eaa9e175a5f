"""The command line's contract, from arguments to files and exit status."""

import contextlib
import csv
import json
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cgc
from cgc._cli import main
from cgc._export import FORMATS

X = np.linspace(0, 3, 25)
Y = 2 * X + 1 + 0.01 * np.random.default_rng(0).normal(size=25)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command beside line.eq and points.csv, and gives its status, output and remarks."""
    monkeypatch.chdir(tmp_path)
    Path("line.eq").write_text("unknown a, b\ny = a*x + b\n")
    pd.DataFrame({"x": X, "y": Y}).to_csv("points.csv", index=False)

    def command(text):
        try:
            status = main(text.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


def program(*arguments, **options):
    command = [sys.executable, "-m", "cgc", *arguments]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, **{"stderr": subprocess.PIPE} | options
    )


def test_solve_then_predict_without_the_inputs(run):
    status, out, err = run("solve line.eq --data points.csv --out fit")
    assert (status, err) == (0, "") and out.startswith("converged") and " ± " in out
    summary = json.loads(Path("fit/summary.json").read_text("utf-8"))
    line = np.polyfit(X, Y, 1)
    assert_allclose([summary["constants"][name]["value"] for name in "ab"], line, 1e-6)
    assert {"status", "seconds", "iterations", "warnings"} <= set(summary)
    assert set(pd.read_csv("fit/points.csv")) == {"x", "x_sd", "y", "y_sd"}

    Path("points.csv").unlink()
    Path("rows.csv").write_text("x\n2\n0.5\n")
    assert run("predict fit/solution.cgc --data new=rows.csv --out more")[0] == 0
    assert_allclose(pd.read_csv("more/new.csv").y, np.polyval(line, [2, 0.5]), 1e-6)
    Path("rows.csv").write_text("x,y\n0,5\n1,7\n")
    status, out, _ = run("predict fit --data rows.csv --refit b")
    assert status == 0 and float(out.split("b = ")[1].split()[0]) == pytest.approx(5, abs=0.01)


def test_without_out_nothing_is_written(run):
    assert run("solve line.eq --data points.csv --auto")[0] == 0
    assert sorted(os.listdir()) == ["line.eq", "points.csv"]


def test_reading_options_reach_the_data(run):
    np.save("a.npy", np.column_stack([Y, X]))
    out = run("solve line.eq --data a.npy --names y,x")[1]
    assert float(out.split("a = ")[1].split()[0]) == pytest.approx(np.polyfit(X, Y, 1)[0])


def test_stopping_short_still_writes(run):
    diagram = cgc.parse("unknown k ~ 9\ny = exp(k*x)")
    options = diagram.options.model_copy(update={"max_iterations": 1})
    cgc.save(diagram.model_copy(update={"options": options}), "slow.cgc")
    status, _, err = run("solve slow.cgc --data points.csv --out fit")
    assert status == 1 and "warning:" in err and len(pd.read_csv("fit/points.csv")) == 25


def test_ctrl_c_keeps_the_results_so_far_and_a_second_gives_up(run, monkeypatch):
    iterate, presses = cgc.iterate, 1

    def interrupted(*arguments, **options):
        for step in iterate(*arguments, **options):
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            yield step

    monkeypatch.setattr(cgc, "iterate", interrupted, raising=False)
    assert run("solve circuit --out fit")[0] == 1
    assert json.loads(Path("fit/summary.json").read_text("utf-8"))["iterations"] == 1
    presses = 2
    assert run("solve circuit")[0] == 130
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_exports_equal_the_solver(run):
    assert run("solve circuit --out fit")[0] == 0
    for name, format in FORMATS.items():
        assert run(f"export fit/solution.cgc --format {name} --out laws{format.suffix}")[0] == 0
    module = runpy.run_path("laws.py")
    lookup = pd.read_csv("laws.csv")
    for name, function in cgc.load_solution("fit/solution.cgc").functions.items():
        points = np.linspace(*function.bounds[0], 201)
        assert_allclose(module[name](points), function(points), rtol=1e-10, atol=1e-10)
        assert_allclose(lookup[lookup.function == name].sd, function.sd(points), 1e-8)
    assert run("export fit --out by_suffix.c")[0] == 0
    assert Path("by_suffix.c").read_bytes() == Path("laws.c").read_bytes()


def test_an_unknown_suffix_is_said_to_give_python(run):
    assert run("solve line.eq --data points.csv --out fit")[0] == 0
    assert "a.xls holds Python" in run("export fit --out a.xls")[2]
    assert run("export fit --out a.py") == (0, "", "")


def test_table_prints_plain_csv_and_remarks_apart(run):
    Path("a.txt").write_bytes("Title\r\nt;θ\r\ns;rad\r\n0,5;−1\r\n1;\r\n".encode("utf-16"))
    status, out, err = run("table a.txt")
    assert (status, out) == (0, "t,θ\n0.5,-1.0\n1.0,\n")
    assert "θ [rad]" in err and "skipped line 1" in err
    Path("a.txt").write_text("d\ty\n01/02/1970\t1,000\n")
    assert (
        run("table a.txt --month-first --decimal point --separator tab")[1]
        == "d,y\n86400.0,1000.0\n"
    )


def test_check_and_samples(run):
    assert run("check circuit")[:2] == (0, "circuit: no errors\n")
    assert [line.split()[0] for line in run("samples")[1].splitlines()] == list(cgc.samples())
    assert run("--version")[1].startswith("cgc 0.")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "usage"),
        ("solve", "MODEL"),
        ("solve nowhere.eq", "nowhere.eq: there is no such file"),
        ("solve bad.eq --data points.csv", "bad.eq, line 2"),
        ("check bad.eq", "bad.eq, line 2"),
        ("solve points.csv", "points.csv: this is a table"),
        ("solve line.eq points.csv", "put --data before each table"),
        ("table points.csv --header-line 99", "in the lines that were chosen"),
        ("batch line.eq points.csv --out study --fold 2", "unrecognized arguments: --fold"),
        ("solve line.eq", "table"),
        ("solve line.eq --data nowhere.csv", "nowhere.csv: there is no such file"),
        ("solve line.eq --data a=", "a file must follow"),
        ("solve line.eq --data empty.csv", "empty.csv: the file is empty"),
        ("solve line.eq --data words.csv", 'words.csv, line 3, column y: "oops"'),
        ("check line.eq --data words.csv", 'words.csv, line 3, column y: "oops"'),
        ("table words.csv", 'words.csv, line 3, column y: "oops"'),
        ("table points.csv --decimal x", "decimal"),
        ("solve circuit --data points.csv", "no column matches"),
        ("solve circuit --sheet a", "--sheet: it applies to the files of --data"),
        ("solve circuit --out line.eq", "cannot be written"),
        ("solve line.eq --data points.csv --out .", "would be overwritten"),
        ("predict line.eq --data points.csv", "line.eq: this is not a .cgc file"),
        ("export line.eq --out line.eq", "would be overwritten"),
        ("export . --out a.py", "solution.cgc: there is no such file"),
    ],
)
def test_bad_input_is_status_2_with_a_message(run, command, message):
    Path("bad.eq").write_text("unknown a\ny = a * * x\n")
    Path("words.csv").write_text("x,y\n1,2\n2,oops\n3,4\n")
    Path("empty.csv").touch()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = run(command)
    assert status == 2 and message in err and "Traceback" not in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("command", ["solve", "check", "batch --out study"])
@pytest.mark.parametrize("line", ["z = d(y, t)", "z = 9**9**9**9"])
def test_a_fault_of_the_diagram_names_its_line(run, command, line):
    Path("bad.eq").write_text(f"unknown a\n\n{line}\ny = a*x\n")
    status, _, err = run(f"{command} bad.eq --data points.csv")
    assert status == 2 and err.startswith("error: bad.eq, line 3: ")


def test_output_is_utf8_in_any_locale_and_a_closed_pipe_is_no_error(run):
    Path("a.csv").write_text("θ\n" + "1.5\n" * 100_000, "utf-8")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    with program("table", "a.csv", env=ascii_only) as process:
        assert process.stdout.readline().strip() == "θ".encode()
        process.stdout.close()
        assert os.name == "nt" or (process.stderr.read(), process.wait()) == (b"", 0)


def test_table_does_not_load_the_solver(run):
    script = "import sys, cgc._cli as c; c.main(['table', 'points.csv']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numpy" in modules and not {"scipy", "networkx", "rich", "cgc._engine"} & set(modules)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(run):
    screen, terminal = os.openpty()
    with program(
        "solve", "regression", stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # Linux reports the terminal's end as an error.
            while block := os.read(screen, 4096):
                shown += block
        os.close(screen)
        assert process.wait() == 0 and b"iteration" in shown


@pytest.fixture
def bent(run):
    """A parabola, which no line fits."""
    pd.DataFrame({"x": X, "y": 5 * (X - 1.5) ** 2 + Y - 2 * X}).to_csv("bent.csv", index=False)


def test_a_doubtful_answer_is_told_and_written_by_every_command(run, bent):
    status, out, err = run("solve line.eq --data d=bent.csv --out fit")
    reason = json.loads(Path("fit/summary.json").read_text("utf-8"))["findings"][0]["text"]
    assert status == 1 and out.startswith("doubtful: ") and "Do not rely" in out
    assert err.startswith(f"doubtful: {reason}\n")
    assert reason in " ".join(Path("fit/UNRELIABLE.txt").read_text("utf-8").split())
    header, *rows = csv.reader(Path("fit/d.csv").read_text("utf-8").splitlines())
    assert set(header) == {"x", "x_sd", "y", "y_sd"} and np.array(rows, float).shape == (25, 4)

    status, out, err = run("export fit --out laws.py")
    assert status == 1 and f"doubtful: {reason}" in err
    assert Path("laws.py").read_text("utf-8").startswith("# DOUBTFUL")

    Path("rows.csv").write_text("x\n2\n")
    status, out, err = run("predict fit --data rows.csv --out more")
    assert status == 1 and out.startswith("doubtful: ") and reason in err
    assert Path("more/UNRELIABLE.txt").exists()

    assert run("solve line.eq --data d=points.csv --out fit")[0] == 0
    assert not Path("fit/UNRELIABLE.txt").exists()


def test_a_study_names_its_doubtful_case(run, bent):
    status, out, err = run("batch line.eq points.csv bent.csv --jobs 1 --out study")
    results = pd.read_csv("study/results.csv")
    assert status == 1 and "1 doubtful" in out and list(results.status) == ["converged", "doubtful"]
    assert err == f"doubtful: file bent.csv: {results.message[1]}\n"
    assert [note.parent.name for note in Path("study").rglob("UNRELIABLE.txt")] == [results.case[1]]
