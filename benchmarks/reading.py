"""Read a million rows of five columns from each kind of file, its library's loading included."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from harness import alone, table, timed

import cgc

ROWS = 1_000_000
Columns = dict[str, np.ndarray]


def parquet(path: Path, columns: Columns) -> None:
    import pandas as pd

    pd.DataFrame(columns).to_parquet(path)


def hdf5(path: Path, columns: Columns) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        for name, values in columns.items():
            file.create_dataset(f"log/{name}", data=values, compression="gzip")


def matlab(path: Path, columns: Columns) -> None:
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in columns.items():
            stored = file.create_dataset(name, data=values[None], compression="gzip")
            stored.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def tdms(path: Path, columns: Columns) -> None:
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(str(path)) as writer:
        for start in range(0, ROWS, 1000):
            parts = {name: values[start : start + 1000] for name, values in columns.items()}
            writer.write_segment([ChannelObject("log", *part) for part in parts.items()])


def wav(path: Path, columns: Columns) -> None:
    from scipy.io import wavfile

    wavfile.write(path, 1000, np.column_stack([columns[name] for name in "abcd"]).astype("f4"))


def text(path: Path, columns: Columns) -> None:
    cells = np.column_stack(list(columns.values()))
    np.savetxt(path, cells, "%.9g", ",", header=",".join(columns), comments="")


WRITERS: dict[str, Callable[[Path, Columns], None]] = {
    "Parquet": parquet,
    "HDF5, compressed": hdf5,
    "MATLAB 7.3, compressed": matlab,
    "TDMS, in 1,000 segments": tdms,
    "WAV": wav,
    "CSV": text,
}


def read(path: Path) -> tuple[float, np.ndarray]:
    found, seconds = timed(lambda: cgc.read_table(path))
    return seconds, found["d" if "d" in found else "channel_4"]


def main() -> None:
    rng = np.random.default_rng(0)
    columns = {"t": np.arange(ROWS) / 1000} | {name: rng.uniform(-1, 1, ROWS) for name in "abcd"}
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "record")
        for title, write in WRITERS.items():
            write(path, columns)
            (seconds, last), memory = alone(read, path)
            np.testing.assert_allclose(last, columns["d"], atol=1e-7)
            size = path.stat().st_size / 1e6
            rows.append([title, f"{size:.0f} MB", f"{seconds:.1f} s", f"{memory:.0f} MB"])
    table("Reading a million rows", ["", "file", "time", "memory"], rows)


if __name__ == "__main__":
    main()
