"""Clocks that start again, at midnight, at one o'clock or on the hour, while time runs on."""

import numpy as np

from cgc._tables.cells.date_order import DAY
from cgc._tables.cells.dates import Moments

HOUR = 3600.0


def run_on(moments: Moments, runs: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, str, str]:
    """The seconds of times without dates, with a note, and a doubt or ""."""
    values, note = moments.clock.copy(), "times were read as seconds"
    known = ~np.isnan(values)
    times = values[known]
    steps = np.diff(times, prepend=times[0])
    back = steps < 0
    if not back.any():
        return values, note, ""
    if times.max() < DAY and (steps[back] < -DAY / 2).all():
        values[known] += DAY * back.cumsum()
        return values, f"{note}, running on past midnight", ""
    # Each run may have a clock of its own.
    back &= np.diff(runs[known], prepend=runs[known][0]) == 0
    if not back.any():
        return values, note, ""
    line = lines[known][back.argmax()]
    # Minutes and seconds without a fraction have been taken for hours and minutes so far.
    scale = {"m:s": 1, "?:?": 60}.get(moments.fields)
    if scale and times.max() < scale * HOUR and _is_turn(steps, back, scale * HOUR).all():
        values[known] = times / scale + HOUR * back.cumsum()
        return values, f"{note}, from minutes and seconds that run on past the hour", ""
    if times.min() >= HOUR and times.max() < 13 * HOUR and _is_turn(steps, back, DAY / 2).all():
        values[known] += DAY / 2 * back.cumsum()
        return values, note, f"the clock passes 12 on line {line} with no AM or PM; it was run on"
    # A stopwatch that is restarted for each trial goes back to the same time.
    restarted = (times[back] == times[0]).all()
    if restarted or 2 * back.sum() > np.count_nonzero(steps > 0):
        return values, note, ""
    return values, note, f"time runs backwards on line {line}"


def backward_doubt(stamps: np.ndarray, runs: np.ndarray, lines: np.ndarray) -> str:
    """A doubt if dated times step back just as a clock does that is set back or shows 12 hours."""
    known = ~np.isnan(stamps)
    steps = np.diff(stamps[known])
    back = (steps < 0) & (np.diff(runs[known]) == 0)
    for period, cause in ((HOUR, "summer time may have ended"), (DAY / 2, "AM or PM is missing")):
        if back.any() and _is_turn(steps, back, period).all():
            return f"time runs backwards on line {lines[known][1:][back][0]}: {cause}"
    return ""


def _is_turn(steps: np.ndarray, back: np.ndarray, period: float) -> np.ndarray:
    """For each step back, whether it is an ordinary step forward on a dial of this period."""
    forward = steps[steps > 0]
    longest = min(2 * forward.max(), period / 2) if forward.size else period / 60
    return (steps[back] + period > 0) & (steps[back] + period <= longest)
