"""Workbooks, NumPy and MATLAB files, masks, and tables in memory."""

import zipfile
from datetime import UTC, datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from cgc import _input
from cgc._errors import InputError
from cgc._tables.formats import archives
from cgc._tables.read import as_table, read_table, sheet_names

NAN = np.nan
X = np.array([[1.0, 2, 3], [4, 5, 6]])
M = np.array([[1, 0, 1], [0, 1, 1]])
OBSERVED = [[1, NAN], [NAN, 5], [3, 6]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def ods(path, rows):
    namespaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {namespaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="a">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_a_lab_sheet_with_blocks_side_by_side(tmp_path):
    rows = [
        [],
        [None, "cold", None, None, "warm"],
        [None, "t", "angle", None, "t", "angle"],
        [None, 1, 1.234, None, 1, "2,5"],
        [None, 2, 0.1 + 0.7, None, 2, 3.125],
        [],
        [None, "weighed in"],
        [None, 0.995],
    ]
    table = read_table(workbook(tmp_path / "a.xlsx", cover=[["Report"]], data=rows))
    assert list(table) == ["t (cold)", "angle (cold)", "t (warm)", "angle (warm)"]
    assert_array_equal(list(table.values()), [[1, 2], [1.234, 0.1 + 0.7], [1, 2], [2.5, 3.125]])
    assert (table.units, table.reading.sheet, list(table.lines)) == ({}, "data", [4, 5])


def test_dates_times_and_errors_in_a_sheet(tmp_path):
    rows = [["when", "clock", "y"], [datetime(2024, 1, 31, 8), time(0, 1, 30), "#N/A"]]
    table = read_table(workbook(tmp_path / "a.xlsx", a=rows))
    moment = datetime(2024, 1, 31, 8, tzinfo=UTC).timestamp()
    assert_array_equal(list(table.values()), [[moment], [90], [NAN]])


def test_error_cells_are_found_in_their_own_sheet_and_column(tmp_path):
    rows = [[], [None, "t", "y", "z"], [None, 0, "#N/A", "#REF!"], [None, 1, 2, "=B4*2"]]
    path = workbook(tmp_path / "a.xlsx", clean=[["t", "y"], [0, None], [1, 2]], broken=rows)
    assert not read_table(path, sheet="clean").doubts
    error, formula = read_table(path, sheet="broken").doubts
    assert "column z" in error and "#REF!" in error and "1 formula(s), from line 4" in formula


def test_error_cells_in_an_open_document(tmp_path):
    number = '<table:table-cell office:value-type="float" office:value="{}"{}</table:table-cell>'
    error = ' xmlns:calcext="c" calcext:value-type="error"><text:p>#DIV/0!</text:p>'
    cells = number.format(1, ">"), number.format(0, error), number.format(3, ">")
    rows = "".join(f"<table:table-row>{cells[0]}{cell}</table:table-row>" for cell in cells)
    table = read_table(ods(tmp_path / "a.ods", rows))
    assert_array_equal(table["column_2"], [1, NAN, 3])
    assert "#DIV/0!" in table.doubts[0]


def test_sheets_are_chosen_and_others_mentioned(tmp_path):
    path = workbook(tmp_path / "misnamed.csv", one=[["x"], [1]], two=[["y"], [2], ["oops"], [3]])
    assert sheet_names(path) == ["one", "two"]
    assert list(read_table(path)) == ["x"] and "two" in read_table(path).doubts[0]
    assert "sheet two, line 3, column y" in str(read_table(path, sheet="two").text_error("y"))
    with pytest.raises(InputError, match="no sheet three; the sheets are one, two"):
        read_table(path, sheet="three")


def test_open_document(tmp_path):
    word = '<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="2.5"/>'
    rows = (
        f"<table:table-row>{word}</table:table-row>"
        f'<table:table-row table:number-rows-repeated="2">{number}</table:table-row>'
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    assert_array_equal(read_table(ods(tmp_path / "a.ods", rows))["x"], [2.5, 2.5])


def test_files_that_would_fill_the_memory_are_refused(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read_table(tmp_path / "far.xlsx")

    cell = (
        '<table:table-cell table:number-columns-repeated="9000" '
        'office:value-type="float" office:value="1"/>'
    )
    row = f'<table:table-row table:number-rows-repeated="8000">{cell}</table:table-row>'
    with pytest.raises(InputError, match="8,000 rows and 9,000 columns"):
        read_table(ods(tmp_path / "far.ods", row))

    monkeypatch.setattr(archives, "_SMALL", 1 << 20)
    with zipfile.ZipFile(
        workbook(tmp_path / "a.xlsx", a=[[1]]), "a", zipfile.ZIP_DEFLATED
    ) as zipped:
        zipped.writestr("xl/sharedStrings2.xml", b" " * (8 << 20))
    np.savez_compressed(tmp_path / "a.npz", x=np.zeros(1 << 20))
    savemat(tmp_path / "a.mat", {"x": np.zeros(1 << 20)}, do_compression=True)
    for name in ("a.xlsx", "a.npz", "a.mat"):
        with pytest.raises(InputError, match="unpacks to"):
            read_table(tmp_path / name)

    monkeypatch.setattr(_input, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(tmp_path / "a.npz")


def test_npy(tmp_path):
    np.save(tmp_path / "a.npy", X)
    assert_array_equal(read_table(tmp_path / "a.npy")["column_3"], [3, 6])
    assert read_table(tmp_path / "a.npy", names=["a", "b [V]", "c"]).units == {"b [V]": "V"}
    np.save(tmp_path / "a.npy", np.array([(1, 2.5)], dtype=[("n", int), ("y", float)]))
    assert_array_equal(read_table(tmp_path / "a.npy")["y"], [2.5])
    np.save(tmp_path / "a.npy", np.array([{"a": 1}]), allow_pickle=True)
    with pytest.raises(InputError, match="pickled"):
        read_table(tmp_path / "a.npy")


@pytest.mark.parametrize("kind", ["npz", "4", "5"])
def test_arrays_of_the_commonest_length_make_the_table(tmp_path, kind):
    arrays = {"t": np.array([0.0, 1]), "z": X, "gain": np.array(7.0), "other": np.arange(5.0)}
    with open(tmp_path / "a", "wb") as stream:
        np.savez(stream, **arrays) if kind == "npz" else savemat(stream, arrays, format=kind)
    table = read_table(tmp_path / "a")
    assert list(table) == ["t", "z_1", "z_2", "z_3", "gain"]
    assert_array_equal(list(table.values()), [[0, 1], *X.T, [7, 7]])
    assert "left out other" in table.doubts[0]
    assert list(read_table(tmp_path / "a", sheet="other")) == ["other"]


def test_matlab_structs_and_what_cannot_be_read(tmp_path):
    savemat(tmp_path / "a.mat", {"run": {"t": [0.0, 1], "y": [2.0, 3], "title": "first"}})
    assert_array_equal(list(read_table(tmp_path / "a.mat").values()), [[0, 1], [2, 3]])
    savemat(tmp_path / "a.mat", {"y": [1j, 2, np.nan]})
    table = read_table(tmp_path / "a.mat")
    assert_array_equal([table["y.real"], table["y.imag"]], [[0, 2, np.nan], [1, 0, np.nan]])
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\x00\x02IM" + bytes(99))
    with pytest.raises(InputError, match="may be damaged"):
        read_table(tmp_path / "a.mat")


def test_a_damaged_matlab_file_cannot_end_the_program(tmp_path):
    savemat(tmp_path / "a.mat", {"t": [1.0, 2.0]})
    intact = (tmp_path / "a.mat").read_bytes()
    # The tag of the two doubles gets a type that does not exist.
    damaged = intact.replace(b"\x09\0\0\0\x10\0\0\0", b"\x13\0\0\0\x10\0\0\0")
    (tmp_path / "a.mat").write_bytes(damaged)
    with pytest.raises(InputError, match="may be damaged"):
        read_table(tmp_path / "a.mat")


def test_the_papers_matrix_and_mask_in_every_form(tmp_path):
    names = ["a", "bb", "c"]
    np.savez(tmp_path / "a.npz", X=X, M=M.astype(bool), names=names)
    savemat(tmp_path / "a.mat", {"X": X, "M": M, "names": np.array(names, dtype=object)})
    workbook(tmp_path / "a.xlsx", X=[names, *X.tolist()], M=M.tolist())
    np.savetxt(tmp_path / "X.txt", X, header="a bb c")
    np.savetxt(tmp_path / "M.txt", M[:, ::-1], header="c bb a")
    tables = [read_table(tmp_path / f"a.{suffix}") for suffix in ("npz", "mat", "xlsx")]
    tables += [
        read_table(tmp_path / "X.txt", mask="M.txt"),
        as_table({"X": X, "M": M, "names": names}),
    ]
    for table in tables:
        assert list(table) == names
        assert_array_equal(list(table.values()), OBSERVED)


def test_a_mask_must_fit_and_vectors_are_not_one():
    with pytest.raises(InputError, match="row 1, column X_1: a mask holds only 0 and 1"):
        as_table({"X": X, "M": 2 * M})
    with pytest.raises(InputError, match="the mask has 3 rows and 2 columns"):
        as_table({"X": X, "M": M.T})
    assert list(as_table({"X": [1, 2], "M": [0, 1]})) == ["X", "M"]


@pytest.mark.parametrize("suffix", ["gz", "zip"])
def test_a_packed_table_is_to_be_unpacked(tmp_path, suffix):
    pd.DataFrame({"x": [1, 2]}).to_csv(tmp_path / f"a.csv.{suffix}")
    with pytest.raises(InputError, match="unpack it first"):
        read_table(tmp_path / f"a.csv.{suffix}")


def test_data_frames():
    frame = pd.DataFrame(
        {"n": pd.array([1, None], dtype="Int64"), "run": ["b", "a"], "y": [None, 2.5]},
        index=pd.DatetimeIndex(["1970-01-02", "1970-01-03"], name="t", tz="UTC"),
    )
    table = as_table(frame)
    assert list(table) == ["t", "n", "run", "y"] and table.text == {"run": ("b", "a")}
    assert_array_equal(list(table.values()), [[86400, 172800], [1, NAN], [0, 1], [NAN, 2.5]])


def test_a_series_that_is_labelled_by_names_is_one_row():
    frame = pd.DataFrame({"x": [1, 2], "y": [5, 6]}, index=["a", "b"])
    for row in (frame.iloc[1], frame.loc["b"], pd.Series({"x": 2, "y": 6})):
        assert {name: list(cells) for name, cells in as_table(row).items()} == {"x": [2], "y": [6]}


def test_a_series_and_the_levels_of_an_index():
    frame = pd.DataFrame({"x": [1, 2], "z": [3, 4], "y": [5, 6]})
    for data in (frame.set_index(["x", "z"]), frame.set_index(["x", "z"]).y):
        assert {name: list(cells) for name, cells in as_table(data).items()} == frame.to_dict(
            "list"
        )
    dated = as_table(frame.y.set_axis(pd.date_range("1970", periods=2)))
    assert list(dated) == ["time", "y"] and list(dated["time"]) == [0, 86400]


@pytest.mark.parametrize("missing", [-1, "-1", [-1.0, "OVER"]])
def test_options_are_written_as_on_the_command_line(tmp_path, missing):
    (tmp_path / "a.txt").write_text("x\ty\n1,500\t-1\n2,500\t3\n")
    (tmp_path / "m.csv").write_text("x,y\n1,1\n0,1\n")
    options = {"separator": "tab", "decimal": "comma", "mask": tmp_path / "m.csv"}
    table = read_table(tmp_path / "a.txt", missing=missing, **options)
    assert_array_equal(list(table.values()), [[1.5, NAN], [NAN, 3]])


def test_a_number_is_not_taken_for_an_open_file(tmp_path):
    (tmp_path / "a.csv").write_text("x\n1\n")
    with open(tmp_path / "a.csv") as stream, pytest.raises(InputError, match="not int"):
        read_table(stream.fileno())


def test_mappings_are_copied_and_broadcast():
    y = np.ma.array([1.0, 2], mask=[False, True])
    table = as_table({"y": y, "k": 3})
    y[0] = 9
    assert_array_equal(list(table.values()), [[1, NAN], [3, 3]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"x": [1, 2], "y": [1]}, "x has 2, y has 1"),
        ({"x": [[1, 2], [3]]}, "column x: its rows differ"),
        ({"x": np.zeros((2, 2, 2))}, "3 dimensions"),
        ({}, "no columns"),
        (np.eye(2), "not ndarray"),
        ("nowhere.csv", "nowhere.csv: there is no such file"),
        (".", "a folder"),
    ],
)
def test_what_is_not_a_table(data, message):
    with pytest.raises(InputError, match=message):
        as_table(data)


def test_bad_options_are_named(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"x\n1\n\xff\n")
    for options, message in [
        ({"decimal": ";"}, "option decimal"),
        ({"colour": 1}, "option colour: there is no such option"),
        ({"encoding": "klingon"}, "no encoding called klingon"),
        ({"encoding": "utf-8"}, "line 3: this is not utf-8"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / "a.csv", **options)
