"""The functions and numbers that a formula may name."""

import math
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import partial, reduce

from cgc._algebra import complex_numbers as complexes
from cgc._algebra.expression import ZERO, Expr, apply, complex_, select
from cgc._algebra.operations import FUNCTIONS
from cgc._algebra.special import BESSEL
from cgc._algebra.syntax import IMAGINARY, PRIME, Call, Name, Syntax
from cgc._errors import InputError

NUMBERS = {"pi": math.pi, "π": math.pi}

ELEMENTWISE: dict[str, tuple[int, Callable[..., Expr]]] = {
    name: (function.nin, partial(apply, name)) for name, function in FUNCTIONS.items()
}
"""Each function's number of arguments, and how to build it."""
ELEMENTWISE |= {
    f"arc{name}": ELEMENTWISE[f"a{name}"]
    for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
}
ELEMENTWISE |= {
    "ln": ELEMENTWISE["log"],
    "sgn": ELEMENTWISE["sign"],
    "pow": (2, lambda a, b: a**b),
    "ceil": (1, lambda a: -apply("floor", -a)),
    "hypot": (2, lambda a, b: apply("sqrt", a**2 + b**2)),
    "cot": (1, lambda a: 1 / apply("tan", a)),
    "sec": (1, lambda a: 1 / apply("cos", a)),
    "csc": (1, lambda a: 1 / apply("sin", a)),
    "sech": (1, lambda a: 1 / apply("cosh", a)),
    "heaviside": (1, lambda a: apply("heaviside", a, 0.5)),
    "min": (2, lambda *a: reduce(partial(apply, "min"), a)),
    "max": (2, lambda *a: reduce(partial(apply, "max"), a)),
    "if<": (4, lambda a, b, p, q: select(apply("heaviside", b - a, 0), p, q)),
    "if<=": (4, lambda a, b, p, q: select(apply("heaviside", b - a, 1), p, q)),
    "if>": (4, lambda a, b, p, q: select(apply("heaviside", a - b, 0), p, q)),
    "if>=": (4, lambda a, b, p, q: select(apply("heaviside", a - b, 1), p, q)),
    IMAGINARY: (1, partial(complex_, ZERO)),
}
REDUCTIONS = {"sum": 1, "norm": 1, "dot": 2}
DERIVATIVES = ("d", "grad", "laplacian", "div")
INTEGRALS = ("integral", "average")
CALCULUS = (*DERIVATIVES, *INTEGRALS, PRIME)
BUILT_IN = frozenset((*ELEMENTWISE, *REDUCTIONS, *CALCULUS))
"""The functions that a call of their name always means."""


def _voigt(x: Expr, sigma: Expr, gamma: Expr) -> Expr:
    """A Gaussian of deviation σ convolved with a Lorentzian of half width γ, of unit area."""
    x, sigma, gamma = (complexes.require_real(a, "an argument of voigt") for a in (x, sigma, gamma))
    width = math.sqrt(2) * apply("abs", sigma)
    z = complex_(x, apply("abs", gamma)) / width
    return complexes.real(complexes.faddeeva(z)) / (math.sqrt(math.pi) * width)


_OVERRIDABLE: dict[str, tuple[int, Callable[..., Expr]]] = {
    **{f: (1, partial(apply, f)) for f in ("erf", "erfc", "gamma", "lgamma", "expint", "lambertw")},
    **{name: (2, partial(apply, name)) for name in BESSEL},
    "voigt": (3, _voigt),
    "coth": (1, lambda a: 1 / apply("tanh", a)),
    "real": (1, complexes.real),
    "imag": (1, complexes.imag),
    "angle": (1, complexes.angle),
    "conj": (1, complexes.conjugate),
}
ELEMENTWISE |= _OVERRIDABLE
OVERRIDABLE = frozenset(_OVERRIDABLE)
"""The functions that give way to a model's own function, or delayed column, of the same name."""
CALLABLE = BUILT_IN | OVERRIDABLE
_ARGUMENTS = dict.fromkeys(BESSEL, "order, x") | {"voigt": "x - centre, sigma, gamma"}
_LIKENESS, _LIKENESS_OF_THREE = 0.7, 0.65
"""Of a slip and the word that was meant, by difflib. One wrong letter in three leaves 0.67."""


def check_call(call: Call) -> None:
    """Refuse a function that is not built in, or arguments that do not suit it."""
    name, count = call.name, len(call.arguments)
    if name == "if":
        raise InputError("if needs a comparison first, as in if(x < a, p, q)")
    if name not in CALLABLE:
        raise InputError(f"'{name}' is not a known function{suggestion(name, CALLABLE)}")
    if call.keywords:
        raise InputError(f"{name} takes no named arguments")
    if name in CALCULUS:
        fits = count == 4 if name in INTEGRALS else count >= (2 if name == "d" else 1)
        if not fits or not all(isinstance(v, Name) for v in variables_of(call)):
            form = "u, x, a, b" if name in INTEGRALS else "u, x"
            raise InputError(f"write {name}({form}), where x is the name of a variable")
        return
    wanted = REDUCTIONS.get(name) or ELEMENTWISE[name][0]
    if count != wanted and not (name in ("min", "max") and count):
        form = f": write {name}({_ARGUMENTS[name]})" if name in _ARGUMENTS else ""
        raise InputError(f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {count}{form}")


def variables_of(call: Call) -> tuple[Syntax, ...]:
    """The arguments that name what a derivative or an integral is taken in."""
    if call.name in DERIVATIVES:
        return call.arguments[1:]
    return call.arguments[1:2] if call.name in INTEGRALS else ()


def suggestion(word: str, known: Iterable[str]) -> str:
    """A remark to end a message with, if `word` looks like a slip for a known one."""
    by_case = {name.lower(): name for name in sorted(known) if not {"<", ">"} & set(name)}
    cutoff = _LIKENESS_OF_THREE if len(word) == 3 else _LIKENESS
    close = get_close_matches(word.lower(), by_case, n=1, cutoff=cutoff)
    return f" (did you mean '{by_case[close[0]]}'?)" if close else ""
