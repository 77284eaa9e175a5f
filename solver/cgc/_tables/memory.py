"""Tables from arrays and data frames."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from cgc._errors import InputError
from cgc._tables.censoring import limit_of, sides_of
from cgc._tables.names import bracketed_units, split_unit
from cgc._tables.table import Fault, Table


def from_columns(data: Any, source: str) -> Table:
    """From a mapping, a data frame or a structured array. A matrix `z` gives z_1, z_2, …"""
    columns: dict[str, np.ndarray] = {}
    text: dict[str, tuple[str, ...]] = {}
    faults: dict[str, Fault] = {}
    censored: dict[str, np.ndarray] = {}
    typed: dict[str, tuple[str, ...]] = {}
    for name, values in _flattened(data, source):
        if name in columns:
            raise InputError(f"two columns are called {name}", source)
        if values.dtype.kind in "mMfiub":
            columns[name] = _numbers(values)
            continue
        cells = tuple(_text(cell) for cell in values.ravel().tolist())
        sides = sides_of(cells)
        limits = cells if sides is None else tuple(map(limit_of, cells))
        words = {cell for cell in set(limits) if cell and not _is_number(cell)}
        if strays := [row for row, cell in enumerate(limits) if cell in words]:
            columns[name], text[name] = codes(cells).reshape(values.shape), cells
            bounds = 0 if sides is None else np.count_nonzero(sides)
            if 2 * len(strays) <= sum(map(bool, cells)) - bounds:
                faults[name] = Fault.stray(strays[0], cells[strays[0]])
            continue
        columns[name] = np.reshape([float(cell or "nan") for cell in limits], values.shape)
        if sides is not None:
            censored[name] = sides
        if values.size and values.ndim and all(isinstance(cell, str) for cell in values):
            typed[name] = cells
    if not columns:
        raise InputError("the table has no columns", source)
    # A single number holds on every row.
    lengths = {name: len(column) for name, column in columns.items() if column.ndim}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"the columns differ in length: {sizes}", source)
    rows = next(iter(lengths.values()), 1)
    columns = {name: np.array(np.broadcast_to(column, rows)) for name, column in columns.items()}
    text = {name: words if name in lengths else words * rows for name, words in text.items()}
    return Table(
        columns,
        bracketed_units(columns),
        text,
        source,
        faults=faults,
        censored={name: np.resize(sides, rows) for name, sides in censored.items()},
        typed={name: "\n".join(cells) for name, cells in typed.items()},
    )


def codes(words: Sequence[str]) -> np.ndarray:
    """0, 1, … in order of first appearance, and NaN for an empty cell."""
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(w, len(seen)) if w else np.nan for w in words], dtype=float)


def _flattened(data: Any, source: str) -> list[tuple[str, np.ndarray]]:
    if hasattr(type(data), "to_frame"):
        # A series that is labelled by names is one row, and any other is one column.
        labels = list(getattr(data, "index", ()))
        is_row = bool(labels) and all(isinstance(label, str) for label in labels)
        data = dict(data.items()) if is_row else data.to_frame()
    if isinstance(data, np.ndarray) and data.dtype.names:
        pairs = [(name, data[name]) for name in data.dtype.names]
    elif hasattr(data, "items"):
        pairs = list(data.items())
    elif hasattr(data, "columns"):
        pairs = [(name, data[name]) for name in data.columns]
    else:
        raise InputError(
            f"expected a file, a data frame or a mapping from names to arrays, "
            f"not {type(data).__name__}",
            source,
        )
    flat = []
    for name, values in _index_columns(data, dict(pairs)) + pairs:
        try:
            array = np.asanyarray(values)
        except ValueError:
            raise InputError("its rows differ in length", f"{source}, column {name}") from None
        if array.ndim > 2:
            raise InputError(f"it has {array.ndim} dimensions", f"{source}, column {name}")
        if array.ndim == 2 and array.shape[1] != 1:
            flat += [(f"{name}_{i}", column) for i, column in enumerate(array.T, 1)]
        else:
            flat.append((str(name), array[:, 0] if array.ndim == 2 else array))
    return [part for name, array in flat for part in _real_parts(name, array)]


def _real_parts(name: str, values: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """A complex `Z [Ω]` gives `Z.real [Ω]` and `Z.imag [Ω]`, as a complex variable has them."""
    if values.dtype.kind != "c":
        return [(name, values)]
    values = np.ma.filled(values, np.nan)
    values = np.where(np.isnan(values), complex(np.nan, np.nan), values)
    stem = split_unit(name)[0]
    unit = name.strip().removeprefix(stem.strip())
    return [(f"{stem}.real{unit}", values.real), (f"{stem}.imag{unit}", values.imag)]


def _index_columns(data: Any, taken: Collection[str]) -> list[tuple[str, Any]]:
    """The named levels of a data frame's index. The dates of a lone column need no name."""
    index: Any = getattr(data, "index", None)
    names = list(getattr(index, "names", ()))
    if names == [None] and len(taken) == 1 and index.dtype.kind in "mM":
        names = ["time"]
    return [
        (name, index.get_level_values(level))
        for level, name in enumerate(names)
        if name and name not in taken
    ]


def _numbers(values: np.ndarray) -> np.ndarray:
    kind = values.dtype.kind
    if kind in "mM":
        elapsed = values - np.datetime64(0, "s") if kind == "M" else values
        return elapsed / np.timedelta64(1, "s")
    return np.ma.filled(values.astype(float), np.nan)


def _text(cell: object) -> str:
    if isinstance(cell, datetime) and cell == cell:
        return repr(cell.replace(tzinfo=cell.tzinfo or UTC).timestamp())
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return "" if text in ("None", "nan", "<NA>", "NaT") else text.strip()


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
