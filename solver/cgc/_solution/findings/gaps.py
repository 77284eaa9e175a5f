"""Findings about what the data do not determine."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from cgc._engine.front import (
    CompiledProblem,
    Posterior,
    ProcessId,
    Rival,
    diagnostics,
    output_extents,
    past_states,
    undefined_rows,
)
from cgc._errors import Finding
from cgc._kernels.covariance import Site
from cgc._solution.completion import visible
from cgc._solution.constants import Constants, RecoveredConstant, declared_name
from cgc._solution.function import RecoveredFunction
from cgc._words import listed, rows_in_words

_CORRELATED = 0.1
"""Undetermined constants that share a free direction are strongly correlated, and others hardly at
all. It is low so that a combination of many constants is still found."""
_SAMPLE = 100
"""The most points at which a function's band is judged: enough for a median."""
_VAGUE = 0.4
"""Of a function's spread. At this deviation its 95 % band is ± 0.8 spreads, about its whole
size."""
_LOCALLY_VAGUE = 0.05
"""The same for a note on a field's least certain point, where the band is then ± 10 %."""
_SHARED_VARIANCE = 0.3
"""An unknown is a function's partner if this share of its variance lies along the function's least
certain direction: a correlation of 0.55."""
_EXTRAPOLATION = 0.05
"""Of the fitted range. A new point falls about so far outside the range of 20 others by chance."""
_AS_WELL = 4.0
"""In χ². The data prefer neither of two fits that differ by less than two standard deviations."""


def undetermined_cells(posterior: Posterior) -> Iterator[Finding]:
    compiled = posterior.estimate.compiled
    scalars = compiled.system.scalars
    missing: dict[tuple[str | None, str], list[int]] = {}
    for block in compiled.problem.blocks:
        for name in visible(compiled.system):
            if name not in block.outputs and scalars[name].definition is None:
                missing.setdefault((block.table, name), []).extend(block.rows.tolist())
        shown = [n for n in visible(compiled.system) if n in block.outputs and n in scalars]
        formulas = [block.outputs[name][0] for name in shown]
        for name, bad in zip(shown, undefined_rows(block, formulas), strict=True):
            if rows := tuple(block.rows[bad].tolist()):
                message = (
                    f"{name} is left empty in {rows_in_words(rows)} of {block.table}: its"
                    " formula is undefined there."
                )
                yield Finding(
                    "undefined", message, scalars[name].node, table=block.table, rows=rows
                )
        names = [name for name in block.defined if name in block.free] or block.defined
        unsolved = posterior.unsolved.get(block, np.zeros(len(block.rows), bool))
        ambiguous = posterior.ambiguous.get(block, unsolved) & ~unsolved
        for kind, marked, cause in (
            ("no-solution", unsolved, "no value satisfies the equations"),
            ("ambiguous", ambiguous, "several values fit equally well"),
        ):
            if rows := tuple(block.rows[marked].tolist()):
                message = (
                    f"{listed(names)} is left empty in {rows_in_words(rows)} of {block.table}:"
                    f" {cause}."
                )
                yield Finding(kind, message, scalars[names[0]].node, table=block.table, rows=rows)
    for (table, name), found in missing.items():
        whole = len(found) == sum(len(s.rows) for s in compiled.segments if s.table == table)
        fitted = any(b.residuals for b in compiled.problem.blocks if b.table == table)
        if whole and (fitted or compiled.field_equations):
            # It belongs to the equations of another table, as a normal does to a boundary.
            continue
        where = "any row" if whole else rows_in_words(found)
        message = (
            f"{name} is not determined in {where} of {table}: it is not observed there, and no"
            " equation fixes it. What depends on it is left empty."
        )
        rows = tuple(sorted(found))
        yield Finding("undetermined", message, scalars[name].node, table=table, rows=rows)


def undetermined_constants(constants: Constants, compiled: CompiledProblem) -> Iterator[Finding]:
    """Those that have no standard error, or whose interval is open."""
    loose = [name for name, constant in constants.values.items() if constant.sd == np.inf]
    for name, (low, high) in constants.intervals.items() if loose else ():
        correlations, element = constants.correlations.get(name, {}), declared_name(name)
        partners = [o for o in loose if o != name and abs(correlations.get(o, 0)) > _CORRELATED]
        least = 0 if compiled.system.constants[element].positive else -np.inf
        if name not in loose:
            continue
        if partners:
            message = (
                f"{name} is only determined in combination with {listed(partners)}, so its value"
                " alone is arbitrary. Fix one of them, or measure something that tells them apart."
            )
            yield Finding("combination", message, element)
        elif low > least and high < np.inf:
            message = f"{name} has no standard error: any value from {low:.6g} to {high:.6g} fits."
            yield Finding("bound", message, element, "note")
        elif low == 0 == least and high < np.inf:
            message = (
                f"{name} is consistent with 0: the data only show that it is below {high:.3g}."
            )
            yield Finding("bound", message, element)
        elif low > least or high < np.inf:
            side = f"above {low:.3g}" if low > least else f"below {high:.3g}"
            message = f"{name} is not determined by the data, which only show that it is {side}."
            yield Finding("undetermined", message, element)
        else:
            message = f"{name} is not determined by the data: its value is arbitrary."
            yield Finding("undetermined", message, element)


def rivals(
    constants: Mapping[str, RecoveredConstant], others: Iterable[Rival]
) -> Iterator[Finding]:
    for other, excess in others:
        shared = [(n, v, constants[n]) for n, v in other.items() if n in constants]
        moved = {n: v for n, v, own in shared if abs(v - own.value) > own.sd} or other
        values = listed([f"{name} = {value:.4g}" for name, value in moved.items()], len(other))
        tie = excess < _AS_WELL
        fit = (
            f"Other constants fit as well: {values}. These data cannot tell the two answers apart."
            if tie
            else f"Other constants fit nearly as well: {values}. Their χ² is {excess:.3g} larger."
        )
        advice = "To be sure, measure another state, or give guesses near the right values."
        yield Finding("rival", f"{fit} {advice}", next(iter(moved)), "warning" if tie else "note")


