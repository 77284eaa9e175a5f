"""Findings about a noise that does not suit its cells."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from cgc._engine.front import Posterior, Residual, diagnostics
from cgc._errors import Finding

_FEWEST_CELLS = 8
"""Fewer are whole numbers too easily."""
_SCATTERED = 0.05
"""An RMS error below this is that of exact values, which need no likelihood."""
_POISSON_LIKE, _SMALL_COUNT = (0.4, 2.5), 5
"""Whole numbers look like counts if their variance is within these multiples of their mean, or if
some are as small as this while they scatter more. Rounded readings scatter far less."""
_OVERDISPERSED, _OVERDISPERSED_SDS = 1.5, 4.0
"""Pearson's χ² over its degrees of freedom: errors too small by a fifth, and beyond chance."""
_ROUNDING = 1e-9


def unsuitable_noises(posterior: Posterior) -> Iterator[Finding]:
    columns: dict[str, list[diagnostics.ResidualFit]] = {}
    for fit in diagnostics.residual_fits(posterior):
        residual = fit.residual
        if residual.kind == "measurement" and residual.subject == residual.element:
            columns.setdefault(residual.subject, []).append(fit)
    for fits in columns.values():
        residual = fits[0].residual
        parts = [
            np.broadcast_arrays(f.residual.target, f.values, f.residual.censored) for f in fits
        ]
        cells, values, censored = np.hstack(parts)
        cells, values = cells[censored == 0], values[censored == 0]
        if residual.noise.is_discrete:
            yield from _too_scattered(fits, cells, values)
        elif len(cells) >= _FEWEST_CELLS and not posterior.trained and _is_unstated(residual):
            yield from _looks_discrete(residual.element, cells, values)


def _is_unstated(residual: Residual) -> bool:
    return residual.is_learned and not (residual.noise.is_share or residual.noise.heavy_tails)


def _looks_discrete(name: str, cells: np.ndarray, values: np.ndarray) -> Iterator[Finding]:
    variance = np.mean((values - cells) ** 2)
    if (cells < 0).any() or (cells % 1).any() or not np.ptp(cells) or variance < _SCATTERED**2:
        return
    if cells.max() == 1:
        message = (
            f"{name} is only ever 0 or 1, but its noise is taken as Gaussian. If it is a yes or no,"
            f" make it the chance of a 1, and write `{name}: noise = yes_no`."
        )
        yield Finding("noise", message, name)
        return
    dispersion, small = variance / cells.mean(), cells.min() <= _SMALL_COUNT
    if _POISSON_LIKE[0] < dispersion and (small or dispersion < _POISSON_LIKE[1]):
        message = (
            f"{name} holds only whole numbers, and its noise is taken as Gaussian. If they are"
            f" counts, write `{name}: noise = counts`, or `binomial(n)` if each is out of n."
        )
        like = small and dispersion < _POISSON_LIKE[1]
        severity: Literal["note", "warning"] = "warning" if like else "note"
        yield Finding("noise", message, name, severity)


def _too_scattered(
    fits: list[diagnostics.ResidualFit], cells: np.ndarray, values: np.ndarray
) -> Iterator[Finding]:
    residual, name = fits[0].residual, fits[0].residual.element
    if residual.noise.trials and len(cells) and values.max() < 1 + _ROUNDING < cells.mean():
        message = (
            f"{name} stays below 1, but its cells are counts. It is the mean count, so multiply its"
            f" chance by {residual.noise.trials}."
        )
        yield Finding("noise", message, name)
        return
    # Single trials cannot scatter more than their chance allows.
    single = all(np.all(fit.residual.trials == 1) for fit in fits)
    if single and residual.noise.distribution != "counts":
        return
    squares = np.concatenate([(fit.errors / fit.deviations) ** 2 for fit in fits])
    freedom = np.nansum([np.nansum((f.deviations / f.left_out[1]) ** 2) for f in fits])
    # A rare count has a large square, so chance is judged by the deviance too.
    chance = min(squares.sum(), sum(fit.deviances.sum() for fit in fits))
    limit = max(_OVERDISPERSED * freedom, freedom + _OVERDISPERSED_SDS * np.sqrt(2 * freedom))
    if freedom >= 1 and chance > limit:
        factor = np.sqrt(squares.sum() / freedom)
        message = (
            f"{name} scatters {factor:.2g} times as much as {residual.noise.distribution} allows,"
            " so errors and intervals are too narrow by about that. A term may be missing; or let"
            " each row differ by chance, with `random w`, `w: sd = learn` and w in the formula."
        )
        yield Finding("noise", message, name)
