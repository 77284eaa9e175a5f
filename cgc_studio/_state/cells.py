"""Edits to the cells of a table. They go into the document, and never into the user's file."""

from collections.abc import Iterable, Mapping

from cgc._diagram.document import Diagram
from cgc._errors import InputError
from cgc._tables.binding import embed
from cgc._tables.table import Table
from cgc_studio._state.elements import Ref, changed, find

Cell = tuple[str, int]
"""A column and a row."""


def blank_table(columns: Iterable[str]) -> dict[str, tuple[None, ...]]:
    """One empty row, to type or paste into."""
    return dict.fromkeys(columns, (None,))


def with_column(diagram: Diagram, link: Ref, columns: Iterable[str]) -> Diagram:
    """The diagram with more, empty, columns in a table that it holds itself."""
    cells = find(diagram, link).cells or {}
    rows = max(map(len, cells.values()), default=1)
    return changed(diagram, link, cells=cells | {c: cells.get(c, (None,) * rows) for c in columns})


def read_number(text: str) -> float | None:
    """What is typed in a cell or a field; None if it is blank. Raises InputError."""
    if not text.strip():
        return None
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        hint = "; write a point for the decimal mark" if "," in text else ""
        raise InputError(f'"{text.strip()[:40]}" is not a number{hint}') from None


def read_cell(text: str) -> tuple[float | None, int]:
    """The number, and -1 or 1 if it is only a limit, as in <0.5 and >100. Raises InputError."""
    side = {"<": -1, ">": 1}.get(text.strip()[:1], 0)
    number = read_number(text.strip()[abs(side) :])
    return (number, side) if number is not None else (read_number(text), 0)


def with_cells(diagram: Diagram, link: Ref, table: Table, texts: Mapping[Cell, str]) -> Diagram:
    """The diagram with the table embedded and some cells set. It grows to hold them.

    Raises InputError.
    """
    if find(diagram, link).cells is None:
        diagram = embed(diagram, {link.name: table})
    rows = max(table.rows, *(row + 1 for _, row in texts))
    columns = {
        name: [*column, *[None] * (rows - len(column))]
        for name, column in find(diagram, link).cells.items()
    }
    old = find(diagram, link)
    sides = {name: [*each, *[0] * (rows - len(each))] for name, each in old.censored.items()}
    labels = {name: list(words) for name, words in old.labels.items()}
    for (name, row), text in texts.items():
        if name in labels and text.strip():
            labels[name] += [text.strip()] * (text.strip() not in labels[name])
            value, side = float(labels[name].index(text.strip())), 0
        else:
            value, side = read_cell(text)  # type: ignore[assignment]
        columns.setdefault(name, [None] * rows)[row] = value
        if side or name in sides:
            sides.setdefault(name, [0] * rows)[row] = side
    edited = {name for name, _ in texts}
    typed = {n: cells for n, cells in old.typed.items() if n not in edited and rows == table.rows}
    censored = {name: each for name, each in sides.items() if any(each)}
    return changed(diagram, link, cells=columns, labels=labels, typed=typed, censored=censored)


def with_exclusion(diagram: Diagram, link: Ref, cells: Iterable[Cell]) -> Diagram:
    """Leave cells out of the fit; or take them back, if all of them are out."""
    out = {(name, row) for name, rows in find(diagram, link).excluded.items() for row in rows}
    chosen = set(cells)
    excluded: dict[str, list[int]] = {}
    for name, row in sorted(out - chosen if chosen <= out else out | chosen):
        excluded.setdefault(name, []).append(row)
    return changed(diagram, link, excluded=excluded)
