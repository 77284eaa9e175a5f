"""The paper's form of data: a full matrix X, and a mask M that is 1 where it is observed."""

from dataclasses import replace

import numpy as np

from cgc._errors import InputError
from cgc._tables.table import Table


def masked(table: Table, mask: Table) -> Table:
    """`table` without the cells where `mask` is 0. Columns pair by name, or else in order."""
    if (mask.rows, len(mask)) != (table.rows, len(table)):
        raise InputError(
            f"the mask has {mask.rows} rows and {len(mask)} columns, "
            f"but the table has {table.rows} and {len(table)}",
            mask.source,
        )
    columns, text, censored = {}, {}, {}
    for name, partner in zip(table, table if set(mask) == set(table) else mask, strict=True):
        if partner in mask.text:
            raise mask.text_error(partner)
        for row in np.flatnonzero(~np.isin(mask[partner], (0, 1)))[:1].tolist():
            raise InputError("a mask holds only 0 and 1", mask.place(row, partner))
        columns[name] = np.where(mask[partner] == 1, table[name], np.nan)
        if name in table.text:
            text[name] = tuple(np.where(mask[partner] == 1, table.text[name], "").tolist())
        if name in table.censored:
            censored[name] = table.censored[name] * (mask[partner] == 1)
    notes = (*table.notes, "masked cells are unobserved")
    return replace(table, columns=columns, text=text, censored=censored, notes=notes)
