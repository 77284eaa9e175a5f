"""A table from named arrays that need not all belong to it, as in a .npz or .mat file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cgc._errors import InputError
from cgc._tables.masks import masked
from cgc._tables.memory import from_columns
from cgc._tables.names import listing, renamed
from cgc._tables.table import Table

_NAME_LISTS = ("names", "columns", "variables", "header", "colheaders", "labels")


def from_arrays(arrays: Mapping[str, np.ndarray], source: str, only: str | None = None) -> Table:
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
        table = _of_one_length({only: arrays[only]}, source)
    elif has_mask(arrays):
        mask = from_columns({"X": arrays.pop("M")}, f"{source}, mask M")
        table = masked(from_columns({"X": arrays.pop("X")}, source), mask)
        doubts = (f"left out {listing(arrays)}, beside X and M",) if arrays else ()
        table = replace(table, doubts=doubts)
    else:
        table = _of_one_length(arrays, source)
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


def _of_one_length(arrays: dict[str, np.ndarray], source: str) -> Table:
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
    kept, scalars = {}, []
    for name, array in columns.items():
        if array.shape[:1] == (rows,):
            kept[name] = array
        elif array.shape[1:] == (rows,):
            kept[name] = array.T
        elif not array.ndim and array.dtype.kind in "fiub":
            scalars.append(name)
    table = from_columns(kept | {name: columns[name] for name in scalars}, source)
    left = [n for n, a in arrays.items() if n not in (*kept, *scalars) and not a.dtype.names]
    notes = (f"single numbers hold on every row: {listing(scalars)}",) if scalars else ()
    doubts = (f"left out {listing(left)}, for not having {rows} rows",) if left else ()
    return replace(table, notes=notes, doubts=doubts)
