"""Parquet, HDF5, MATLAB 7.3, TDMS and WAV, and the limits that hold for every format."""

import io
import random
import subprocess
import sys
import wave
from datetime import date, time
from decimal import Decimal

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet
from scipy.io import savemat, wavfile

from cgc._errors import InputError
from cgc._tables import limits
from cgc._tables.read import read_table, sheet_names

NAN = np.nan


def assert_columns(table, expected):
    assert list(table) == list(expected)
    for name, values in expected.items():
        assert_array_equal(table[name], values, name)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "record"


def test_their_libraries_load_only_when_needed(path):
    path.write_text("x\n1\n")
    script = f"import sys, cgc; cgc.read_table({str(path)!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "cgc._tables.formats.tdms" in loaded
    assert not {"pyarrow", "h5py", "nptdms", "xlrd", "scipy.io"} & set(loaded)


def test_every_type_of_parquet(path):
    columns = {
        "n": pa.array([1, None]),
        "on": pa.array([None, True]),
        "price": pa.array([Decimal("1.25"), None]),
        "at": pa.array([1500, None], pa.timestamp("ms", "Europe/Paris")),
        "day": pa.array([date(1970, 1, 3), None]),
        "clock": pa.array([time(0, 1, 30), None]),
        "lasted": pa.array([2, None], pa.duration("s")),
        "run": pa.array(["b", None]),
        "z": pa.array([[1.0, 2], [3, None]]),
        "p": pa.array([{"x": 1.5}, None]),
        "ragged": pa.array([[1], [2, 3]]),
        "blob": pa.array([b"\xff", b""]),
    }
    schema = pa.table(columns).schema
    schema = schema.set(0, schema.field("n").with_metadata({"unit": "mV"}))
    parquet.write_table(pa.table(columns, schema), path, row_group_size=1)
    table = read_table(path)
    expected = {"n": [1, NAN], "on": [NAN, 1], "price": [1.25, NAN], "at": [1.5, NAN]}
    expected |= {"day": [172800, NAN], "clock": [90, NAN], "lasted": [2, NAN], "run": [0, NAN]}
    assert_columns(table, expected | {"z_1": [1, 3], "z_2": [2, NAN], "p_x": [1.5, NAN]})
    assert (table.text, table.units) == ({"run": ("b", "")}, {"n": "mV"})
    assert "left out ragged, blob" in table.doubts[0]


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.RangeIndex(0, 15, 5, name="k"), {"k": [0, 5, 10]}),
        (pd.Index([7, 3, 4]), {}),
        (pd.date_range("1970", periods=3, freq="min"), {"time": [0, 60, 120]}),
    ],
)
def test_the_index_of_a_data_frame_in_parquet(path, index, expected):
    pd.DataFrame({"y": [1.5, 2, 3]}, index).to_parquet(path)
    assert_columns(read_table(path), expected | {"y": [1.5, 2, 3]})


def test_hdf5_groups_units_and_packed_numbers(path):
    with h5py.File(path, "w", track_order=True, userblock_size=1024) as file:
        file["t"] = [0.0, 1, 2]
        file["t"].attrs["units"] = "s"
        file["a/y"] = np.array([10, -1, 30], ">i2")
        file["a/y"].attrs.update(_FillValue=-1, scale_factor=0.5, add_offset=1, units=b"\xb0C")
        file["b/y"] = np.ones((3, 1))
        file["b/log"] = np.array([(1, b"on")] * 3, [("n", int), ("state", "S2")])
        file["b/m"] = np.arange(6).reshape(3, 2)
        file["b/m"].attrs["columns"] = ["p", "q"]
        file["b/loop"], file["b/elsewhere"] = file["b"], h5py.ExternalLink("other.h5", "/")
        file["c/short"], file["c/cube"] = [1, 2], np.zeros((3, 3, 3))
    table = read_table(path)
    expected = {"t": [0, 1, 2], "a_y": [6, NAN, 16], "n": [1] * 3, "state": [0] * 3}
    np.testing.assert_equal(
        dict(table), expected | {"p": [0, 2, 4], "q": [1, 3, 5], "b_y": [1] * 3}
    )
    assert (table.units, table.text) == ({"t": "s", "a_y": "°C"}, {"state": ("on",) * 3})
    assert "c/short" in table.doubts[0] and "c/cube" in table.doubts[1]
    assert sheet_names(path)[:5] == ["a", "b", "c", "t", "a/y"]
    assert_columns(read_table(path, sheet="/a"), {"y": [6, NAN, 16]})
    with pytest.raises(InputError, match="no group or array d; there are a, b, c"):
        read_table(path, sheet="d")


