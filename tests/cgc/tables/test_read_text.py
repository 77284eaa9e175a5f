"""Text as people and instruments save it. Every expected value is written out by hand."""

from datetime import UTC, datetime

import numpy as np
import pytest

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.read import read_table, read_text

NAN = np.nan
CLEAN = {"t": [0, 0.5, 1], "y": [1234.5, -2.25, NAN]}


def read(text, **options):
    return read_text(text, Reading(**options), "file")


def assert_columns(table, expected):
    assert list(table) == list(expected)
    assert not table.faults
    for name, values in expected.items():
        np.testing.assert_array_equal(table[name], values)


def error_of(text, **options):
    """The message from reading the text, or else from using its first unreadable column."""
    with pytest.raises(InputError) as caught:
        table = read(text, **options)
        for column in table.faults:
            raise table.text_error(column)
    return str(caught.value)


SAME = {
    "plain": "t,y\n0,1234.5\n0.5,-2.25\n1,\n",
    "windows": "t,y\r\n0,1234.5\r\n0.5,-2.25\r\n1,",
    "old mac": "t,y\r0,1234.5\r0.5,-2.25\r1,\r",
    "tabs": "t\ty\n0\t1234.5\n0.5\t-2.25\n1\t\n",
    "spaces": "t y\n0 1234.5\n  0.5   -2.25\n1 NaN\n",
    "aligned gap": "  t       y\n  0  1234.5\n0.5   -2.25\n  1\n",
    "spaces and decimal commas": "t y\n0 1234,5\n0,5 -2,25\n1 NA\n",
    "tabs and spaces": "t\ty\n0   1234.5\n0.5\t -2.25\n1  nan\n",
    "semicolons": "t;y\n0;1234,5\n0,5;-2,25\n1;#NV\n",
    "thousands points": "t;y\n0;1.234,5\n0,5;-2,25\n1;\n",
    "thousands spaces": "t;y\n0;1\u202f234,5\n0,5;\u22122,25\n1;-\n",
    "thousands apostrophes": "t;y\n0;1'234.5\n0.5;-2.25\n1;\n",
    "thousands commas": 't,y\n0,"1,234.5"\n0.5,-2.25\n1,N/A\n',
    "quoted decimal commas": 't,y\n0,"1234,5"\n"0,5","-2,25"\n1,""\n',
    "quoted": '"t", "y"\n"0", "1234.5"\n"0.5", "-2.25"\n"1", "#N/A"\n',
    "accounting": "t,y\n0,+1234.5\n.5,(2.25)\n1.,null\n",
    "fortran": "t y\n0D0 1.2345D+03\n5.0d-1 -2.25E0\n1D0 NaN\n",
    "full width": "t,y\n０,１２３４.５\n0.5,2.25-\n1,\n",
    "trailing separators": "t,y,,\n0,1234.5,,\n0.5,-2.25,,\n1,,,\n,,,\n,,,\n",
    "separators after data only": "t,y\n0,1234.5,\n0.5,-2.25,\n1,,\n",
    "empty first column": ",t,y\n,0,1234.5\n,0.5,-2.25\n,1,\n",
    "blank rows": "\n\nt,y\n\n0,1234.5\n  \n,\n0.5,-2.25\n1,\n\n",
    "title": "Run 12, March 2024\n\nt,y\n0,1234.5\n0.5,-2.25\n1,\n",
    "padded title": "Bench test;\n;\nt;y\n0;1234,5\n0,5;-2,25\n1;\n",
    "settings": "Model,DX1\nRate,100\nDate,2024-01-05\nPoints,3\nt,y\n0,1234.5\n0.5,-2.25\n1,",
    "words above": "Operator,JS\nSite,north\nt,y\n0,1234.5\n0.5,-2.25\n1,",
    "other separator above": "a: 1, b: 2, c: 3\nd: 4, 5, 6\nt\ty\n0\t1234.5\n0.5\t-2.25\n1\t",
    "count above": "3\nt,y\n0,1234.5\n0.5,-2.25\n1,",
    "comments": '# a, "b\n% c\nt,y\n0,1234.5\n# 7,7\n// d\n0.5,-2.25\n1,\n',
    "comments at line ends": "t,y\n0,1234.5 # first\n0.5,-2.25\n1,\n",
    "header in a comment": "# made by savetxt, a\n# t y\n0 1234.5\n0.5 -2.25\n1 nan\n",
    "declared separator": "sep=;\nt;y\n0;1234.5\n0.5;-2.25\n1;\n",
    "markdown": "```\n| t | y |\n|---|--:|\n| 0 | 1234.5 |\n| 0.5 | -2.25 |\n| 1 | |\n```\n",
    "underlined": "t    y\n---  -----\n0    1234.5\n0.5  -2.25\n1    NA\n",
    "units": "t,y\ns,mV\n0,1234.5\n0.5,-2.25\n1,\n",
    "one unit": "t,y\n,mV\n0,1234.5\n0.5,-2.25\n1,\n",
    "no units": "t,y\n-,-\n0,1234.5\n0.5,-2.25\n1,\n",
    "units in cells": "t,y\n0 s,1234.5mV\n0.5 s,-2.25mV\n1 s,\n",
    "groups": "Input,Output\nt,y\n0,1234.5\n0.5,-2.25\n1,\n",
    "repeated header": "t,y\n0,1234.5\n\nt,y\n0.5,-2.25\n1,\n",
    "totals": "t,y\n0,1234.5\n0.5,-2.25\n1,\nTotal,1232.25\nMean,616.125\n",
    "closing words": "t,y\n0,1234.5\n0.5,-2.25\n1,\nEnd of data\n\x1a",
    "notes below": "t,y\n0,1234.5\n0.5,-2.25\n1,\n\nMass,33\n0.995\n",
}


