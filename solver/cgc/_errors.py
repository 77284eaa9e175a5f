"""What is wrong with an input, and what a user should know about a result."""

from dataclasses import dataclass
from typing import Literal


class InputError(ValueError):
    """Bad input: `cause` in plain words, and the `place` (file, line, cell, element) at fault.

    `element` is the node's name, the arrow's id, or the function's or table's name, and `line`
    counts from 1 in the equations' text. Either is None where it does not apply.
    """

    def __init__(
        self, cause: str, place: str = "", element: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, place, element, line)
        self.cause, self.place, self.element, self.line = cause, place, element, line

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


@dataclass(frozen=True)
class Finding:
    """A remark on a diagram or a result. `kind` is a stable word; `message` stands alone."""

    kind: str
    message: str
    element: str | None = None
    severity: Literal["error", "warning", "note"] = "warning"
    table: str | None = None
    rows: tuple[int, ...] = ()
