"""The partial derivatives of the special functions."""

import math
from collections.abc import Callable
from functools import partial

from cgc._algebra.complex_numbers import J, faddeeva, imag, real, squared_modulus
from cgc._algebra.expression import ZERO, Expr, apply, complex_, select
from cgc._algebra.special import BESSEL

_ROOT_PI = math.sqrt(math.pi)
_ORDER_STEP = 2.0**-11
"""A Bessel function has no closed derivative in its order, but is entire in it. A difference of
fourth order with this step balances truncation and rounding, at about 1e-12."""
_FAR = 100.0
"""Beyond this |z| the two terms of w′ = 2i/√π − 2zw cancel to four digits, and four terms of its
asymptotic series are exact. A Voigt line that is nearly Lorentzian lies there."""
_NEIGHBOURS = {"besselj": (1, -1), "bessely": (1, -1), "besseli": (1, 1), "besselk": (-1, -1)}
"""The signs of the orders below and above, in twice the derivative."""


def _bessel(name: str, order: Expr, z: Expr) -> tuple[Expr, Expr]:
    def at(shift: float) -> Expr:
        return apply(name, order + shift, z)

    h, (below, above) = _ORDER_STEP, _NEIGHBOURS[name]
    in_order = (8 * (at(h) - at(-h)) - (at(2 * h) - at(-2 * h))) / (12 * h)
    return in_order, (below * at(-1) + above * at(1)) / 2


def _faddeeva(z: Expr) -> tuple[Expr]:
    q = 1 / (z * z)
    series = -J / _ROOT_PI * q * (1 + 1.5 * q * (1 + 2.5 * q * (1 + 3.5 * q)))
    is_far = apply("heaviside", squared_modulus(z) - _FAR**2, 0) * apply("heaviside", imag(z), 1)
    return (select(is_far, series, 2 * J / _ROOT_PI - 2 * z * faddeeva(z)),)


def _of_part(
    part: Callable[[Expr], Expr], slopes: Callable[..., tuple[Expr, ...]], v: Expr, *args: Expr
) -> tuple[Expr, ...]:
    """By the Cauchy–Riemann equations: ∂f/∂x = f′, and ∂f/∂y = i f′."""
    *in_order, in_z = slopes(*args[:-2], complex_(*args[-2:]))
    return tuple(map(part, (*in_order, in_z, J * in_z)))


_ANALYTIC: dict[str, Callable[..., tuple[Expr, ...]]] = {
    "faddeeva": _faddeeva,
    **{name: partial(_bessel, name) for name in BESSEL},
}

SPECIAL_RULES: dict[str, Callable[..., tuple[Expr, ...]]] = {
    "erf": lambda v, a: (2 / _ROOT_PI * apply("exp", -(a**2)),),
    "erfc": lambda v, a: (-2 / _ROOT_PI * apply("exp", -(a**2)),),
    "gamma": lambda v, a: (v * apply("polygamma", 0, a),),
    "lgamma": lambda v, a: (apply("polygamma", 0, a),),
    "polygamma": lambda v, n, a: (ZERO, apply("polygamma", n + 1, a)),
    "expint": lambda v, a: (-apply("exp", -a) / a,),
    "lambertw": lambda v, a: (apply("exp", -v) / (1 + v),),
    **dict.fromkeys(BESSEL, lambda v, n, a: _bessel(v.op, n, a)),
    **{
        f"{name}_{part.__name__}": partial(_of_part, part, slopes)
        for name, slopes in _ANALYTIC.items()
        for part in (real, imag)
    },
}
