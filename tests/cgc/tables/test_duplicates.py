"""Two tables with the same measurements are named, and honest repeats are not."""

import numpy as np
import pytest

import cgc
from cgc._cli import main
from cgc._diagram.flatten import flatten
from cgc._samples import sample_models
from cgc._solution.job import bind
from cgc._tables.binding import load_tables

LINE = "unknown a, b\ny = a*t + b"
T = np.linspace(0, 1, 40)
NOISE = np.random.default_rng(0).normal(0, 0.1, (2, 40))
Y, REPLICATE = 2 * T + NOISE
ORDER = np.random.default_rng(1).permutation(40)


def same_cells(model, **tables):
    findings = cgc.check(cgc.parse(model), tables or None)
    assert not [f for f in findings if f.severity == "error"]
    return [f.message for f in findings if f.kind == "same-cells"]


@pytest.mark.parametrize(
    "second",
    [
        {"t": T, "y": Y},
        {"Y [m]": Y[ORDER], "T": T[ORDER]},
        {"t": T[5:25], "y": Y[5:25]},
        {"t": T, "y": np.where(ORDER < 12, np.nan, Y)},
        {"t": np.r_[T, T + 2], "y": np.r_[Y, REPLICATE + 4]},
    ],
    ids=["copy", "reordered", "subset", "gaps", "superset"],
)
def test_the_same_measurements_are_found(second):
    (message,) = same_cells(LINE, rig={"t": T, "y": Y}, again=second)
    assert "Tables rig and again hold the same cells of y" in message


def test_a_reordered_part_of_a_million_rows_is_found():
    rng, t = np.random.default_rng(3), np.arange(1e6)
    y, part = rng.normal(t), rng.permutation(t.size)[:300_000]
    diagram = cgc.parse(LINE)
    data = {"log": {"t": t, "y": y}, "other": {"t": t, "y": rng.normal(t)}}
    diagram, tables = load_tables(diagram, data | {"part": {"t": t[part], "y": y[part]}})
    (finding,) = bind(diagram, flatten(diagram), tables).findings
    assert "Tables log and part" in finding.message


def test_a_solution_warns_once_for_each_further_copy():
    table = {"t": T, "y": Y}
    solution = cgc.solve(cgc.parse(LINE), {"one": table, "two": table, "three": table})
    assert [f.table for f in solution.findings if f.kind == "same-cells"] == ["two", "three"]
    assert any("one and two" in warning for warning in solution.warnings)


@pytest.mark.parametrize("command", ["check", "solve"])
def test_the_commands_warn_of_one_file_twice_but_not_of_its_other_columns(
    tmp_path, capsys, command
):
    cells = np.c_[T, Y, REPLICATE]
    np.savetxt(tmp_path / "rig.csv", cells, delimiter=",", header="t,y,again", comments="")
    model = tmp_path / "model.eq"
    for columns, warned in (("", True), ('columns y = "again"', False)):
        model.write_text(f'{LINE}\ntable one = "rig.csv"\ntable two = "rig.csv" {columns}')
        assert main([command, str(model)]) == 0
        assert ("hold the same cells" in capsys.readouterr().err) == warned


@pytest.mark.parametrize("name", sample_models())
def test_no_sample_holds_the_same_cells_twice(name):
    diagram, tables = load_tables(cgc.load(name))
    assert "same-cells" not in {f.kind for f in bind(diagram, flatten(diagram), tables).findings}


def test_a_copy_is_found_for_an_implicit_equation_and_for_yes_and_no():
    table = {"t": T, "y": np.exp(Y)}
    assert same_cells("unknown a\nlog(y) = a*t", one=table, two=table)
    table = {"t": T, "y": 1.0 * (Y > 1)}
    assert same_cells(LINE, one=table, two=table)


def test_replicates_are_not_copies():
    assert not same_cells(LINE, one={"t": T, "y": Y}, two={"t": T, "y": REPLICATE})
    rounded = [{"t": T, "y": np.round(2 * y) / 2} for y in (Y, REPLICATE)]
    assert not same_cells(LINE, one=rounded[0], two=rounded[1])
    assert not same_cells(LINE, one={"t": T, "y": Y}, two={"t": T + 1, "y": Y})
    forced = [{"t": T, "F": np.sin(T), "y": y} for y in (Y, REPLICATE)]
    assert not same_cells("unknown F(t), a\ny = a*F", one=forced[0], two=forced[1])


def test_many_counts_at_few_doses_are_not_copies():
    rng, dose = np.random.default_rng(2), np.repeat([1.0, 2.0, 3.0], 1000)
    one, two = ({"t": dose, "y": rng.poisson(dose)} for _ in range(2))
    assert not same_cells(LINE, one=one, two=two)
    assert same_cells(LINE, one=one, two=one)


def test_initial_values_and_corners_are_not_copies():
    start = {"t": T, "x": np.where(T == 0, 5.0, np.nan)}
    assert not same_cells("unknown x(t)\nd(x, t) = -x", one=start, two=start)
    side = "table {0} on boundary(box(x=[0, 1], y=[0, 1]), side={0}, points=3, spacing=grid)"
    sides = [side.format(s) + " with u = x + 2*y" for s in ("left", "right", "top", "bottom")]
    assert not same_cells("\n".join(["unknown u(x, y)", *sides]))
    walls = [side.format(s).replace("=3", "=40") + " with u = 0" for s in ("left", "right", "top")]
    assert not same_cells("\n".join(["unknown u(x, y)", *walls]))
    profile = {"t": 0 * T, "x": T, "u": np.sin(3 * T)}
    assert not same_cells("unknown u(x, t)", one=profile, two=profile)


def test_the_same_cells_may_observe_other_variables():
    model = "unknown a, b\ny = a*t\nz = b*t"
    assert not same_cells(model, one={"t": T, "y": Y}, two={"t": T, "z": Y})
