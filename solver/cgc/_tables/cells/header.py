"""A distinct name, and a unit where there is one, for each column."""

import unicodedata
from collections import Counter
from itertools import chain, count

from cgc._tables.cells.body import Body
from cgc._tables.cells.columns import unguarded
from cgc._tables.cells.layout import Layout
from cgc._tables.cells.rows import Remarks, Row
from cgc._tables.cells.settings import Settings
from cgc._tables.cells.units import unit_of
from cgc._tables.names import bracketed_units, listing

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\x00"))


def name_columns(
    body: Body, layout: Layout, settings: Settings, remarks: Remarks
) -> tuple[dict[int, str], dict[str, str]]:
    """The name of each column to keep, by position; and the units, by name."""
    header, below = layout.names or Row(0, []), layout.units or Row(0, [])
    written = {}
    for position in range(len(body.columns)):
        name = _clean(header[position])
        if body.is_empty(position):
            # A name over a number over nothing is a setting, such as an oscilloscope's Start.
            if position in below.values:
                settings.add(name, {position: below[position]})
            if position in below.values or not name:
                continue
        written[position] = name
    units = {p: unit_of(below[p]) or settings.at("y_unit", p) for p in written}
    for position in () if layout.names else written:
        if channel := settings.at("y_name", position):
            written[position] = channel
            if written.get(position - 1) == "":
                written[position - 1] = "time" if settings.x_unit == "s" else "x"
                units[position - 1] = settings.x_unit
    in_brackets = bracketed_units(written.values())
    names = _distinct(written, layout.groups, remarks)
    units = {p: unit or in_brackets.get(written[p], "") for p, unit in units.items()}
    return names, {names[p]: unit for p, unit in units.items() if unit}


def _clean(cell: str) -> str:
    return unguarded(" ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split()))


def _distinct(written: dict[int, str], groups: Row | None, remarks: Remarks) -> dict[int, str]:
    """Equal names get a title or a number in brackets, so that none matches a variable alone."""
    names = {p: name or f"column_{i}" for i, (p, name) in enumerate(written.items(), 1)}
    counts = Counter(names.values())
    repeated = [name for name in counts if counts[name] > 1]
    if not repeated:
        return names
    remarks.doubts.append(f"several columns are called {listing(repeated)}; they were told apart")
    titled = sorted(groups.filled) if groups and len(groups.filled) > 1 else []
    taken, numbers = set(counts), {name: count(1) for name in repeated}
    for position, name in names.items():
        if counts[name] > 1:
            title = [_clean(groups[i]) for i in titled if groups and i <= position][-1:]
            choices = (f"{name} ({label})" for label in chain(title, numbers[name]))
            names[position] = next(choice for choice in choices if choice not in taken)
            taken.add(names[position])
    return names