def test_a_data_frame_in_hdf5(path):
    with h5py.File(path, "w") as file:
        frame = file.create_group("log")
        frame.attrs["pandas_type"] = b"frame"
        frame["axis0"], frame["axis1"] = [b"n", b"y", b"x"], [0, 10**9]
        frame["axis1"].attrs.update(kind=b"datetime64", name=b"N.")
        frame["block0_items"], frame["block0_values"] = [b"y", b"x"], [[1.5, 2.5], [3.5, 4.5]]
        frame["block1_items"], frame["block1_values"] = [b"n"], [[7], [8]]
    expected = {"time": [0, 1], "n": [7, 8], "y": [1.5, 3.5], "x": [2.5, 4.5]}
    assert_columns(read_table(path), expected)
    with h5py.File(path, "w") as file:
        fields = [("index", "i8"), ("values_block_0", "f8", 2)]
        file["log/table"] = np.array([(0, [1.5, 2.5]), (1000, [3.5, 4.5])], fields)
        file["log/_i_table/index/sorted"] = np.zeros(9)
        file["log"].attrs["pandas_type"] = b"frame_table"
        names = b"(lp0\nVy\np1\naV\\u03b8\np2\na."
        file["log/table"].attrs.update(index_kind=b"datetime64[ms]", values_block_0_kind=names)
    assert_columns(read_table(path), {"time": [0, 1], "y": [1.5, 3.5], "θ": [2.5, 4.5]})


def test_matlab_7_3_reads_as_version_7_does(path, tmp_path):
    t, z = np.array([[0.0, 1, 2]]), np.arange(6.0).reshape(3, 2)

    def put(group, name, array, kind="double"):
        group[name] = np.transpose(array)
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name].ref

    with h5py.File(path, "w", userblock_size=512) as file:
        struct, cells = file.create_group("run"), file.create_group("#refs#")
        struct.attrs["MATLAB_class"] = np.bytes_("struct")
        put(struct, "t", t), put(struct, "z", z), put(file, "gain", [[7.0]])
        put(file, "object", np.ones((1, 6), "u4"), "table")
        words = [put(cells, w, np.array([[*map(ord, w)]], "u2"), "char") for w in ("θ", "bb")]
        put(file, "names", np.array([words], h5py.ref_dtype), "cell")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    older = {"run": {"t": t, "z": z}, "gain": 7.0, "names": np.array(["θ", "bb"], object)}
    savemat(tmp_path / "older.mat", older)
    table = read_table(path)
    for each in (table, read_table(tmp_path / "older.mat")):
        assert_columns(each, {"t": t[0], "θ": z[:, 0], "bb": z[:, 1], "gain": [7] * 3})
    assert "left out object; write a table" in table.doubts[0]


def write_tdms(target):
    waveform = {"wf_increment": 0.25, "wf_start_offset": 1.0}
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scale |= {"NI_Scale[0]_Linear_Slope": 0.5, "NI_Scale[0]_Linear_Y_Intercept": 1.0}
    with TdmsWriter(target) as writer:
        for part in ([0, 2], [4, 6]):
            volts = np.array(part, float), waveform | {"unit_string": "V"}
            strain = ChannelObject("fast", "strain", np.array(part, "i2"), waveform | scale)
            writer.write_segment([ChannelObject("fast", "Dev1/ai0", *volts), strain])
        writer.write_segment([ChannelObject("slow", "T", np.array([20.0, 21, 22]))])


