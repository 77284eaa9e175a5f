"""Turn the cells of each column into numbers, with one decimal mark for the table."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cgc._diagram.document import Reading
from cgc._tables.cells.dates import Moments, is_moment, parse_moments
from cgc._tables.cells.numbers import SPREADSHEET_ERROR, Number, is_missing, parse_number
from cgc._tables.cells.rows import is_value
from cgc._tables.censoring import limit_of, sides_of
from cgc._tables.memory import codes
from cgc._tables.table import Fault, UnreadableError

# A mark is surely decimal unless it has one to three digits before it and three after it.
_SURELY_DECIMAL = re.compile(r"[.,](?!\d{3}(?![\deE]))|(?<!\d)(?:0\d*|\d{4,})?[.,]")
_COMMON_GAPS = frozenset({"", "NA", "N/A", "#N/A", "n/a", "-"})
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class Column:
    values: np.ndarray
    unit: str = ""
    words: tuple[str, ...] = ()
    fault: Fault | None = None
    mark: str = ""
    """The decimal mark that its cells prove, if any."""
    unsure: bool = False
    """It has cells such as 1,234 and none that settles them."""
    moments: Moments | None = None
    """Its dates or times, which `read_times` turns into values."""
    note: str = ""
    doubt: str = ""
    censored: np.ndarray | None = None

    @property
    def is_time(self) -> bool:
        return self.moments is not None


def parse_columns(texts: list[str], reading: Reading, separator: str | None) -> list[Column]:
    """Each of `texts` is a column's cells, joined by line breaks."""
    columns = [_parse(text, reading, reading.decimal) for text in texts]
    proven = {column.mark for column in columns} - {""}
    for index, column in enumerate(columns):
        if column.unsure:
            columns[index] = _settle(texts[index], reading, proven, separator)
    return columns


def _settle(text: str, reading: Reading, proven: set[str], separator: str | None) -> Column:
    """Read a column whose own cells leave the decimal mark open."""
    own = "," if "," in text else "."
    if proven == {own} or (own == "." and "," not in proven and separator != ";"):
        return _parse(text, reading, own)
    cells = _cells(text, reading)
    row = next((row for row, cell in enumerate(cells) if own in cell), 0)
    # Fixed decimals give every cell a mark, whereas whole numbers under 1000 have none.
    fixed = all(own in cell for cell in cells if cell)
    if len(proven) == 1:
        (mark,) = proven
    elif not proven and separator == ";" and (fixed or own == ","):
        mark = own
    else:
        return _as_words(cells, _ambiguous(row, cells[row]))
    column = _parse(text, reading, mark)
    column.doubt = (
        f'"{cells[row]}" is ambiguous and was read as {column.values[row]:.15g}; '
        "if that is wrong, set the decimal mark (--decimal)"
    )
    return column


def _ambiguous(row: int, cell: str) -> Fault:
    mark = _MARK_NAMES["," if "," in cell else "."]
    return Fault(
        row,
        f'"{cell}" is ambiguous: the {mark} may be a decimal mark or a thousands separator. '
        "Set the decimal mark (--decimal)",
    )


def _parse(text: str, reading: Reading, mark: str | None) -> Column:
    column = _plain(text, reading, mark)
    if column is None:
        cells = _cells(text, reading)
        try:
            column = _written(cells, reading, mark)
        except UnreadableError as error:
            return _as_words(cells, error.fault)
        errors = [e for e in SPREADSHEET_ERROR.findall(text) if e[-1] in "!?"]
        if errors and not column.words:
            column.doubt = f"spreadsheet errors such as {errors[0]} were taken as empty cells"
    return column


def _plain(text: str, reading: Reading, mark: str | None) -> Column | None:
    """The fast way, for a column with nothing in it but plain numbers and gaps."""
    own = "," if "," in text else "." if "." in text else ""
    if "_" in text or (own == "," and "." in text) or (own and mark and own != mark):
        return None
    cells = text.replace(",", ".").replace("−", "-").split("\n")
    with suppress(ValueError):
        values = _floats(cells, _COMMON_GAPS | set(reading.missing))
        sure = bool(own and (mark or _SURELY_DECIMAL.search(text)))
        return Column(values, mark=own if sure else "", unsure=bool(own) and not sure)
    return None


