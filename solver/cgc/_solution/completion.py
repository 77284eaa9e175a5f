"""Completed tables, and variables at new points."""

from collections.abc import Mapping

import numpy as np

from cgc._algebra.expression import ZERO, Expr, substitute, symbol, symbols
from cgc._diagram.system import System
from cgc._engine.front import Block, Posterior, Substitution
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
        for scalar, (values, deviations) in posterior.query(block, outputs).items():
            blank = ~np.isfinite(values)
            if guessed & set(symbols(outputs[scalar][0])):
                blank |= doubtful
            columns[scalar][block.rows] = np.where(blank, np.nan, values)
            columns[f"{scalar}_sd"][block.rows] = np.where(blank, np.nan, deviations)
    for scalar, cells in table.values.items():
        if scalar in columns:
            # A measurement that the model could not use is still all that is known of its cell.
            columns[scalar] = np.where(np.isnan(columns[scalar]), cells, columns[scalar])
    if table.runs is not None:
        columns.setdefault("run", table.runs)
    units = {f"{n}{suffix}": unit for n, unit in table.units.items() for suffix in ("", "_sd")}
    return Table(columns, {column: unit for column, unit in units.items() if column in columns})


def evaluate(posterior: Posterior, points: Mapping[str, np.ndarray], run: int) -> Table:
    """The noise-free value of each variable and equation that follows from `points` alone."""
    system = posterior.estimate.compiled.system
    given = {name: values for name, values in points.items() if name in system.scalars}
    expand = Substitution(system, given, relaxed=False)
    formulas: dict[str, Expr] = {n: symbol(n) for n in visible(system) if n in system.scalars}
    formulas |= {e.element: e.expression for e in system.equations if e.element not in formulas}
    quiet = {symbol(name): ZERO for name in system.randoms}
    expanded = substitute([expand(formula) for formula in formulas.values()], quiet)
    outputs = {
        name: (formula, ZERO)
        for name, formula in zip(formulas, expanded, strict=True)
        if all(used in given or used in system.constants for used in symbols(formula))
    }
    rows = np.arange(len(next(iter(points.values()))))
    columns = {}
    for name, (values, deviations) in posterior.query(
        Block(None, rows, run, given, ()), outputs
    ).items():
        columns[name], columns[f"{name}_sd"] = values, deviations
    return Table(columns)
