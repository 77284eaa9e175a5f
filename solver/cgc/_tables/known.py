"""Read the tables of known functions."""

import os

import numpy as np

from cgc._diagram.document import Diagram, Tabulation
from cgc._diagram.known import with_known_tables
from cgc._errors import InputError
from cgc._tables.names import find_columns, listing
from cgc._tables.read import read_table
from cgc._tables.table import Table


def with_known_rows(diagram: Diagram) -> Diagram:
    """The diagram with the rows of each known function inside it, so that they travel with it."""
    return with_known_tables(diagram, load_known)


def without_known_files(diagram: Diagram) -> Diagram:
    """The diagram with no path to a file whose rows it holds."""
    return with_known_tables(diagram, lambda _, table: table.embedded() if table.rows else table)


def load_known(name: str, known: Tabulation) -> Tabulation:
    """The table of the function `name` with its rows, in the order of their inputs."""
    if known.rows is not None:
        return known
    if known.path is None:
        cause = f'it has no table; write known {name}(x) = "FILE"'
        raise InputError(cause, f"function {name}", name)
    if not os.path.exists(known.path):
        raise InputError(f"there is no such file, and {name} is read from it", known.path, name)
    try:
        rows = known_rows(name, known, read_table(known.path, known.reading))
    except InputError as error:
        raise InputError(error.cause, error.place or known.path, name) from error
    return known.model_copy(update={"rows": rows})


def known_rows(name: str, known: Tabulation, table: Table) -> tuple[tuple[float, float], ...]:
    """The function's inputs and values in the `table` of its file."""
    output = _column(table, known.output, f"the values of {name}")
    others = [column for column in table if column != output]
    if known.input is None and len(others) != 1:
        raise InputError(f"say which column is the input of {name}: there are {listing(table)}")
    source = _column(table, known.input or others[0], f"the input of {name}")
    if source == output:
        raise InputError(f"the column {output} cannot be both the input and the value of {name}")
    x, y = table[source], table[output]
    # A row with no value says nothing of this function: a file may hold several, on other grids.
    rows = np.flatnonzero(~np.isnan(y))
    for column in (source, output):
        for row in rows[~np.isfinite(table[column][rows])]:
            fault = "empty" if np.isnan(table[column][row]) else "infinite"
            cause = f"this cell is {fault}, and each row of {name} needs an input and a value"
            raise InputError(cause, table.place(row, column))
    if len(rows) < 2:
        raise InputError(f"{name} needs two rows or more, and there are {len(rows)}")
    rows = rows[np.argsort(x[rows], kind="stable")]
    for row in rows[1:][np.diff(x[rows]) == 0]:
        cause = f"{source} = {x[row]:.10g} is repeated, and {name} has one value at each input"
        raise InputError(cause, table.place(row, source))
    return tuple(zip(x[rows].tolist(), y[rows].tolist(), strict=True))


def _column(table: Table, wanted: str, purpose: str) -> str:
    found = find_columns(wanted, table)
    if len(found) != 1:
        raise InputError(
            f"there is {'more than one' if found else 'no'} column '{wanted}' for {purpose}; "
            f"choose among {listing(found or table)} with 'columns'"
        )
    if found[0] in table.text:
        raise table.text_error(found[0])
    return found[0]
