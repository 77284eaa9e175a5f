"""Put a time axis together from its columns: a date, a time, AM or PM, and a zone."""

import re
from dataclasses import replace

import numpy as np

from cgc._diagram.document import Reading
from cgc._tables.cells.clocks import HOUR, backward_doubt, run_on
from cgc._tables.cells.columns import Column, unreadable
from cgc._tables.cells.date_order import DAY, read_dates
from cgc._tables.cells.dates import DATE_UNIT, HALF_DAY, Moments
from cgc._tables.cells.zones import HOURS, offsets
from cgc._tables.names import folded
from cgc._tables.table import Fault, UnreadableError

_HALF_DAY = re.compile(f"{HALF_DAY}|[上下]午|午[前後]|", re.IGNORECASE)
_AFTERNOON = ("p", "P", "下", "午後")
_HALVES_APPLIED = "AM and PM were applied to the times beside them"
_STATED_OFFSET = re.compile(r"(?:GMT|UTC) ?[+-](?!00?:?00|0\b)\d[\d:]*")
# In days since 1970: Excel's day 0 in its two calendars, and its 1 March 1900. It has a
# 29 February 1900, which the world had not.
_EXCEL_1900, _EXCEL_1904, _EXCEL_MARCH = -25568, -24107, -25508


def read_times(
    columns: dict[str, Column], texts: list[str], lines: np.ndarray, reading: Reading
) -> None:
    """Give every column of dates or times its values. `texts` has the cells of each column."""
    typed, listed = dict(zip(columns, texts, strict=True)), list(columns.values())
    runs = next((c.values for n, c in columns.items() if folded(n) == "run"), np.zeros(len(lines)))
    for i, column in enumerate(listed):
        if column.moments:
            _add_half_days(column.moments, listed[i + 1 : i + 2] + listed[max(i - 1, 0) : i])
    names = [name for name, column in columns.items() if column.note != _HALVES_APPLIED]
    listed = [columns[name] for name in names]
    for i, (name, column) in enumerate(zip(names, listed, strict=True)):
        if not (moments := column.moments):
            continue
        before, after = columns[names[i - 1]] if i else None, listed[i + 1 : i + 2]
        try:
            if moments.dates:
                _date(column, moments, after + listed[max(i - 1, 0) : i], reading)
            elif before and before.unit == DATE_UNIT and not np.nansum(before.values % DAY):
                column.values, column.unit = moments.clock + before.values, DATE_UNIT
                column.note = "times were added to their dates, as seconds since 1970-01-01 UTC"
            else:
                column.values, column.note, column.doubt = run_on(moments, runs, lines)
                if moments.fields == "?:?" and "minutes" not in column.note:
                    cell = next(cell for cell in typed[name].split("\n") if ":" in cell).strip()
                    column.doubt = (
                        f'"{cell}" was read as hours and minutes, not minutes and seconds'
                    )
            if column.unit == DATE_UNIT and not (after and _is_clock_of(moments, after[0])):
                _to_utc(column, moments.zones or _zone_column(after), name)
                column.doubt = column.doubt or backward_doubt(column.values, runs, lines)
        except UnreadableError as error:
            columns[name] = unreadable(typed[name], reading, error.fault)


def _add_half_days(moments: Moments, beside: list[Column]) -> None:
    """Beside a clock that shows 1 to 12, a column of AM and PM is part of the time."""
    known = moments.clock[~np.isnan(moments.clock)]
    if moments.fields == "m:s" or not known.any() or known.max() >= 13 * HOUR:
        return
    for column in beside:
        if column.words and all(map(_HALF_DAY.fullmatch, set(column.words))):
            said = np.array([bool(word) for word in column.words])
            late = np.array([word.startswith(_AFTERNOON) for word in column.words])
            moments.clock = np.where(
                said, moments.clock % (DAY / 2) + late * DAY / 2, moments.clock
            )
            moments.fields = "h:m:s"
            column.note = _HALVES_APPLIED
            return


def _is_clock_of(dates: Moments, column: Column) -> bool:
    """Whether `column` has the times of day for these dates."""
    return bool(column.moments and not column.moments.dates and not np.nansum(dates.clock % DAY))


def _date(column: Column, moments: Moments, beside: list[Column], reading: Reading) -> None:
    clocks = (other.moments for other in beside if _is_clock_of(moments, other))
    clock = (next(clocks, None) or moments).clock
    days, note, column.doubt = read_dates(moments.dates, moments.index, clock, reading)
    undated = (moments.index < 0) & ~np.isnan(moments.clock)
    if not undated.any():
        column.values, column.unit = DAY * days[moments.index] + moments.clock, DATE_UNIT
        column.note = "; ".join(
            filter(None, ["dates were read as seconds since 1970-01-01 UTC", note])
        )
        return
    # A spreadsheet shows a time of 24 hours or more as a date in the first year of its calendar.
    for origin in (_EXCEL_1900, _EXCEL_1904):
        if origin < days.min() and days.max() <= origin + 366:
            days = days - origin + (origin == _EXCEL_1900) * (days >= _EXCEL_MARCH)
            column.values = np.where(undated, 0, DAY * days[moments.index]) + moments.clock
            column.note = "times were read as seconds, running on past 24 hours"
            column.moments = replace(moments, dates=[])
            return
    raise UnreadableError(Fault(int(undated.argmax()), "this time has no date, unlike the others"))


def _zone_column(after: list[Column]) -> list[str]:
    """The zones in the next column, if that is what it holds."""
    for column in after:
        words = set(column.words) - {""}
        if words and words <= HOURS.keys() - {"Z"}:
            column.note = "these zones were applied to the times beside them"
            return list(column.words)
    return []


def _to_utc(column: Column, zones: list[str], name: str) -> None:
    if not zones:
        if stated := _STATED_OFFSET.search(name):
            column.note += f"; the {stated[0]} in its name was not applied"
        return
    try:
        ahead, doubt = offsets(zones, column.values)
    except LookupError as error:
        (zone,) = error.args
        cause = f"the time zone {zone} is not known; write its offset, such as +01:00"
        raise UnreadableError(Fault(zones.index(zone), cause)) from None
    column.values = column.values - ahead
    column.doubt = "; ".join(filter(None, [column.doubt, doubt]))
