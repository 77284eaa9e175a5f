"""Time axes that a file leaves implicit: from a start and a step, or across midnight."""

from itertools import pairwise

import numpy as np

from cgc._tables.cells.columns import Column
from cgc._tables.cells.dates import DATE_UNIT, DAY
from cgc._tables.cells.settings import Settings
from cgc._tables.names import folded


def join_clock_times(columns: dict[str, Column]) -> None:
    """Put times of day on the date beside them; without one, let them run on past midnight."""
    for before, column in pairwise([None, *columns.values()]):
        if column is None or not column.is_time:
            continue
        if column.unit == DATE_UNIT:
            column.note = "dates were read as seconds since 1970-01-01 UTC"
        elif before and before.unit == DATE_UNIT and not np.nansum(before.values % DAY):
            column.values += before.values
            column.unit, column.doubt = DATE_UNIT, ""
            column.note = "times were added to their dates, as seconds since 1970-01-01 UTC"
        else:
            known = ~np.isnan(column.values)
            times = column.values[known]
            steps = np.diff(times, prepend=times[0])
            midnights = steps < -DAY / 2
            column.note = "times were read as seconds"
            if midnights.any() and times.max() < DAY and (midnights | (steps >= 0)).all():
                column.values[known] += DAY * midnights.cumsum()
                column.note += ", running on past midnight"


def add_time_base(columns: dict[str, Column], settings: Settings) -> None:
    """Give a record of evenly spaced samples the time column that its instrument left out."""
    base = settings.time_base()
    if base is None:
        return
    start, step = base
    name, first = next(iter(columns.items()))
    times = start + step * np.arange(len(first.values))
    if not np.isnan(first.values).all():
        timed = any(folded(n) in ("t", "time") or c.is_time for n, c in columns.items())
        # A rising first column is the axis itself, unless it only counts the samples.
        rises = np.diff(first.values)
        if timed or (rises.size and (rises > 0).all() and (step == 1 or (rises != 1).any())):
            first.unit = first.unit or settings.x_unit
            return
        name = "time"
    note = f"made from the file's start, {start:g}, and step, {step:g}"
    columns[name] = Column(times, settings.x_unit or "s", note=note)
