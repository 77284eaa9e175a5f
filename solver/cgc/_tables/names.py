"""Column names: the unit in one, and when two are the same but for spelling."""

import re
import unicodedata
from collections.abc import Callable, Iterable

_UNIT = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})")


def split_unit(header: str) -> tuple[str, str]:
    """`speed [m/s]` gives ("speed", "m/s"); a header without brackets gives itself and ""."""
    match = _UNIT.fullmatch(header.strip()) if len(header) < 300 else None
    if not match:
        return header, ""
    return match[1], (match[2] or match[3] or match[4] or "").strip()


def bracketed_units(headers: Iterable[str]) -> dict[str, str]:
    """The units that headers carry. A number in brackets is an index, not a unit."""
    units = {header: split_unit(header)[1] for header in headers}
    return {header: unit for header, unit in units.items() if unit and not unit.isdigit()}


def bare(name: str) -> str:
    """Without unit and spaces, and with one spelling of µ, Ω and subscript digits."""
    return "".join(unicodedata.normalize("NFKC", split_unit(name)[0]).split())


def folded(name: str) -> str:
    return bare(name).casefold()


def loose(name: str) -> str:
    return folded(name).replace("_", "").replace("-", "")


SPELLINGS: tuple[Callable[[str], str], ...] = (str, bare, folded, loose)
"""Ever looser keys under which a name and a header may be equal."""


def find_columns(name: str, headers: Iterable[str]) -> list[str]:
    """The headers that equal `name` under the strictest spelling under which any does."""
    headers = list(headers)
    for key in SPELLINGS:
        if found := [header for header in headers if key(header) == key(name)]:
            return found
    return []


def listing(names: Iterable[str], limit: int = 12) -> str:
    """Names for a message."""
    names = list(names)
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
