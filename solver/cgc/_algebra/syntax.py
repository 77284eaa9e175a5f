"""The syntax tree of a formula. `column` counts from 1, and takes no part in comparisons."""

from dataclasses import dataclass, field

PRIME = "'"
"""x' is a Call of this name on x, and x'(0) one on x(0)."""
DELAYED = "<delayed>"
"""Q(t - theta), where Q is a variable and no function, is a Call of this name on Q and the time."""
IMAGINARY = "<imaginary>"
"""2j is a Call of this name on the Number 2."""
CONDITIONALS = {f"if{sign}": sign for sign in ("<", "<=", ">", ">=")}
"""if(a < b, p, q) is the Call `if<` on a, b, p and q. No function of a user has such a name."""


@dataclass(frozen=True)
class _Syntax:
    column: int = field(default=0, compare=False, kw_only=True)


@dataclass(frozen=True)
class Number(_Syntax):
    value: float


@dataclass(frozen=True)
class Name(_Syntax):
    text: str


@dataclass(frozen=True)
class Negation(_Syntax):
    operand: "Syntax"


@dataclass(frozen=True)
class Binary(_Syntax):
    operator: str
    """One of + - * / ^."""
    left: "Syntax"
    right: "Syntax"


@dataclass(frozen=True)
class Call(_Syntax):
    name: str
    arguments: tuple["Syntax", ...]
    keywords: tuple[tuple[str, "Syntax"], ...] = ()


@dataclass(frozen=True)
class Vector(_Syntax):
    items: tuple["Syntax", ...]


Syntax = Number | Name | Negation | Binary | Call | Vector