@pytest.mark.parametrize("form", SAME)
def test_reads_like_a_clean_file(form):
    table = read(SAME[form])
    assert_columns(table, CLEAN)
    assert not table.doubts


@pytest.mark.parametrize("form", SAME)
def test_what_was_detected_reads_the_same_when_given(form):
    assert_columns(read_text(SAME[form], read(SAME[form]).reading), CLEAN)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (e, "θ [°C]")
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
        ),
        ("cp1252", "Länge [µm]"),
        ("cp850", "T [°C]"),
        ("cp1251", "Температура воздуха"),
        ("cp932", "温度センサーの出力"),
    ],
)
def test_encodings(tmp_path, encoding, name):
    path = tmp_path / "a.csv"
    path.write_bytes(f"time;{name}\r\n1;2,5\r\n2;3,5\r\n".encode(encoding))
    table = read_table(path)
    assert_columns(table, {"time": [1, 2], name: [2.5, 3.5]})
    assert bool(table.doubts) == encoding.startswith("cp")


def test_a_stray_byte_does_not_spoil_utf8(tmp_path):
    (tmp_path / "a.csv").write_bytes("θ,µ,".encode() + b"\xe9\n1,2,3\n")
    assert list(read_table(tmp_path / "a.csv")) == ["θ", "µ", "é"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\n1,5\n2,25\n", {"x": [1.5, 2.25]}),
        ("x\n1\n2\n", {"x": [1, 2]}),
        ("load cell\n1.5\n", {"load cell": [1.5]}),
        ("1,5\n2,25\n", {"column_1": [1, 2], "column_2": [5, 25]}),
        ("Rate,10\nGain,2\n0,1\n2,3\n", {"column_1": [0, 2], "column_2": [1, 3]}),
        ("Model,X1\nRate,10\nGain,2\n0,1\n2,3\n", {"column_1": [0, 2], "column_2": [1, 3]}),
        ("2\n0 1\n2 3\n", {"column_1": [0, 2], "column_2": [1, 3]}),
        (",x\n0,5\n1,6\n", {"column_1": [0, 1], "x": [5, 6]}),
        ("t,400,500\n0,1,2\n", {"t": [0], "400": [1], "500": [2]}),
        ("t,Na,NA\n0,1,2\n", {"t": [0], "Na": [1], "NA": [2]}),
        ("t,1f,2f\n0,1,2\n", {"t": [0], "1f": [1], "2f": [2]}),
        ("x,y\n#N/A,1\n2,3\n", {"x": [NAN, 2], "y": [1, 3]}),
        ("x,y\nNA,NA\n2,3\n", {"x": [NAN, 2], "y": [NAN, 3]}),
        ("x,y\n-,-\n2,-\n3,4", {"x": [NAN, 2, 3], "y": [NAN, NAN, 4]}),
        ("x,y\n,\n1,\n,\n,2\n,\n", {"x": [NAN, 1, NAN, NAN, NAN], "y": [NAN, NAN, NAN, 2, NAN]}),
        ("x,y\n1,\n2,\n", {"x": [1, 2], "y": [NAN, NAN]}),
        ("x,on\n1,TRUE\n2,false\n", {"x": [1, 2], "on": [1, 0]}),
        ("x,y\n1,12.5%\n2,50%\n", {"x": [1, 2], "y": [0.125, 0.5]}),
        ("x,y\n1.234,5.678\n", {"x": [1.234], "y": [5.678]}),
        ("x;y\n1,234;0,5\n", {"x": [1.234], "y": [0.5]}),
        ('x\n"1,234"\n"1,234,567"\n', {"x": [1234, 1234567]}),
        ("Time (s) Load [N]\n1 2\n", {"Time (s)": [1], "Load [N]": [2]}),
        ("Channel A   Channel B\n1   2\n", {"Channel A": [1], "Channel B": [2]}),
        ('"a b" "c"\n"1" 5 6\n"2" 7 8\n', {"column_1": [1, 2], "a b": [5, 7], "c": [6, 8]}),
        ("Data:  y  x\n 1E0  2E0\n", {"y": [1], "x": [2]}),
        ('"force\n(N)",d 5"\n1,2\n', {"force (N)": [1], 'd 5"': [2]}),
        ("x-axis,1,2\nsecond,Volt,Volt\n0,5,6\n", {"x-axis": [0], "1": [5], "2": [6]}),
        ("t,strain\ns,1\n0,5\n", {"t": [0], "strain": [5]}),
        ("t\tU\ns\tmV\nprobe A\tprobe B\n0\t5\n", {"t": [0], "U": [5]}),
        ("Station,Bern\nyear,hares\n1900,5\n", {"year": [1900], "hares": [5]}),
        ("t,y,,mass,5,kg\n0,1,,g,9.81,\n1,2,,,,\n", {"t": [0, 1], "y": [1, 2]}),
        ("#,x\n1,5\n", {"column_1": [1], "x": [5]}),
        ("%x,y\n40,20\n", {"x": [40], "y": [20]}),
        ("gap,capacity\nm,F\n1,2\n", {"gap": [1], "capacity": [2]}),
        ("2\nx,y\n1,2\n3,4\n", {"x": [1, 3], "y": [2, 4]}),
        ("Rate: 100 per s\nx\ty\tz\n1\t\t3\n4\t5\t6\n", {"x": [1, 4], "y": [NAN, 5], "z": [3, 6]}),
    ],
)
def test_layouts(text, expected):
    assert_columns(read(text), expected)


