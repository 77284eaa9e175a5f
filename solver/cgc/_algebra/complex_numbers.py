"""Complex formulas of real symbols, written out as their real and imaginary parts.

A `complex` node joins two real expressions, and an operation on it gives another such node. It is
therefore only ever the root of an expression, and what is solved or exported is real. Logarithms,
roots and powers take their principal values.
"""

import math
from collections.abc import Callable
from functools import partial

from cgc._algebra.expression import COMPLEX, ONE, ZERO, Expr, apply, complex_, number
from cgc._algebra.special import BESSEL
from cgc._errors import InputError

J = complex_(ZERO, ONE)
TAKE_A_PART = "take its real, imag, abs or angle"
_MOST_FACTORS = 8
"""A whole power up to this is a product, which has a slope at 0 too."""


def real(z: Expr) -> Expr:
    return z.args[0] if z.op == COMPLEX else z


def imag(z: Expr) -> Expr:
    return z.args[1] if z.op == COMPLEX else ZERO


def conjugate(z: Expr) -> Expr:
    return complex_(real(z), -imag(z)) if z.op == COMPLEX else z


def angle(z: Expr) -> Expr:
    return apply("atan2", imag(z), real(z))


def squared_modulus(z: Expr) -> Expr:
    return real(z) ** 2 + imag(z) ** 2


def narrowed(z: Expr) -> Expr:
    """Real, if its imaginary part is 0 as it is written."""
    return real(z) if imag(z) is ZERO else z


def require_real(z: Expr, what: str) -> Expr:
    if imag(z) is not ZERO:
        raise InputError(f"{what} cannot be complex: {TAKE_A_PART}")
    return real(z)


def faddeeva(z: Expr) -> Expr:
    """w(z) = exp(−z²) erfc(−iz)."""
    return _by_parts("faddeeva", z)


def apply_complex(op: str, *args: Expr) -> Expr:
    if op in _RULES:
        return _RULES[op](*args)
    what = "a step or a comparison" if op == "heaviside" else f"the argument of {op}"
    return apply(op, *(require_real(arg, what) for arg in args))


def _by_parts(op: str, *args: Expr) -> Expr:
    orders = [require_real(order, f"the order of {op}") for order in args[:-1]]
    operands = (*orders, real(args[-1]), imag(args[-1]))
    return complex_(apply(f"{op}_real", *operands), apply(f"{op}_imag", *operands))


def _product(p: Expr, q: Expr) -> Expr:
    a, b, c, d = real(p), imag(p), real(q), imag(q)
    if a is c and b is -d:
        return complex_(squared_modulus(p), ZERO)
    return complex_(a * c - b * d, a * d + b * c)


def _quotient(p: Expr, q: Expr) -> Expr:
    if imag(q) is ZERO:
        return complex_(real(p) / real(q), imag(p) / real(q))
    if real(q) is ZERO:
        return complex_(imag(p) / imag(q), -real(p) / imag(q))
    return p * conjugate(q) / squared_modulus(q)


def _modulus(z: Expr) -> Expr:
    if ZERO in z.args:
        return apply("abs", real(z) + imag(z))
    return apply("sqrt", squared_modulus(z))


def _polar(modulus: Expr, phase: Expr) -> Expr:
    return complex_(modulus * apply("cos", phase), modulus * apply("sin", phase))


def _log(z: Expr) -> Expr:
    return complex_(apply("log", apply("abs", z)), angle(z))


def _sqrt(z: Expr) -> Expr:
    return _polar(apply("sqrt", apply("abs", z)), angle(z) / 2)


def _power(z: Expr, exponent: Expr) -> Expr:
    if imag(exponent) is not ZERO:
        return apply("exp", exponent * _log(z))
    p = real(exponent)
    if p.op == "number" and p.data % 1 == 0 and abs(p.data) <= _MOST_FACTORS:
        product = math.prod([z] * int(abs(p.data)), start=number(1))
        return product if p.data >= 0 else 1 / product
    return _polar(apply("abs", z) ** p, p * angle(z))


def _hyperbolic(own: str, other: str, z: Expr) -> Expr:
    x, y = z.args
    return complex_(apply(own, x) * apply("cos", y), apply(other, x) * apply("sin", y))


def _tanh(z: Expr) -> Expr:
    """sinh / cosh with cosh² x divided out, which would overflow in a thick diffusion layer."""
    t, cos, sin = apply("tanh", real(z)), apply("cos", imag(z)), apply("sin", imag(z))
    sech2 = 1 - t**2
    return complex_(t, sin * cos * sech2) / (t**2 + cos**2 * sech2)


def _turned(op: str, z: Expr) -> Expr:
    """A circular function from its hyperbolic one: sin z = −i sinh iz."""
    return -J * apply(op, J * z)


_RULES: dict[str, Callable[..., Expr]] = {
    "add": lambda p, q: complex_(real(p) + real(q), imag(p) + imag(q)),
    "sub": lambda p, q: complex_(real(p) - real(q), imag(p) - imag(q)),
    "neg": lambda z: complex_(-real(z), -imag(z)),
    "mul": _product,
    "div": _quotient,
    "pow": _power,
    "abs": _modulus,
    "sqrt": _sqrt,
    "exp": lambda z: _polar(apply("exp", real(z)), imag(z)),
    "log": _log,
    "log10": lambda z: _log(z) / math.log(10),
    "log2": lambda z: _log(z) / math.log(2),
    "sinh": partial(_hyperbolic, "sinh", "cosh"),
    "cosh": partial(_hyperbolic, "cosh", "sinh"),
    "tanh": _tanh,
    "sin": partial(_turned, "sinh"),
    "cos": lambda z: apply("cosh", J * z),
    "tan": partial(_turned, "tanh"),
    "asinh": lambda z: _log(z + _sqrt(z * z + 1)),
    "acosh": lambda z: _log(z + _sqrt(z + 1) * _sqrt(z - 1)),
    "atanh": lambda z: (_log(1 + z) - _log(1 - z)) / 2,
    "asin": partial(_turned, "asinh"),
    "acos": lambda z: math.pi / 2 - apply("asin", z),
    "atan": partial(_turned, "atanh"),
    "erfc": lambda z: apply("exp", -(z * z)) * faddeeva(J * z),
    "erf": lambda z: 1 - apply("erfc", z),
    **{name: partial(_by_parts, name) for name in BESSEL},
}
