"""Convert a .mat file on standard input to a .npz on standard output.

This runs as a script in a process of its own, because SciPy's reader can crash on a damaged file.
The archive holds the names of the arrays, the names of everything else, and then the arrays.
"""

import io
import sys
from typing import Any

import numpy as np
from scipy.io import loadmat


def convert(data: bytes) -> bytes:
    content = loadmat(io.BytesIO(data), simplify_cells=True)
    pending: list[tuple[str, Any]] = [(n, v) for n, v in content.items() if n[:2] != "__"]
    arrays: dict[str, np.ndarray] = {}
    others = []
    while pending:
        name, value = pending.pop(0)
        if isinstance(value, dict):
            taken = {*arrays, *(other for other, _ in pending)}
            prefix = f"{name}_" if taken & set(value) else ""
            pending[:0] = [(prefix + field, item) for field, item in value.items()]
        elif (array := _plain(value)) is None:
            others.append(name)
        else:
            arrays[name] = array
    archive = io.BytesIO()
    np.savez(archive, np.array(list(arrays), str), np.array(others, str), *arrays.values())
    return archive.getvalue()


def _plain(value: Any) -> np.ndarray | None:
    if not isinstance(value, np.ndarray | int | float | complex | str):
        return None
    array = np.asarray(value)
    if array.dtype.kind == "O" and all(isinstance(item, str) for item in array.flat):
        return array.astype(str)
    return array if array.dtype.kind in "fiubcU" else None


if __name__ == "__main__":
    sys.stdout.buffer.write(convert(sys.stdin.buffer.read()))
