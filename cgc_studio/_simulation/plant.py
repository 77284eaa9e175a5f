"""Find what a solution needs to be simulated. It runs in the solver process."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from cgc._algebra.expression import symbols
from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.rewriting import names
from cgc._algebra.syntax import Call
from cgc._diagram.formulas import evaluate_formula
from cgc._errors import InputError
from cgc._tables.table import Table
from cgc_studio._simulation.messages import Plant
from cgc_studio._solving.pictures import Axis, Curve, Picture, thinned
from cgc_studio._solving.survey import Survey
from cgc_studio._state.data_pictures import data_pictures
from cgc_studio._state.outline import outline

if TYPE_CHECKING:
    from cgc import Solution

_NUDGE = 1e-5
"""The step of the differences that give initial slopes, as a share of the record."""


@lru_cache(maxsize=1)
def plant_of(solution: "Solution") -> Plant:
    survey, needed = Survey(solution.diagram, solution), solution._initial_values
    system = survey.system
    subjects = [_subject(text) for text in needed]
    signatures = (system.functions.get(system.scalars[name].node) for name in subjects)
    clock = next((signature.inputs[0] for signature in signatures if signature), None)
    run = next((run for run in survey.runs if clock in survey.observed[run.table]), None)
    if clock is None or run is None:
        raise InputError("This model has no state in time, so there is nothing to simulate.")
    observed = survey.observed[run.table]
    inputs = [
        name
        for name in system.scalars
        if name != clock and survey.cells(name).size and _drives(survey, name, subjects)
    ]
    tables = [(observed, run.rows), *((table, slice(None)) for table in survey.observed.values())]
    sources = {n: next((t, rows) for t, rows in tables if n in t and clock in t) for n in inputs}
    times = np.unique(
        np.concatenate([t[clock][rows] for t, rows in (tables[0], *sources.values())])
    )
    record = {clock: (times := times[np.isfinite(times)])}
    for name, (table, rows) in sources.items():
        record[name] = np.full(len(times), np.nan)
        at, cells = table[clock][rows], table[name][rows]
        known = np.isfinite(at + cells)
        record[name][np.searchsorted(times, at[known])] = cells[known]
    start = {text: _initial_value(solution, text, clock, times) for text in needed}
    return Plant(
        clock,
        Table(record, {name: survey.axis(name).unit for name in record}),
        frozenset(symbols(*(jump.amount for jump in system.jumps))) & set(inputs),
        start,
        {column: tuple(labels) for column, labels in survey.labels.items()},
        "whole steps" in solution._outcome.traits,
    )


def simulated(
    solution: "Solution", rows: Table, pictures: tuple[Picture, ...]
) -> tuple[Picture, ...]:
    """The courses in time of a simulation, and after them its inputs. The laws have not changed."""
    plant, survey = plant_of(solution), Survey(solution.diagram, solution)
    is_replay = _is_replay(plant, rows) and len(survey.runs) == 1

    def course(picture: Curve) -> Curve:
        name, series = picture.subject.name, picture.series
        if is_replay and len(series) == 1 and not len(series[0].observed):
            cells = survey.observations(solution, (plant.clock,), [name], survey.runs)
            cells = cells[(series[0].x[0] <= cells[:, 0]) & (cells[:, 0] <= series[0].x[-1])]
            series = (replace(series[0], observed=thinned(cells)),)
        subject = Axis(name, picture.subject.unit or survey.axis(name).unit)
        words = "measured", "simulated", picture.words[2]
        return replace(picture, subject=subject, series=series, words=words)

    courses = tuple(
        course(each)
        for each in pictures
        if isinstance(each, Curve) and each.across.name == plant.clock
        if each.subject.name not in plant.inputs
    )
    courses = tuple(sorted(courses, key=lambda each: survey.cells(each.subject.name).size < 2))
    for name in (name for name in plant.inputs if name in rows):
        table = Table({n: rows[n] for n in (plant.clock, name, "run") if n in rows}, rows.units)
        is_dose, ends = name in plant.doses, np.sort(rows[plant.clock])[[0, -1]]
        for each in data_pictures({"": table}, plant.clock, joined=not is_dose):
            # Doses stand on a line at 0, which gives their plot the others' span.
            flat = {"x": ends} | dict.fromkeys(("mean", "low", "high"), np.zeros(2))
            series = tuple(replace(s, **flat) if is_dose else s for s in each.series)  # type: ignore[arg-type]
            courses += (replace(each, series=series, words=("given", "given" * (not is_dose), "")),)
    return courses


def _is_replay(plant: Plant, rows: Table) -> bool:
    """Whether the inputs are those that were fitted, so that the measurements are comparable."""
    times, logged = rows[plant.clock], plant.record[plant.clock]
    for name in plant.inputs:
        now = {
            (t, cell) for t, cell in zip(times, rows.get(name, ()), strict=False) if cell == cell
        }
        known = np.isfinite(plant.record[name]) & (logged <= times.max())
        then = set(zip(logged[known], plant.record[name][known], strict=True))
        if not (then == now if name in plant.doses else then <= now):
            return False
    return True


def _subject(text: str) -> str:
    """The state of an initial value such as x, d(x, t) or x(k + 1)."""
    syntax = parse_formula(text)
    return syntax.name if isinstance(syntax, Call) and syntax.name != "d" else names(syntax)[0]


def _drives(survey: Survey, name: str, states: list[str]) -> bool:
    """A plain column; or the force of `d(x, t) + x = u`, which reads as a definition of u."""
    scalar = survey.system.scalars[name]
    card = outline(survey.diagram).cards.get(scalar.node)
    is_plain = scalar.definition is None or (card is not None and card.role == "plain")
    return is_plain and name not in states


def _initial_value(solution: "Solution", text: str, clock: str, times: np.ndarray) -> float:
    syntax, name = parse_formula(text), _subject(text)
    order, first, step = 0, times[0], _NUDGE * np.ptp(times)
    if isinstance(syntax, Call) and syntax.name == "d":
        order = len(syntax.arguments) - 1
    elif isinstance(syntax, Call):
        first = float(evaluate_formula(format_formula(syntax.arguments[0]), {clock: times[:1]})[0])
    offsets = np.arange(order + 2.0)
    values = solution.evaluate({clock: first + step * offsets}).get(name)
    if values is None or not np.isfinite(values).all():
        return math.nan
    if not order:
        return float(values[0])
    series = np.polynomial.polynomial.polyfit(offsets, values, order + 1)
    return float(series[order] * math.factorial(order) / step**order)
