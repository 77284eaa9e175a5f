"""Numbers and quoted text, as settings have them."""

from cgc._algebra.parser import read_formula
from cgc._algebra.tokens import Tokens
from cgc._diagram.formulas import evaluate_number
from cgc._errors import InputError


def read_number(tokens: Tokens) -> float:
    start = tokens.peek().start
    syntax = read_formula(tokens)
    try:
        return evaluate_number(syntax)
    except InputError as error:
        raise tokens.error(error.cause, start) from None


def read_deviation(tokens: Tokens) -> float:
    start, value = tokens.peek().start, read_number(tokens)
    if value < 0:
        raise tokens.error("a standard deviation cannot be negative", start)
    return value


def quoted(text: str) -> str:
    return '"' + " ".join(text.replace('"', '""').splitlines()) + '"'
