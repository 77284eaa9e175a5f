"""Cut text into cells: find the separator, and deal with quotes and comments."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.cells.numbers import SPREADSHEET_ERROR, is_missing
from cgc._tables.cells.rows import Line, Sheet, is_value
from cgc._tables.cells.spaces import SpaceSplitter, tokens

_SEPARATORS = "\t;,| "
_ONE_COLUMN = "\x1f"
_CELL_LINES = 20
_COMMENT = re.compile(r"\s*(?:#+|%+|//+|!+|```|;+(?=[^;]*$) (?=[^\W\d]))")
_TRAILING_COMMENT = re.compile(r"(?<=\d)[ \t]+#(?: .*|[a-z][a-z ]*)$", re.MULTILINE)
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]* *', re.IGNORECASE)


def split_text(text: str, source: str, reading: Reading) -> Sheet:
    if "#" in text and '"' not in text:
        text = _TRAILING_COMMENT.sub("", text)
    lines = text.split("\n")
    separator = reading.separator
    if declared := _DECLARED.fullmatch(lines[0]):
        separator, lines[0] = separator or declared[1], ""
    sample = _sample(lines[(reading.first_line or 1) - 1 : reading.last_line])
    separator = separator or _find_separator(sample, reading)
    if separator in '"\n\r':
        raise InputError(f"{separator!r} cannot be the separator", source)
    split: Callable[[str], list[str]] = partial(_delimited, separator)
    if separator == " ":
        widths = Counter(len(cells) for cells in map(tokens, sample) if any(map(is_value, cells)))
        split = SpaceSplitter(widths)
    comments: list[Line] = []
    rows = _rows(lines, separator, split, comments, source)
    return Sheet(rows, source, None if separator == _ONE_COLUMN else separator, comments)


def _rows(
    lines: list[str],
    separator: str,
    split: Callable[[str], list[str]],
    comments: list[Line],
    source: str,
) -> Iterator[Line]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if not line[:1].isdigit():
            if not line.strip(" \xa0"):
                continue
            if comment := _comment(line):
                comments.append((number, split(line[comment.end() :][:10_000])))
                continue
        if '"' in line and line.count('"') % 2:
            more = _continuation(line, lines[number : number + _CELL_LINES], separator)
            if more is None:
                raise InputError("a quotation mark is never closed", f"{source}, line {number}")
            line = " ".join([line, *(text for _, text in islice(numbered, more))])
        try:
            cells = split(line)
        except csv.Error:
            raise InputError("a quoted cell is too long", f"{source}, line {number}") from None
        if cells:
            yield number, cells


def _continuation(line: str, following: list[str], separator: str) -> int | None:
    """How many more lines a quoted cell takes: 0 for a mere inch mark, None if it never ends."""
    mark, inside = re.escape(separator), '(?:[^"]|"")*+'
    closed_cell = f'(?: *"{inside}"|(?! *"))[^{mark}]*+{mark}'
    if not re.fullmatch(f'(?:{closed_cell})*+ *"{inside}', line):
        return 0
    for count, text in enumerate(following, 1):
        if text.count('"') % 2:
            return count if re.match(f'{inside}" *(?:{mark}|$)', text) else None
    return None


def _comment(line: str) -> re.Match[str] | None:
    return None if SPREADSHEET_ERROR.match(line.lstrip()) else _COMMENT.match(line)


def _delimited(separator: str, line: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _sample(lines: list[str]) -> list[str]:
    """Lines from all over the file, so that no preamble or footer outweighs the data."""
    chosen = lines[:3] + lines[3 :: len(lines) // 150 + 1]
    return [line[:5000] for line in chosen if line.strip() and not _comment(line)]


def _find_separator(sample: list[str], reading: Reading) -> str:
    """The one under which most of the text reads as values."""

    def worth(line: str, separator: str) -> int:
        cells = tokens(line) if separator == " " else _delimited(separator, line)
        cells = [cell.strip() for cell in cells]
        values = [c for c in cells if c and (is_value(c) or is_missing(c) or c in reading.missing)]
        # Beside a stronger separator, spaces are part of the words.
        if separator == " " and len(values) < len(cells) and re.search("[\t;|]", line):
            return 0
        several = len(cells) > 1 or separator == _ONE_COLUMN
        return sum(len(value.replace(" ", "")) + 1 for value in values) if several else 0

    scores = {s: sum(worth(line, s) for line in sample) for s in _SEPARATORS + _ONE_COLUMN}
    best = max(scores, key=scores.__getitem__)
    # Lines such as 1,5 are two columns or one: the header tells which.
    if best in ", " and scores[best]:
        headings = [line for line in sample if not worth(line, best) + worth(line, _ONE_COLUMN)]
        whole = sum(bool(worth(line, _ONE_COLUMN)) for line in sample) + len(headings)
        if whole == len(sample) and headings and best not in headings[-1].strip():
            return _ONE_COLUMN
    if best == _ONE_COLUMN and sample:
        # Rows may leave out their empty last cells.
        return next((s for s in "\t;" if s in sample[0]), best)
    return best
