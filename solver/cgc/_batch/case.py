"""What a worker is given and what it gives back. Neither needs a file, nor the solver."""

from dataclasses import dataclass, field

from cgc._diagram.document import Diagram
from cgc._tables.table import Table

FAILED = "failed"


@dataclass(frozen=True)
class Case:
    diagram: Diagram
    tables: dict[str, Table]
    fold: int
    folds: int
    """1 if nothing is held out."""
    contiguous: bool
    """A fold is a stretch of consecutive rows."""
    start: int
    """Like `fold`, it counts from 1. The first start is the diagram's own."""
    wants_files: bool


@dataclass(frozen=True)
class Outcome:
    status: str
    message: str = ""
    numbers: dict[str, float] = field(default_factory=dict)
    """By column of the results table."""
    files: dict[str, bytes] = field(default_factory=dict)
    """What `cgc solve` writes, by name."""


DIED = Outcome(FAILED, "its worker died each time that it was tried, perhaps for lack of memory")
