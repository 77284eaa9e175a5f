"""Read the initial values of a simulation."""

import math
import re
from collections.abc import Mapping
from numbers import Real

from cgc._algebra.parser import parse_formula, read_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.tokens import NAME, Tokens
from cgc._diagram.formulas import evaluate_number
from cgc._diagram.system import System
from cgc._errors import InputError

Start = str | Mapping[str, float] | None

_PRIMED = re.compile(rf"({NAME.pattern})('+)")


def read_start(start: Start, system: System) -> dict[str, float]:
    """From "x=0, d(x,t)=1" or a mapping, with each key as `format_formula` writes it."""
    try:
        pairs = (
            _pairs(_unprimed(start, system)) if isinstance(start, str) else _items(start, system)
        )
    except InputError as error:
        raise InputError(error.cause, ", ".join(filter(None, ("start", error.place)))) from None
    found: dict[str, float] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"{name} is given twice", "start")
        found[name] = value
    return found


def _pairs(text: str) -> list[tuple[str, float]]:
    tokens, pairs = Tokens(text), []
    while tokens.peek().kind != "end":
        name = format_formula(read_formula(tokens))
        if not tokens.accept("="):
            raise tokens.error(f"expected '=' after {name}, as in \"x = 0, d(x, t) = 1.5\"")
        pairs.append((name, evaluate_number(read_formula(tokens))))
        if not tokens.accept(",", ";"):
            tokens.finish()
    return pairs


def _items(start: Mapping[str, float] | None, system: System) -> list[tuple[str, float]]:
    if start is None:
        return []
    if not isinstance(start, Mapping):
        raise InputError('it is a text such as "x = 0", or a mapping from names to numbers')
    for name, value in start.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"the value of {name} is not a finite number")
    names = (format_formula(parse_formula(_unprimed(str(name), system))) for name in start)
    return list(zip(names, map(float, start.values()), strict=True))


def _unprimed(text: str, system: System) -> str:
    """With d(x, t) for x'."""

    def spelt(match: re.Match[str]) -> str:
        scalar = system.scalars.get(match[1])
        function = system.functions.get(scalar.node if scalar else match[1])
        clock = function.inputs[0] if function else "t"
        return f"d({', '.join([match[1], *[clock] * len(match[2])])})"

    return _PRIMED.sub(spelt, text)
