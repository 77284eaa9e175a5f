"""Plots of the data alone, which need no solve."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cgc._tables.table import Table
from cgc_studio._solving.pictures import (
    MOST_POINTS,
    MOST_RUNS,
    NO_POINTS,
    Axis,
    Curve,
    Series,
    thinned,
)

_MOST_PLOTS = 16
_FEWEST_IN_GROUP = 3


def label_columns(table: Table) -> list[str]:
    """Those that sort the rows into a few groups: `run`, and columns of words."""
    found = []
    for column in (c for c in table if c in table.text or c.lower() == "run"):
        count = len(np.unique(thinned(table[column])))
        if 1 < count <= min(table.rows, MOST_POINTS) / _FEWEST_IN_GROUP:
            found.append(column)
    return found


def run_name(label: str, column: str = "run") -> str:
    """A bare number would not say what it counts."""
    return f"{column} {label}" if label.replace(".", "", 1).isdigit() else label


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
    """Each variable against one of them. The tables' columns have the variables' names, and
    `run` parts the rows into series. A lone cell, such as an initial value, gets no plot."""
    names = dict.fromkeys(n for t in tables.values() for n in t if n != "run" and n not in t.text)
    units = {name: unit for table in tables.values() for name, unit in table.units.items()}
    across = across if across in names and len(names) > 1 else None
    pictures: list[Curve] = []
    kept = names if len(names) <= 2 else ()
    for name in sorted(names.keys() - {across}, key=lambda n: (n != first, list(names).index(n))):
        series = _few(list(_series(tables, across, name, joined)))
        cells = sum(len(each.x) + len(each.observed) for each in series)
        is_lone = cells <= len(series) and name not in kept
        if cells and not is_lone and len(pictures) < _MOST_PLOTS:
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


def _few(series: list[Series]) -> tuple[Series, ...]:
    """The points of too many runs to tell apart are shown as one cloud."""
    if len(series) <= MOST_RUNS or len(series[0].x):
        return tuple(series[:MOST_RUNS])
    return (replace(series[0], label="", observed=np.concatenate([s.observed for s in series])),)


def _series(
    tables: Mapping[str, Table], across: str | None, name: str, joined: bool
) -> Iterator[Series]:
    for title, table in tables.items():
        if name not in table or (across and across not in table):
            continue
        rows = thinned(np.flatnonzero(np.isfinite(table[name])))
        points = np.c_[table[across][rows] if across else rows + 1.0, table[name][rows]]
        runs = table["run"][rows] if "run" in table else np.zeros(len(rows))
        for start in np.sort(np.unique(runs, return_index=True)[1]):
            own = points[(runs == runs[start]) & np.isfinite(points[:, 0])]
            label = title
            if "run" in table:
                words = table.text.get("run")
                label = run_name(words[rows[start]] if words else f"{runs[start]:g}")
            x, y = (own if joined else NO_POINTS).T
            if len(own):
                yield Series(label, x, y, y, y, NO_POINTS if joined else own)
