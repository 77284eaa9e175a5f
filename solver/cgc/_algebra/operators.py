"""Expand derivatives and integrals into plain expressions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.complex_numbers import narrowed, require_real
from cgc._algebra.expression import ZERO, Expr, substitute, total, walk
from cgc._algebra.rewriting import names
from cgc._algebra.syntax import PRIME, Call, Syntax, Vector
from cgc._algebra.vectors import Value, expand
from cgc._algebra.vocabulary import INTEGRALS, variables_of
from cgc._errors import InputError

MAX_OPERATIONS = 100_000
MAX_COORDINATES = 50
_GAUSS_POINTS = 8


class Expander(ABC):
    """Turns formulas into expressions. Unless a subclass knows better, symbols are independent."""

    @abstractmethod
    def lookup(self, name: str) -> Value:
        """The components of a name."""

    def derivative(self, value: Value, variable: Expr) -> Value:
        return tuple(differentiate(value, {variable: 1}))

    def explicit(self, value: Value, variable: Expr) -> Value:
        """`value`, written so that all its dependence on `variable` shows."""
        return value

    def coordinates(self, value: Value) -> Value:
        """What `value` is a field over, for an operator that does not say."""
        return ()

    def expand(self, syntax: Syntax) -> Value:
        """The components of a formula that must be real."""
        return tuple(require_real(part, "this formula") for part in self.expand_complex(syntax))

    def expand_complex(self, syntax: Syntax) -> Value:
        return tuple(map(narrowed, expand(syntax, self.lookup, self.operator)))

    def operator(self, call: Call) -> Value:
        if call.name == PRIME:
            raise InputError("a prime needs a declared function of one input: here write d(u, x)")
        value = self.expand_complex(call.arguments[0])
        variables = [self._variable(name) for name in names(Vector(variables_of(call)))]
        if call.name in INTEGRALS:
            low, high = (self.expand(limit) for limit in call.arguments[2:])
            if {len(variables[0]), len(low), len(high)} != {1}:
                raise InputError(f"the variable and the limits of {call.name} must be scalars")
            mean = self._average(value, variables[0][0], low[0], high[0])
            return mean if call.name == "average" else tuple(m * (high[0] - low[0]) for m in mean)
        if call.name == "d":
            for name in call.arguments[1:]:
                variable = self.expand(name)
                if len(variable) != 1:
                    raise InputError("d takes scalar variables: name a component, or use grad")
                value = _bounded(self.derivative(value, variable[0]))
            return value
        coordinates = [x for variable in variables for x in variable] or self.coordinates(value)
        if not coordinates:
            raise InputError(f"say what the coordinates are, as in {call.name}(u, x, y)")
        if len(coordinates) > MAX_COORDINATES:
            raise InputError(f"{call.name} acts in at most {MAX_COORDINATES} coordinates")
        return _bounded(self._field_operator(call.name, value, coordinates))

    def _variable(self, name: str) -> Value:
        value = self.lookup(name)
        if any(require_real(part, f"the variable {name}").op != "symbol" for part in value):
            raise InputError(f"'{name}' is a number, where a variable is needed")
        return value

    def _field_operator(self, name: str, value: Value, coordinates: Sequence[Expr]) -> Value:
        if name == "div":
            if len(value) != len(coordinates):
                raise InputError(
                    f"div needs a component for each of {', '.join(x.data for x in coordinates)}, "
                    f"but is given {len(value)}"
                )
            pairs = zip(value, coordinates, strict=True)
            return (total(self.derivative((part,), x)[0] for part, x in pairs),)
        if name == "grad":
            if len(value) != 1:
                raise InputError(f"grad needs a scalar, not a vector of {len(value)} components")
            return tuple(self.derivative(value, x)[0] for x in coordinates)
        curvatures = [self.derivative(self.derivative(value, x), x) for x in coordinates]
        return tuple(map(total, zip(*curvatures, strict=True)))

    def _average(self, value: Value, variable: Expr, low: Expr, high: Expr) -> Value:
        """Gauss-Legendre quadrature, exact for polynomials up to degree 15."""
        integrand = _bounded(self.explicit(value, variable), _GAUSS_POINTS)
        mean = [ZERO] * len(value)
        for point, weight in zip(*np.polynomial.legendre.leggauss(_GAUSS_POINTS), strict=True):
            place = low + (high - low) * float((point + 1) / 2)
            samples = substitute(integrand, {variable: place})
            mean = [m + float(weight / 2) * s for m, s in zip(mean, samples, strict=True)]
        return tuple(mean)


def _bounded(value: Value, copies: int = 1) -> Value:
    if copies * len(walk(value)) > MAX_OPERATIONS:
        raise InputError(f"written out, this has more than {MAX_OPERATIONS:,} operations")
    return value
