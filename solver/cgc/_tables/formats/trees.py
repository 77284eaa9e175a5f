"""A table from arrays that lie in groups, as in HDF5 and TDMS. A path is `group/array`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from cgc._errors import InputError
from cgc._tables.arrays import from_arrays
from cgc._tables.names import listing, renamed
from cgc._tables.table import Table


def choices(paths: Iterable[str]) -> list[str]:
    """What the option `sheet` may be: the groups, and then the arrays."""
    paths = list(paths)
    groups = (path[:i] for path in paths for i, mark in enumerate(path) if mark == "/")
    return list(dict.fromkeys([*groups, *paths]))


def is_chosen(path: str, sheet: str | None) -> bool:
    return sheet is None or f"{path}/".startswith(f"{sheet.strip('/')}/")


def check_choice(paths: Iterable[str], sheet: str | None, source: str) -> None:
    paths = list(paths)
    if sheet is not None and not any(is_chosen(path, sheet) for path in paths):
        cause = f"there is no group or array {sheet}; there are {listing(choices(paths))}"
        raise InputError(cause, source)


def from_tree(
    arrays: Mapping[str, np.ndarray], units: Mapping[str, str], source: str, transposed: bool | None
) -> tuple[Table, list[str]]:
    """The arrays of the commonest length, with their paths. Equal names take their group's."""
    groups = {path.rpartition("/")[0] for path in arrays}
    shared = len(next(iter(groups)) + "/") if len(groups) == 1 and groups != {""} else 0
    local = {path[shared:]: array for path, array in arrays.items()}
    table = from_arrays(local, source, None, transposed)
    paths = {path[shared:]: path for path in arrays}
    origins = {name: _origin(name, paths) for name in table}
    own_units = {name: units[path] for name, path in origins.items() if path and path in units}
    used = list(dict.fromkeys(filter(None, origins.values())))
    leaves = [name.rpartition("/")[2] if origins[name] else name for name in table]
    counts = Counter(leaves)
    names = [
        leaf if counts[leaf] == 1 else name.replace("/", "_")
        for name, leaf in zip(table, leaves, strict=True)
    ]
    notes = table.notes
    if len(named := sorted(groups - {""})) > 1:
        notes += (f"one of the groups {listing(named)} can be chosen with --sheet",)
    table = replace(table, units=table.units | own_units, notes=notes)
    return (renamed(table, names) if len(set(names)) == len(names) else table), used


def _origin(column: str, paths: Mapping[str, str]) -> str | None:
    """The path of its array, of which it may be one column, or the real or imaginary part."""
    whole = column.removesuffix(".real").removesuffix(".imag")
    return paths.get(column) or paths.get(whole) or paths.get(whole.rpartition("_")[0])
