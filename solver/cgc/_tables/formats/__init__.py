"""The kinds of file that hold tables. To add one, write its module and list it in FORMATS."""

from collections.abc import Callable
from dataclasses import dataclass

from cgc._diagram.document import Reading
from cgc._tables.formats import hdf5, matlab, numpy_files, parquet, tdms, text, wav, workbook
from cgc._tables.table import Table


@dataclass(frozen=True)
class Format:
    title: str
    suffixes: tuple[str, ...]
    """For file dialogs. A file is recognised by its content, since names often mislead."""
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, str, Reading], Table]
    """From the content, its source for messages, and the options."""
    sheets: Callable[[bytes, str], list[str]] = lambda data, source: []


FORMATS = (
    Format(
        "NumPy arrays",
        (".npy", ".npz"),
        numpy_files.recognises,
        numpy_files.read,
        numpy_files.sheets,
    ),
    Format("MATLAB data", (".mat",), matlab.recognises, matlab.read, matlab.sheets),
    Format("HDF5", (".h5", ".hdf5", ".nc"), hdf5.recognises, hdf5.read, hdf5.sheets),
    Format("Parquet", (".parquet",), parquet.recognises, parquet.read),
    Format("TDMS", (".tdms",), tdms.recognises, tdms.read, tdms.sheets),
    Format("WAV", (".wav",), wav.recognises, wav.read),
    Format(
        "Workbooks",
        (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
        workbook.recognises,
        workbook.read,
        workbook.sheets,
    ),
    Format(
        "Text",
        (".csv", ".tsv", ".txt", ".dat", ".lvm", ".asc", ".prn", ".dta", ".rdb", ".log"),
        lambda data: True,
        text.read,
    ),
)


def format_of(data: bytes) -> Format:
    return next(format for format in FORMATS if format.recognises(data))
