"""The whitelist of operations: the name of each in expressions, and its NumPy function."""

from typing import Any

import numpy as np

from cgc._algebra.special import SPECIAL, Special

OPERATORS: dict[str, np.ufunc] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
    "square": np.square,
    "heaviside": np.heaviside,
}

FUNCTIONS: dict[str, np.ufunc] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "abs": np.absolute,
    "sign": np.sign,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
}

OPERATIONS: dict[str, np.ufunc | Special] = {**OPERATORS, **FUNCTIONS, **SPECIAL}


def selected(condition: Any, chosen: Any, other: Any) -> Any:
    """The value of a `select`."""
    return np.where(np.isnan(condition), np.nan, np.where(condition, chosen, other))
