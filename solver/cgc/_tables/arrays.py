"""A table from named arrays that need not all belong to it, as in a .npz or .mat file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cgc._errors import InputError
from cgc._tables.limits import MAX_COLUMNS, check_size
from cgc._tables.masks import masked
from cgc._tables.memory import from_columns
from cgc._tables.names import listing, renamed
from cgc._tables.orientation import MAY_BE_TRANSPOSED, TAKEN_AS_TRANSPOSED, is_axis, is_wide
from cgc._tables.table import Table

_NAME_LISTS = ("names", "columns", "variables", "header", "colheaders", "labels")
_MOST_SIGNALS = 256
"""The channels of a large recorder. More rows than this are samples."""


def from_arrays(
    arrays: Mapping[str, np.ndarray],
    source: str,
    only: str | None = None,
    transposed: bool | None = None,
) -> Table:
    """The array called `only`; else X under the mask M; else all arrays of the commonest length."""
    arrays = dict(arrays)
    lists = [key for key in _NAME_LISTS if key in arrays and arrays[key].dtype.kind in "USO"]
    matrices = [only] if only else [key for key, array in arrays.items() if _is_matrix(array)]
    names: list[str] = []
    if lists and matrices:
        names = [str(name).strip() for name in arrays.pop(lists[0]).astype(str).flat]
    if only is not None:
        if only not in arrays:
            raise InputError(f"there is no array {only}; there are {listing(arrays)}", source)
        table = _of_one_length({only: arrays[only]}, source, transposed, len(names))
    elif has_mask(arrays):
        cells, observed = (np.transpose(a) if transposed else a for a in map(arrays.pop, "XM"))
        for matrix in (cells, observed):
            check_size(matrix.shape[0], matrix.shape[1], source)
        mask = from_columns({"X": observed}, f"{source}, mask M")
        table = masked(from_columns({"X": cells}, source), mask)
        doubts = (f"left out {listing(arrays)}, beside X and M",) if arrays else ()
        table = replace(table, doubts=doubts)
    else:
        table = _of_one_length(arrays, source, transposed, len(names))
    if not names:
        return table
    # The list names the columns of the matrix, and any vectors beside it keep their own names.
    own = [c for c in table if c.rpartition("_")[0] in matrices]
    if len(own) != len(names):
        cause = f"{lists[0]} has {len(names)} names for {len(own)} columns"
        raise InputError(cause, source)
    new = dict(zip(own, names, strict=True))
    return renamed(table, [new.get(column, column) for column in table])


def has_mask(arrays: Any) -> bool:
    """Whether these are the paper's X and M, and not variables that happen to be called so."""
    if not (isinstance(arrays, Mapping) and "X" in arrays and "M" in arrays):
        return False
    return _is_matrix(arrays["X"]) and _is_matrix(arrays["M"])


def _is_matrix(array: Any) -> bool:
    return np.ndim(array) == 2 and min(np.shape(array)) > 1


def _has_samples_in_columns(wide: np.ndarray, arrays: Mapping[str, np.ndarray]) -> bool:
    """Whether a wide matrix is a few signals: its first row is a time, or they are very long."""
    signals, samples = wide.shape
    if signals > _MOST_SIGNALS:
        return False
    timed = any(array.shape == (samples,) and is_axis(array) for array in arrays.values())
    # Curves that all rise are no time and its signals.
    clocked = is_axis(wide[0]) and (signals <= 2 or not all(map(is_axis, wide)))
    return clocked or samples > MAX_COLUMNS or (timed and samples >= 100 * signals)


def _of_one_length(
    arrays: dict[str, np.ndarray], source: str, transposed: bool | None, named: int
) -> Table:
    """`named` is how many columns the file has names for."""
    columns: dict[str, np.ndarray] = {}
    for name, array in arrays.items():
        array = array.squeeze() if array.ndim > 1 and len(arrays) > 1 else array
        if array.dtype.names and array.ndim == 1:
            columns |= {field: array[field] for field in array.dtype.names}
        elif array.size and array.ndim <= 2 and not array.dtype.names:
            columns[name] = array
    lengths = Counter(len(array) for array in columns.values() if array.ndim)
    if not lengths:
        raise InputError("it holds no vector or matrix", source)
    rows = max(lengths, key=lambda length: (lengths[length], length))
    matrices = [array for array in columns.values() if array.ndim == 2 and len(array) == rows]
    doubts: tuple[str, ...] = ()
    if transposed is None and matrices and is_wide(rows, samples := matrices[0].shape[1]):
        # A vector with a number for each row, or a name for each column, shows that all is well.
        upright = named == samples or any(array.shape == (rows,) for array in columns.values())
        if not upright and (named == rows or _has_samples_in_columns(matrices[0], columns)):
            transposed, doubts = True, (TAKEN_AS_TRANSPOSED,)
        elif not upright:
            doubts = (MAY_BE_TRANSPOSED,)
    if transposed:
        turned = {name: array.T for name, array in arrays.items()}
        table = _of_one_length(turned, source, False, named)
        return replace(table, doubts=doubts + table.doubts)
    kept, scalars = {}, []
    for name, array in columns.items():
        if array.shape[:1] == (rows,):
            kept[name] = array
        elif array.shape[1:] == (rows,):
            kept[name] = array.T
        elif not array.ndim and array.dtype.kind in "fiub":
            scalars.append(name)
    check_size(rows, sum(array.size // rows for array in kept.values()) + len(scalars), source)
    table = from_columns(kept | {name: columns[name] for name in scalars}, source)
    left = [n for n, a in arrays.items() if n not in (*kept, *scalars) and not a.dtype.names]
    notes = (f"single numbers hold on every row: {listing(scalars)}",) if scalars else ()
    doubts += (f"left out {listing(left)}, for not having {rows} rows",) if left else ()
    return replace(table, notes=notes, doubts=doubts)
