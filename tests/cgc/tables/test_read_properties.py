"""Seeded random tables, saved in random ways and read back; and files damaged at random."""

import io
import random

import numpy as np
import openpyxl
import pytest

from cgc._errors import InputError
from cgc._tables.read import read_table
from cgc._tables.table import Table
from cgc._tables.write import write_csv

NAMES = ["t", "x", "V1", "i2", "θ", "load", "Länge", "z_1", "z_2", "E", "speed", "dV3", "y", "R"]


def random_columns(rng, gaps):
    rows, width = int(rng.integers(3, 40)), int(rng.integers(2, 7))
    values = rng.normal(size=(rows, width)) * 10.0 ** rng.integers(-2, 7, size=width)
    values[:, 1:][rng.random((rows, width - 1)) < gaps] = np.nan
    return dict(zip(rng.choice(NAMES, width, replace=False).tolist(), values.T, strict=True))


def saved(columns, choose):
    """The bytes of a file, with a random habit at every point where people differ."""
    separator = choose([",", ";", "\t", "|", "  "])
    mark = choose(".,")
    group = choose(["", "", "'", "\u00a0", "," if mark == "." else "."])
    gap = choose(["NA", "NaN", "#N/A", "null"] + ([] if separator == "  " else ["", "", " "]))
    minus, quote_all = choose("--−"), choose([False, False, True])
    end = "" if separator == "  " else choose(["", "", separator])

    def cell(value):
        text = f"{value:,.4f}".translate({44: group, 46: mark, 45: minus})
        return gap if np.isnan(value) else text

    def line(cells):
        quoted = (f'"{c}"' if quote_all or separator in c else c for c in cells)
        return separator.join(quoted) + end

    lines = [
        *choose([[], ["Test 7 of 12"], ["# note, 1", "# 2"], ["Bench run", ""]]),
        *choose([[], [line(["Rate", "100"]), line(["Operator", "JS"]), line(["Gain", "2"])]]),
        line(columns),
        *choose([[], [], [line([choose(["(ms)", "kg", "m/s", "%"]) for _ in columns])]]),
    ]
    for row in zip(*columns.values(), strict=True):
        lines += [line(map(cell, row)), *choose([[]] * 9 + [[""], ["# remark"]])]
    lines += choose([[], [""], ["", "End of export"]])
    return choose(["\n", "\r\n", "\r"]).join(lines).encode(choose(["utf-8", "utf-8-sig", "utf-16"]))


@pytest.mark.parametrize("seed", range(10))
def test_any_way_of_saving_reads_the_same(tmp_path, seed):
    rng, choose = np.random.default_rng(seed), random.Random(seed).choice
    for _ in range(40):
        columns = random_columns(rng, choose([0, 0.2, 0.9]))
        content = saved(columns, choose)
        (tmp_path / "a.txt").write_bytes(content)
        table = read_table(tmp_path / "a.txt")
        assert (list(table), table.faults, table.doubts) == (list(columns), {}, ()), content
        for name, values in columns.items():
            expected = [float(f"{value:.4f}") for value in values]
            np.testing.assert_array_equal(table[name], expected, str(content))


@pytest.mark.parametrize("seed", range(5))
def test_a_stray_word_never_vanishes(tmp_path, seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        columns = random_columns(rng, 0)
        rows = [[f"{value:.5g}" for value in row] for row in zip(*columns.values(), strict=True)]
        row, column = rng.integers(len(rows)), rng.integers(len(columns))
        rows[row][column] = "broken"
        (tmp_path / "a.csv").write_text("\n".join(map(",".join, [columns, *rows])), "utf-8")
        table = read_table(tmp_path / "a.csv")
        name = list(columns)[column]
        assert list(table.faults) == [name]
        assert f'line {row + 2}, column {name}: "broken"' in str(table.text_error(name))


@pytest.mark.parametrize("seed", range(5))
def test_written_tables_read_back_to_the_same_bits(tmp_path, seed):
    rng = np.random.default_rng(seed)
    awkward = ["a,b", 'say "x"', "=1+1", "-y", "@sum", "#n", "% load", "p;q", "v [m/s]", "θ", "x"]
    for _ in range(40):
        names = rng.choice(awkward, rng.integers(1, 5), replace=False).tolist()
        values = rng.integers(2**64, size=(len(names), 12), dtype=np.uint64).view(float)
        values = np.where(rng.random(values.shape) < rng.random(), np.nan, values)
        values[0, rng.integers(12)] = 1.234
        write_csv(Table(dict(zip(names, values, strict=True))), tmp_path / "a.csv")
        text = (tmp_path / "a.csv").read_text("utf-8")
        table = read_table(tmp_path / "a.csv")
        assert list(table) == names, text
        np.testing.assert_array_equal(list(table.values()), values, text)
        assert not any(cell.strip('"')[:1] in "=+-@" for cell in text.split("\n")[0].split(","))


def intact_files():
    text = b'title\n"t";y [V];when\ns;V;\n0;1,5;2024-01-31 10:00\n1;-2,5e3;2024-02-01 11:00\n'
    book, archive = openpyxl.Workbook(), io.BytesIO()
    for row in (["x", "y"], [1, 2.5]):
        book.active.append(row)
    book.save(workbook := io.BytesIO())
    np.savez(archive, x=np.arange(3.0), y=np.ones((3, 2)))
    np.save(array := io.BytesIO(), np.eye(3))
    return [text, b"a  b\n1  2\n3  4\n", workbook.getvalue(), archive.getvalue(), array.getvalue()]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", range(5))
def test_a_damaged_file_is_read_or_refused(tmp_path, kind):
    rng, intact, refused = random.Random(kind), intact_files()[kind], 0
    for _ in range(300):
        data = bytearray(intact)
        for _ in range(rng.randint(1, 6)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 4, 999])] = rng.choices(
                b'\n\n",;\t #-.1e\0\xff', k=2
            )
        (tmp_path / "a").write_bytes(data)
        try:
            table = read_table(tmp_path / "a")
        except InputError as error:
            assert str(tmp_path) in error.place
            refused += 1
        else:
            assert {len(column) for column in table.values()} == {table.rows}
    assert refused
