"""A signal in units of its own: time runs from 0 to 1, and frequency is in cycles per record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from cgc._errors import InputError
from cgc._modes.clock import Clock, find_clock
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
    clock: Clock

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
        """NaN beyond the ends."""
        x = (self.clock.elapsed(times) + (self.clock.origin - self.start)) / self.duration
        return np.where(np.abs(x - 0.5) < 0.5 + 1e-6, np.clip(x, 0, 1), np.nan)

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
    """Rows with no value count towards the duration, so that they can be filled; but no further
    beyond the values than those last."""
    times, values = (table[name] for name in signal_columns(table))
    seen = np.flatnonzero(np.isfinite(times) & np.isfinite(values))
    if (count := len(np.unique(times[seen]))) < FEWEST_ROWS:
        cause = f"the signal has values at {count} different times, and needs {FEWEST_ROWS}"
        raise InputError(cause, table.source)
    seen = seen[np.argsort(times[seen], kind="stable")]
    clock = find_clock(np.unique(times[seen]))
    since = clock.elapsed(times)
    near = since[np.abs(since / since[seen[-1]] - 0.5) <= 1.5]
    start, duration = clock.origin + float(near.min()), float(np.ptp(near))
    x, level = (since[seen] - near.min()) / duration, float(values[seen].mean())
    size = float(np.abs(values[seen]).max()) or 1.0
    y = (values[seen] - level) / size
    # The unit is that of the oscillations, which a trend may dwarf; but never that of rounding.
    spread = max(float(np.std(y - chebyshev.Chebyshev.fit(x, y, 3)(x))), 1e-5)
    return Record(x, y / spread, start, duration, level, size * spread, clock)
