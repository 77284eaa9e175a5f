"""Lookup tables and workbooks, read back by other libraries."""

from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cgc._errors import InputError
from cgc._export import export
from cgc._tables.table import Table
from cgc._tables.xlsx import xlsx_bytes


class Function:
    _edges = ()

    def __init__(self, formula, **bounds):
        self.formula, self.inputs, self.bounds = formula, tuple(bounds), tuple(bounds.values())

    def __call__(self, *inputs):
        return self.formula(*inputs)

    def sd(self, *inputs):
        return abs(self(*inputs)) / 10


RESULTS = SimpleNamespace(
    status="converged",
    functions={
        "f": Function(np.sin, x=(0, 2)),
        "g": Function(lambda x, v: np.stack([x * v, x + v], axis=-1), x=(0, 1), value=(3, 4)),
    },
    constants={"=k": SimpleNamespace(value=2.5, sd=0.5)},
    tables={
        "f": Table(
            {"=1+1": np.array([1.5, np.nan]), "<r>&</r>": np.array([np.inf, 2])}, {"=1+1": "V"}
        )
    },
)


def test_lookup_tables(tmp_path):
    export(RESULTS, tmp_path / "a.csv", "csv")
    frame = pd.read_csv(tmp_path / "a.csv")
    assert list(frame) == ["function", "x", "value_", "value", "sd"]
    f, g = (frame[frame.function == name] for name in ("f", "g_2"))
    assert_allclose(f.x, np.linspace(0, 2, 201))
    assert_allclose([f.value, f.sd], [np.sin(f.x), np.sin(f.x) / 10])
    assert f.value_.isna().all() and len(g) == 51**2
    assert_allclose(g.value, g.x + g.value_)


def test_no_lookup_table_without_a_function(tmp_path):
    with pytest.raises(InputError, match="no unknown function"):
        export(SimpleNamespace(functions={}), tmp_path / "a.csv", "csv")


def test_a_workbook_holds_text_and_never_a_formula(tmp_path):
    export(RESULTS, tmp_path / "a.xlsx", "xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["f", "constants", "f (2)", "g"]
    assert list(book["f"].values) == [("=1+1 [V]", " <r>&</r>"), (1.5, "inf"), (None, 2)]
    assert list(book["constants"].values)[1] == ("=k", 2.5, 0.5)
    assert next(book["g"].values) == ("x", "value", "g_1", "g_1_sd", "g_2", "g_2_sd")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_any_name_makes_a_sheet(tmp_path):
    names = ["a/b:c", "x" * 40, "X" * 41, "History", "'"]
    sheets = [(name, Table({"y": np.ones(1)})) for name in names]
    (tmp_path / "a.xlsx").write_bytes(xlsx_bytes(sheets, "a.xlsx"))
    assert len(openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames) == len(names)
