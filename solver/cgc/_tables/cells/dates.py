"""Dates as seconds since 1970 (UTC, unless they give an offset), and clock times as seconds.

The origin is fixed so that several tables, and new rows to predict, lie on one axis.
"""

import re
from contextlib import suppress
from datetime import date

import numpy as np

from cgc._tables.table import Fault

DATE_UNIT = "s since 1970"
DAY = 86400.0

_NAMES = "jan|feb|mar mär mrz|apr|may mai|jun|jul|aug|sep|oct okt|nov|dec dez"  # English and German
_MONTHS = {name: i for i, names in enumerate(_NAMES.split("|"), 1) for name in names.split()}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_DATE = (
    r"\d{4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?|\d{4}-(?:0[1-9]|1[0-2])"
    r"|\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)(?:\d{4}|\d\d)"
    rf"|(?:\d\d?\.?[ /-]?)?{_MONTH}\.?[ /-]?\d{{4}}|\d\d?[ /-]?{_MONTH}[ /-]?\d\d"
    rf"|{_MONTH}\.? \d\d?,? \d{{4}}"
)
_CLOCK = (
    r"(?P<sign>-)?(?P<h>\d{1,4}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d|60))?(?:[.,](?P<fraction>\d+))?"
    r"\s?(?P<half>[ap]\.?m\.?)?\s?(?:Z|UTC|GMT)?(?P<offset>[+-]\d\d(?::?\d\d)?)?"
)
_MOMENT = re.compile(rf"(?P<date>{_DATE})?(?:(?(date)(?:,? +|[T_])){_CLOCK})?", re.IGNORECASE)
_ISO_COLUMN = re.compile(r"(?:(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)?\n)*+")
_EITHER_WAY = re.compile(r"(\d\d?)([./-])(\d\d?)\2\d+")


class UnreadableError(Exception):
    """A column is meant as numbers or dates, and one of its cells is neither."""

    def __init__(self, fault: Fault) -> None:
        self.fault = fault


def is_moment(cell: str) -> bool:
    """Whether a cell is a date, a time, or both."""
    return bool(cell and _MOMENT.fullmatch(cell))


def parse_moments(cells: list[str], day_first: bool | None) -> tuple[np.ndarray, str, str]:
    """The seconds of a column's cells, their unit, and a doubt or ""."""
    if _ISO_COLUMN.fullmatch("\n".join(cells) + "\n"):
        with suppress(ValueError):
            elapsed = np.array(cells, "datetime64[us]") - np.datetime64(0, "s")
            return elapsed / np.timedelta64(1, "s"), DATE_UNIT, ""
    values = np.full(len(cells), np.nan)
    rows_of: dict[str | None, list[int]] = {}
    precise = False
    for row, cell in enumerate(cells):
        if match := cell and _MOMENT.fullmatch(cell):
            values[row] = _clock(match)
            rows_of.setdefault(match["date"], []).append(row)
            precise = precise or any(match.group("s", "fraction", "half"))
        elif cell:
            raise UnreadableError(Fault(row, f'"{cell[:60]}" is not a date or a time'))
    if list(rows_of) == [None]:
        doubt = (
            f'"{cells[rows_of[None][0]]}" was read as hours and minutes, not minutes and seconds'
        )
        return values, "s", "" if precise else doubt
    if day_first is None:
        day_first = _day_is_first({rows[0]: text for text, rows in rows_of.items() if text})
    for text, rows in rows_of.items():
        days = _days(text, day_first) if text else None
        if days is None:
            cause = f'"{cells[rows[0]]}" is not a valid date, written like the others'
            raise UnreadableError(Fault(rows[0], cause))
        values[rows] += DAY * days
    return values, DATE_UNIT, ""


def _day_is_first(dates: dict[int, str]) -> bool:
    pairs = {row: m for row, text in dates.items() if (m := _EITHER_WAY.fullmatch(text))}
    for match in pairs.values():
        if match[2] == "." or int(match[1]) > 12:
            return True
        if int(match[3]) > 12:
            return False
    for row, match in pairs.items():
        if int(match[1]) != int(match[3]):
            cause = (
                f'the date "{match[0]}" is ambiguous: day or month may come first. '
                "Say which (--day-first or --month-first), or write dates as 2024-01-31"
            )
            raise UnreadableError(Fault(row, cause))
    return True


def _days(text: str, day_first: bool) -> int | None:
    numbers = re.findall(r"\d+", text)
    if name := re.search(_MONTH, text, re.IGNORECASE):
        month, (day, year) = str(_MONTHS[name[0][:3].casefold()]), ["1", *numbers][-2:]
    elif len(numbers[0]) == 4:
        year, month, day = [*numbers, "1"][:3]
    else:
        day, month, year = numbers if day_first else (numbers[1], numbers[0], numbers[2])
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return (date(century + int(year), int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return None


def _clock(match: re.Match[str]) -> float:
    if match["h"] is None:
        return 0.0
    hours, minutes, seconds = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    if match["fraction"] and not match["s"]:
        hours, minutes, seconds = 0, hours, minutes
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"][0] in "pP")
    if offset := (match["offset"] or "").replace(":", ""):
        hours, minutes = hours - int(offset[:3]), minutes - int(offset[0] + (offset[3:] or "0"))
    total = 3600 * hours + 60 * minutes + seconds + float(f"0.{match['fraction'] or 0}")
    return -total if match["sign"] else total
