"""Column names: the unit in one, and when two are the same but for spelling."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from cgc._errors import InputError
from cgc._tables.table import Table

_UNIT = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})")


def split_unit(header: str) -> tuple[str, str]:
    """`speed [m/s]` gives ("speed", "m/s"); a header without brackets gives itself and ""."""
    match = _UNIT.fullmatch(header.strip()) if len(header) < 300 else None
    if not match:
        return header, ""
    return match[1], (match[2] or match[3] or match[4] or "").strip()


def bracketed_units(headers: Iterable[str]) -> dict[str, str]:
    """The units that headers carry. An index or a condition (T=25) in brackets is none."""
    units = {header: split_unit(header)[1] for header in headers}
    return {header: unit for header, unit in units.items() if not re.fullmatch(r"\d*|.*=.*", unit)}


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


def renamed(table: Table, names: Sequence[str]) -> Table:
    """The table with a new name for each of its columns."""
    if len(names) != len(table):
        cause = f"{len(names)} names were given for the {len(table)} columns {listing(table)}"
        raise InputError(cause, table.source)
    if len(set(names)) < len(names) or not all(names):
        raise InputError(f"each column needs its own name, unlike {listing(names)}", table.source)
    new = dict(zip(table, names, strict=True))
    return replace(
        table,
        columns={new[name]: column for name, column in table.items()},
        units={new[name]: unit for name, unit in table.units.items()} | bracketed_units(names),
        text={new[name]: cells for name, cells in table.text.items()},
        faults={new[name]: fault for name, fault in table.faults.items()},
        censored={new[name]: sides for name, sides in table.censored.items()},
        typed={new[name]: cells for name, cells in table.typed.items()},
    )


def listing(names: Iterable[str], limit: int = 12) -> str:
    """Names for a message."""
    names = list(names)
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
