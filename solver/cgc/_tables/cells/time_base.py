"""A time axis that a file leaves implicit, as a start and a step."""

import numpy as np

from cgc._tables.cells.columns import Column
from cgc._tables.cells.settings import Settings
from cgc._tables.names import folded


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
