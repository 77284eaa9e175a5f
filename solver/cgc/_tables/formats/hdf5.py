"""HDF5, and what is built on it: MATLAB's format 7.3, netCDF-4, and the frames of pandas."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.formats.archives import check_unpacked_size, most_unpacked, reporting_damage
from cgc._tables.formats.child import converted
from cgc._tables.formats.trees import check_choice, choices, from_tree
from cgc._tables.names import listing
from cgc._tables.table import Table

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_ADVICE = "only arrays of numbers or text, in one or two dimensions, are read"


def recognises(data: bytes) -> bool:
    """A block of the user's own may come first, of 512 bytes or a doubling of that."""
    return any(data.startswith(_SIGNATURE, at) for at in (0, *(512 << i for i in range(12))))


def sheets(data: bytes, source: str) -> list[str]:
    return choices(_load(data, source, None, 0)[0]["paths"])


def read(data: bytes, source: str, reading: Reading, advice: str = _ADVICE) -> Table:
    """`advice` says what to do about all that is no plain array."""
    contents, arrays = _load(data, source, reading.sheet, most_unpacked(len(data)))
    check_choice(contents["paths"], reading.sheet, source)
    check_unpacked_size(contents["size"], len(data), source)
    if not arrays:
        raise InputError(f"it holds no plain arrays; {advice}", source)
    named = dict(zip(contents["names"], arrays, strict=True))
    table, _ = from_tree(named, contents["units"], source, reading.transposed)
    doubts = (f"left out {listing(contents['others'])}; {advice}",) if contents["others"] else ()
    return replace(table, doubts=table.doubts + doubts)


def _load(
    data: bytes, source: str, sheet: str | None, most: int
) -> tuple[dict[str, Any], list[np.ndarray]]:
    with reporting_damage("MATLAB data" if data.startswith(b"MATLAB") else "HDF5", source):
        contents, *arrays = converted("hdf5_process.py", data, json.dumps([sheet, most]))
        return json.loads(contents.item()), arrays
