"""NumPy's .npy and .npz. Pickled objects, which could run code, are never loaded."""

import io

import numpy as np

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.arrays import from_arrays
from cgc._tables.formats.archives import member_names, open_archive, reporting_damage
from cgc._tables.table import Table

_MAGIC = b"\x93NUMPY"


def recognises(data: bytes) -> bool:
    return data.startswith(_MAGIC) or bool(sheets(data, ""))


def sheets(data: bytes, source: str) -> list[str]:
    return [name.removesuffix(".npy") for name in member_names(data) if name.endswith(".npy")]


def read(data: bytes, source: str, reading: Reading) -> Table:
    with reporting_damage("NumPy arrays", source):
        if data.startswith(_MAGIC):
            arrays = {"column": _array(data, source)}
        else:
            archive = open_archive(data, source)
            arrays = {n: _array(archive.read(f"{n}.npy"), source) for n in sheets(data, source)}
    return from_arrays(arrays, source, reading.sheet, reading.transposed)


def _array(data: bytes, source: str) -> np.ndarray:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        cause = "it holds pickled Python objects, which could run code; save arrays of numbers"
        raise InputError(cause, source) from None