def test_units_come_from_brackets_a_row_or_the_cells():
    assert read("t [s],v (m/s),T(2)\n1,2,3\n").units == {"t [s]": "s", "v (m/s)": "m/s"}
    assert read("t;p;n\n(ms);[kPa];-\n1;2;3\n").units == {"t": "ms", "p": "kPa"}
    assert read("t,rho\n1 s,2 kg/m3\n").units == {"t": "s", "rho": "kg/m3"}
    assert read("t,v\n1,2\n", units={"v": "V"}).units == {"v": "V"}


def test_words_are_kept_and_coded():
    table = read("run,t,remark\nwarm up,0,\nb,1,ok\nwarm up,2,\n")
    assert table.text == {"run": ("warm up", "b", "warm up"), "remark": ("", "ok", "")}
    np.testing.assert_array_equal(table["run"], [0, 1, 0])
    assert not table.faults


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "file: the file is empty"),
        ("x,y\n", "no rows of numbers"),
        ("x,y\nabout 1,2\n3,4\n5,6\n", 'line 2, column x: "about 1" is not a number'),
        ("x,y\n1,2\n3,4\n5,oops\n", 'line 4, column y: "oops"'),
        ("x,y\n1,2\n3,4\noops,5\n", 'line 4, column x: "oops"'),
        ("x,y\n1,2\n3,4\nERR,ERR\n", 'line 4, column x: "ERR"'),
        ("x,y\n1,2\nERR,BAD\n3,4\n5,6\n7,8\n", 'line 3, column x: "ERR"'),
        ("x,y\n1,\nERR,BAD\n3,4\n5,6\n7,8\n", 'line 3, column x: "ERR"'),
        ("x,y\n1,2\n\n# c\n3,1O\n4,5\n", 'line 5, column y: "1O"'),
        ("x\n1\n2\nabc\n", 'line 4, column x: "abc"'),
        ("x,y\n1,2\n3,1_000\n", '"1_000"'),
        ("x,y\n1,2\n3,10²\n", '"10²"'),
        ("x,y\n1,2\n3,<LOD\n", '"<LOD"'),
        ("x,y\n1,2\n3,1.2.3\n", '"1.2.3"'),
        ("x,y\n1,2 V\n3,4 mV\n5,6 V\n", 'line 3, column y: "4 mV"'),
        ("x,y\n1,5,2,5\n", "line 2: this row has 4 cells, but the header on line 1 has 2"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3: this row has 3 cells"),
        ("x y z\n1 2 3\n4 5\n", "line 3: this row has 2 of 3 cells"),
        ('x,y\n1,"2\n3,4\n', "line 2: a quotation mark is never closed"),
        ('x,y\n1,"1,234"\n2,"5,678"\n', 'line 2, column y: "1,234" is ambiguous'),
        ("x\ty\n1\t1,234\n", '"1,234" is ambiguous'),
        ("x;y\n1;950\n2;1.050\n", '"1.050" is ambiguous'),
        ("x\ty\n1\t2.125\n2\t1,5\n3\t3.250\n", '"2.125" is ambiguous'),
        ("d,y\n01/02/2024,1\n03/02/2024,2\n", 'the date "01/02/2024" is ambiguous'),
        ("d,y\n2024-02-28,1\n2024-02-30,2\n", 'line 3, column d: "2024-02-30"'),
        ("d,y\n13/01/2024,1\n01/13/2024,2\n", 'line 3, column d: "01/13/2024"'),
        ('{"x": [1, 2]}', "JSON"),
        ("<html><table><tr><td>1</td></tr></table></html>", "HTML"),
    ],
)
def test_refusals_name_place_and_cause(text, message):
    assert message in error_of(text)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("x;y\n1,234;5,678\n", '"1,234" is ambiguous and was read as 1.234'),
        ("x;y\n0,5;1.234\n", '"1.234" is ambiguous and was read as 1234'),
        ("x\ty\n1\t1.5\n2\t2,5\n", '"1.5" and "2,5"'),
        ("x,y,z\n1,2,3\n4,5\n", "line 3 has only 2 of 3 cells"),
        ("x,y\n1,#DIV/0!\n2,3\n", "#DIV/0!"),
        ("x,y\n1,-9999\n2,3\n", "--missing=-9999"),
        ("Start,10:00,a\nt,y\n0,1\n\nStart,11:00,b\nt,y\n0,2\n", "another record starts on line 5"),
        ("t,y\n0,1\n1,\n2,\n\nlater,\n3,\n4,\n", "skipped lines 6 to 8"),
        ("x,x\n1,2\n", "several columns are called x"),
        ("t,y\n10:30,1\n", "hours and minutes"),
        ("a,b\n1,2\n3,4\n\nx,y\n5,6\n7,8\n9,0\n", "skipped lines 1 to 3"),
    ],
)
def test_doubts_are_spoken(text, doubt):
    assert doubt in " ".join(read(text).doubts)


