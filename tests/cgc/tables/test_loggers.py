"""Small files in the layouts of real instruments and data services, with made-up numbers."""

import json
from pathlib import Path

import pytest

import cgc
from cgc._cli import main

FOLDER = Path(__file__).with_name("loggers")
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))
OPTIONS = {"gamry_ocv_then_curve.dta": {"header_line": 17}}
DOUBTS = {
    "gamry_ocv_then_curve.dta": "another table, on line 6",
    "polish_cp1250.csv": "cp1250",
    "signals_in_rows.mat": "transposed",
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_loggers_file(name):
    table, expected = cgc.read_table(FOLDER / name, **OPTIONS.get(name, {})), EXPECTED[name]
    assert (list(table), table.rows) == (expected["columns"], expected["rows"])
    column = table[expected["column"]]
    assert (column[0], column[-1]) == pytest.approx((expected["first"], expected["last"]), 1e-12)
    assert expected.get("units", {}).items() <= table.units.items()
    doubt = expected.get("warning") or DOUBTS.get(name)
    assert [doubt in each for each in table.doubts] == [True] * bool(doubt)
    assert main(["table", str(FOLDER / name)]) == 0


def test_the_longer_of_two_tables_is_read_and_the_other_named():
    table = cgc.read_table(FOLDER / "gamry_ocv_then_curve.dta")
    assert list(table["Vf"]) == [0.15, 0.151, 0.152, 0.153, 0.154, 0.155]
    assert "(--header-line 17)" in table.doubts[0]
