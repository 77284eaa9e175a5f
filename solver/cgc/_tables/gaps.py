"""Numbers that stand for a gap, such as -9999.9, whether declared or only looking so."""

import re
from dataclasses import replace

import numpy as np

from cgc._tables.cells.numbers import parse_number
from cgc._tables.names import listing
from cgc._tables.table import Table

# Nines, perhaps after another digit (-7999) or before a fraction (-999.25); or one digit repeated.
_REPEATED = re.compile(
    r"-?99(?:\.9+)?|-9\.99+|-?[1-8]?999+(?:\.\d{1,2}|\.9+)?|-?([178])\1{3,}(?:\.\1+)?"
)
_INTEGER_LIMITS = frozenset(
    limit
    for bits in (15, 31)
    for limit in (-(2.0**bits), 1 - 2.0**bits, 2.0**bits - 1, 2.0 ** (bits + 1) - 1)
)
_HUGE, _OUT_OF_SCALE = 1e20, 1e10
"""A fill value or an overload, such as 9.9e37, is this large, and this far above the rest."""
_MOST_MARKERS = 4


def with_gaps(table: Table, missing: tuple[str, ...]) -> Table:
    """The table without the numbers in `missing`, and with doubts on others like them."""
    numbers = filter(None, map(parse_number, missing))
    declared = np.array([value for number in numbers for value in number[:2] if value is not None])
    with np.errstate(over="ignore"):
        single = declared.astype(np.float32)
    declared = np.concatenate([declared, single[np.isfinite(single) & (single != 0)]])
    columns, found = dict(table), dict[str, list[str]]()
    for name in [name for name in table if name not in table.text]:
        if declared.size:
            columns[name] = np.where(np.isin(table[name], declared), np.nan, table[name])
        for marker in _markers(columns[name]):
            found.setdefault(marker, []).append(name)
    doubts = tuple(
        f"column{'s' * (len(names) > 1)} {listing(names)}: {marker} was read as a number; "
        f"if it marks a gap, say so (--missing={marker})"
        for marker, names in found.items()
    )
    return replace(table, columns=columns, doubts=table.doubts + doubts)


def _markers(values: np.ndarray) -> list[str]:
    """The extreme values that look like markers, and lie far from all the others."""
    rest, suspects = values[np.isfinite(values)], list[float]()
    for extreme in (np.min, np.max):
        for _ in range(_MOST_MARKERS):
            if not rest.size or not _looks_marked(value := float(extreme(rest))):
                break
            suspects.append(value)
            rest = rest[rest != value]
    if not rest.size:
        # An ordinary value may look like a marker too, but is not the largest.
        least = min(suspects, key=abs, default=0.0)
        if len(suspects) < 2:
            return [_written(value) for value in suspects if value < 0 or value >= _HUGE]
        rest = np.array([least])
    low, high = float(rest.min()), float(rest.max())
    return [_written(value) for value in suspects if _is_far(value, low, high)]


def _looks_marked(value: float) -> bool:
    return (
        abs(value) >= _HUGE
        or value in _INTEGER_LIMITS
        or bool(_REPEATED.fullmatch(_written(value)))
    )


def _is_far(value: float, low: float, high: float) -> bool:
    if abs(value) >= _HUGE:
        return abs(value) / _OUT_OF_SCALE > max(-low, high)
    distance = max(low - value, value - high)
    return 2 * distance > abs(value) and (2 * distance > high - low or value < 0 <= low)


def _written(value: float) -> str:
    """As short as it was before any rounding to single precision."""
    with np.errstate(over="ignore"):
        if value not in _INTEGER_LIMITS and float(np.float32(value)) == value:
            value = float(str(np.float32(value)))
    return repr(value).removesuffix(".0")
