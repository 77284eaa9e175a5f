"""Kernels that depend on x − y alone, in the conventions of Rasmussen and Williams."""

import math
from functools import cache, partial

from cgc._algebra.expression import ONE, ZERO, Expr, apply, profile, total
from cgc._errors import InputError
from cgc._kernels.family import Arguments, Family, Inputs


def _squared_distance(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    return total(
        ((a - b) * (1 / length)) ** 2 for a, b, length in zip(x, y, given["length"], strict=True)
    )


def _gaussian(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    return apply("exp", -0.5 * _squared_distance(x, y, given))


@cache
def _slope(order: int) -> partial[Expr]:
    return partial(_bessel, order - 1, -0.5)


def _bessel(order: int, factor: float, s: Expr) -> Expr:
    """factor · r^ν K_ν(r) / √(π/2) with r = √s and ν = order + ½.

    Its derivative in s is −½ times the next order down. Negative orders are infinite at r = 0,
    where they only ever multiply a zero; the tiny offset keeps that product at 0.
    """
    r = apply("sqrt", s + 1e-40)
    degree = order if order >= 0 else -order - 1
    polynomial = ONE
    for k in range(1, degree + 1):
        polynomial = polynomial * r + math.perm(degree + k, 2 * k) / (math.factorial(k) * 2**k)
    if order < 0:
        polynomial = polynomial / math.prod([r**2] * degree, start=r)
    return factor * profile(polynomial * apply("exp", -r), s, _slope(order))


def _matern(order: int, x: Inputs, y: Inputs, given: Arguments) -> Expr:
    at_zero = math.prod(range(1, 2 * order, 2))
    return _bessel(order, 1 / at_zero, (2 * order + 1) * _squared_distance(x, y, given))


def _periodic(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    axes = zip(x, y, given["period"], given["length"], strict=True)
    waves = (apply("sin", (a - b) * (math.pi / period)) / length for a, b, period, length in axes)
    return apply("exp", -2 * total(wave**2 for wave in waves))


def _harmonics(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    """Σ k^−decay · cos kd along each input, by Clenshaw's recurrence."""
    first, last, decay = (int(given[name][0].data) for name in ("first", "last", "decay"))
    if first > last:
        raise InputError("the first of some harmonics cannot be after the last")
    product = ONE
    for a, b, period in zip(x, y, given["period"], strict=True):
        cos = apply("cos", (a - b) * (2 * math.pi / period))
        now = after = ZERO
        for k in range(last, 0, -1):
            now, after = 2 * cos * now - after + (k >= first) / k**decay, now
        product *= cos * now - after
    return product


def _white(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    return 1 - apply("sign", total(apply("abs", a - b) for a, b in zip(x, y, strict=True)))


GAUSSIAN = Family("gaussian", _gaussian, {"length": "length"}, local=True)
MATERNS = [
    Family(
        f"matern{2 * p + 1}2", partial(_matern, p), {"length": "length"}, derivatives=p, local=True
    )
    for p in range(5)
]
PERIODIC = Family("periodic", _periodic, {"period": "period", "length": "ratio"})
HARMONICS = Family(
    "harmonics",
    _harmonics,
    {"period": "period"},
    {"first": 1, "last": 8, "decay": 3},
    excludes_mean=True,
)
WHITE = Family("white", _white, derivatives=0, local=True, excludes_mean=True)
