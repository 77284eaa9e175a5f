"""The special functions as operations. SciPy's are imported when one is first evaluated.

One with a complex argument is two real operations, `…_real` and `…_imag`, whose last two arguments
are the parts of that argument.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Special:
    """A function of `scipy.special`, or one `part` of it, which is called as a ufunc is."""

    function: str
    nin: int
    part: Literal["real", "imag"] | None = None

    def __call__(self, *arguments: Any, out: np.ndarray | None = None) -> Any:
        from scipy import special

        function = getattr(special, self.function)
        if self.part:
            *order, x, y = arguments
            return getattr(function(*order, x + 1j * y), self.part)
        value = function(*arguments)
        if self.function == "lambertw":
            # The principal branch is not real below −1/e.
            value = np.where(value.imag == 0, value.real, np.nan)
        return np.asarray(value)[()]


BESSEL = {"besselj": "jv", "bessely": "yv", "besseli": "iv", "besselk": "kv"}

SPECIAL = {
    "erf": Special("erf", 1),
    "erfc": Special("erfc", 1),
    "gamma": Special("gamma", 1),
    "lgamma": Special("gammaln", 1),
    "polygamma": Special("polygamma", 2),
    "expint": Special("exp1", 1),
    "lambertw": Special("lambertw", 1),
    "faddeeva_real": Special("wofz", 2, "real"),
    "faddeeva_imag": Special("wofz", 2, "imag"),
    **{name: Special(function, 2) for name, function in BESSEL.items()},
    **{f"{name}_real": Special(function, 3, "real") for name, function in BESSEL.items()},
    **{f"{name}_imag": Special(function, 3, "imag") for name, function in BESSEL.items()},
}