def test_tdms_channels_are_scaled_and_timed(path, capfd):
    write_tdms(str(path))
    table = read_table(path)
    expected = {"time": [1, 1.25, 1.5, 1.75], "Dev1_ai0": [0, 2, 4, 6], "strain": [1, 2, 3, 4]}
    assert_columns(table, expected)
    assert table.units == {"time": "s", "Dev1_ai0": "V"} and "slow/T" in table.doubts[0]
    assert sheet_names(path)[:2] == ["fast", "slow"]
    path.write_bytes(path.read_bytes()[:-8])
    table = read_table(path, sheet="slow")
    assert_columns(table, {"T": [20, 21]})
    assert "damaged" in table.doubts[0] and not capfd.readouterr().err


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_is_scaled_to_full_scale(path, width):
    full = 2 ** (8 * width - 1)
    samples = [value + full * (width == 1) for value in (-full, 0, full // 2, full // 4)]
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(s.to_bytes(width, "little", signed=width > 1) for s in samples))
    expected = {"time": [0, 1 / 8000], "channel_1": [-1, 0.5], "channel_2": [0, 0.25]}
    assert_columns(read_table(path), expected)


def test_a_wav_of_floats_that_is_cut_short(path):
    wavfile.write(path, 10, np.array([0.5, 3, -2], "f4"))
    path.write_bytes(path.read_bytes()[:-4])
    table = read_table(path)
    assert_columns(table, {"time": [0, 0.1], "channel_1": [0.5, 3]})
    assert "ends sooner" in table.doubts[0]


def write_matrix(kind, target, matrix):
    if kind == "npy":
        np.save(target, matrix)
    elif kind == "mat":
        savemat(target, {"column": matrix})
    elif kind == "hdf5":
        with h5py.File(target, "w") as file:
            file["column"] = matrix
    elif kind == "parquet":
        parquet.write_table(pa.table({"column": matrix.tolist()}), target)
    elif kind == "wav":
        wavfile.write(target, 1, matrix)
    else:
        with TdmsWriter(target) as writer:
            writer.write_segment([ChannelObject("g", str(i), c) for i, c in enumerate(matrix.T)])


@pytest.mark.parametrize("kind", ["npy", "mat", "hdf5", "parquet", "wav", "tdms"])
def test_the_limits_hold_for_every_format(path, monkeypatch, kind):
    with path.open("w+b") as stream:
        write_matrix(kind, stream, np.ones((9, 6)))
    for limit, value, message in [("CELLS", 50, "50 cells"), ("COLUMNS", 5, "5 columns")]:
        monkeypatch.setattr(limits, f"MAX_{limit}", value)
        with pytest.raises(InputError, match=f"more than {message}"):
            read_table(path)


def test_a_small_file_that_declares_a_huge_array_is_refused(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (10**11,), float, chunks=(1000,))
    with pytest.raises(InputError, match="unpacks to"):
        read_table(path)


@pytest.mark.parametrize(
    ("kind", "trials"), [("hdf5", 2), ("parquet", 60), ("wav", 60), ("tdms", 60)]
)
def test_a_damaged_recording_is_read_or_refused(path, kind, trials):
    write_matrix(kind, intact := io.BytesIO(), np.arange(12.0).reshape(6, 2))
    rng, refused = random.Random(0), 0
    for trial in range(trials):
        data = bytearray(intact.getvalue())
        data[rng.randrange(12, len(data))] = rng.randrange(256)
        path.write_bytes(data if trial % 2 else data[: rng.randrange(12, len(data))])
        try:
            table = read_table(path)
        except InputError as error:
            assert str(path) in error.place
            refused += 1
        else:
            assert {len(column) for column in table.values()} == {table.rows}
    assert refused


def test_signals_in_rows(tmp_path):
    path, t = tmp_path / "a.npz", np.linspace(0, 9, 400)
    signals = np.array([np.sin(t), np.cos(t)])
    for arrays in ({"z": [t, *signals]}, {"z": signals, "w": signals, "t": t}):
        np.savez(path, **arrays)
        table = read_table(path)
        assert table.rows == 400 and "--no-transposed" in table.doubts[0]
    np.savez(path, z=signals)
    assert read_table(path).rows == 2 and "(--transposed)" in read_table(path).doubts[0]
    assert not read_table(path, transposed=False).doubts
    assert_allclose(read_table(path, transposed=True)["z_2"], np.cos(t))
    np.savez(path, z=signals, label=[0, 1])
    assert (read_table(path).rows, read_table(path).doubts) == (2, ())
    np.savez(path, z=np.zeros((2, 30_000)))
    assert read_table(path).rows == 30_000
    with pytest.raises(InputError, match="20,000 columns"):
        read_table(path, transposed=False)
