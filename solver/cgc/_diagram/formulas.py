"""Evaluate a formula on columns of numbers."""

from collections.abc import Collection, Mapping

import numpy as np

from cgc._algebra.expression import Expr, number, symbol, symbols
from cgc._algebra.operators import Expander
from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.program import Program
from cgc._algebra.syntax import Syntax
from cgc._algebra.vectors import Value
from cgc._algebra.vocabulary import NUMBERS, suggestion
from cgc._errors import InputError


class _Columns(Expander):
    def __init__(self, columns: Collection[str]) -> None:
        self._columns = columns

    def lookup(self, name: str) -> Value:
        if name in NUMBERS and name not in self._columns:
            return (number(NUMBERS[name]),)
        return (symbol(name),)


def compile_formula(text: str, columns: Collection[str]) -> Program:
    """A program with one output."""
    return Program([formula_of(text, columns)])


def formula_of(text: str, columns: Collection[str]) -> Expr:
    """In a derivative or an integral the other columns stand still."""
    value = _Columns(columns).expand(parse_formula(text))
    if len(value) != 1:
        raise InputError(f"'{text}' is a vector of {len(value)} components, not one number")
    for name in symbols(*value):
        if name not in columns:
            raise InputError(f"there is no column '{name}'{suggestion(name, columns)}")
    return value[0]


def evaluate_formula(text: str, columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """One number for each row."""
    program = compile_formula(text, columns)
    arrays = {name: np.asarray(column, dtype=float) for name, column in columns.items()}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    return np.array(np.broadcast_to(program(arrays)[0], shape))


def evaluate_numbers(syntax: Syntax) -> list[float]:
    """The components of a formula that names no variable, such as `[0, 2*pi]`."""
    value = _Columns(()).expand(syntax)
    if any(part.op != "number" or not np.isfinite(part.data) for part in value):
        raise InputError(f"'{format_formula(syntax)}' is not a finite number")
    return [part.data for part in value]


def evaluate_number(syntax: Syntax) -> float:
    first, *others = evaluate_numbers(syntax)
    if others:
        raise InputError(f"'{format_formula(syntax)}' is a list, where one number is needed")
    return first
