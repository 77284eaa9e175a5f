"""The tables of a diagram: from its links, and from the data that add to them or replace them."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cgc._diagram.document import Diagram, Link, Reading
from cgc._diagram.domains import parse_domain
from cgc._diagram.formulas import evaluate_formula
from cgc._errors import InputError
from cgc._tables.known import with_known_rows, without_known_files
from cgc._tables.names import bare, find_columns, folded
from cgc._tables.read import as_table, read_table
from cgc._tables.table import Table
from cgc._tables.vectors import classes, column_range

_NUDGE = 1e-6
"""Of a limit: far above rounding, and too little to pass a turn of the formula."""


def load_tables(diagram: Diagram, data: Any = None) -> tuple[Diagram, dict[str, Table]]:
    """The diagram with a link for each table of `data`, and the table of every link by name.

    `data` is one table, a list of files, or a mapping from names to tables. The diagram that is
    returned holds the rows of its known functions.
    """
    diagram = with_known_rows(diagram)
    links = {link.name: link for link in diagram.links}
    if len(links) < len(diagram.links):
        names = [link.name for link in diagram.links]
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError("two tables have this name", f"table {twice}", twice)
    given = {}
    for name, item in named_data(diagram, data).items():
        table = as_table(item, name)
        path = os.path.abspath(item) if _is_path(item) else None
        link = _relinked(links.get(name, Link(name=name)), path, table)
        links[name], given[name] = _with_possible_values(link, table)
    tables = {
        name: given[name] if name in given else load_link(link) for name, link in links.items()
    }
    return diagram.model_copy(update={"links": tuple(links.values())}), tables


def named_data(diagram: Diagram, data: Any) -> dict[str, Any]:
    """Each table of `data`, still unread, by its name."""
    return name_tables(diagram, _entries(data))


def name_tables(diagram: Diagram, entries: Sequence[tuple[str | None, Any]]) -> dict[str, Any]:
    """Name the tables that have no name: as the diagram's only table, else by the file's stem."""
    # A table generated on a domain is part of the model, so it goes only if it is named.
    sole = len(entries) == len(diagram.links) == 1 and diagram.links[0].domain is None
    named: dict[str, Any] = {}
    for name, item in entries:
        if name is None:
            name = diagram.links[0].name if sole else Path(item).stem if _is_path(item) else "data"
        if name in named:
            raise InputError("two tables have this name; give each its own", f"table {name}")
        if not name.strip(". ") or any(mark in name for mark in "/\\\0"):
            raise InputError("a table's name must also serve as a file's name", f'table "{name}"')
        named[name] = item
    return named


def load_link(link: Link) -> Table:
    """The table of one link, with its `values` columns."""
    try:
        return _with_values(link, _linked_table(link))
    except InputError as error:
        raise InputError(error.cause, error.place or f"table {link.name}", link.name) from error


def fresh_table(link: Link, level: int) -> Table:
    """The table of a link on a domain, at other points than its own."""
    points = parse_domain(str(link.domain)).other_points(level)
    return _with_values(link, as_table(points, link.name))


def embed(diagram: Diagram, tables: Mapping[str, Table]) -> Diagram:
    """The diagram with the cells of `tables` inside it, so that it needs no file."""
    names = {folded(node.name) for node in diagram.nodes}
    groupings = {node.per for node in diagram.nodes if node.kind == "constant" and node.per}
    links = [
        _embedded(link, tables[link.name], names, groupings) if link.name in tables else link
        for link in diagram.links
    ]
    return without_known_files(diagram).model_copy(update={"links": tuple(links)})


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _entries(data: Any) -> list[tuple[str | None, Any]]:
    if data is None:
        return []
    if isinstance(data, list | tuple) and all(map(_is_path, data)):
        return [(None, path) for path in data]
    if isinstance(data, Mapping) and all(map(_is_table, data.values())):
        return [(str(name), item) for name, item in data.items()]
    return [(None, data)]


def _is_table(item: Any) -> bool:
    structured = isinstance(item, np.ndarray) and item.dtype.names is not None
    return _is_path(item) or isinstance(item, Mapping) or hasattr(item, "columns") or structured


def _relinked(link: Link, path: str | None, table: Table) -> Link:
    """The link on another table, keeping what still applies."""
    columns = {
        name: column
        for name, column in link.columns.items()
        if column is None or column in link.values or _has_columns(column, table)
    }
    # The new table's own column goes before a formula, unless the formula converts it.
    values = {
        name: formula
        for name, formula in link.values.items()
        if not find_columns(name, table) or name in re.findall(r"\w+", formula)
    }
    stale: dict[str, Any] = {"cells": None, "domain": None, "reading": Reading(), "excluded": {}}
    stale |= {"labels": {}, "typed": {}, "censored": {}}
    fresh = {"path": path, "values": values, "columns": columns}
    return link.model_copy(update=stale | fresh)


def _has_columns(wanted: str, table: Table) -> bool:
    """Whether it names a column, a range of them, or the stem of a vector's."""
    return any(find_columns(wanted + end, table) for end in ("", "_1")) or bool(
        column_range(wanted, table)
    )


