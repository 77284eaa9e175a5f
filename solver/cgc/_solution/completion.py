"""Completed tables, and variables at new points."""

from collections.abc import Collection

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ZERO, Expr, substitute, symbol, symbols, total
from cgc._diagram.system import System
from cgc._engine.front import (
    NO_GROUP,
    Block,
    HyperparameterId,
    Posterior,
    Substitution,
    label_codes,
    label_input,
    unknown_label,
)
from cgc._tables.names import find_columns
from cgc._tables.observations import Observations
from cgc._tables.table import Table


def visible(system: System) -> list[str]:
    """The scalars that results show."""
    return [name for name in [*system.scalars, *system.randoms] if not name.startswith("_")]


def complete(posterior: Posterior, name: str, table: Observations) -> Table:
    """A table's rows with every variable and its standard deviation; NaN where not determined."""
    compiled = posterior.estimate.compiled
    names = visible(compiled.system)
    columns = {f"{n}{suffix}": np.full(table.rows, np.nan) for n in names for suffix in ("", "_sd")}
    for block in compiled.problem.blocks:
        if block.table != name:
            continue
        outputs = {n: block.outputs[n] for n in names if n in block.outputs}
        doubtful = posterior.unsolved.get(block, False) | posterior.ambiguous.get(block, False)
        guessed = set(block.defined)
        unlabelled = {n: block.inputs[label_input(n)] == NO_GROUP for n in compiled.problem.groups}
        for scalar, (values, deviations) in posterior.query(block, outputs).items():
            blank = ~np.isfinite(values)
            if guessed & set(symbols(outputs[scalar][0])):
                blank |= doubtful
            for constant in unlabelled.keys() & set(symbols(outputs[scalar][0])):
                blank |= unlabelled[constant]
            columns[scalar][block.rows] = np.where(blank, np.nan, values)
            columns[f"{scalar}_sd"][block.rows] = np.where(blank, np.nan, deviations)
    for scalar, cells in table.values.items():
        if scalar in columns:
            # A measurement that the model could not use is still all that is known of its cell.
            usable = np.isnan(columns[scalar]) & (table.censored.get(scalar, 0) == 0)
            columns[scalar] = np.where(usable, cells, columns[scalar])
    codes, words = label_columns(table, columns)
    units = {f"{n}{suffix}": unit for n, unit in table.units.items() for suffix in ("", "_sd")}
    units = {column: unit for column, unit in units.items() if column in columns}
    return Table(columns | codes, units, words)


def observed(table: Observations) -> Table:
    codes, words = label_columns(table, table.values) if table.labels else ({}, {})
    return Table(table.values | codes, dict(table.units), words, censored=dict(table.censored))


def label_columns(
    table: Observations, taken: Collection[str]
) -> tuple[dict[str, np.ndarray], dict[str, tuple[str, ...]]]:
    """The columns of runs and groups that are no variables: as numbers, and as they were typed."""
    words = table.labels | ({"run": table.run_labels} if table.run_labels else {})
    words = {name: cells for name, cells in words.items() if name not in taken}
    numbers = {name: _as_numbers(cells) for name, cells in words.items()}
    return numbers | (
        {"run": table.runs} if table.runs is not None and "run" in words else {}
    ), words


def _as_numbers(cells: tuple[str, ...]) -> np.ndarray:
    """Words count from 0, in order of appearance."""
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        codes = {cell: float(k) for k, cell in enumerate(dict.fromkeys(filter(None, cells)))}
        return np.array([codes.get(cell, np.nan) for cell in cells])


def evaluate(posterior: Posterior, points: Table, run: int) -> Table:
    """The noise-free value of each variable and equation that follows from `points` alone."""
    system = posterior.estimate.compiled.system
    codes, unmet = _groups_at(posterior, points, run)
    known = system.constants.keys() - unmet
    given = {name: values for name, values in points.items() if name in system.scalars}
    expand = Substitution(system, given, relaxed=False)
    formulas: dict[str, Expr] = {n: symbol(n) for n in visible(system) if n in system.scalars}
    formulas |= {e.element: e.expression for e in system.equations if e.element not in formulas}
    quiet = {symbol(name): ZERO for name in system.randoms}
    expanded = substitute([expand(formula) for formula in formulas.values()], quiet)
    outputs = {
        name: (formula, _new_members_variance(formula, codes))
        for name, formula in zip(formulas, expanded, strict=True)
        if all(used in given or used in known for used in symbols(formula))
    }
    rows = np.arange(len(next(iter(points.values()))))
    columns = {}
    for name, (values, deviations) in posterior.query(
        Block(None, rows, run, given | codes, ()), outputs
    ).items():
        columns[name], columns[f"{name}_sd"] = values, deviations
    return Table(columns)


def _groups_at(
    posterior: Posterior, points: Table, run: int
) -> tuple[dict[str, np.ndarray], set[str]]:
    """The inputs that give the points' groups, and the separate constants for which none does.
    With no column, points are of the run's group, or else at a population's centre."""
    compiled, inputs, unmet = posterior.estimate.compiled, {}, set()
    for name, grouped in compiled.problem.groups.items():
        constant = compiled.system.constants[name]
        columns = find_columns(str(constant.per), points)
        cells = points.labels(columns[0]) if columns else ()
        found = label_codes(grouped.labels, cells)
        for cell in (cell for cell in cells if cell not in found and constant.spread is None):
            raise unknown_label(constant, cell, grouped.labels, f"points, column {columns[0]}")
        if cells:
            inputs[label_input(name)] = codes = np.array([found.get(c, NO_GROUP) for c in cells])
            if constant.spread is not None:
                inputs[f"new {name}"] = 1.0 * (codes == NO_GROUP)
        elif constant.spread is None and run not in grouped.by_run:
            unmet.add(name)
    return inputs, unmet


def _new_members_variance(formula: Expr, inputs: Collection[str]) -> Expr:
    """What their populations' spreads add, on the rows of groups that were not fitted."""
    return total(
        (differentiate([formula], {symbol(name): 1})[0] * symbol(HyperparameterId("spread", name)))
        ** 2
        * symbol(f"new {name}")
        for name in symbols(formula)
        if f"new {name}" in inputs
    )
