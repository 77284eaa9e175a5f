"""Short formulas that are close to a recovered function of one input."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._diagram.formulas import evaluate_formula
from cgc._diagram.graph import is_helper
from cgc_studio._solving.messages import Formula

_SAMPLES = 200


@dataclass(frozen=True)
class _Family:
    """A sum of terms with free coefficients. The terms may share one more number, {k}."""

    terms: tuple[str, ...]
    trials: Callable[[np.ndarray], np.ndarray] | None = None
    """Values of k to start from, for these inputs."""


def _rates(x: np.ndarray) -> np.ndarray:
    return np.geomspace(0.05, 60, 50) / np.ptp(x)


def _signed_rates(x: np.ndarray) -> np.ndarray:
    return np.r_[-_rates(x)[::-1], _rates(x)]


_FAMILIES = (
    *(_Family(("", "{x}", "{x}^2", "{x}^3", "{x}^4")[:count]) for count in range(1, 6)),
    *(_Family(terms) for terms in (("{x}",), ("{x}^2",), ("", "{x}^2"), ("{x}", "{x}^3"))),
    *(_Family((term,)) for term in ("sqrt({x})", "1/{x}", "{x}*abs({x})")),
    _Family(("", "log({x})")),
    *(
        _Family((*offset, term), trials)
        for offset in ((), ("",))
        for term, trials in (
            ("{x}^({k})", lambda _: np.linspace(-4, 4, 80)),
            ("exp({k}*{x})", _signed_rates),
            ("exp(-({k}*{x})^2)", _rates),
            ("tanh({k}*{x})", _rates),
            ("sin({k}*{x})", _rates),
            ("cos({k}*{x})", _rates),
            ("1/(1 + ({k}*{x})^2)", _rates),
            ("{x}/(1 + {k}*abs({x}))", _rates),
        )
    ),
    _Family(("", "sin({k}*{x})", "cos({k}*{x})"), _rates),
)


def fit_formulas(function: Any) -> tuple[Formula, ...]:
    """Formulas in the function's input, each closer than any shorter one, with relative errors."""
    low, high = function.bounds[0]
    x = np.linspace(low, high, _SAMPLES)
    y, sd = function(x), function.sd(x)
    if function.outputs > 1 or not np.ptp(x) or not np.any(y):
        return ()
    # Where the function is hardly known, a formula need not follow it.
    weights = 1 / np.hypot(np.nan_to_num(sd), 0.01 * np.sqrt(np.mean(y**2)))
    name = function.inputs[0]
    name = name if not is_helper(name) else "z"
    fits: list[Formula] = []
    with np.errstate(all="ignore"):
        for family in _FAMILIES:
            if found := _fitted(family, x, y, weights):
                text = _written(*found, name)
                # The error is that of the rounded formula, as the user gets it.
                values = evaluate_formula(text, {name: x})
                error = float(np.linalg.norm(values - y) / np.linalg.norm(y))
                deviation = float(np.sqrt(np.mean(((values - y) / sd) ** 2)))
                fits += [Formula(text, error, *found, x, values, deviation)] * bool(error < np.inf)
    best: list[Formula] = []
    for fit in sorted(fits, key=lambda fit: (len(fit.numbers), fit.error)):
        if not best or (fit.error < 0.7 * best[-1].error and best[-1].error > 1e-4):
            best.append(fit)
    return tuple(best)


def _written(template: str, numbers: tuple[float, ...], name: str) -> str:
    text = template.format(*(f"{number:.4g}" for number in numbers), x=name)
    return format_formula(parse_formula(text.replace("+ -", "- ")))


def _fitted(
    family: _Family, x: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> tuple[str, tuple[float, ...]] | None:
    """A template and its numbers."""

    def solved(k: float) -> tuple[float, np.ndarray]:
        texts = [term.format(x="x", k="k") or "1" for term in family.terms]
        columns = [evaluate_formula(text, {"x": x, "k": np.full_like(x, k)}) for text in texts]
        basis = np.column_stack([column * weights for column in columns])
        scale = np.linalg.norm(basis, axis=0)
        if not (np.isfinite(scale).all() and scale.all()):
            return np.inf, scale
        coefficients = np.linalg.lstsq(basis / scale, y * weights)[0] / scale
        return float(np.linalg.norm(basis @ coefficients - y * weights)), coefficients

    k = 0.0
    if family.trials:
        trials = family.trials(x)
        index = int(np.argmin([solved(trial)[0] for trial in trials]))
        around = trials[max(index - 1, 0)], trials[min(index + 1, len(trials) - 1)]
        search = minimize_scalar(
            lambda k: solved(k)[0], bounds=around, options={"xatol": 1e-6 * np.ptp(around)}
        )
        k = float(f"{search.x:.4g}")
    misfit, coefficients = solved(k)
    if not np.isfinite(misfit):
        return None
    inner = f"{{{len(coefficients)}}}"
    terms = (
        f"{{{index}}}*{term.format(x='{x}', k=inner)}".removesuffix("*").replace("*1/", "/")
        for index, term in enumerate(family.terms)
    )
    return " + ".join(terms), (*map(float, coefficients), *[k] * bool(family.trials))