def _with_possible_values(link: Link, table: Table) -> tuple[Link, Table]:
    """Drop the formulas that a new table lacks the columns for, as rows to predict often do."""
    kept = link.model_copy(update={"values": {}})
    for name, formula in link.values.items():
        trial = link.model_copy(update={"values": kept.values | {name: formula}})
        try:
            _with_values(trial, table)
        except InputError as error:
            table = replace(table, doubts=(*table.doubts, f"{name} is left out: {error.cause}"))
        else:
            kept = trial
    return kept, _with_values(kept, table)


def _linked_table(link: Link) -> Table:
    if link.cells is not None:
        cells = {name: np.array(column, dtype=float) for name, column in link.cells.items()}
        table = as_table(cells, link.name)
        text = {
            name: _labelled(link.cells[name], words)
            for name, words in link.labels.items()
            if name in link.cells
        }
        sides = {n: np.array(s, np.int8) for n, s in link.censored.items() if len(s) == table.rows}
        typed = {n: "\n".join(words) for n, words in link.typed.items() if len(words) == table.rows}
        units = table.units | link.reading.units
        return replace(table, units=units, text=text, censored=sides, typed=typed)
    if link.path is not None:
        if not os.path.exists(link.path):
            cause = f"there is no such file, and table {link.name} is read from it"
            raise InputError(cause, link.path)
        return read_table(link.path, link.reading)
    if link.domain is not None:
        return as_table(parse_domain(link.domain).points(), link.name)
    raise InputError(f"it has no data; attach a file, or give --data {link.name}=FILE")


def _labelled(codes: Sequence[float | None], words: Sequence[str]) -> tuple[str, ...]:
    known: dict[float | None, str] = dict(enumerate(words))
    return tuple(known.get(code, "") for code in codes)


def _with_values(link: Link, table: Table) -> Table:
    if not link.values:
        return table
    extended = table
    for name, formula in link.values.items():
        try:
            cells = _computed(formula, extended)
            sides = _censoring(formula, extended, cells)
        except InputError as error:
            raise InputError(error.cause, f"table {link.name}, column {name}", link.name) from error
        extended = extended.with_columns({name: cells})
        if sides.any():
            extended = replace(extended, censored=extended.censored | {name: sides})
    return replace(extended, base=table)


def _computed(formula: str, table: Table) -> np.ndarray:
    numeric = {c: cells for c, cells in table.items() if c not in table.text}
    result = evaluate_formula(formula, {bare(c): v for c, v in numeric.items()} | numeric)
    return np.array(np.broadcast_to(result, table.rows), dtype=float)


def _censoring(formula: str, table: Table, cells: np.ndarray) -> np.ndarray:
    """A formula of a limit is a limit, on the side to which it moves with the value."""
    moves = [np.zeros(table.rows)]
    for column, sides in table.censored.items():
        beyond = table[column] + sides * _NUDGE * np.where(table[column], np.abs(table[column]), 1)
        moved = _computed(formula, table.with_columns({column: beyond}))
        moves.append(np.nan_to_num(np.sign(moved - cells)))
    low, high = np.min(moves, axis=0), np.max(moves, axis=0)
    for row in np.flatnonzero(low * high < 0)[:1].tolist():
        raise InputError(f"in row {row + 1} it joins two limits, and so is bounded on neither side")
    return (low + high).astype(np.int8)


def _embedded(link: Link, table: Table, variables: set[str], groupings: set[str]) -> Link:
    # Formulas on a file's columns stay formulas, so that they apply to new rows too.
    table, values = (table, {}) if link.domain else (table.base or table, link.values)
    cells, labels = {}, {}
    grouping = {c for per in groupings for c in find_columns(link.columns.get(per) or per, table)}
    for name, column in table.items():
        matched = folded(name) in variables or name in link.columns.values()
        if name in table.faults and matched and name not in grouping:
            raise table.text_error(name, link.name)
        # Words are kept only as labels, and as the codes of runs.
        if name not in table.text or folded(name) == "run":
            cells[name] = tuple(v if math.isfinite(v) else None for v in column.tolist())
            if name in table.text:
                pairs = zip(column.tolist(), table.text[name], strict=True)
                known = {int(code): word for code, word in pairs if word}
                labels[name] = tuple(known.get(k, "") for k in range(max(known, default=-1) + 1))
        elif name in grouping or classes(table, name):
            labels[name] = words = tuple(word for word in dict.fromkeys(table.text[name]) if word)
            cells[name] = tuple(float(words.index(w)) if w else None for w in table.text[name])
    reading = Reading(units={name: unit for name, unit in table.units.items() if name in cells})
    inside = {"cells": cells, "reading": reading, "path": None, "domain": None, "values": values}
    typed = {name: table.labels(name) for name in sorted(grouping) if name in table.typed}
    censored = {name: tuple(sides.tolist()) for name, sides in table.censored.items()}
    words_and_limits = {"labels": labels, "typed": typed, "censored": censored}
    return link.model_copy(update=inside | words_and_limits)
