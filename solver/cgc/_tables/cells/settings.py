"""What an instrument says of its data, above or beside them: units, the channel, the time base."""

import re
from collections.abc import Iterable

from cgc._tables.cells.numbers import parse_number
from cgc._tables.cells.rows import Row

_MOST_SETTINGS = 60
_KEYS = {
    "start": r"start|[xt]0|xzero|xorg|xorigin|xstart",
    "step": r"x?increment|xincr?|delta[xt]|d[xt]|sampl(?:e|ing)(?:interval|period)",
    "x_unit": r"(?:x|horizontal)units?(?:label)?",
    "y_unit": r"(?:y|vertical)units?(?:label)?",
    "x_name": r"xdimension",
    "y_name": r"source|channel",
}


class Settings:
    """The settings that are understood, each with its cells by position."""

    def __init__(self) -> None:
        self._found: dict[str, dict[int, str]] = {}

    def add(self, key: str, cells: dict[int, str]) -> None:
        """Keep a setting, if its key is a known one."""
        key = re.sub(r"[\s_:=]", "", key).lower()
        for meaning, pattern in _KEYS.items():
            if cells and re.fullmatch(pattern, key):
                self._found.setdefault(meaning, {}).update(cells)

    def add_rows(self, rows: Iterable[Row]) -> None:
        for row in rows:
            self.add(row[0], {i: row[i] for i in sorted(row.filled - {0})})

    def first(self, meaning: str) -> str:
        return next(iter(self._found.get(meaning, {}).values()), "")

    def at(self, meaning: str, position: int) -> str:
        return self._found.get(meaning, {}).get(position, "")

    @property
    def x_unit(self) -> str:
        return self.first("x_unit") or ("s" if self.first("x_name").lower() == "time" else "")

    def time_base(self) -> tuple[float, float] | None:
        """The first time and the step, if both are given as plain numbers."""
        found = []
        for meaning in ("start", "step"):
            cell = self.first(meaning)
            number = parse_number(cell)
            if number is None or number.unit not in ("", "s"):
                return None
            found.append(number.point if "." in cell else number.comma)
        start, step = found
        return (start, step) if start is not None and step else None


def take_side_settings(rows: list[Row], settings: Settings) -> bool:
    """Take out lists of settings that stand beside the first rows, and say if there were any."""
    taken: set[int] = set()
    for key in sorted(set().union(*(row.words for row in rows[:_MOST_SETTINGS])) - rows[-1].filled):
        listed = [row for row in rows if key in row.filled]
        # A column of the table would start with a name, and so would its neighbour.
        if key in taken or key + 1 not in listed[0].values or len(listed) > _MOST_SETTINGS:
            continue
        elsewhere = set().union(*(row.filled for row in rows if key not in row.filled))
        own = set(range(key, min({key + 3} | {i for i in elsewhere if i > key})))
        if len(own) > 1 and all(key in row.words and row.filled - own for row in listed):
            taken |= own
            for row in listed:
                # A channel's settings stand before its times and its values.
                settings.add(row[key], {key + 4: row[key + 1]})
    if taken:
        blanked = (
            Row(r.line, ["" if i in taken else c for i, c in enumerate(r.cells)]) for r in rows
        )
        rows[:] = [row for row in blanked if row.filled]
    return bool(taken)
