"""Text that a field or a cell could not take. The document keeps it until it is corrected."""

from collections.abc import Collection, Iterable

from cgc._diagram.unread import Entry
from cgc_studio._state.elements import Ref


def entry(owner: Ref | None, field: str, text: str, cause: str) -> Entry:
    """An entry in a field of an element, or of the diagram itself."""
    if owner is None or owner.kind == "functions":
        return Entry("diagram", "", field, text, cause)
    return Entry(owner.kind, owner.name, field, text, cause)


def entries_of(entries: Iterable[Entry], owner: Ref | None) -> dict[str, Entry]:
    """Those of one element, by field."""
    return {each.field: each for each in entries if each[:2] == (owner or ("diagram", ""))}


def without(entries: Collection[Entry], owner: Ref | None, fields: Collection[str]) -> list[Entry]:
    """All but those in some fields of one element."""
    dropped = [each for field, each in entries_of(entries, owner).items() if field in fields]
    return [each for each in entries if each not in dropped]


def cell_field(column: str, row: int) -> str:
    """A cell's name as a field of its table."""
    return f"{column} in row {row + 1}"
