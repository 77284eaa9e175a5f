"""What a text of equations says, line by line, before it is drawn."""

from dataclasses import dataclass, field
from typing import Any

from cgc._algebra.syntax import Syntax
from cgc._diagram.document import Link
from cgc._errors import InputError

Settings = dict[str, Any]


@dataclass
class Declaration:
    kind: str
    """constant, random, variable, tuple, function (with its square) or bare (without one)."""
    line: int
    arguments: tuple[Syntax, ...] = ()
    """A function's inputs, or a tuple's members."""
    fields: Settings = field(default_factory=dict)


@dataclass
class Relation:
    left: Syntax
    sign: str
    """= lets the sides decide, := defines the left, == and >= constrain."""
    right: Syntax
    line: int = 0
    settings: Settings = field(default_factory=dict)


@dataclass
class Assignment:
    """`name: settings`, or `name in table: settings`."""

    name: str
    table: str | None
    settings: Settings
    line: int


@dataclass
class JumpLine:
    """`jump state by amount`, perhaps `at clock = time`."""

    state: Syntax
    amount: Syntax
    line: int
    clock: str | None = None
    time: float | None = None


@dataclass
class Script:
    source: str = ""
    declarations: dict[str, Declaration] = field(default_factory=dict)
    functions: dict[str, Declaration] = field(default_factory=dict)
    relations: list[Relation] = field(default_factory=list)
    jumps: list[JumpLine] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    links: dict[str, tuple[Link, int]] = field(default_factory=dict)
    options: Settings = field(default_factory=dict)
    title: str = ""
    description: list[str] = field(default_factory=list)

    def error(self, cause: str, line: int, element: str | None = None, at: str = "") -> InputError:
        place = ", ".join(filter(None, (self.source, f"line {line}", at)))
        return InputError(cause, place, element, line)
