"""What a vector variable can be bound to as a whole: a range of columns, or a column of labels."""

import numpy as np

from cgc._errors import InputError
from cgc._tables.names import find_columns, listing
from cgc._tables.table import Table

MOST_CLASSES = 100


def column_range(wanted: str, table: Table) -> list[str]:
    """The columns that `first:last` names, in the table's order; none if it is no such range."""
    headers = list(table)
    for cut in (i for i, mark in enumerate(wanted) if mark == ":" and wanted not in table):
        first, last = (find_columns(part, headers) for part in (wanted[:cut], wanted[cut + 1 :]))
        if len(first) == len(last) == 1:
            return headers[headers.index(first[0]) : headers.index(last[0]) + 1]
    return []


def classes(table: Table, column: str) -> list[str]:
    """The labels of a column in alphabetical order; none if it does not hold labels."""
    if column not in table.text or column in table.faults:
        return []
    found = sorted(set(table.text[column]) - {""})
    return found if 2 <= len(found) <= MOST_CLASSES else []


def one_hot(table: Table, column: str, node: str, size: int, element: str) -> np.ndarray:
    """A row for each class, 1 where the column has that label, and NaN where it has none."""
    labels, cells = classes(table, column), np.array(table.text[column])
    if len(labels) != size:
        cause = (
            f"column {column} has {len(labels)} classes ({listing(labels)}), but {node} has {size}"
            " components; it needs one for each class"
        )
        raise InputError(cause, table.source, element)
    return np.where(cells == "", np.nan, cells == np.array(labels)[:, None])
