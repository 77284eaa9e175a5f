"""Convert an HDF5 file on standard input to a .npz on standard output.

This runs as a script in a process of its own, because the HDF5 library can crash on a damaged file.
Its argument is JSON: the group or array to read, or null, and the most bytes that may be unpacked.
The archive holds a description as JSON, and then the arrays. No link to another file is followed.
"""

import io
import json
import re
import sys
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

Named = Iterator[tuple[str, np.ndarray | None]]
"""Arrays by their paths, and None for what is no plain array."""

_MATLAB_ARRAYS = {"double", "single", "logical", "char", "cell"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def convert(data: bytes, sheet: str | None, most: int) -> bytes:
    arrays, others, units = {}, [], {}
    with h5py.File(io.BytesIO(data), "r") as file:
        everything = dict(_items(file, "", {file.id}))
        prefix = f"{sheet.strip('/')}/" if sheet else ""
        chosen = {path: item for path, item in everything.items() if f"{path}/".startswith(prefix)}
        size = sum(map(_size, chosen.values()))
        for path, item in chosen.items() if size <= most else ():
            for name, array in _read(path, item):
                if array is None or array.ndim > 2 or array.dtype.kind not in "fiubcUMm":
                    others.append(name)
                else:
                    arrays[name] = array
            if unit := _attribute(item, "units", "unit", "Units", "Unit"):
                units[path] = unit
    names = {"paths": list(everything), "names": list(arrays), "others": others}
    archive = io.BytesIO()
    np.savez(
        archive, np.array(json.dumps(names | {"units": units, "size": size})), *arrays.values()
    )
    return archive.getvalue()


def _items(group: h5py.Group, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """The datasets, and the groups that stand for one object. Links may form a loop."""
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        # MATLAB and PyTables keep their own books in the file.
        if name.startswith(("#refs#", "#subsystem#", "_i_")) or isinstance(item, h5py.Datatype):
            continue
        whole = _attribute(item, "MATLAB_class") not in ("", "struct") or _is_frame(item)
        if isinstance(item, h5py.Dataset) or whole:
            if not _attribute(item, "NAME").startswith("This is a netCDF dimension"):
                yield prefix + name, item
        elif item.id not in seen:
            seen.add(item.id)
            yield from _items(item, f"{prefix}{name}/", seen)


def _attribute(item: Any, *names: str) -> str:
    """The first of these that is text."""
    for name in names:
        value = np.ravel(item.attrs[name])[:1].tolist() if name in item.attrs else []
        if value and isinstance(value[0], str | bytes):
            return _decoded(value[0]).strip()
    return ""


def _decoded(text: str | bytes) -> str:
    raw = text.encode(errors="surrogateescape") if isinstance(text, str) else text
    try:
        return raw.decode()
    except UnicodeError:
        return raw.decode("latin-1")


def _is_frame(item: Any) -> bool:
    return isinstance(item, h5py.Group) and _attribute(item, "pandas_type").startswith("frame")


def _is_readable(item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return False
    return sum(length != 1 for length in item.shape) <= 2 and not (item.external or item.is_virtual)


def _size(item: Any) -> int:
    if _is_frame(item):
        return sum(_size(part) for _, part in _items(item, "", {item.id}))
    return int(item.size) * item.dtype.itemsize if _is_readable(item) else 0


def _check_compression(item: Any) -> None:
    if not isinstance(item, h5py.Dataset):
        return
    properties = item.id.get_create_plist()
    for code, _, _, name in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            sys.exit(f"it is compressed with {_decoded(name) or code}; save it with gzip or zlib")


def _read(path: str, item: Any) -> Named:
    if _is_frame(item):
        parts = {name: part for name, part in _items(item, "", {item.id}) if _is_readable(part)}
        for part in parts.values():
            _check_compression(part)
        columns = _frame_table(parts["table"]) if "table" in parts else _frame(parts)
        yield from ((f"{path}/{name}", array) for name, array in columns)
        return
    _check_compression(item)
    if not _is_readable(item):
        yield path, None
    elif kind := _attribute(item, "MATLAB_class"):
        yield path, _matlab(item) if kind in _MATLAB_ARRAYS else None
    elif item.dtype.names:
        records = item[()].squeeze()
        yield from ((f"{path}/{field}", _plain(records[field])) for field in item.dtype.names)
    else:
        array = _unpacked(_plain(np.asarray(item[()])), item.attrs)
        array = array.squeeze() if array.ndim > 2 else array
        keys = [key for key in ("columns", "column_names", "names") if key in item.attrs]
        names = _plain(np.ravel(item.attrs[keys[0]])).tolist() if keys else []
        if array.shape[1:] == (len(set(names)),) == (len(names),):
            yield from zip((f"{path}/{name}" for name in names), array.T, strict=True)
        else:
            yield path, array


def _plain(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind in "SO" and all(isinstance(cell, str | bytes) for cell in array.flat):
        return np.array([_decoded(cell) for cell in array.flat], str).reshape(array.shape)
    # Without h5py's own metadata, which NumPy would not save.
    return array if array.dtype.kind in "OV" else array.view(np.dtype(array.dtype.str))


def _unpacked(array: np.ndarray, attributes: Any) -> np.ndarray:
    """With the gaps and the scale that the conventions of netCDF declare."""
    keys = ("_FillValue", "missing_value", "scale_factor", "add_offset")
    given = {key: np.ravel(attributes[key]) for key in keys if key in attributes}
    given = {key: value for key, value in given.items() if value.dtype.kind in "fiu"}
    if not given or array.dtype.kind not in "fiu":
        return array
    gaps = np.zeros(array.shape, bool)
    for key in given.keys() & keys[:2]:
        gaps |= np.isin(array, given[key].astype(array.dtype))
    scale, offset = given.get("scale_factor", [1])[0], given.get("add_offset", [0])[0]
    return np.where(gaps, np.nan, array.astype(float) * float(scale) + float(offset))


def _matlab(item: h5py.Dataset) -> np.ndarray | None:
    """MATLAB stores its arrays transposed, text as UTF-16, and cells as references."""
    if item.attrs.get("MATLAB_empty"):
        return np.array("") if _attribute(item, "MATLAB_class") == "char" else np.zeros(0)
    array = np.asarray(item[()]).T
    if _attribute(item, "MATLAB_class") == "char":
        rows = np.atleast_2d(array).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows]).squeeze()
    if h5py.check_ref_dtype(item.dtype):
        cells = [item.file[reference] for reference in array.flat]
        if not all(_is_word(cell) for cell in cells):
            return None
        return np.array([str(_matlab(cell)) for cell in cells]).reshape(array.shape).squeeze()
    if array.dtype.names == ("real", "imag"):
        array = array["real"] + 1j * array["imag"]
    return _plain(array).squeeze()


def _is_word(cell: Any) -> bool:
    is_text = _is_readable(cell) and _attribute(cell, "MATLAB_class") == "char"
    return is_text and cell.size <= 1000


def _frame(parts: dict[str, h5py.Dataset]) -> Named:
    """pandas keeps the columns of one type as a block. Its words are pickled, and stay unread."""
    columns: dict[str, np.ndarray | None] = {}
    for block in [name.removesuffix("_items") for name in parts if name.endswith("_items")]:
        values = parts[f"{block}_values"]
        cells = _timed(values[()], _attribute(values, "value_type")) if values.ndim == 2 else None
        for i, name in enumerate(_plain(parts[f"{block}_items"][()]).tolist()):
            columns[name] = None if cells is None else cells[:, i]
    if "axis1" in parts:
        axis = parts["axis1"]
        index, name = _timed(axis[()], _attribute(axis, "kind")), _attribute(axis, "name")
        # A pickled None stands for no name.
        name = "" if name == "N." else name
        if name or index.dtype.kind != "i":
            yield name or ("time" if index.dtype.kind in "Mm" else "index"), index
    for name in _plain(parts["axis0"][()]).tolist() if "axis0" in parts else columns:
        yield name, columns.get(name)


def _frame_table(table: h5py.Dataset) -> Named:
    """In pandas' other layout, a block is a field. Its names are picked out of a pickle's text."""
    records = table[()]
    for field in records.dtype.names:
        if field == "index":
            index = _timed(records[field], _attribute(table, "index_kind"))
            yield "time" if index.dtype.kind in "Mm" else field, index
            continue
        cells = _timed(records[field], _attribute(table, f"{field}_dtype"))
        cells = cells.reshape(len(records), -1)
        escaped = re.findall(r"^a?V(.*)", _attribute(table, f"{field}_kind"), re.MULTILINE)
        names = [name.encode("latin-1", "replace").decode("raw_unicode_escape") for name in escaped]
        if len(names) == cells.shape[1]:
            yield from zip(names, cells.T, strict=True)
        else:
            yield field, cells


def _timed(stored: np.ndarray, kind: str) -> np.ndarray:
    array, kind = _plain(stored), kind.partition(",")[0].rstrip("]")
    if kind.startswith(("datetime64", "timedelta64")):
        return array.view(f"{kind}]" if "[" in kind else f"{kind}[ns]")
    return array


if __name__ == "__main__":
    sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), *json.loads(sys.argv[1])))