def test_options_settle_what_is_ambiguous():
    assert read("x\ty\n1\t1,234\n", decimal=",")["y"] == [1.234]
    assert read("x\ty\n1\t1,234\n", decimal=".")["y"] == [1234]
    assert "decimal comma" in error_of("x;y\n1;1.5\n", decimal=",")
    two = "a,b\n1,2\n3,4\n\nx,y\n5,6\n7,8\n9,0\n"
    assert_columns(read(two, last_line=3), {"a": [1, 3], "b": [2, 4]})
    assert_columns(read(two, header_line=5, first_line=7), {"x": [7, 9], "y": [8, 0]})
    assert_columns(read("1,2\n3,4\n", header_line=1), {"1": [3], "2": [4]})
    assert_columns(read("Site,north\nm,F\n1,2\n", header_line=2), {"m": [1], "F": [2]})
    assert_columns(read("1:2\n", separator=":", names=("p", "q")), {"p": [1], "q": [2]})
    gaps = read("x,y\n1,OVER\n2,-9999.0\n3,4\n", missing=("OVER", "-9999"))
    assert_columns(gaps, {"x": [1, 2, 3], "y": [NAN, NAN, 4]})
    assert "no rows under the header" in error_of("1,2\n", header_line=1, first_line=1)
    assert "line 1: there are more than 20,000 columns" in error_of("1," * 30_000)
    assert "3 names were given for the 2 columns" in error_of("1,2\n", names=("a", "b", "c"))


