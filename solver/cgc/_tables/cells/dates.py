"""Dates as seconds since 1970 (UTC, unless they give a zone), and clock times as seconds.

The origin is fixed so that several tables, and new rows to predict, lie on one axis.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from cgc._tables.cells.date_order import DAY, MONTH
from cgc._tables.cells.zones import REGION
from cgc._tables.table import Fault, UnreadableError

DATE_UNIT = "s since 1970"

_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
_DATE = (
    r"\d{4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?|\d{4}-(?:0[1-9]|1[0-2])|\d{4}年\d\d?月\d\d?日"
    r"|\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)(?:\d{4}|\d\d)"
    rf"|(?:\d\d?\.?[ /-]?)?{MONTH}\.?[ /-]?\d{{4}}|(?:\d\d?|\d{{4}})[ /-]?{MONTH}[ /-]?\d\d"
    rf"|{MONTH}\.? \d\d?,? \d{{4}}|{_COMPACT}(?=[ T_]\d\d?:)"
)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? +"
HALF_DAY = r"[ap]\.? ?m\.?"
_CLOCK = (
    r"(?P<sign>-)?(?:(?P<days>\d{1,4})(?: days?,? |d ?|\.(?=\d\d:\d\d:)))?"
    r"(?P<h>\d{1,4}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d|60))?"
    r"(?:(?:[.,]|:(?=\d{3}\b))(?P<fraction>\d+))?"
    rf"\s?(?P<half>{HALF_DAY})?\s?(?:Z|UTC|GMT)?"
    r"(?P<offset>[+-]\d\d(?::?\d\d)?|(?<=[CT])[+-]\d(?::\d\d)?)?"
    rf"(?(date)(?: ?[\[(]?(?P<zone>(?-i:[A-Z]{{1,4}}[TZ]|MSK|WIB|{REGION}))[\])]?)?)"
)
_MOMENT = re.compile(
    rf"(?:(?:{_WEEKDAY})?(?P<date>{_DATE}))?(?:(?(date)(?:,? +|[T_])){_CLOCK})?", re.IGNORECASE
)
# Other spellings, and how each is put into one of those above.
_RESPELLINGS = (
    (re.compile(rf"({_COMPACT})[:T_-]([0-2]\d)([0-5]\d)([0-5]\d)(\D.*|)"), r"\1 \2:\3:\4\5"),
    (re.compile(rf"({_COMPACT})[:T_-]([0-2]\d)([0-5]\d)(\D.*|)"), r"\1 \2:\3\4"),
    (re.compile(rf"{_WEEKDAY}({MONTH}) +(\d\d?) (\d\d?:.*) (\d{{4}})", re.I), r"\1 \2 \4 \3"),
)
_ISO_COLUMN = re.compile(r"(?:(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)?\n)*+")


@dataclass
class Moments:
    """A column of dates or times, taken apart. What they mean may depend on the columns beside."""

    clock: np.ndarray
    """Each row's time in seconds, less any offset from UTC; NaN if the row is empty."""
    dates: list[str] = field(default_factory=list)
    """The distinct dates, in order of appearance if their order is in doubt."""
    index: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    """Each row's place in `dates`, or -1."""
    zones: list[str] = field(default_factory=list)
    """Each row's zone, if any row names one."""
    fields: str = "h:m:s"
    """What a time has: "h:m:s", "m:s" if it ends in a fraction, or "?:?" if it could be either."""


def is_moment(cell: str) -> bool:
    """Whether a cell is a date, a time, or both."""
    return _match(cell) is not None


def parse_moments(cells: list[str]) -> Moments:
    if (moments := _iso_moments(cells)) is not None:
        return moments
    clock, index = [np.nan] * len(cells), [-1] * len(cells)
    dates: dict[str, int] = {}
    zones: dict[int, str] = {}
    seconds = fractions = False
    for row, cell in enumerate(cells):
        if match := _match(cell):
            clock[row] = _clock(match)
            if text := match["date"]:
                index[row] = dates.setdefault(text, len(dates))
            if match["zone"] and not match["offset"]:
                zones[row] = match["zone"]
            seconds = seconds or bool(match["s"] or match["half"] or match["days"])
            fractions = fractions or bool(match["fraction"])
        elif cell:
            raise UnreadableError(Fault(row, f'"{cell[:60]}" is not a date or a time'))
    return Moments(
        np.array(clock),
        list(dates),
        np.array(index),
        [zones.get(row, "") for row in range(len(cells))] if zones else [],
        "h:m:s" if seconds else "m:s" if fractions else "?:?",
    )


def _match(cell: str) -> re.Match[str] | None:
    if not cell:
        return None
    if match := _MOMENT.fullmatch(cell):
        return match
    for pattern, template in _RESPELLINGS:
        if other := pattern.fullmatch(cell):
            return _MOMENT.fullmatch(other.expand(template))
    return None


def _iso_moments(cells: list[str]) -> Moments | None:
    """The fast way, for the commonest spelling."""
    if _ISO_COLUMN.fullmatch("\n".join(cells) + "\n"):
        with suppress(ValueError):
            stamps = np.array(cells, "datetime64[us]")
            days, known = stamps.astype("datetime64[D]"), ~np.isnat(stamps)
            dates, index = np.unique(days[known]), np.full(len(cells), -1)
            index[known] = np.searchsorted(dates, days[known])
            clock = (stamps - days) / np.timedelta64(1, "s")
            return Moments(clock, dates.astype(str).tolist(), index)
    return None


def _clock(match: re.Match[str]) -> float:
    if match["h"] is None:
        return 0.0
    hours, minutes, seconds = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    if match["fraction"] and not match["s"]:
        hours, minutes, seconds = 0, hours, minutes
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"][0] in "pP")
    if offset := match["offset"]:
        whole, part = offset.split(":") if ":" in offset else (offset[:3], offset[3:])
        hours, minutes = hours - int(whole), minutes - int(offset[0] + (part or "0"))
    total = 3600 * hours + 60 * minutes + seconds + float(f"0.{match['fraction'] or 0}")
    total += DAY * int(match["days"] or 0)
    return -total if match["sign"] else total
