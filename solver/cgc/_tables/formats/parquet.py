"""Apache Parquet."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.formats.archives import check_unpacked_size, reporting_damage
from cgc._tables.limits import check_size
from cgc._tables.memory import from_columns
from cgc._tables.names import listing
from cgc._tables.table import Table

_UNNAMED_INDEX = "__index_level_0__"


def recognises(data: bytes) -> bool:
    # Text may start with these letters too, but not go on with a control code.
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15")


def read(data: bytes, source: str, reading: Reading) -> Table:
    with reporting_damage("Parquet", source):
        stored = _stored(data, source)
        found = _index(stored)
        units = {}
        for field, column in zip(stored.schema, stored.columns, strict=True):
            found += _arrays(field.name, column)
            metadata = field.metadata or {}
            if unit := metadata.get(b"unit") or metadata.get(b"units"):
                units[field.name] = unit.decode(errors="replace")
    names = [name for name, _ in found]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"two columns are called {twice}", source)
    columns = {name: array for name, array in found if array is not None}
    # pandas saves an index that has no name too. If it only numbers the rows, it is of no use.
    index = columns.pop(_UNNAMED_INDEX, None)
    if index is not None and not str(stored.schema.field(_UNNAMED_INDEX).type).startswith("int"):
        columns = {"time" if index.dtype.kind in "mM" else "index": index} | columns
    if not stored.num_rows:
        raise InputError("the table has no rows", source)
    check_size(stored.num_rows, sum(a.size // stored.num_rows for a in columns.values()), source)
    table = from_columns(columns, source)
    others = [name for name, array in found if array is None]
    doubts = (
        (f"left out {listing(others)}, for holding neither numbers nor words",) if others else ()
    )
    return replace(table, units=table.units | units, doubts=doubts)


def _stored(data: bytes, source: str) -> Any:
    """The file's table, once its description shows that it is within the limits."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_size(about.num_rows, about.num_columns, source)
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    cells = sum(group.column(i).num_values for group in groups for i in range(group.num_columns))
    check_unpacked_size(max(8 * cells, sum(g.total_byte_size for g in groups)), len(data), source)
    # As a dictionary, a word that is repeated a million times is held once.
    words = [field.name for field in file.schema_arrow if "string" in str(field.type)]
    return ParquetFile(pa.BufferReader(data), read_dictionary=words).read(use_threads=False)


def _index(stored: Any) -> list[tuple[str, np.ndarray | None]]:
    """pandas saves an evenly spaced index only as its ends."""
    indices = (stored.schema.pandas_metadata or {}).get("index_columns", ())
    return [
        (str(index["name"]), index["start"] + index["step"] * np.arange(stored.num_rows))
        for index in indices
        if isinstance(index, dict) and index.get("name")
    ]


def _arrays(name: str, column: Any) -> Iterator[tuple[str, np.ndarray | None]]:
    """A struct gives each of its fields, and lists of one length a matrix."""
    import pyarrow as pa

    kind, types = column.type, pa.types
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if types.is_struct(kind):
        for field, part in zip(kind, column.flatten(), strict=True):
            yield from _arrays(f"{name}_{field.name}", part)
    elif types.is_dictionary(kind):
        words = np.array([*column.dictionary.to_pylist(), None], object)
        yield name, words[column.indices.cast(pa.int64()).fill_null(-1).to_numpy()]
    elif types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        parts = list(_arrays(name, column.flatten()))
        cells = parts[0][1] if len(parts) == 1 else None
        lengths = column.value_lengths().unique().to_pylist()
        even = len(lengths) == 1 and lengths[0] and cells is not None and cells.ndim == 1
        yield name, cells.reshape(len(column), -1) if even and cells is not None else None
    elif types.is_time(kind):
        ticks = column.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
        yield name, ticks.to_numpy(zero_copy_only=False)
    elif types.is_temporal(kind) or types.is_floating(kind) or "string" in str(kind):
        yield name, column.to_numpy(zero_copy_only=False)
    elif types.is_primitive(kind) or types.is_decimal(kind) or types.is_null(kind):
        yield name, column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    else:
        yield name, None
