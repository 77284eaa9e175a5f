"""The `key = value` settings of functions, nodes and the solver, read and written."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_args

from pydantic import BaseModel

from cgc._algebra.parser import read_formula
from cgc._algebra.printer import format_number
from cgc._algebra.tokens import Tokens
from cgc._algebra.vocabulary import suggestion
from cgc._diagram.coupling import parse_coupling
from cgc._diagram.document import Noise, Options, Prior
from cgc._diagram.notation.literals import read_deviation, read_number
from cgc._diagram.notation.noise import read_noise, write_noise
from cgc._diagram.notation.script import Settings
from cgc._errors import InputError

FUNCTION_KEYS = ("kernel", "mean", "per_run", "coupling")


def read_settings(tokens: Tokens) -> Settings:
    return _read_pairs(tokens, _SETTINGS, "setting")


def read_options(tokens: Tokens) -> Settings:
    return _read_pairs(tokens, _OPTIONS, "option")


def read_formula_text(tokens: Tokens) -> str:
    first = tokens.peek()
    read_formula(tokens)
    return tokens.since(first)


def changed_fields(model: BaseModel, *keys: str) -> Settings:
    """Those of `keys` that the model has, and that are not at their default."""
    fields = type(model).model_fields
    found = {key: getattr(model, key) for key in keys if key in fields}
    return {key: value for key, value in found.items() if value != fields[key].default}


def write_settings(settings: Settings) -> str:
    return ", ".join(f"{key} = {_written(value)}" for key, value in settings.items())


def _written(value: Any) -> str:
    match value:
        case None:
            return "learn"
        case bool():
            return "yes" if value else "no"
        case int() | float():
            return format_number(value)
        case list():
            return f"[{', '.join(map(_written, value))}]"
        case Noise():
            return write_noise(value)
        case Prior():
            return f"{value.family}({format_number(value.centre)}, {format_number(value.sd)})"
    return " ".join(value.split())


def _read_pairs(tokens: Tokens, readers: dict[str, Callable[[Tokens], Any]], what: str) -> Settings:
    found: Settings = {}
    while not found or tokens.accept(","):
        start = tokens.peek().start
        key = tokens.name(f"a name of a {what}")
        if key not in readers:
            hint = suggestion(key, readers) or f": there are {', '.join(readers)}"
            raise tokens.error(f"there is no {what} '{key}'{hint}", start)
        if key in found:
            raise tokens.error(f"'{key}' is given twice", start)
        tokens.expect("=")
        found[key] = readers[key](tokens)
    return found


def _learnable(reader: Callable[[Tokens], Any]) -> Callable[[Tokens], Any]:
    return lambda tokens: None if tokens.accept("learn") else reader(tokens)


def _deviations(tokens: Tokens) -> list[float | None] | float | None:
    one = _learnable(read_deviation)
    if not tokens.accept("["):
        return one(tokens)
    values = [one(tokens)]
    while tokens.accept(","):
        values.append(one(tokens))
    tokens.expect("]")
    return values


def _count(tokens: Tokens) -> int:
    start, value = tokens.peek().start, read_number(tokens)
    if value < 1 or not value.is_integer():
        raise tokens.error("expected a whole number, 1 or more", start)
    return int(value)


def _share(tokens: Tokens) -> float:
    start, value = tokens.peek().start, read_number(tokens)
    if not 0 < value < 1:
        raise tokens.error("expected a share between 0 and 1, such as 1e-4", start)
    return value


def _repeat(tokens: Tokens) -> int:
    return (-1 if tokens.accept("-") else 1) * _count(tokens)


def _coupling(tokens: Tokens) -> str:
    start, text = tokens.peek().start, read_formula_text(tokens)
    try:
        parse_coupling(text)
    except InputError as error:
        raise tokens.error(error.cause, start) from None
    return text


def _choice(choices: tuple[str, ...], tokens: Tokens) -> str:
    start, word = tokens.peek().start, tokens.take().text
    while tokens.accept("-"):
        word += "-" + tokens.take().text
    if word not in choices:
        raise tokens.error(f"expected one of {', '.join(choices)}", start)
    return word


def _prior(tokens: Tokens) -> Prior:
    start = tokens.peek().start
    if not (family := tokens.accept("normal", "lognormal")):
        raise tokens.error("a prior is normal(mean, sd) or lognormal(median, sd of the logarithm)")
    tokens.expect("(")
    centre = read_number(tokens)
    tokens.expect(",")
    sd = read_deviation(tokens)
    tokens.expect(")")
    if not sd:
        raise tokens.error("a prior's sd must be above 0: define a known constant by =", start)
    prior = Prior.model_validate({"family": family, "centre": centre, "sd": sd})
    if prior.fault:
        raise tokens.error(prior.fault, start)
    return prior


def _spread(tokens: Tokens) -> float | str:
    start, value = tokens.peek().start, tokens.accept("learn") or read_deviation(tokens)
    if not value:
        raise tokens.error("a spread must be above 0: for one shared value, leave out 'per'", start)
    return value


_SETTINGS: dict[str, Callable[[Tokens], Any]] = {
    "kernel": _learnable(read_formula_text),
    "mean": _learnable(read_number),
    "per_run": lambda tokens: _choice(("yes", "no"), tokens) == "yes",
    "coupling": _coupling,
    "size": _count,
    "repeat": _repeat,
    "noise": read_noise,
    "prior": _prior,
    "spread": _spread,
    "between": partial(_choice, ("hold", "linear", "smooth")),
    "sd": _learnable(read_deviation),
    "slack": _learnable(read_deviation),
    "arrow_slack": _deviations,
    "name": Tokens.name,
}
_OPTIONS: dict[str, Callable[[Tokens], Any]] = {
    key: _count if field.annotation is int else partial(_choice, get_args(field.annotation))
    for key, field in Options.model_fields.items()
} | {"tolerance": _share}
