"""The diagram as a text of equations, and back. docs/notation.md is the reference."""

from pathlib import Path

from cgc._diagram.document import Diagram
from cgc._diagram.layout import tidy
from cgc._diagram.notation.drawing import draw
from cgc._diagram.notation.matching import resemble
from cgc._diagram.notation.reading import read_script
from cgc._diagram.notation.writing import equations

__all__ = ["element_lines", "equations", "parse"]


def parse(
    text: str, *, like: Diagram | None = None, folder: Path | None = None, source: str = ""
) -> Diagram:
    """The laid-out diagram that `text` describes. It may be unfinished: see `cgc.check`.

    Elements that survive from `like` keep their positions, ids and embedded cells. Paths of tables
    are relative to `folder`, and `source` names the text in messages.
    """
    diagram, _ = draw(read_script(text, folder, source))
    return tidy(diagram) if like is None else resemble(diagram, like)


def element_lines(text: str, *, like: Diagram | None = None) -> dict[str, int]:
    """The line that gives each node, arrow, function and table of `parse(text, like=like)`."""
    diagram, lines = draw(read_script(text, None, ""))
    if like is None:
        return lines
    pairs = zip(diagram.arrows, resemble(diagram, like).arrows, strict=True)
    ids = {arrow.id: kept.id for arrow, kept in pairs}
    return {ids.get(element, element): line for element, line in lines.items()}
