"""Files of tables can be written on Windows and macOS."""

import pytest

from cgc._tables.file_names import csv_names


@pytest.mark.parametrize(
    "stems",
    [
        {"data": "data", "run 1.a": "run 1.a", "auxiliary": "auxiliary", "θ": "θ"},
        {"run": "run_3", "Run": "Run", "RUN_2": "RUN_2"},
        {"aux": "aux_", "NUL.old": "NUL_.old", "com1 ": "com1_ ", "": "_"},
        {"a:b?": "a_b__3", "a_b_": "a_b_", "a/b*": "a_b__2", "../x": ".._x"},
        {"e\u0301": "e\u0301", "\u00e9": "\u00e9_2"},
        {"θ" * 200: "θ" * 120, "θ" * 201: "θ" * 120 + "_2"},
    ],
)
def test_names_are_legal_and_distinct_in_any_order(stems):
    expected = {name: f"{stem}.csv" for name, stem in stems.items()}
    assert csv_names(stems) == csv_names(reversed(stems)) == expected
