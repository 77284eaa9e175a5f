"""Matrix-valued kernels, by construction: a vector function as a linear map of scalar ones."""

import math
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import ZERO, Callee, Expr, call, total
from cgc._algebra.parser import parse_formula
from cgc._algebra.syntax import Call, Name
from cgc._algebra.vectors import Value
from cgc._diagram.document import Function
from cgc._diagram.formulas import evaluate_number
from cgc._errors import InputError

COUPLINGS = (
    "curl_free, divergence_free, correlated(0.8), shifts, permutations or rotations(order=4)"
)
_MOST_INPUTS = {"curl_free": 50, "divergence_free": 10, "shifts": 200, "permutations": 5}
_MOST_TURNS = 100


class Coupling(NamedTuple):
    kind: str
    number: float = 0.0
    """The correlation, or the order of the rotations."""

    def processes(self, outputs: int) -> int:
        """How many independent Gaussian processes make the function."""
        counts = {"correlated": outputs, "divergence_free": math.comb(outputs, 2)}
        return counts.get(self.kind, 1)


def parse_coupling(text: str) -> Coupling:
    match parse_formula(text):
        case Name(kind) | Call(kind, (), ()) if kind in _MOST_INPUTS:
            return Coupling(kind)
        case Call("correlated", (value,), ()):
            if not -1 < (correlation := evaluate_number(value)) < 1:
                raise InputError("a correlation lies between -1 and 1")
            return Coupling("correlated", correlation)
        case Call("rotations", (), (("order", value),)):
            if (order := evaluate_number(value)) not in range(3, _MOST_TURNS + 1):
                raise InputError(
                    f"the order of rotations is a whole number from 3 to {_MOST_TURNS};"
                    " for a half turn use an odd kernel"
                )
            return Coupling("rotations", order)
    raise InputError(f"a coupling is one of {COUPLINGS}")


def coupled(function: Function, x: Value, outputs: int) -> Value:
    """The function's components at x. Unless they are just correlated, there is one per input."""
    kind, number = parse_coupling(function.coupling or "")
    size = len(x)

    def process(index: int, at: Value = x, by: int | None = None) -> Expr:
        return call(Callee(function.name, index, tuple(int(i == by) for i in range(size))), at)

    if function.positive:
        raise InputError(f"{function.name} cannot be both positive and coupled")
    if kind == "correlated":
        return _correlated([process(i) for i in range(outputs)], number, function.mean or 0.0)
    most = _MOST_INPUTS.get(kind, 2)
    if not 2 <= size <= most:
        allowed = f"2 to {most}" if most > 2 else "2"
        raise InputError(f"{kind} needs {allowed} inputs, but {function.name} has {size}")
    if kind == "curl_free":
        return tuple(process(0, by=i) for i in range(size))
    if kind == "divergence_free":
        # Fᵢ = Σⱼ ∂ⱼ Aᵢⱼ with A antisymmetric: a stream function, or the curl of a potential.
        parts = [ZERO] * size
        for index, (i, j) in enumerate(combinations(range(size), 2)):
            parts[i] += process(index, by=j)
            parts[j] -= process(index, by=i)
        return tuple(parts)
    # F(x) = n / |G| · Σ gᵀe₁ h(gx). Every equivariant F has this form, with h = F₁.
    group = _group(kind, size, int(number))
    values = [process(0, tuple(_combined(row, x) for row in g)) for g in group]
    return tuple(_combined(row, tuple(values)) for row in group[:, 0].T * size / len(group))


def _combined(weights: np.ndarray, parts: Value) -> Expr:
    return total(float(w) * part for w, part in zip(weights, parts, strict=True) if w)


def _correlated(parts: list[Expr], correlation: float, mean: float) -> Value:
    """The symmetric square root of the correlation matrix, applied to independent processes."""
    along = 1 + (len(parts) - 1) * correlation
    if along <= 0:
        raise InputError(f"{len(parts)} outputs cannot all have the correlation {correlation:g}")
    own = math.sqrt(1 - correlation)
    shared = (math.sqrt(along) - own) / len(parts) * total(parts) + mean * (1 - math.sqrt(along))
    return tuple(own * part + shared for part in parts)


def _group(kind: str, size: int, order: int) -> np.ndarray:
    identity = np.eye(size)
    if kind == "shifts":
        return np.array([np.roll(identity, -step, axis=0) for step in range(size)])
    if kind == "permutations":
        return np.array([identity[list(each)] for each in permutations(range(size))])
    angles = 2 * np.pi * np.arange(order) / order
    cos, sin = np.cos(angles).round(15), np.sin(angles).round(15)
    return np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
