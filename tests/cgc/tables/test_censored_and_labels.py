"""Cells that give only a limit, and labels as they were typed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from cgc._tables.masks import masked
from cgc._tables.names import renamed
from cgc._tables.read import as_table, read_table, read_text
from cgc._tables.write import write_csv
from cgc._tables.xlsx import xlsx_bytes


def assert_censored(table):
    assert_array_equal(table["c"], [0.5, 2.25, np.nan, 100])
    assert list(table.censored) == ["c"] and not table.text
    assert_array_equal(table.censored["c"], [-1, 0, 0, 1])


@pytest.mark.parametrize(
    "text",
    [
        "t,c\n0,<0.5\n1,2.25\n2,\n3,>100\n",
        "t;c\n0;≤0,5\n1;2,25\n2;\n3;≥ 100\n",
        "t,c\n0,<= 0.5 mg\n1,2.25 mg\n2,NA\n3,>1e2 mg\n",
        "t c\n0 < 0.5\n1 2.25\n2 NA\n3 >100\n",
    ],
)
def test_limits_are_read_and_written_back(tmp_path, text):
    table = read_text(text)
    write_csv(table, tmp_path / "a.csv")
    (tmp_path / "a.xlsx").write_bytes(xlsx_bytes([("a", renamed(table, ["t", "c"]))], "a"))
    assert_censored(table)
    assert_censored(read_table(tmp_path / "a.csv"))
    assert_censored(read_table(tmp_path / "a.xlsx", names=["t", "c"]))


def test_limits_in_memory_and_under_a_mask():
    cells = {"c": ["<0.5", 2.25, None, "> 100"]}
    assert_censored(as_table(pd.DataFrame(cells)))
    table = masked(as_table(cells), as_table({"c": [0, 1, 1, 1]}))
    assert table.labels("c") == ("", "2.25", "", ">100")
    assert not table.with_columns({"c": np.ones(4)}).censored


@pytest.mark.parametrize("cells", [("<=50", ">50", ">50"), ("<5", "5-10", ">10")])
def test_classes_named_by_their_bounds_are_words(cells):
    text = "x,c\n" + "".join(f"1,{cell}\n" for cell in cells)
    for table in (read_text(text), as_table({"c": cells})):
        assert (table.text, table.faults, table.censored) == ({"c": cells}, {}, {})


def test_labels_keep_their_spelling():
    table = read_text("id,lot,day,kind\n007,1.10,31.01.2024,a\n8,1.1,,2\nNA,2,01.02.2024,b\n")
    assert [table.labels(name) for name in table] == [
        ("007", "8", ""),
        ("1.10", "1.1", "2"),
        ("31.01.2024", "", "01.02.2024"),
        ("a", "2", "b"),
    ]
    table = as_table({"n": [7.0, np.nan, 0.5], "id": ["007", "", "08"]})
    assert [table.labels(name) for name in table] == [("7", "", "0.5"), ("007", "", "08")]
