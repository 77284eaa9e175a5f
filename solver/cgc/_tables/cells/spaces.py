"""Columns between spaces, where a name may hold a space and an empty cell leaves no trace."""

import re
from collections import Counter

from cgc._tables.cells.numbers import is_missing
from cgc._tables.cells.rows import is_value
from cgc._tables.cells.zones import HOURS

_DATE, _TIME = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4} ", r"\d\d?:\d\d\S*"
_HALF, _ZONE = r"(?: [AaPp][Mm](?!\S))?", rf"(?: (?:{'|'.join(HOURS)})(?<! Z)(?!\S))?"
# Quoted text, a date with its time, a bound, or any run of other characters. The header may
# show that the parts of a date and time are columns of their own.
_TOKEN, *_FINER_TOKENS = (
    re.compile(rf'"([^"]*)"|{moment}|(?:[<>]=?|[≤≥]) [\d.]\S*|[^ \t]+', re.ASCII)
    for moment in (
        f"{_DATE}{_TIME}{_HALF}{_ZONE}|{_TIME}{_HALF}",
        _TIME + _HALF,
        _DATE + _TIME + _HALF,
        _DATE + _TIME,
        _TIME,
    )
)
_NAMES_HALF = re.compile(r"am\W?pm|meridiem", re.IGNORECASE)
_WORD = re.compile(r"\s*[^\s\d+.-]")
_NAME_AND_UNIT = re.compile(r"[^\s\[(]\S*(?: ?(?:\[[^\]]*\]|\([^)]*\)))?|\S+")


def tokens(line: str, pattern: re.Pattern[str] = _TOKEN) -> list[str]:
    if (
        ":" not in line
        and '"' not in line
        and "<" not in line
        and ">" not in line
        and line.isascii()
    ):
        return line.split()
    return [match[0] if match[1] is None else match[1] for match in pattern.finditer(line)]


class SpaceSplitter:
    """Splits the lines of one file, in order. `widths` counts the cells in its rows of data."""

    def __init__(self, widths: Counter[int]) -> None:
        self._usual = max(widths, key=lambda width: (widths[width], width), default=0)
        self._header: list[tuple[int, int]] = []
        """Where each name of the latest heading starts and ends."""
        self._finer = _FINER_TOKENS

    def __call__(self, line: str) -> list[str]:
        cells = tokens(line)
        if _WORD.match(line) and not any(map(is_value, cells)) and not all(map(is_missing, cells)):
            return self._heading(line, cells)
        if 0 < len(cells) < len(self._header):
            for pattern in self._finer if ":" in line else ():
                if len(finer := tokens(line, pattern)) == len(self._header):
                    return finer
            return self._aligned(line, cells)
        return cells

    def _heading(self, line: str, cells: list[str]) -> list[str]:
        if '"' in line:
            return cells
        names = list(_NAME_AND_UNIT.finditer(line))
        if len(names) > self._usual:
            if names[0][0].endswith(":"):
                names = names[1:]
            elif len(wide := list(re.finditer(r"\S+(?: \S+)*", line))) == self._usual:
                names = wide
        if len(names) >= self._usual:
            self._header = [name.span() for name in names]
            self._finer = _FINER_TOKENS[1:] if _NAMES_HALF.search(line) else _FINER_TOKENS
        return [name[0] for name in names]

    def _aligned(self, line: str, cells: list[str]) -> list[str]:
        """A short row's cells under the names that they stand under, if that is beyond doubt."""
        starts = [start for start, _ in self._header]
        ends = [end for _, end in self._header]
        spans = [match.span() for match in _TOKEN.finditer(line)]
        padded = all(start - end > 1 for start, end in zip(starts[1:], ends, strict=False))
        for edges, side in ((ends, 1), (starts, 0)):
            at = {span[side]: cell for span, cell in zip(spans, cells, strict=False)}
            if padded and set(at) <= set(edges):
                return [at.get(edge, "") for edge in edges]
        return cells
