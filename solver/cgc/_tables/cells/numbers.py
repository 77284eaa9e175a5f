"""Numbers as people write them: either decimal mark, grouped digits, and other minus signs."""

import re
import unicodedata
from typing import NamedTuple

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "+nan", "nan(ind)", "-nan(ind)", "1.#qnan"}
    | {"-1.#ind", "null", "none", "nil", "missing", "<na>", "nat", "\\n", "?", ".", "#na"}
    | {"-", "--", "---", "–", "—", "−"}
)
# #N/A, #DIV/0!, #NAME? and their translations.
SPREADSHEET_ERROR = re.compile(r"#(?:N/[ADB]|NV|[A-ZÄÖÜ¡¿][A-ZÄÖÜÉ/0_]+[!?])(?!\w)", re.IGNORECASE)
_TRUTH = {"true": "1", "false": "0"}
_SIGNS = str.maketrans("−–—‐‑’", "-----'", "\u200b\u200e\u200f\ufeff\x00")
_NUMBER = re.compile(
    r"(?P<sign>[+-]?) ?(?P<currency>[$€£¥]?) ?(?P<digits>\d(?:[\d.,' ]{0,400}[\d.])?|[.,]\d+)"
    r"(?:[eEdD](?P<exponent>[+-]?\d+)| ?[×x*·] ?10\^(?P<power>[+-]?\d+))?(?P<minus>-?)"
    r" ?(?P<unit>(?:[^\W\d_]|[%°$€£¥])(?:[^\W\d_]|[/°])*+(?:\^?[23])?)?"
)


def _digits(group: str, mark: str) -> re.Pattern[str]:
    # Groups of three after the first; in India, groups of two before the last.
    grouped = rf"[1-9]\d{{0,2}}([{group}' ])(?:\d{{2,3}}\1)*\d{{3}}"
    fraction = rf"[{mark}](?:\d*|(?:\d{{3}} )+\d{{1,3}})"
    return re.compile(rf"(?:{grouped}|\d*)(?:{fraction})?")


_WITH_POINT, _WITH_COMMA = _digits(",", "."), _digits(".", ",")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ",' "), str.maketrans(",", ".", ".' ")


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if it cannot be."""

    point: float | None
    comma: float | None
    unit: str = ""

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma


def is_missing(cell: str) -> bool:
    """Whether a stripped cell stands for no value."""
    return cell.lower() in _MISSING or (cell[0] == "#" and bool(SPREADSHEET_ERROR.fullmatch(cell)))


def parse_number(cell: str) -> Number | None:
    """The readings of a stripped cell, or None if it is not a number."""
    if not cell.isascii():
        # Normalising would turn 10² into 102.
        if re.search(r"\d[²³¹⁰⁴-⁹⁻]", cell):
            return None
        cell = unicodedata.normalize("NFKC", cell)
    cell = _TRUTH.get(cell.lower()) or cell.translate(_SIGNS).removeprefix("'")
    if cell.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        infinity = float("-inf" if cell[0] == "-" else "inf")
        return Number(infinity, infinity)
    if cell[:1] == "(" and cell[-1] == ")":
        cell = "-" + cell[1:-1]
    match = _NUMBER.fullmatch(cell)
    if not match or (match["sign"] and match["minus"]) or match["unit"] in ("e", "E"):
        return None
    sign, digits = match["sign"] or match["minus"], match["digits"]
    exponent = match["exponent"] or match["power"]
    point = comma = None
    # A number with an exponent has no thousands to group.
    if _WITH_POINT.fullmatch(digits) and not (exponent and "," in digits):
        point = float(f"{sign}{digits.translate(_FROM_POINT)}e{exponent or 0}")
    if _WITH_COMMA.fullmatch(digits) and not (exponent and "." in digits):
        comma = float(f"{sign}{digits.translate(_FROM_COMMA)}e{exponent or 0}")
    if point is None and comma is None:
        return None
    return Number(point, comma, match["unit"] or match["currency"])
