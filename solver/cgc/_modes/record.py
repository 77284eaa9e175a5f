"""A signal in units of its own: time runs from 0 to 1, and frequency is in cycles per record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from cgc._errors import InputError
from cgc._modes.curves import rung_at
from cgc._tables.table import Table

FEWEST_ROWS = 16


@dataclass(frozen=True, eq=False)
class Record:
    """The observed rows in order of time. The value in the table is `level` + `unit` · y."""

    x: np.ndarray
    y: np.ndarray
    start: float
    duration: float
    level: float
    unit: float

    @cached_property
    def step(self) -> float:
        """The usual distance between samples, which bounds the frequencies that are looked for."""
        steps = np.diff(self.x)
        return max(float(np.median(steps[steps > 0])), 0.125 / len(self.x))

    @property
    def finest(self) -> int:
        """The rung of the most detailed function that so many samples can determine."""
        return rung_at(8 / len(self.x))

    def position(self, times: np.ndarray) -> np.ndarray:
        return (times - self.start) / self.duration

    def time(self, x: np.ndarray) -> np.ndarray:
        return self.start + self.duration * x


def signal_columns(table: Table) -> tuple[str, str]:
    """The names of the time and the signal: the first two columns."""
    if len(table) < 2:
        raise InputError("two columns are needed: the time, then the signal", table.source)
    time, signal, *_ = table
    for name in (time, signal):
        if name in table.text:
            raise table.text_error(name)
        if (infinite := np.flatnonzero(np.isinf(table[name]))).size:
            raise InputError("the value is infinite", table.place(int(infinite[0]), name))
    return time, signal


def as_record(table: Table) -> Record:
    """Rows that have a time and no value count towards the duration, so that they can be filled."""
    times, values = (table[name] for name in signal_columns(table))
    seen = np.flatnonzero(np.isfinite(times) & np.isfinite(values))
    if (count := len(np.unique(times[seen]))) < FEWEST_ROWS:
        cause = f"the signal has values at {count} different times, and needs {FEWEST_ROWS}"
        raise InputError(cause, table.source)
    seen = seen[np.argsort(times[seen], kind="stable")]
    start, duration = float(np.nanmin(times)), float(np.nanmax(times) - np.nanmin(times))
    x, level = (times[seen] - start) / duration, float(values[seen].mean())
    size = float(np.abs(values[seen]).max()) or 1.0
    y = (values[seen] - level) / size
    # The unit is that of the oscillations, which a trend may dwarf; but never that of rounding.
    spread = max(float(np.std(y - chebyshev.Chebyshev.fit(x, y, 3)(x))), 1e-5)
    return Record(x, y / spread, start, duration, level, size * spread)
