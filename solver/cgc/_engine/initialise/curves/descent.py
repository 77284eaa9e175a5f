"""Levenberg–Marquardt on a curve, from many starts at once, with variable projection.

Unknowns that enter linearly are solved for exactly at each value of the others (Golub and Pereyra
1973). That straightens the valley along which an amplitude must change by decades to make up for an
exponent. The step of the others is Kaufman's (1975): with the linear columns first, it is read from
the trailing block of one QR factorisation.
"""

from collections.abc import Collection

import numpy as np

from cgc._algebra.expression import Expr
from cgc._engine.initialise.curves.curve import Curve

_RIDGE = 1e-11
"""Beside columns of unit length. It only keeps a factor regular where they are dependent."""
_FIRST_DAMPING, _RISE, _FALL, _MOST_DAMPING = 1e-3, 8.0, 6.0, 1e6
"""As shares of each unknown's curvature. At the last a step is a millionth of Gauss–Newton's."""
_MOST_LOGARITHM = 1.5
"""A longer step of a positive unknown can land where it has no effect, and so never returns."""
_TOLERANCE = 0.02
"""In χ², with the noise that the errors themselves suggest."""
_HOPELESS = 30
"""A start is dropped if so many more steps like its last could not reach the best of the others."""


def descend(
    curve: Curve, formula: Expr, values: np.ndarray, steps: int, held: Collection[str] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """Where each row of `values` leads, and the sum of squared errors there."""
    free = [name for name in curve.unknowns_in(formula) if name not in held]
    linear = [name for name in free if name in curve.linear]
    others = [name for name in free if name not in curve.linear]
    values, errors, losses = _projected(curve, formula, linear, values.copy())
    slopes = [curve.slopes(formula)[name] for name in linear + others]
    solved, moved = ([curve.place[name] for name in names] for names in (linear, others))
    logarithmic = np.array([curve.unknowns[name].positive for name in others], bool)
    damping, reach = np.full(len(values), _FIRST_DAMPING), np.zeros((len(values), len(others)))
    active = np.flatnonzero(np.isfinite(losses))
    for _ in range(steps if others else 0):
        if not len(active):
            break
        now = values[active]
        columns = curve.weighted(slopes, now)
        columns[~np.isfinite(columns)] = 0.0
        columns[:, : len(linear)] *= _is_inside(curve, now, solved)[..., None]
        factor, lengths = _triangle(columns, errors[active])
        trailing = factor[:, len(linear) : -1, len(linear) :]
        lengths = lengths[:, len(linear) :] * np.where(logarithmic, now[:, moved], 1.0)
        design = trailing[..., :-1] * lengths[:, None]
        # As in MINPACK, an unknown that has lost its effect keeps the damping that it had.
        reach[active] = np.maximum(reach[active], np.linalg.norm(design, axis=1))
        step = _damped(design, trailing[..., -1], reach[active], damping[active])
        factors = np.exp(np.clip(step, -_MOST_LOGARITHM, _MOST_LOGARITHM))
        now[:, moved] = np.where(logarithmic, now[:, moved] * factors, now[:, moved] + step)
        now, new_errors, new_losses = _projected(curve, formula, linear, now)
        gains, least = losses[active] - new_losses, _TOLERANCE * losses[active] / errors.shape[1]
        better = gains > 0
        taken = active[better]
        values[taken], errors[taken] = now[better], new_errors[better]
        losses[taken] = new_losses[better]
        promised = np.square(trailing[..., -1]).sum(axis=1)
        crawls = better & (gains < least) & (damping[active] >= _FIRST_DAMPING)
        behind = losses[active] - losses.min() > _HOPELESS * np.where(better, gains, np.inf)
        damping[active] *= np.where(better, 1 / _FALL, _RISE)
        behind &= losses[active] - promised > losses.min()
        active = active[(promised > least) & ~crawls & ~behind & (damping[active] < _MOST_DAMPING)]
    return values, losses


def _damped(
    design: np.ndarray, errors: np.ndarray, reach: np.ndarray, damping: np.ndarray
) -> np.ndarray:
    reach = np.where(reach > 0, reach, 1.0)
    left, sizes, right = np.linalg.svd(np.nan_to_num(design / reach[:, None], posinf=0, neginf=0))
    shares = sizes / (sizes**2 + damping[:, None]) * (errors[:, None] @ left)[:, 0]
    step: np.ndarray = -(shares[:, None] @ right)[:, 0] / reach
    return step


def _is_inside(curve: Curve, values: np.ndarray, places: list[int]) -> np.ndarray:
    low, high = curve.bounds[:, places]
    inside: np.ndarray = (values[:, places] > low) & (values[:, places] < high)
    return inside


def _projected(
    curve: Curve, formula: Expr, linear: list[str], values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values with the best `linear` ones, their errors and their losses. A linear unknown
    that would pass a bound stays on it."""
    values, places = np.clip(values, *curve.bounds), [curve.place[name] for name in linear]
    values[:, places] = 0.0
    found = curve.weighted([formula, *(curve.slopes(formula)[n] for n in linear)], values)
    undefined = ~np.isfinite(found.sum(axis=(1, 2)))
    found[undefined] = 0.0
    errors, columns = found[:, 0] - curve.data, found[:, 1:]
    free = np.ones((len(values), len(linear)), bool)
    for _ in linear:
        factor, lengths = _triangle(columns * free[..., None], errors)
        change = -np.linalg.solve(factor[:, :-1, :-1], factor[:, :-1, -1:])[..., 0] / lengths
        wanted = values[:, places] + change * free
        allowed = np.clip(wanted, *curve.bounds[:, places])
        errors += ((allowed - values[:, places])[:, None] @ columns)[:, 0]
        values[:, places] = allowed
        if (wanted == allowed).all():
            break
        free &= wanted == allowed
    losses = np.square(errors).sum(axis=1)
    return values, errors, np.where(undefined | np.isnan(losses), np.inf, losses)


def _triangle(columns: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R of the QR factorisation of [columns / lengths, errors], and those lengths."""
    trials, count, rows = columns.shape
    lengths = np.abs(columns).max(axis=2)
    lengths[lengths < np.finfo(float).tiny] = 1.0
    matrix = np.zeros((trials, count + 1, rows + count + 1))
    np.divide(columns, lengths[..., None], out=matrix[:, :count, :rows])
    matrix[:, count, :rows], matrix[:, :count, rows:-1] = errors, _RIDGE * np.eye(count)
    return np.asarray(np.linalg.qr(matrix.mT, "r")), lengths
