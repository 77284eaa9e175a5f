"""The part of a text with slips that can be read."""

from pathlib import Path

from cgc._diagram.document import Diagram
from cgc._diagram.notation import parse
from cgc._diagram.notation.reading import statements
from cgc._errors import InputError

_MOST_SLIPS = 50
"""Each costs a reading of the whole text. One with more is hardly a model."""


def readable_part(text: str, folder: Path, like: Diagram | None = None) -> tuple[Diagram, set[int]]:
    """The diagram of the lines that can be read, and the others' indices."""
    lines = text.split("\n")
    unread: set[int] = set()
    for _ in range(_MOST_SLIPS):
        rest = "\n".join("" if index in unread else line for index, line in enumerate(lines))
        try:
            return parse(rest, like=like, folder=folder), unread
        except InputError as slip:
            # Only a statement's first line goes: an open bracket swallows good lines after it.
            starts = [start for start, _ in statements(rest) if start <= (slip.line or 0)]
            if not starts:
                break
            unread.add(starts[-1] - 1)
    return Diagram(), set(range(len(lines)))