def seconds(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-01-31", seconds(2024, 1, 31)),
        ("2024/1/31 08:30", seconds(2024, 1, 31, 8, 30)),
        ("2024-01-31T08:30:15.25Z", seconds(2024, 1, 31, 8, 30, 15) + 0.25),
        ("2024-01-31T08:30:15-03:30", seconds(2024, 1, 31, 12, 0, 15)),
        ("31/01/2024", seconds(2024, 1, 31)),
        ("1/31/24 12:05:00 AM", seconds(2024, 1, 31, 0, 5)),
        ("1/31/2024 1:05 pm", seconds(2024, 1, 31, 13, 5)),
        ("02.01.2024 08:30:15,5", seconds(2024, 1, 2, 8, 30, 15) + 0.5),
        ("31-Jan-1958", seconds(1958, 1, 31)),
        ("January 31, 2024", seconds(2024, 1, 31)),
        ("2024-02", seconds(2024, 2, 1)),
        ("01:02:03", 3723),
        ("01:02.5", 62.5),
    ],
)
def test_dates_and_times_are_seconds(cell, expected):
    assert_columns(read(f"when;y\n{cell};1\n;2\n"), {"when": [expected, NAN], "y": [1, 2]})


def test_day_first_is_an_option():
    assert read("d\n01/02/2024\n", day_first=True)["d"] == [seconds(2024, 2, 1)]
    assert read("d\n01/02/2024\n", day_first=False)["d"] == [seconds(2024, 1, 2)]


def test_times_run_on_past_midnight():
    assert list(read("t,y\n23:59:59,1\n00:00:01,2\n")["t"]) == [86399, 86401]
    for text in (
        "d,t\n2024-01-31,23:59:59\n",
        "d t y\n2024-01-31 23:59:59 1\n",
        "t y\n2024-01-31 23:59:59 1",
    ):
        assert read(text)["t"] == [seconds(2024, 1, 31, 23, 59, 59)]


