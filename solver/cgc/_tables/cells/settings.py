"""What an instrument says of its data, above or beside them: units, the channel, the time base."""

import re
from collections.abc import Iterable

from cgc._tables.cells.numbers import parse_number
from cgc._tables.cells.rows import Row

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

    def add(self, key: str, cells: dict[int, str]) -> bool:
        """Keep a setting, and say whether its key is a known one."""
        key = re.sub(r"[\s_:=]", "", key).lower()
        for meaning, pattern in _KEYS.items():
            if cells and re.fullmatch(pattern, key):
                self._found[meaning] = cells
                return True
        return False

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


def take_side_settings(rows: list[Row], settings: Settings) -> int:
    """Take out settings that stand at the left of the first rows of data; say how many columns."""
    width = min(rows[-1].filled)
    beside = [row for row in rows if min(row.filled) < width]
    if width < 2 or not beside or len(beside) > 60:
        return 0
    if not all(0 in row.words and width in row.values for row in beside):
        return 0
    for row in beside:
        settings.add(row[0], {1: row[1]})
    rows[:] = [Row(row.line, [""] * width + row.cells[width:]) for row in rows]
    return width