def _floats(cells: list[str], gaps: frozenset[str]) -> np.ndarray:
    with suppress(ValueError):
        return np.array(cells, dtype=float)
    return np.array([np.nan if cell.strip() in gaps else float(cell) for cell in cells])


def _cells(text: str, reading: Reading) -> list[str]:
    cells = map(str.strip, unicodedata.normalize("NFC", text).split("\n"))
    return ["" if is_missing(cell) or cell in reading.missing else cell for cell in cells]


def _written(cells: list[str], reading: Reading, mark: str | None) -> Column:
    filled = [cell for cell in cells if cell]
    sample = filled[:: len(filled) // 200 + 1]
    if 2 * sum(map(is_value, sample)) < len(sample):
        return _as_words(cells, None)
    if 2 * sum(map(is_moment, sample)) > len(sample):
        moments = parse_moments(cells)
        return Column(moments.clock, "s", moments=moments)
    sides = sides_of(cells)
    numbers: dict[str, Number] = {}
    for cell in dict.fromkeys(filled):
        number = parse_number(cell if sides is None else limit_of(cell))
        if number is None:
            # Bounds among words are the names of classes: <5, 5-10, >10.
            if not any(is_value(other) and limit_of(other) == other for other in sample):
                return _as_words(cells, None)
            raise UnreadableError(Fault.stray(cells.index(cell), cell))
        numbers[cell] = number
    unit = _common_unit(cells, numbers)
    column = _by_mark(cells, numbers, mark)
    column.censored = sides
    if unit == "%":
        column.values /= 100
        column.note = "percentages were divided by 100"
    else:
        column.unit = unit
    return column


def _common_unit(cells: list[str], numbers: dict[str, Number]) -> str:
    units = Counter(numbers[cell].unit for cell in cells if cell)
    unit = max(units, key=lambda unit: (units[unit], not unit), default="")
    for cell, number in numbers.items():
        if number.unit != unit:
            cause = f'"{cell}" is not a number in the same unit as the rest of its column'
            raise UnreadableError(Fault(cells.index(cell), cause))
    return unit


def _by_mark(cells: list[str], numbers: dict[str, Number], given: str | None) -> Column:
    proofs = {
        "." if number.comma is None else ",": cell
        for cell, number in numbers.items()
        if number.point is None or number.comma is None
    }
    ambiguous = next((cell for cell, number in numbers.items() if number.ambiguous), None)
    if given and (wrong := proofs.get("," if given == "." else ".")):
        cause = f'"{wrong}" is not a number with a decimal {_MARK_NAMES[given]}'
        raise UnreadableError(Fault(cells.index(wrong), cause))
    if len(proofs) == 2 and ambiguous:
        raise UnreadableError(_ambiguous(cells.index(ambiguous), ambiguous))
    mark = given or next(iter(proofs), "")
    value = {
        cell: n.comma if n.point is None or (mark == "," and n.comma is not None) else n.point
        for cell, n in numbers.items()
    }
    column = Column(np.array([value.get(cell) for cell in cells], dtype=float), mark=mark)
    column.unsure = bool(ambiguous) and not mark
    if len(proofs) == 2:
        column.mark = ""
        column.doubt = f'"{proofs["."]}" and "{proofs[","]}" were both read as having decimals'
    elif ambiguous and proofs and not given and mark not in ambiguous:
        # One mistyped 1,5 among 2.125 and 3.250 must not multiply them by a thousand.
        sure = sum(n.point is None or n.comma is None for n in numbers.values())
        grouped = any(("." if mark == "," else ",") in c and mark in c for c in numbers)
        if not grouped and sure < sum(n.ambiguous for n in numbers.values()):
            raise UnreadableError(_ambiguous(cells.index(ambiguous), ambiguous))
        if not grouped:
            column.doubt = f'"{ambiguous}" was read as {value[ambiguous]:.15g}'
    return column


def unreadable(text: str, reading: Reading, fault: Fault) -> Column:
    """A column whose cells turned out not to be what they looked like."""
    return _as_words(_cells(text, reading), fault)


def _as_words(cells: list[str], fault: Fault | None) -> Column:
    words = tuple(map(unguarded, cells))
    return Column(codes(words), words=words, fault=fault)


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell
