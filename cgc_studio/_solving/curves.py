"""Pictures of what varies with one input."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cgc._tables.table import Table
from cgc_studio._solving.pictures import BAND, MOST_POINTS, MOST_RUNS, Axis, Curve, Series, thinned
from cgc_studio._solving.survey import Run, Survey

if TYPE_CHECKING:
    from cgc import Solution

Dense = list[tuple[list[Run], Table]]
"""The solution between the rows, for all the runs or for each group."""
SAMPLES = 240
_CROWDED = 0.2
_MOST_GAMBLETS = 12


def samples(low: float, high: float, cells: np.ndarray) -> np.ndarray:
    """Evenly spaced; and in ratio too where the cells are, so that a log axis is served."""
    x, positive = np.linspace(low, high, SAMPLES), cells[cells > 0]
    if low >= 0 and positive.size and np.median(positive) < _CROWDED * high:
        return np.union1d(x, np.geomspace(positive.min(), high, SAMPLES // 2))
    return x


def with_edges(x: np.ndarray, functions: Iterable[Any]) -> np.ndarray:
    """Sorted samples, with both sides of each jump among them, unless those are too many to see."""
    edges = np.concatenate([[], *(function._edges for function in functions)])
    edges = edges[(edges >= x[0]) & (edges <= x[-1])]
    return np.union1d(x, edges) if 0 < len(edges) <= MOST_POINTS else x


def output_name(name: str, function: Any, output: int) -> str:
    """The outputs of a vector function count from 1."""
    return name if function.outputs == 1 else f"{name}_{output + 1}"


def function_curve(
    survey: Survey, solution: "Solution", name: str, copies: list[Any], output: int, bound: bool
) -> Curve:
    """One output of a function of one input. `copies` has one function, or one for each run."""
    inputs, nodes = copies[0].inputs, survey.values_of(name)
    scalars = [survey.components(node)[output] for node in nodes]
    own_runs = len(copies) == len(survey.runs) > 1
    series = []
    for index, function in list(enumerate(copies))[survey.page(len(copies))]:
        runs = [survey.runs[index]] if own_runs else survey.runs * (index == 0)
        observed = survey.observations(solution, inputs, scalars, runs)
        cells = observed[:, 0] if len(observed) > 1 else survey.cells(inputs[0])
        x = samples(*_reach(function.bounds[0], solution, inputs[0], runs), cells)
        x = with_edges(x, [function])
        mean, low, high = (
            np.reshape(v, (len(x), -1))[:, output] for v in (function(x), *function.band(x))
        )
        label = runs[0].label if own_runs else function.name
        reach = np.reshape(function.bound(x), (len(x), -1))[:, output] if bound else None
        series.append(Series(label, x, mean, low, high, thinned(observed), bound=reach))
    picture = _function_picture(survey, name, copies[0], output, series)
    measured = next((scalar for scalar in scalars if survey.cells(scalar).size), "")
    return _paged(survey, replace(picture, measured=measured), len(copies))


def _paged(survey: Survey, picture: Curve, runs: int) -> Curve:
    """Say which runs these are, if there are more."""
    page = survey.page(runs)
    caption = f"{page.start + 1} to {page.stop} of {runs}"
    return replace(picture, caption=caption, runs=runs) if runs > MOST_RUNS else picture


def gamblets(survey: Survey, name: str, function: Any, output: int) -> Curve:
    """How a function moves with each measured cell: a dozen of them, with peaks spread out."""
    ((low, high),) = function.bounds
    x, series = np.linspace(low, high, SAMPLES), []
    cells = sum(survey.cells(scalar).size for scalar in survey.system.scalars)
    if cells > 2 * MOST_POINTS:
        caption = f"too many cells for gamblets: at most {2 * MOST_POINTS:,}"
    else:
        influence = np.nan_to_num(function.influence(x))
        curves = influence.reshape(SAMPLES, function.outputs, influence.shape[-1])[:, output].T
        heights = np.abs(curves).max(axis=1)
        felt = curves[heights > 1e-6 * heights.max(initial=0)]
        felt = felt[np.argsort(np.square(felt) @ x / np.square(felt).sum(axis=1))]
        chosen = np.linspace(0, len(felt) - 1, min(len(felt), _MOST_GAMBLETS)).round().astype(int)
        series = [Series("", x, each, each, each, np.empty((0, 2))) for each in felt[chosen]]
        caption = f"gamblets, {len(series)} of {len(felt)}"
    picture = _function_picture(survey, name, function, output, series)
    subject = Axis(picture.subject.name)
    return replace(picture, key=f"{picture.key} gamblets", subject=subject, caption=caption)


def function_sketch(survey: Survey, name: str, function: Any, output: int) -> Curve:
    """The mean alone, and the observations at observed inputs: all that needs no posterior."""
    (across,), ((low, high),) = function.inputs, function.bounds
    x = with_edges(np.linspace(low, high, SAMPLES), [function])
    mean = np.reshape(function(x), (len(x), -1))[:, output]
    scalars = [survey.components(node)[output] for node in survey.values_of(name)]
    tables = [table for table in survey.observed.values() if across in table]
    pairs = [np.c_[table[across], table[s]] for table in tables for s in scalars if s in table]
    observed = np.concatenate([np.empty((0, 2)), *pairs])
    series = Series("", x, mean, mean, mean, thinned(observed[np.isfinite(observed).all(axis=1)]))
    return _function_picture(survey, name, function, output, [series])


def _function_picture(
    survey: Survey, name: str, function: Any, output: int, series: list[Series]
) -> Curve:
    subject, nodes = output_name(name, function, output), survey.values_of(name)
    units = [survey.axis(survey.components(node)[output]).unit for node in nodes]
    across = survey.axis(function.inputs[0])
    return Curve(
        key=f"{subject}()",
        subject=Axis(subject, next(filter(None, units), "")),
        arguments=(across.name,),
        elements=(name, *nodes),
        across=across,
        series=tuple(series),
    )


def _reach(
    bounds: tuple[float, float], solution: "Solution", name: str, runs: list[Run]
) -> tuple[float, float]:
    """The range of the data, and of the rows being predicted."""
    columns = [
        solution.tables[r.table][name][r.rows] for r in runs if name in solution.tables[r.table]
    ]
    values = np.concatenate([bounds, *columns])
    return np.nanmin(values), np.nanmax(values)


def variable_curve(
    survey: Survey, solution: "Solution", scalar: str, across: str | None, dense: Dense
) -> Curve | None:
    """A variable against an input, or against the row. None if nothing is known of it."""
    series = []
    if across and dense and all(np.isfinite(t.get(scalar, np.nan)).any() for _, t in dense):
        for runs, table in dense:
            observed = survey.observations(solution, (across,), [scalar], runs)
            label, values = runs[0].label * (runs is not survey.runs), table[scalar]
            series.append(_series(label, table[across], values, table[f"{scalar}_sd"], observed))
    else:
        for run in survey.runs[survey.page(len(survey.runs))]:
            table = solution.tables[run.table]
            if scalar not in table or not np.isfinite(table[scalar][run.rows]).any():
                continue
            x = (table[across] if across else np.arange(1.0, table.rows + 1))[run.rows]
            cells = survey.observed[run.table].get(scalar, np.full(table.rows, np.nan))[run.rows]
            order = thinned(np.argsort(x)[: np.isfinite(x).sum()])
            mean, sd = (table[name][run.rows][order] for name in (scalar, f"{scalar}_sd"))
            observed = np.c_[x, cells][np.isfinite(x + cells)]
            joined = across is not None and _is_smooth(mean)
            # An exact observation that stands alone needs no second mark.
            mean = mean if joined else np.where((sd == 0) & np.isfinite(cells[order]), np.nan, mean)
            series.append(_series(run.label, x[order], mean, sd, observed, joined))
    if not series:
        return None
    picture = Curve(
        key=scalar,
        subject=survey.axis(scalar),
        elements=(survey.system.scalars[scalar].node,),
        across=survey.axis(across) if across else Axis("row"),
        series=tuple(series),
        measured=scalar if survey.cells(scalar).size else "",
    )
    is_shared = len(dense) == 1 and dense[0][0] is survey.runs
    return picture if is_shared else _paged(survey, picture, len(survey.runs))


def _is_smooth(values: np.ndarray) -> bool:
    """Whether neighbours are closer than independent samples would be."""
    values = values[np.isfinite(values)]
    return len(values) > 1 and (len(values) < 30 or np.diff(values).std() <= values.std())


def _series(
    label: str,
    x: np.ndarray,
    mean: np.ndarray,
    sd: np.ndarray,
    observed: np.ndarray,
    joined: bool = True,
) -> Series:
    return Series(label, x, mean, mean - BAND * sd, mean + BAND * sd, thinned(observed), joined)
