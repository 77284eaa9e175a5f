"""What can be written from a solution: the library's formats, its tables, and itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cgc import _export

if TYPE_CHECKING:
    from cgc import Solution


@dataclass(frozen=True)
class Format:
    name: str
    description: str
    suffix: str
    """Empty if the export is a folder."""


FORMATS = (
    *(Format(name, each.title, each.suffix) for name, each in _export.FORMATS.items()),
    Format("tables", "Completed tables as CSV, into a folder", ""),
    Format("solution", "Solution, for the command line", ".cgc"),
)


def export(solution: "Solution", format: str, path: str) -> tuple[str, ...]:
    """Write a solution in one of FORMATS. Returns what the user should know of the file."""
    if format == "tables":
        solution.write(path)
    elif format == "solution":
        solution.save(path)
    else:
        return tuple(_export.export(solution, path, format) or ())
    return ()