def test_settings_beside_the_data():
    table = read(
        "Record Length,4,,-0.2,1.5,\nSource,CH2,,-0.1,2.5,\nVertical Units,A,,0.0,3.5,\n"
        "Horizontal Units,s,,0.1,4.5,\n,,,00.2,5.5,\n"
    )
    assert_columns(table, {"time": [-0.2, -0.1, 0, 0.1, 0.2], "CH2": [1.5, 2.5, 3.5, 4.5, 5.5]})
    assert table.units == {"time": "s", "CH2": "A"}


def test_settings_beside_each_channel():
    table = read("Length,3,,0,1,,Length,3,,0,4\nSource,A,,1,2,,Source,B,,1,5\n,,,2,3,,,,,2,6\n")
    assert_columns(table, {"x (1)": [0, 1, 2], "A": [1, 2, 3], "x (2)": [0, 1, 2], "B": [4, 5, 6]})


def test_a_time_base_in_the_units_row():
    table = read("X,CH1,Start,Increment,\nSequence,Volt,-1.0e+00,5.0e-01\n0,7,\n1,8,\n2,9,\n")
    assert_columns(table, {"X": [0, 1, 2], "CH1": [7, 8, 9], "time": [-1, -0.5, 0]})


def test_a_time_base_in_the_preamble_fills_an_empty_column():
    table = read(
        "Logger\t\nVersion\t2\n***End***\t\n\t\nSamples\t2\t2\t\nY_Unit_Label\tN\tm/s^2\t\n"
        "X_Dimension\tTime\tTime\t\nX0\t1,0E+0\t1,0E+0\t\nDelta_X\t2,5E-1\t2,5E-1\t\n"
        "***End***\t\t\t\nX_Value\tF (in)\ta\tComment\n\t0,5\t1,5\n\t0,25\t2,5\n"
    )
    expected = {"X_Value": [1, 1.25], "F (in)": [0.5, 0.25], "a": [1.5, 2.5], "Comment": [NAN] * 2}
    assert_columns(table, expected)
    assert table.units == {"X_Value": "s", "F (in)": "N", "a": "m/s^2"}
    assert not table.doubts


def test_a_recorded_axis_goes_before_a_time_base():
    assert list(read("X0,0\nDelta_X,1\nX_Value,p\n0,5\n0.3,4\n2.9,6\n")) == ["X_Value", "p"]


def test_a_logger_with_rows_of_units_and_processing():
    table = read(
        '"LOG","station","7","os","program"\n"STAMP","N","Batt","Air"\n"TS","RN","Volts","Deg C"\n'
        '"","","Min","Avg"\n"2021-06-18 21:00:00",1,13.2,"NAN"\n'
    )
    assert_columns(
        table, {"STAMP": [seconds(2021, 6, 18, 21)], "N": [1], "Batt": [13.2], "Air": [NAN]}
    )
    assert table.units["Air"] == "Deg C"


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_irregular_lines_deep_in_a_long_file(separator):
    lines = ["x,y", *(f"{i},{i / 4}" for i in range(1, 9000))]
    lines[4000], lines[5500], lines[7999], lines[6000] = "", "# note", "x,y", "6000,nan"
    table = read("\n".join([*lines, "", "Mass,3"]).replace(",", separator))
    x = np.delete(np.arange(9000), [0, 4000, 5500, 7999])
    assert_columns(table, {"x": x, "y": np.where(x == 6000, NAN, x / 4)})
    np.testing.assert_array_equal(table.lines, x + 1)
    assert read("\n".join(lines).replace(",", separator), last_line=3500).rows == 3499


def test_a_long_file_keeps_its_line_numbers_and_loses_its_footer():
    rows = [f"{i},{i / 4}" for i in range(9000)]
    table = read("\n".join(["title", "x,y", *rows, "", "written by a logger"]))
    assert_columns(table, {"x": np.arange(9000), "y": np.arange(9000) / 4})
    rows[7777] = "7777,?!"
    assert "line 7779, column y" in error_of("\n".join(["x,y", *rows]))
