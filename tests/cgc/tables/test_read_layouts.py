"""Files with more in them than one table, and rows that look like something else."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cgc._diagram.document import Reading
from cgc._tables.read import read_table, read_text


def read(text, **options):
    return read_text(text, Reading(**options))


def assert_t_and_y(table):
    assert (list(table["t"]), list(table["y"]), table.faults) == ([1, 2, 3], [5, 6, 7], {})


ROWS = "1,5\n2,6\n3,7\n"
QUIET = {
    "widths": f"t,y\n8n,14n\n{ROWS}",
    "Fortran formats": "t y\nI4 F8.2\n1 5\n2 6\n3 7\n",
    "C formats": f"t,y\n%d,%8.3f\n{ROWS}",
    "types": f"t,y\nint,Float64\n{ROWS}",
    "widths in each part": "id,t,y\n5s,8n,8n\na,1,5\n# next\nid,t,y\n5s,8n,8n\nb,2,6\nb,3,7\n",
    "labels over a closing line": "id,t,y\n#1,1,5\n#2,2,6\n#3,3,7\n\nMade in 2024\n",
    "legend": f"t,y\n{ROWS}\nt: time (0 = start, 9 = end)\ny: load, in N\n\n(c) 2020-2024\n",
    "legend in cells": f"t,y\n{ROWS}Key:\nt,time\ny:,load,N\n",
    "units in free text": "TOA5,a\nstamp,record,t,y\nTS,RN,ticks,m^3/m^3 soil\n,,Smp,Avg\n"
    "0,0,1,5\n1,1,2,6\n2,2,3,7\n",
    "long legend": f"t,y\n{ROWS}\n" + "flag: its meaning\n" * 200,
    "legend under labels": "id,t,y\na,1,5\nb,2,6\nc,3,7\n\nid: the specimen\nMade up, in 2024\n",
    "padded legend": "id,t,y\na,1,5\nb,2,6\nc,3,7\n,,\nid: the specimen,,\n",
    "JSON first": f'{{"rate": 10, "names": ["a", "b"]}}\nt,y\n{ROWS}',
    "JSON on several lines": f'{{\n "gain": [\n  1,\n  2\n ]\n}}\nt,y\n{ROWS}',
    "JSON under a title": f'Log\n[{{"a":"b","c":"d"}}]\n[Data]\nt,y\n{ROWS}',
    "sections": f"[Setup]\nmode,fast\n[End]\n[Data]\nt,y\n{ROWS}",
    "numbered labels only": "id,t,y\n#1,1,5\n#2,2,6\n#3,3,7\n",
    "lettered labels only": "Rate;10\nid;t;y\n#A;1,0;5\n#B;2,0;6\n#C;3,0;7\n",
    "labels between spaces": "id t y\nref 1 5\n#2 2 6\n# a remark\n#3b 3 7\n",
    "titled parts": "Part A\nt,y\n1,5\n\nPart B\nCount,2\nt,y\n2,6\n3,7\n",
    "counted parts": "C1\tTABLE\t1\n\tt\ty\n\t1\t5\nC2\tTABLE\t2\n\tt\ty\n\t2\t6\n\t3\t7\n",
    "dated parts": "2024-03-01\nt,y\n1,5\n2024-03-02\nt,y\n2,6\n3,7\n",
    "a row that is commented out": "t,y\n#0,4\n1,5\n2,6\n3,7\n",
    "the same, without names": "# t y\n#0 4\n1 5\n2 6\n3 7\n",
}


@pytest.mark.parametrize("form", QUIET)
def test_only_the_table_is_read_and_the_rest_is_noted(form):
    table = read(QUIET[form])
    assert_t_and_y(table)
    assert not table.doubts
    assert table.notes or "only" in form
    assert_t_and_y(read_text(QUIET[form], table.reading))


def test_a_label_that_may_be_a_comment_is_a_doubt():
    table = read("id,t,y\na,1,5\n#b,9,9\nc,2,6\nd,3,7\n")
    assert_t_and_y(table)
    assert "line 3 was skipped as a comment" in table.doubts[0]


def test_words_amid_whole_numbers_do_not_make_them_decimals():
    table = read("t,y\n1,5\n2,6\npump on\n3,7\n")
    assert 'line 4, column t: "pump on"' in str(table.text_error("t"))


def test_names_that_are_bounds_or_many():
    assert list(read("<2mm,>2mm\n1,5\n")) == ["<2mm", ">2mm"]
    assert not read(" ".join("abcdefghijkl") + "\n" + " ".join(map(str, range(12)))).doubts


def test_durations_are_not_widths():
    assert list(read("t,y\n1s,5s\n2s,6s\n")["t"]) == [1, 2]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (f"t,y\n# s,mV\n{ROWS}", {"t": "s", "y": "mV"}),
        (f"t,y\n#[s],[mV]\n{ROWS}", {"t": "s", "y": "mV"}),
        (f"t,y\n%,mV\n{ROWS}", {"t": "%", "y": "mV"}),
        (f"t,y\n%RH,°C\n{ROWS}", {"t": "%RH", "y": "°C"}),
        (f"t,y\n#,mV\n{ROWS}", {"y": "mV"}),
        ("t y\n# s m/s\n1 5\n2 6\n3 7\n", {"t": "s", "y": "m/s"}),
        ("#t y\n#s m/s\n1 5\n2 6\n3 7\n", {"t": "s", "y": "m/s"}),
    ],
)
def test_units_that_look_like_a_comment(text, units):
    table = read(text)
    assert_t_and_y(table)
    assert table.units == units


@pytest.mark.parametrize(
    ("other", "columns"),
    [
        ("\na,b\n8,9\n7,6\n", {"a": [8, 7], "b": [9, 6]}),
        ("t,z\n8,9\n7,6\n", {"t": [8, 7], "z": [9, 6]}),
        ("Results\na,b,c\ns,V,A\n8,9,1\n7,6,2\n", {"a": [8, 7], "b": [9, 6], "c": [1, 2]}),
        ("\n" + "t,y,z\n" + "8,9,1\n" * 9, {"t": [8] * 9, "y": [9] * 9, "z": [1] * 9}),
    ],
)
@pytest.mark.parametrize("above", [False, True])
def test_one_of_two_tables_is_read_and_the_other_named(other, columns, above):
    text = f"{other}\nt,y\n{ROWS}" if above else f"t,y\n{ROWS}{other}"
    first = read(text)
    (doubt,) = first.doubts
    second = read(text, header_line=int(doubt.rpartition("--header-line ")[2].rstrip(")")))
    found = [{name: list(cells) for name, cells in table.items()} for table in (first, second)]
    assert columns in found and {"t": [1, 2, 3], "y": [5, 6, 7]} in found


def test_a_long_table_is_followed_past_another():
    part = "t,y\n" + "".join(f"{i},{i / 4}\n" for i in range(5000))
    table = read(part + "\nPeaks\nat,height,width\n" + "1,2,3\n" * 2500 + "\n" + part)
    assert_array_equal(table["t"], [*range(5000)] * 2)
    assert "another table, on line 5004" in table.doubts[0]


def test_a_column_for_each_sample():
    times, values = ";".join(f"{i},5" for i in range(30)), ";".join(map(str, range(30, 0, -1)))
    text = f"Bench 4\n\nt;s;{times}\ny;mV;{values}\n"
    assert "--transposed" in read(text.replace(";s;", ";").replace(";mV;", ";")).doubts[0]
    table = read(text, transposed=True)
    for each in (table, read_text(text, table.reading)):
        assert_array_equal(list(each.values()), [np.arange(30) + 0.5, np.arange(30, 0, -1)])
        assert (each.units, each.doubts) == ({"t": "s", "y": "mV"}, ())


@pytest.mark.parametrize(
    "marker",
    [
        *("-9999.9", "-7999", "-6999", "-999.25", "-99.99", "-99", "9999", "99999.9", "999.9"),
        *("-8888", "-32768", "65535", "9.9e+37", "1e+20", "-1e+30", "9.96921e+36"),
        "-1.7976931348623157e+308",
    ],
)
def test_a_gap_marker_is_known_by_its_look(tmp_path, marker):
    (tmp_path / "a.csv").write_text(f"t,y\n0,1.5\n1,{marker}\n2,20\n")
    paths = [tmp_path / "a.csv"]
    if "308" not in marker:
        np.savez(tmp_path / "a.npz", y=np.array([1.5, float(marker), 20], np.float32))
        paths.append(tmp_path / "a.npz")
    for path in paths:
        assert f"(--missing={marker})" in read_table(path).doubts[0]
        table = read_table(path, missing=marker)
        assert_array_equal(table["y"], [1.5, np.nan, 20])
        assert not table.doubts


@pytest.mark.parametrize(
    ("cells", "markers"),
    [
        ("1013 -999 1009", 1),
        ("0 8000 -999", 1),
        ("3 -9999 -8888 4", 2),
        ("999.9 1003 1013", 0),
        ("0 500 999", 0),
        ("-99 -80 20", 0),
        ("1e18 1e19 1e20", 0),
        ("2e30 3e30", 0),
        ("1 2 -7312", 0),
    ],
)
def test_a_marker_lies_far_from_the_rest(cells, markers):
    assert len(read("y\n" + cells.replace(" ", "\n")).doubts) == markers


HEADINGS = {
    "cp1250": "Siła|Prędkość|Ciśnienie|Napięcie|Długość|Żółty|Čas|Napětí|Průtok|Tření|Otáčky|Výška"
    "|Rýchlosť|Hőmérséklet|Idő|Erő|Čas;Višina|Količina|Viteză|Forţă;Timp|Wilgotność [%];T [°C]",
    "iso8859-2": "Ciśnienie;Obciążenie",
    "cp1252": "Größe|Température;Durée|Año|Pressão;Tensões|Velocità|Højde|Cœur|V [m³];A [m²]|Ø [µm]"
    "|Q [m³/h]|Débit;Modèle|Lætitia|Cost [£]|“Load”|Operator’s|Kühlöl;Wärme|m³h|Paramètre;Système",
    "cp850": "Höhe;Kühler",
    "cp932": "時間;温度|荷重|T[℃]|ひずみ|変位(mm);ﾃﾞｰﾀ|照度;風向|日付;時刻;表示|t(秒)",
    "euc_jp": "時間;温度|センサー",
    "gb18030": "时间;温度|压力",
    "big5": "時間;溫度",
    "cp949": "시간;온도",
    "cp1251": "Время;Давление",
}


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [(encoding, each) for encoding, headings in HEADINGS.items() for each in headings.split("|")],
)
def test_code_pages_from_a_word_or_two(tmp_path, encoding, heading):
    names = ["n", *heading.split(";")]
    (tmp_path / "a").write_bytes(f"{';'.join(names)}\n{'1;' * len(names)}\n".encode(encoding))
    assert list(read_table(tmp_path / "a")) == names
