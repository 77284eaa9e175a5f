"""Which of a date's numbers are the day, the month and the year.

The calendar rules some orders out, and the column's own steps may rule out more: a record runs on
through midnight, and its dates rise evenly. What is left open is a doubt or an error.
"""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from cgc._diagram.document import Reading
from cgc._tables.table import Fault, UnreadableError

DAY = 86400.0
_NAMES = "jan|feb|mar mär mrz|apr|may mai|jun|jul|aug|sep|oct okt|nov|dec dez"  # English and German
_MONTHS = {name: i for i, names in enumerate(_NAMES.split("|"), 1) for name in names.split()}
MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"

_PIVOT = 69
"""As in POSIX, 69 is 1969 and 68 is 2068."""
_UNLIKELY_YEAR = 2050
"""From here on, two digits are as likely to be of the last century."""
_EVEN = 1.15
"""The most that the longest of even steps exceeds the shortest by: months have 28 to 31 days."""
_FEWEST_EVEN, _FEWEST_SORTED = 4, 6
"""Fewer dates than these are too often evenly spaced, or in order, by chance."""
_FAR_LONGER = 20
"""Days that are misread as months or years span at least 28 times as long."""

Parts = tuple[str, str, str]
"""A year, a month and a day, as written."""


class Dated(NamedTuple):
    days: np.ndarray
    """Since 1970, for each distinct date."""
    note: str = ""
    doubt: str = ""


def read_dates(
    texts: Sequence[str], index: np.ndarray, clock: np.ndarray, reading: Reading
) -> Dated:
    """`texts` are a column's distinct dates in order of appearance, and `index` has each row's.

    That is -1 in a row without one. `clock` has the rows' times of day.
    """
    readings = _valid_readings(texts, index, reading)
    if len(readings) == 1:
        ((_, days),) = readings.items()
        return Dated(days, doubt=_century_doubt(texts, days))
    first, *others = readings.values()
    differing = int(np.argmax(np.any([days != first for days in others], axis=0)))
    example = texts[differing]
    usual = _usual_order(example, readings)
    if order := _through_midnight(readings, index, clock):
        return Dated(readings[order], f"its steps show that the {order} comes first")
    order = _by_spacing(readings)
    if order and (usual in (None, order) or "-" in example):
        return Dated(readings[order], f"its steps show that the {order} comes first")
    if order is None and usual is None:
        flags = " or ".join(f"--{order}-first" for order in readings)
        cause = (
            f'the date "{example}" is ambiguous: {" or ".join(readings)} may come first. '
            f"Say which ({flags}), or write dates as 2024-01-31"
        )
        raise UnreadableError(Fault(int(np.argmax(index == differing)), cause))
    if order is None:
        assert usual is not None
        order, spans = usual, {order: np.ptp(days) for order, days in readings.items()}
        if re.search(rf"\d{{4}}|{MONTH}", example, re.IGNORECASE):
            return Dated(readings[order], doubt=_century_doubt(texts, readings[order]))
        if all(spans[other] > _FAR_LONGER * spans[order] for other in spans if other != order):
            return Dated(readings[order])
        if "-" in example and spans[order] > _FAR_LONGER * spans["year"]:
            order = "year"
    flags = " or ".join(f"--{other}-first" for other in readings if other != order)
    taken = np.datetime64(int(readings[order][differing]), "D")
    doubt = f'the date "{example}" is ambiguous and was read as {taken}; if not so, say {flags}'
    return Dated(readings[order], doubt=doubt)


def _valid_readings(
    texts: Sequence[str], index: np.ndarray, reading: Reading
) -> dict[str, np.ndarray]:
    """By what comes first, the days under each order that the calendar allows, if they differ."""
    orders = ["day", "month"] + ["year"] * (reading.year_first is None)
    if reading.year_first:
        orders = ["year"]
    elif reading.day_first is not None:
        orders = ["day" if reading.day_first else "month"]
    valid: dict[str, np.ndarray] = {}
    furthest = 0
    for order in orders:
        days = _days([_parts(text, order) for text in texts])
        if np.isnan(days).any():
            furthest = max(furthest, int(np.isnan(days).argmax()))
        elif not any(np.array_equal(days, other) for other in valid.values()):
            valid[order] = days
    if not valid:
        cause = f'"{texts[furthest]}" is not a valid date, written like the others'
        raise UnreadableError(Fault(int(np.argmax(index == furthest)), cause))
    return valid


