"""MATLAB's .mat files, of versions 4 to 7.3."""

import re
import struct
import zlib
from dataclasses import replace

import numpy as np

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.arrays import from_arrays
from cgc._tables.formats import hdf5
from cgc._tables.formats.archives import check_unpacked_size, reporting_damage
from cgc._tables.formats.child import converted
from cgc._tables.names import listing
from cgc._tables.table import Table

# Version 4 has no signature, but starts with a type, a shape, a flag and a name.
_VERSION_4 = re.compile(
    rb"[\x00-\x34]\0\0\0.{8}[\0\1]\0\0\0[\x02-\x40]\0\0\0[A-Za-z]"  # little-endian
    rb"|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\x02-\x40][A-Za-z]",  # big-endian
    re.DOTALL,
)
_COMPRESSED = 15


def recognises(data: bytes) -> bool:
    marked = data[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM")
    return marked or bool(_VERSION_4.match(data))


def sheets(data: bytes, source: str) -> list[str]:
    return hdf5.sheets(data, source) if _is_hdf5(data) else list(_arrays(data, source)[0])


def read(data: bytes, source: str, reading: Reading) -> Table:
    advice = "write a table or other object with writetable, or save its columns as arrays"
    if _is_hdf5(data):
        return hdf5.read(data, source, reading, advice)
    arrays, others = _arrays(data, source)
    if others and not arrays:
        raise InputError(f"it holds no plain arrays; {advice}", source)
    table = from_arrays(arrays, source, reading.sheet, reading.transposed)
    doubts = (f"left out {listing(others)}; {advice}",) if others else ()
    return replace(table, doubts=table.doubts + doubts)


def _is_hdf5(data: bytes) -> bool:
    """Version 7.3 is."""
    return data[124:128] == b"\x00\x02IM"


def _arrays(data: bytes, source: str) -> tuple[dict[str, np.ndarray], list[str]]:
    """The arrays by name, those in structs included; and the names of everything else."""
    with reporting_damage("MATLAB data", source):
        _check_size(data, source)
        names, others, *arrays = converted("matlab_process.py", data)
    return dict(zip(names.tolist(), arrays, strict=True)), others.tolist()


def _check_size(data: bytes, source: str) -> None:
    """Add up what the compressed elements unpack to, without keeping it."""
    if _VERSION_4.match(data):
        return
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    offset, size = 128, 0
    while offset + tag.size <= len(data):
        kind, length = tag.unpack_from(data, offset)
        offset += tag.size + length
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            for start in range(offset - length, min(offset, len(data)), 1 << 16):
                size += len(inflater.decompress(data[start : min(start + (1 << 16), offset)]))
                check_unpacked_size(size, len(data), source)
