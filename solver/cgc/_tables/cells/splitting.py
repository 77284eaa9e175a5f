"""Cut text into cells: find the separator, and deal with quotes and comments."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import dropwhile

from cgc._diagram.document import Reading
from cgc._errors import InputError
from cgc._tables.cells.comments import Comments, Split, comment_mark, may_be_labelled
from cgc._tables.cells.numbers import is_missing
from cgc._tables.cells.rows import Line, Sheet, is_value
from cgc._tables.cells.spaces import SpaceSplitter, tokens

_SEPARATORS = "\t;,| "
_ONE_COLUMN = "\x1f"
_CELL_LINES = 20
_BLOCK = 1000
_COMMENT_LENGTH = 10_000
_NUMERIC = dict.fromkeys(b"0123456789.,;:|eE+- \t\n")
_NO_DIGIT = re.compile(r"\n[^\d\n]*+\n")
_TRAILING_COMMENT = re.compile(r"(?<=\d)[ \t]+#(?: .*|[a-z][a-z ]*)$", re.MULTILINE)
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]* *', re.IGNORECASE)


def split_text(text: str, source: str, reading: Reading) -> Sheet:
    if "#" in text and '"' not in text:
        text = _TRAILING_COMMENT.sub("", text)
    lines = text.split("\n")[: reading.last_line]
    separator = reading.separator
    if declared := _DECLARED.fullmatch(lines[0]):
        separator, lines[0] = separator or declared[1], ""
    sample = _sample(lines[(reading.first_line or 1) - 1 :])
    # Below the names, a line that starts with # may be data, with a label such as #1.
    if not reading.first_line:
        sample = list(dropwhile(comment_mark, sample)) or sample
    separator = separator or _find_separator(sample, reading)
    if separator in '"\n\r':
        raise InputError(f"{separator!r} cannot be the separator", source)
    split: Split = partial(_delimited, separator)
    comments = Comments(sample, tokens if separator == " " else split)
    if separator == " ":
        widths = Counter(len(cells) for cells in map(tokens, sample) if any(map(is_value, cells)))
        split = SpaceSplitter(widths)
    sheet = Sheet(iter(()), source, None if separator == _ONE_COLUMN else separator)
    sheet.lines = _rows(lines, separator, split, comments, sheet)
    return sheet


def _rows(
    lines: list[str], separator: str, split: Split, comments: Comments, sheet: Sheet
) -> Iterator[Line]:
    number = 0
    above: Line = (-1, [])
    while number < len(lines):
        if (
            sheet.blocks
            and not number % _BLOCK
            and (block := _block(lines[number : number + _BLOCK], separator))
        ):
            yield number + 1, block
            number += _BLOCK
            continue
        line, number = lines[number], number + 1
        if not line.strip(" \xa0"):
            continue
        if (mark := comment_mark(line)) and not comments.is_row(line[:_COMMENT_LENGTH]):
            line = line[:_COMMENT_LENGTH]
            if above[0] == number - 1 and (units := comments.as_units(line, mark, above[1])):
                yield number, units
            else:
                sheet.comments.append((number, split(line[mark.end() :])))
            continue
        more = 0
        if line.count('"') % 2:
            following = lines[number : number + _CELL_LINES]
            more = _continuation(line, following, separator, f"{sheet.source}, line {number}")
            line = " ".join([line, *following[:more]])
        try:
            cells = split(line)
        except csv.Error:
            raise InputError(
                "a quoted cell is too long", f"{sheet.source}, line {number}"
            ) from None
        if cells:
            above = number, cells
            yield above
        number += more


def _block(lines: list[str], separator: str) -> list[str] | None:
    """The columns of lines that are all plain numbers and equally wide, cut in one go."""
    text = "\n".join(lines)
    if (
        len(lines) < _BLOCK
        or text.lower().replace("nan", "").translate(_NUMERIC)
        or _NO_DIGIT.search(f"\n{text}\n")
    ):
        return None
    if separator == " ":
        # A date and its time are one cell here, which only `tokens` knows.
        widths, cells = {len(line.split()) for line in lines}, [] if ":" in text else text.split()
    else:
        widths = {line.count(separator) + 1 for line in lines}
        cells = text.replace("\n", separator).split(separator)
    width = widths.pop()
    return ["\n".join(cells[i::width]) for i in range(width)] if cells and not widths else None


def _continuation(line: str, following: list[str], separator: str, place: str) -> int:
    """How many more lines a quoted cell takes: 0 if the quote is a mere inch mark."""
    mark, inside = re.escape(separator), '(?:[^"]|"")*+'
    closed_cell = f'(?: *"{inside}"|(?! *"))[^{mark}]*+{mark}'
    if not re.fullmatch(f'(?:{closed_cell})*+ *"{inside}', line):
        return 0
    for count, text in enumerate(following, 1):
        if not re.fullmatch(inside, text):
            if re.match(f'{inside}" *(?:{mark}|$)', text):
                return count
            break
    raise InputError("a quotation mark is never closed", place)


def _delimited(separator: str, line: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _sample(lines: list[str]) -> list[str]:
    """Lines from all over the file, so that no preamble or footer outweighs the data."""
    chosen = lines[:3] + lines[3 :: len(lines) // 150 + 1]
    kept = (line for line in chosen if not comment_mark(line) or may_be_labelled(line))
    return [line[:5000] for line in kept if line.strip()]


def _find_separator(sample: list[str], reading: Reading) -> str:
    """The one under which most of the text reads as values."""
    worths = [_worths(line, reading.missing) for line in sample]
    scores = {s: sum(worth[s] for worth in worths) for s in _SEPARATORS + _ONE_COLUMN}
    best = max(scores, key=scores.__getitem__)
    if best not in (",", " ", _ONE_COLUMN) or not scores[best]:
        return best
    # Lines such as 1,5 are two columns or one, and rows may leave out their empty last cells.
    # The header tells.
    last = max(i for i, worth in enumerate(worths) if worth[best])
    headings = [line for line, w in zip(sample[:last], worths, strict=False) if not any(w.values())]
    if not headings:
        return best
    if best == _ONE_COLUMN:
        return next((s for s in "\t;," if s in headings[-1] and (s != "," or scores[s])), best)
    single = all(worth[_ONE_COLUMN] for worth in worths if worth[best])
    # Words amid the data, or the title of a later part, are not the names.
    first = min(i for i, worth in enumerate(worths) if worth[best])
    above = [line for line in sample[:first] if line in headings][-2:]
    named = best in headings[-1].strip() or any(
        _has_names(line, best, sample[first]) for line in above
    )
    return _ONE_COLUMN if single and not named else best


def _has_names(line: str, separator: str, data: str) -> bool:
    """Whether it has a word for each cell of `data`, and is not a sentence with a comma."""
    return separator == "," and line.count(",") == data.count(",") and ", " not in line


def _worths(line: str, missing: tuple[str, ...]) -> dict[str, int]:
    """How many of a line's characters belong to values, under each separator."""
    worths = {}
    for separator in _SEPARATORS + _ONE_COLUMN:
        cells = tokens(line) if separator == " " else _delimited(separator, line)
        cells = [cell.strip() for cell in cells if len(cells) > 1 or separator == _ONE_COLUMN]
        values = [c for c in cells if c and (is_value(c) or is_missing(c) or c in missing)]
        worths[separator] = sum(len(value.replace(" ", "")) + 1 for value in values)
        # Spaces count only where they do better than a stronger separator, and split no words.
        if separator == " " and (
            worths[" "] <= max(worths[s] for s in "\t;,|")
            or (len(values) < len(cells) and re.search("[\t;|]", line))
        ):
            worths[" "] = 0
    return worths
