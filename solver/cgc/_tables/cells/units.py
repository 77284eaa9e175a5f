"""Tell a row of units from a row of names."""

import re

from cgc._tables.cells.rows import Row

_SYMBOLS = "m|g|s|A|K|V|W|N|J|C|F|H|S|Pa|Hz|Ω|Ω|Ohm|ohm|mol|L|l|M|bar|eV|Wh|Ah|VA|Nm|rad|Wb|B"
_WORDS = (
    "%|‰|°[CFK]?|℃|deg(?:ree)?s? ?[CFK]?|celsius|kelvin|sec|second|min|minute|h|hr|hour|day|yr|year"
    "|volt|amp|ampere|watt|newton|pascal|joule|hertz|ohm|met(?:er|re)|gram|lit(?:er|re)|inch|in|ft"
    "|lbf?|psi[ag]?|ksi|atm|torr|mmHg|rpm|ppm|ppb|dB[A-Za-z]?|count|cycle|sample|sequence|strain"
    r"|a\.?u\.?|arb\.?|units?|none|unitless|text|date|index|[$€£]|usd|eur|mph|lux|%RH|[yY]{4}\S+"
    "|hh:mm(?::ss)?|[mµμu]T|feet|foot|inches|g[pr]m|gal|cfm|s[lc]c?m|hp|btu|kips?|knots?|px|pixel|bit|cps|tesla|mbar"
)
_FACTOR = rf"(?:[pnuµμmcdhkMG]?(?:{_SYMBOLS})|(?i:(?:milli|micro|kilo)?(?:{_WORDS})s?))"
_POWER = rf"{_FACTOR}(?:\^-?\d|[²³]|⁻[¹²³]|-\d)?"
# A bare digit is a power only in a compound (kg/m3), since V2 and m1 are names.
_UNIT = re.compile(rf"{_POWER}|(?:1|{_POWER}[23]?)(?:[/*·. ]\(?{_POWER}[23]?\)?){{1,4}}|-")
_ALSO_A_NAME = re.compile(
    r"[^\W\d]|(?:year|day|hour|date|min|count|cycle|sample|index|strain|text)s?", re.IGNORECASE
)
_BRACKETED = re.compile(r"\[(.*)\]|\((.*)\)")
_STAMP_AND_RECORD = ["TS", "RN"]
"""How Campbell's loggers start their row of units, the rest of which is free text."""


def looks_like_units(row: Row) -> bool:
    """Whether most of a row's words are units. More must be, if they could be names as well."""
    if row.cells[: len(_STAMP_AND_RECORD)] == _STAMP_AND_RECORD:
        return True
    cells = [row[i] for i in row.filled - row.values]
    units = [cell for cell in cells if _BRACKETED.fullmatch(cell) or _UNIT.fullmatch(cell)]
    if not all(map(_ALSO_A_NAME.fullmatch, units)):
        return 2 * len(units) >= len(cells)
    return bool(units) and 3 * len(units) > 2 * len(cells)


def is_all_units(row: Row) -> bool:
    return all(_BRACKETED.fullmatch(row[i]) or _UNIT.fullmatch(row[i]) for i in row.filled)


def unit_of(cell: str) -> str:
    """A cell of the units row without its brackets; "" for a dash."""
    if match := _BRACKETED.fullmatch(cell):
        cell = (match[1] or match[2] or "").strip()
    return "" if cell == "-" else cell
