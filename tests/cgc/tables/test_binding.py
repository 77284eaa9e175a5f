"""Which table a link gets, and which column a variable gets."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cgc._diagram.document import Link, Reading
from cgc._diagram.flatten import flatten
from cgc._diagram.notation import parse
from cgc._errors import InputError
from cgc._tables.binding import embed, load_tables
from cgc._tables.matching import match_columns, observe
from cgc._tables.read import read_text

LINE = "unknown a\ny = a*x\n"


def observed(model, text, **link):
    return observe(
        flatten(parse(model)), Link(name="data", **link), read_text(text, source="f.csv")
    )


def matched(model, header, **link):
    table = read_text(header + "\n" + ",".join("1" for _ in header.split(",")))
    return match_columns(flatten(parse(model)), Link(name="data", **link), table)


@pytest.mark.parametrize(
    ("model", "header", "expected"),
    [
        (LINE, "X,x,y", {"x": "x", "y": "y"}),
        (LINE, " X [m],Y (kg m/s)", {"x": "X [m]", "y": "Y (kg m/s)"}),
        ("T = 2*t", "t [s],T [K]", {"t": "t [s]", "T": "T [K]"}),
        ("T = 2*t", "t", {"t": "t"}),
        ("flow_rate = 2*V1", "Flow Rate,V 1", {"flow_rate": "Flow Rate", "V1": "V 1"}),
        ("μ = 2*x1", "µ,x₁", {"μ": "µ", "x1": "x₁"}),
        ("z = [x, 2*x]", "z_1,z2", {"z_1": "z_1", "z_2": "z2"}),
        ("unknown C\nc = C*x", "C,x", {"x": "x"}),
        ("_h = 2*x\ny = _h^2", "_h,h,x", {"x": "x"}),
    ],
)
def test_matching_by_name(model, header, expected):
    assert matched(model, header) == expected


def test_the_link_overrides_names():
    assert matched(LINE, "x,y,Load [N]", columns={"y": "load", "x": None}) == {"y": "Load [N]"}
    vector = matched("z = [x, 2*x]", "p1,p2", columns={"z": "p"})
    assert vector == {"z_1": "p1", "z_2": "p2"}


@pytest.mark.parametrize(
    ("model", "text", "link", "message"),
    [
        (LINE, "x [m],x [mm]\n1,2", {}, "the columns x [m], x [mm] all match x"),
        (LINE, "x,x,y\n1,2,3", {}, "all match x"),
        ("Ab = 2*aB", "AB\n1", {}, "column AB matches both"),
        (LINE, "p,q\n1,2", {}, "the columns are p, q, and the variables are"),
        (LINE, "1,2", {}, "name its columns"),
        (LINE, "x,y\n1,2\n\n2,hm\n3,4", {}, 'f.csv, line 4, column y: "hm" is not a number'),
        (LINE, "x,y\n1,low\n2,high", {}, 'line 2, column y: "low"'),
        (LINE, "x,y\n1,2\n2,-inf", {}, "line 3, column y: -inf is not a finite number"),
        (LINE, "x,y\n1,2\n2,-1e200", {}, "line 3, column y: -1e+200 is too large"),
        (LINE, "x,y\n1,2", {"columns": {"y": "load"}}, "no column load for y"),
    ],
)
def test_refusals(model, text, link, message):
    with pytest.raises(InputError) as caught:
        observed(model, text, **link)
    assert message in str(caught.value) and caught.value.element == "data"


def test_unused_columns_are_remarked_on():
    text = "x,pressur,a,x_sd,when,remark\n1,2,3,4,01/02/2024,fine"
    _, findings = observed("unknown a\npressure = a*x", text)
    assert {finding.kind: finding.severity for finding in findings} == {
        "near-column": "warning",
        "constant-column": "warning",
        "unused-columns": "note",
    }
    assert "x_sd, when, remark" in findings[-1].message


def test_a_doubt_of_the_reader_is_a_warning():
    _, (finding,) = observed(LINE, "x,y\n1,2\n3")
    assert (finding.kind, finding.severity) == ("ambiguous-reading", "warning")


def test_runs_units_and_excluded_cells():
    found, findings = observed(LINE, "Run,x [m],y\nb,1,2\na,3,inf\nb,5,6", excluded={"y": (1, 9)})
    assert_array_equal([found.runs, found.values["y"]], [[0, 1, 0], [2, np.nan, 6]])
    assert (found.rows, found.units, findings) == (3, {"x": "m"}, [])
    assert observed("y = 2*run", "run,y\n1,2")[0].runs is None


def test_noise_from_a_column():
    noise = {"noise": {"y": {"column": "dy"}}}
    found, findings = observed(LINE, "x,y,dy\n1,2,0.5\n2,,", **noise)
    assert_array_equal(found.deviations["y"], [0.5, np.nan])
    assert not findings and not observed(LINE, "x\n1", **noise)[0].deviations
    with pytest.raises(InputError, match="line 2, column dy: an observed cell needs"):
        observed(LINE, "x,y,dy\n1,2,-1", **noise)
    with pytest.raises(InputError, match="no column dy for the noise of y"):
        observed(LINE, "x,y\n1,2", **noise)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for value, name in enumerate("ab"):
        (tmp_path / f"{name}.csv").write_text(f"x,y\n1,{value}\n")
    return tmp_path


@pytest.mark.parametrize(
    ("tables", "data", "expected"),
    [
        ("", "b.csv", {"b": 1}),
        ('table old = "gone.csv"', "b.csv", {"old": 1}),
        ('table old = "a.csv"', {"new": "b.csv"}, {"old": 0, "new": 1}),
        ('table old = "a.csv"', ["a.csv", "b.csv"], {"old": 0, "a": 0, "b": 1}),
        ('table a = "a.csv"\ntable b = "gone.csv"', "b.csv", {"a": 0, "b": 1}),
        ("table grid on interval(x=[0, 1]) with y = 7", "b.csv", {"grid": 7, "b": 1}),
        ("table grid on interval(x=[0, 1]) with y = 7", {"grid": "b.csv"}, {"grid": 1}),
        ("", {"x": [1], "y": [5]}, {"data": 5}),
        ("table old", {"x": [1], "y": [5]}, {"old": 5}),
        ("", {"p": {"y": [5]}, "q": "b.csv"}, {"p": 5, "q": 1}),
    ],
)
def test_data_add_or_replace_tables(files, tables, data, expected):
    diagram, found = load_tables(parse(LINE + tables, folder=files), data)
    assert {name: table["y"][0] for name, table in found.items()} == expected
    assert [link.name for link in diagram.links] == list(expected)


@pytest.mark.parametrize(
    ("tables", "data", "message"),
    [
        ('table old = "gone.csv"', None, "gone.csv: there is no such file, and table old"),
        ("table old", None, "--data old=FILE"),
        ("", ["a.csv", "./a.csv"], "two tables have this name"),
        ("", {"../up": "a.csv"}, "a file's name"),
        ('table a = "a.csv" with w = 2*q', None, "column w: there is no column 'q'"),
    ],
)
def test_tables_that_cannot_be_had(files, tables, data, message):
    with pytest.raises(InputError, match=message):
        load_tables(parse(LINE + tables, folder=files), data)


def test_an_embedded_table_needs_no_file_and_converts_new_rows_too(files):
    (files / "a.csv").write_text("run;x;y;remark\n;mm;V;\nb;1.000;2;ok\na;2.000;;\n")
    diagram = parse(LINE + 'table a = "a.csv" with x = x/1000, y2 = 2*y', folder=files)
    link = diagram.links[0].model_copy(update={"reading": Reading(decimal=",")})
    inside = embed(*load_tables(diagram.model_copy(update={"links": (link,)})))
    (files / "a.csv").unlink()
    table = load_tables(inside)[1]["a"]
    assert_array_equal(list(table.values()), [[0, 1], [1, 2], [2, np.nan], [4, np.nan]])
    assert table.units["y"] == "V"
    new = load_tables(inside, {"x": [5000]})[1]["a"]
    assert dict(new) == {"x": [5]} and "y2 is left out" in new.doubts[0]


def test_embedding_does_not_drop_a_variables_column(files):
    (files / "a.csv").write_text("x,y\n1,2\n2,oops\n")
    with pytest.raises(InputError, match="line 3, column y"):
        embed(*load_tables(parse(LINE), "a.csv"))
