"""How Python spells operations, names and arrays.

The module's own names start with an underscore, and its routines import any builtin that they use,
so that a function may be called np, max or range.
"""

import keyword
import textwrap
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from cgc._algebra.expression import Expr
from cgc._algebra.operations import OPERATIONS
from cgc._algebra.special import Special
from cgc._export.model import Model
from cgc._export.model.formula import Formula
from cgc._export.source import Language, Steps, identifiers

_OPERATIONS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "_np.divide({0}, {1})",
    "select": "_select({0}, {1}, {2})",
    "lambertw": "_lambertw({0})",
}


def _operation(name: str) -> str:
    if name in _OPERATIONS:
        return _OPERATIONS[name]
    function = OPERATIONS[name]
    operands = ["{}"] * function.nin
    if not isinstance(function, Special):
        return f"_np.{function.__name__}({', '.join(operands)})"
    if function.part:
        operands[-2:] = ["{} + 1j * {}"]
    text = f"_special.{function.function}({', '.join(operands)})"
    return f"{text}.{function.part}" if function.part else text


PYTHON = Language(_operation, lambda side, i: f"{side}[{i}]", "_np.inf", "_np.nan", "_")


def identifier(name: str) -> str:
    # Python itself reads identifiers in this normal form.
    name = unicodedata.normalize("NFKC", name)
    name = "".join(letter if f"a{letter}".isidentifier() else "_" for letter in name)
    return name if name.isidentifier() and name[0] != "_" else f"x{name}"


def parameters(names: Sequence[str], taken: Collection[str] = ()) -> list[str]:
    return identifiers(names, {*keyword.kwlist, *taken}, identifier)


def definition(name: str, arguments: Sequence[str], body: Sequence[str], manual: str = "") -> str:
    """`manual` may quote the model."""
    text = textwrap.fill(manual.replace("\\", "/").replace('"', "'"), 90, subsequent_indent="    ")
    lines = [f'"""{text}"""'] * bool(manual) + list(body)
    return "\n".join([f"def {name}({', '.join(arguments)}):", *(f"    {line}" for line in lines)])


class Signature:
    """The `public` parameters of a routine that takes a label in place of each constant that goes
    by groups, and the `spelled` values that the `prelude` then gives."""

    def __init__(self, model: Model, arguments: Sequence[str], taken: Collection[str]) -> None:
        plain = [name for name in arguments if name not in model.groups]
        columns = {name: model.groups[name].column for name in arguments if name in model.groups}
        labels = list(dict.fromkeys(columns.values()))
        self.public = parameters([*plain, *labels], taken)
        label = dict(zip(labels, self.public[len(plain) :], strict=True))
        self.spelled = dict(zip(plain, self.public, strict=False))
        self.spelled |= {name: f"_group_{k}" for k, name in enumerate(columns, 1)}
        self.prelude = [
            f"{self.spelled[name]}, {self.spelled[name]}_keys = _grouped({name!a}, {label[column]})"
            for name, column in columns.items()
        ]


def computation(arguments: Collection[str], steps: Steps, results: Sequence[str]) -> list[str]:
    """Lines that leave `results` along the last axis of `_y`."""
    listed = ", ".join(arguments)
    return [
        f"[{listed}] = _inputs = _arrays({listed})",
        'with _np.errstate(all="ignore"):',
        *(f"    {name} = {value}" for name, value in steps.assignments),
        f"    _y = _stacked([{', '.join(results)}], _inputs)",
    ]


def returned(formula: Formula) -> list[str]:
    """A lone output has no axis, and real and imaginary parts are joined."""
    lines = ["_y = _y[..., 0::2] + 1j * _y[..., 1::2]"] * formula.is_complex
    is_lone = len(formula.outputs) == 1 + formula.is_complex
    return [*lines, "return _y[..., 0][()]" if is_lone else "return _y"]


def kernel(name: str, formula: Expr) -> str:
    steps, (result,) = PYTHON.kernel_steps(formula)
    return definition(name, "xy", [*(f"{a} = {b}" for a, b in steps), f"return {result}"])


def array(values: np.ndarray) -> str:
    numbers = textwrap.indent("\n".join(PYTHON.numbers(values.flat)), "    ")
    shape = f".reshape{values.shape}" if values.ndim > 1 else ""
    kind = ', dtype="int64"' if values.dtype.kind == "i" else ""
    return f"_np.array([\n{numbers}\n]{kind}){shape}"