def undetermined_functions(
    posterior: Posterior, functions: Mapping[str, RecoveredFunction]
) -> Iterator[Finding]:
    """Functions whose bands, where they are used, are about as wide as the functions themselves."""
    estimate, sites = posterior.estimate, diagnostics.fitted_sites(posterior)
    samples: dict[ProcessId, list[Site]] = {}
    vague: dict[ProcessId, tuple[RecoveredFunction, str]] = {}
    variances: dict[ProcessId, float] = {}
    for label, function in functions.items():
        process = function._processes[0]
        if process.function in estimate.frozen:
            continue
        if process not in sites:
            message = f"{label} is not determined by the data: no observation depends on it."
            yield Finding("undetermined", message, process.function)
            continue
        points = np.vstack([site.points for site in sites[process]])
        state = process in estimate.meshes.bases and points.shape[1] == 1
        # A mesh is crowded at fronts, where a small error in time is a large one in value.
        evenly = np.linspace(points.min(axis=0), points.max(axis=0), _SAMPLE)
        points = evenly if state else points[:: 1 + len(points) // _SAMPLE]
        samples[process] = [Site(points, ((0,) * points.shape[1],))]
        deviations = function._deviation(list(points.T)).reshape(len(points), -1).max(axis=1)
        values = function._process(list(points.T))
        size = max(values.std(), estimate.compiled.scales.functions[process[:2]].spread)
        field = points.shape[1] > 1 and any(sum(o) > 0 for s in sites[process] for o in s.orders)
        layer = estimate.composition and process.function in estimate.composition.layers
        if layer and np.median(deviations) > _VAGUE * size:
            message = f"{label} is one layer of a composition, and others could do its share."
            yield Finding("combination", message, process.function, "note")
        elif np.median(deviations) > _VAGUE * size:
            vague[process] = function, _OF_A_STATE if state else _ADVICE[field]
            variances[process] = float(np.square(deviations).sum())
        elif field and deviations.max() > _LOCALLY_VAGUE * values.std():
            place = zip(function.inputs, points[deviations.argmax()], strict=True)
            message = (
                f"{label} is least certain near {', '.join(f'{n} = {v:.3g}' for n, v in place)}:"
                f" ± {2 * deviations.max():.2g} there."
            )
            yield Finding("undetermined", message, process.function, "note")
    if posterior.centred:
        parts = list(dict.fromkeys(level.process.function for level in posterior.centred))
        carriers = (c for level in posterior.centred for c in level.carriers)
        names = list(dict.fromkeys(c if isinstance(c, str) else c.function for c in carriers))
        message = (
            f"The data fix only the sum of some levels. So {listed(parts)}"
            f" {'have' if len(parts) > 1 else 'has'} a mean of 0 over the fitted rows, and the"
            f" level is in {listed(names)}. Give a function a mean to choose otherwise."
        )
        yield Finding("combination", message, parts[0], "note")
    partners = _partners(posterior, samples, variances) if vague else {}
    for process, (function, advice) in vague.items():
        if partners.get(process):
            message = (
                f"{function.name} is only determined in combination with"
                f" {listed(partners[process])}. Observe one of them, or fix its mean or its value"
                " somewhere."
            )
            yield Finding("combination", message, process.function)
        else:
            message = f"{function.name} is not determined by the data. {advice}"
            yield Finding("undetermined", message, process.function)


_ADVICE = {
    False: "Observe it, or more of what depends on it.",
    True: "It may lack boundary or initial conditions, measurements, or collocation points.",
}
_OF_A_STATE = "Give its initial value, or observe it or more of what depends on it."


def _partners(
    posterior: Posterior, samples: dict[ProcessId, list[Site]], variances: dict[ProcessId, float]
) -> dict[ProcessId, list[str]]:
    """What else moves along each function's least certain direction. The draws of a trajectory
    leave out what it has alone, as a free initial value, so may hold little of its `variances`.
    """
    draws, constants = posterior.square_root(samples)
    others = [(process.function, draw) for process, draw in draws.items()]
    names = posterior.estimate.compiled.system.constants
    others += [(name, row[None]) for name, row in zip(names, constants, strict=True)]
    found = {}
    for process, draw in draws.items():
        if draw.size and np.square(draw).sum() >= _SHARED_VARIANCE * variances.get(process, 0):
            direction = np.linalg.svd(draw, full_matrices=False)[2][0]
            moved = [
                name
                for name, other in others
                if np.square(other @ direction).sum() > _SHARED_VARIANCE * np.square(other).sum()
            ]
            found[process] = [name for name in dict.fromkeys(moved) if name != process.function]
    return found


def extrapolations(posterior: Posterior) -> Iterator[Finding]:
    """Functions that are applied well outside the range in which they were recovered."""
    inputs = posterior.estimate.compiled.system.functions
    dynamics = posterior.estimate.compiled.dynamics
    delayed = {node.data[:2] for each in dynamics for node in past_states(each)}
    for process, used in output_extents(posterior.estimate).items():
        axes = zip(inputs[process.function].inputs, posterior.bounds(process), used, strict=True)
        for name, (first, last), (start, stop) in axes:
            # Before the record a delayed state keeps its first value, by definition.
            before = 0 if process[:2] in delayed else first - start
            if max(before, stop - last) > _EXTRAPOLATION * (last - first) > 0:
                message = (
                    f"{process.function} is extrapolated: it was recovered for {name} from"
                    f" {first:.4g} to {last:.4g}, and is used from {start:.4g} to {stop:.4g}."
                )
                yield Finding("extrapolation", message, process.function)
