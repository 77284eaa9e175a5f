"""Plots of the data alone, which need no solve."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from cgc._tables.table import Table
from cgc_studio._solving.pictures import NO_POINTS, Axis, Curve, Series, thinned

_MOST_PLOTS, _MOST_RUNS = 16, 12


def likely_input(tables: Mapping[str, Table]) -> str | None:
    """The first column that never falls, or else the first."""
    names = [name for table in tables.values() for name in table if name != "run"]
    rising = (
        name
        for table in tables.values()
        for name in table
        if name != "run" and (np.diff(cells := thinned(table[name])) >= 0).all()
        if len(np.unique(cells)) > max(2, len(cells) / 5)
    )
    return next(rising, names[0] if names else None)


def data_pictures(
    tables: Mapping[str, Table], across: str | None, first: str = "", joined: bool = False
) -> tuple[Curve, ...]:
    """Each variable against one of them. The tables' columns have the variables' names."""
    names = dict.fromkeys(n for t in tables.values() for n in t if n != "run" and n not in t.text)
    units = {name: unit for table in tables.values() for name, unit in table.units.items()}
    across = across if across in names and len(names) > 1 else None
    pictures: list[Curve] = []
    for name in sorted(names.keys() - {across}, key=lambda n: (n != first, list(names).index(n))):
        series = tuple(islice(_series(tables, across, name, joined), _MOST_RUNS))
        if series and len(pictures) < _MOST_PLOTS:
            pictures.append(
                Curve(
                    key=f"{name} data",
                    subject=Axis(name, units.get(name, "")),
                    elements=(name,),
                    across=Axis(across, units.get(across, "")) if across else Axis("row"),
                    series=series,
                    words=("measured", "input", ""),
                )
            )
    return tuple(pictures)


def _series(
    tables: Mapping[str, Table], across: str | None, name: str, joined: bool
) -> Iterator[Series]:
    for title, table in tables.items():
        if name not in table or (across and across not in table):
            continue
        rows = thinned(np.flatnonzero(np.isfinite(table[name])))
        points = np.c_[table[across][rows] if across else rows + 1.0, table[name][rows]]
        runs = table["run"][rows] if "run" in table else np.zeros(len(rows))
        for number, run in enumerate(dict.fromkeys(runs.tolist()), 1):
            own = points[(runs == run) & np.isfinite(points[:, 0])]
            label = f"run {number}" if "run" in table else title
            x, y = (own if joined else NO_POINTS).T
            if len(own):
                yield Series(label, x, y, y, y, NO_POINTS if joined else own)