def _parts(text: str, order: str) -> Parts:
    numbers = re.findall(r"\d+", text)
    if name := re.search(MONTH, text, re.IGNORECASE):
        month, (day, year) = str(_MONTHS[name[0][:3].casefold()]), ["1", *numbers][-2:]
        swapped = len(day) == 4 or (order == "year" and len(day) == len(year) == 2)
        return (day, month, year) if swapped else (year, month, day)
    if len(numbers[0]) == 8:
        return text[:4], text[4:6], text[6:]
    first, second, third = [*numbers, "1"][:3]
    if len(first) == 4 or order == "year":
        return first, second, third
    return (third, second, first) if order == "day" else (third, first, second)


def _days(dates: list[Parts]) -> np.ndarray:
    """NaN for those that do not exist."""
    pivot = _pivot({int(year) for year, _, _ in dates if len(year) == 2})
    days = np.full(len(dates), np.nan)
    for i, (year, month, day) in enumerate(dates):
        century = 0 if len(year) == 4 else 1900 if int(year) >= pivot else 2000
        try:
            found = date(century + int(year), int(month), int(day))
        except ValueError:
            continue
        if len(year) > 1:
            days[i] = (found - date(1970, 1, 1)).days
    return days


def _pivot(years: set[int]) -> int:
    """The first two-digit year of the last century. A record through 1969 is not cut there."""
    pivot = _PIVOT
    if years & set(range(pivot, pivot + 5)):
        while earlier := years & set(range(pivot - 5, pivot)):
            pivot = min(earlier)
    return pivot


def _century_doubt(texts: Sequence[str], days: np.ndarray) -> str:
    text, latest = texts[int(days.argmax())], np.datetime64(int(days.max()), "D")
    if latest < np.datetime64(str(_UNLIKELY_YEAR)) or re.search(r"\d{4}", text):
        return ""
    return f'the date "{text}" was read as {latest}; for another century, write the year in full'


def _usual_order(example: str, readings: dict[str, np.ndarray]) -> str | None:
    """The year comes last, and between points the day comes first."""
    if "day" in readings and "month" in readings:
        return "day" if "." in example else None
    return next(iter(readings))


def _through_midnight(
    readings: dict[str, np.ndarray], index: np.ndarray, clock: np.ndarray
) -> str | None:
    """The order under which the date changes most often within one ordinary step of the clock."""
    known = (index >= 0) & ~np.isnan(clock)
    index, clock = index[known], clock[known]
    changes = np.diff(index) != 0
    within = np.abs(np.diff(clock)[~changes])
    if not within.any():
        return None
    seamless = {}
    for order, days in readings.items():
        steps = np.abs(np.diff(DAY * days[index] + clock)[changes])
        seamless[order] = np.count_nonzero(steps <= 2 * within.max())
    best, second = sorted(seamless, key=seamless.__getitem__, reverse=True)[:2]
    return best if seamless[best] > seamless[second] else None


def _by_spacing(readings: dict[str, np.ndarray]) -> str | None:
    """The only order that spaces the dates evenly, or else the only one that sorts them."""
    steps = {order: np.diff(days) for order, days in readings.items()}
    count = len(next(iter(readings.values())))
    ordered = [order for order, s in steps.items() if (s > 0).all() or (s < 0).all()]
    if count >= _FEWEST_EVEN:
        even = [o for o in ordered if abs(steps[o]).max() <= _EVEN * abs(steps[o]).min()]
        if len(even) == 1:
            return even[0]
    return ordered[0] if count >= _FEWEST_SORTED and len(ordered) == 1 else None
