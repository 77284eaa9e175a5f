"""What the plot of a measured variable has besides: censored cells, and a new cell's band."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cgc._errors import InputError
from cgc_studio._solving.pictures import Curve, Series
from cgc_studio._solving.survey import Run, Survey

if TYPE_CHECKING:
    from cgc import Solution


def with_measurements(survey: Survey, solution: "Solution", picture: Curve, scatter: bool) -> Curve:
    series, noise = [], survey.system.scalars[picture.measured].noise
    # A probability's band must stay within 0 and 1, and a rate's above 0.
    is_bounded = noise is not None and noise.distribution != "gaussian"
    for each in picture.series:
        runs = [run for run in survey.runs if run.label == each.label] or survey.runs
        each = _with_limits(survey, picture, each, runs)
        bands = partial(_band, survey, solution, picture, each.x, runs[0])
        if is_bounded and each.joined and (band := bands("")):
            each = replace(each, low=band[0], high=band[1])
        if scatter and each.joined:
            each = replace(each, scatter=bands("new_"))
        series.append(each)
    return replace(picture, series=tuple(series))


def _with_limits(survey: Survey, picture: Curve, series: Series, runs: list[Run]) -> Series:
    name, across, blocks = picture.measured, picture.across.name, []
    for run in runs:
        table = survey.observed[run.table]
        if name in table.censored and across in table:
            rows = np.c_[table[across], table[name], table.censored[name]][run.rows]
            blocks.append(rows[rows[:, 2] != 0])
    if not sum(map(len, blocks)):
        return series
    limits = np.concatenate(blocks)
    is_limit = np.isin(series.observed @ [1, 1j], limits[:, :2] @ [1, 1j])
    return replace(series, observed=series.observed[~is_limit], limits=limits)


def _band(
    survey: Survey, solution: "Solution", picture: Curve, x: np.ndarray, run: Run, of: str
) -> tuple[np.ndarray, np.ndarray] | None:
    """At the curve's own points; or, where it needs more than its input, between the rows."""
    across, ends = picture.across.name, [f"{picture.measured}_{of}{e}" for e in ("low", "high")]
    with suppress(InputError):
        found = solution.evaluate(run.points(across, x), run=run.number, bands=True)
        if ends[0] in found and np.isfinite(found[ends[0]]).any():
            return found[ends[0]], found[ends[1]]
    table, bands = solution.tables[run.table], solution.bands[run.table]
    if across not in table or ends[0] not in bands:
        return None
    rows = np.c_[table[across], bands[ends[0]], bands[ends[1]]][run.rows]
    rows = rows[np.isfinite(rows).all(axis=1)]
    at, low, high = rows[np.argsort(rows[:, 0])].T
    return (np.interp(x, at, low), np.interp(x, at, high)) if len(at) else None
