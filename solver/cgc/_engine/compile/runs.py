"""Split tables into runs: stretches of data that have their own trajectories."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ONE, ZERO, Expr, calls, substitute, symbols
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.compile.ode.differences import step_clocks
from cgc._engine.compile.substitution import Substitution
from cgc._tables.observations import Observations


@dataclass(frozen=True)
class Segment:
    """The rows of one table that belong to one run."""

    table: str
    rows: np.ndarray
    run: int
    values: dict[str, np.ndarray]
    deviations: dict[str, np.ndarray]
    noises: dict[str, Noise | None]
    """The noise of each scalar in this table; None where the user said nothing."""
    censored: dict[str, np.ndarray] = field(default_factory=dict)
    trials: dict[str, np.ndarray] = field(default_factory=dict)
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    """The cells of each column that constants are declared `per`."""
    run_label: str = ""
    """What the user calls its run."""

    def seen(self, name: str) -> np.ndarray:
        """Which rows observe a scalar."""
        values = self.values.get(name)
        return np.zeros(len(self.rows), bool) if values is None else ~np.isnan(values)


def clocks(system: System) -> dict[str, set[str]]:
    """The inputs that differential or difference equations run along, with the
    functions of each."""
    formulas = [e.expression for e in system.equations if not e.inequality]
    formulas += [s.definition for s in system.scalars.values() if s.definition is not None]
    inputs: dict[str, set[tuple[Expr, ...]]] = {}
    for node in calls(*formulas):
        inputs.setdefault(node.data.function, set()).add(node.args)
    found: dict[str, set[str]] = {}
    for node in calls(*formulas):
        name = node.args[0].data
        is_root = name in system.scalars and system.scalars[name].definition is None
        if len(node.args) == 1 and node.data.orders[0] and is_root:
            found[name] = {f for f, uses in inputs.items() if _is_timed(system, f, node.args, uses)}
    return (step_clocks(system) if system.revision > 1 else {}) | found


def _is_timed(
    system: System, function: str, clock: tuple[Expr, ...], uses: set[tuple[Expr, ...]]
) -> bool:
    """Whether a function is used at the clock, and otherwise only at fixed times or delayed in a
    differential equation. Any other use may need it where no equation has been integrated."""
    others = uses - {clock}
    if clock not in uses or (others and system.revision < 2):
        return False
    if not others:
        return True
    formulas = all_formulas(system)
    rates = calls(*(f for f in formulas if any(any(node.data.orders) for node in calls(f))))
    return all(
        node.args == clock
        or not symbols(*node.args)
        or (node in rates and _is_delayed(system, node.args[0], clock[0]))
        for node in calls(*formulas)
        if node.data.function == function
    )


def all_formulas(system: System) -> list[Expr]:
    """Those of the equations and of the scalars, expanded."""
    formulas = [equation.expression for equation in system.equations]
    formulas += [s.definition for s in system.scalars.values() if s.definition is not None]
    return list(map(Substitution(system, ()), formulas))


def _is_delayed(system: System, time: Expr, clock: Expr) -> bool:
    """Whether a time is the clock less some constants, and not plainly ahead of it."""
    if calls(time) or differentiate([time], {clock: 1})[0] is not ONE:
        return False
    (offset,) = substitute([time], {clock: ZERO})
    ahead = offset.op == "number" and offset.data >= 0
    return set(symbols(offset)) <= system.constants.keys() and not ahead


def per_run_functions(system: System, tables: Mapping[str, Observations]) -> frozenset[str]:
    """Those that the user marked; and, unless marked otherwise, the functions of a clock where
    there is a `run` column or one of groups, or where all tables observe the same things at
    overlapping times."""
    chosen = {name for name, f in system.functions.items() if f.function.per_run}
    for clock, functions in clocks(system).items():
        if any(t.runs is not None or t.labels for t in tables.values()) or _look_alike(
            tables, clock
        ):
            chosen |= {f for f in functions if system.functions[f].function.per_run is None}
    return frozenset(chosen)


def _look_alike(tables: Mapping[str, Observations], clock: str) -> bool:
    seen = [{n for n, v in t.values.items() if not np.isnan(v).all()} for t in tables.values()]
    if len(seen) < 2 or clock not in seen[0] or any(names != seen[0] for names in seen):
        return False
    times = [table.values[clock] for table in tables.values()]
    return max(map(np.nanmin, times)) < min(map(np.nanmax, times))


def split(
    system: System,
    tables: Mapping[str, Observations],
    noises: Mapping[str, Mapping[str, Noise]],
    separate: bool,
) -> list[Segment]:
    """The tables as segments: all of run 0 unless they are `separate`. A label means the same
    run in every table."""
    segments: list[Segment] = []
    runs: dict[object, int] = {}
    timeless = {name for name, table in tables.items() if law_inputs(system, _observed(table))}
    timed = {name: table for name, table in tables.items() if name not in timeless}
    columns = _run_columns(system, timed) if separate else []
    replicates = any(_look_alike(timed, clock) for clock in clocks(system)) if columns else True
    for name, table in tables.items():
        labels = table.runs if separate and table.runs is not None else np.zeros(table.rows)
        words = {column: np.array(cells, object) for column, cells in table.labels.items()}
        parts = [words[column] for column in columns if name in timed]
        group = np.unique(labels, return_inverse=True)[1]
        for cells in parts:
            codes = np.unique(cells, return_inverse=True)[1]
            group = np.unique(group * table.rows + codes, return_inverse=True)[1]
        first = np.unique(group, return_index=True)[1]
        own = noises.get(name, {})
        noise = {s.name: own.get(s.node, s.noise) for s in system.scalars.values()}
        for label in np.argsort(first):
            rows = np.flatnonzero(group == label)
            values, deviations, censored, trials = (
                {scalar: cells[rows] for scalar, cells in columns.items()}
                for columns in (table.values, table.deviations, table.censored, table.trials)
            )
            shared = system.revision > 1 and table.runs is not None
            key = (table.run_words or labels)[rows[0]] if shared else (name, label)
            called = [cells[rows[0]] for cells in parts]
            key = (key if shared or not parts else name * replicates, *called)
            run = runs.setdefault(key, len(runs)) if separate and name not in timeless else 0
            called[:0] = [table.run_labels[rows[0]]] if table.run_labels else [name] * replicates
            details = censored, trials, {column: cells[rows] for column, cells in words.items()}
            title = ", ".join(dict.fromkeys(called))
            segments.append(Segment(name, rows, run, values, deviations, noise, *details, title))
    return segments


def _run_columns(system: System, tables: Mapping[str, Observations]) -> list[str]:
    """The columns of groups that also tell runs apart. Beside a `run` column, only those of the
    differential equations' constants do: the others may be of sensors that watch one run."""
    stated = any(table.runs is not None for table in tables.values())
    grouped = [c for c in system.constants.values() if c.per]
    grouped = [c for c in grouped if not stated or c.name in dynamic_constants(system)]
    columns = dict.fromkeys(str(c.per) for c in grouped if clocks(system))
    return [column for column in columns if all(column in t.labels for t in tables.values())]


def dynamic_constants(system: System) -> set[str]:
    """Those that shape a trajectory: in an equation of a function of time, or in a jump."""
    timed = {name for functions in clocks(system).values() for name in functions}
    expand = Substitution(system, ())
    formulas = [expand(equation.expression) for equation in system.equations]
    formulas = [f for f in formulas if any(node.data.function in timed for node in calls(f))]
    formulas += [expand(jump.amount) for jump in system.jumps]
    return system.constants.keys() & set(symbols(*formulas))


def _observed(table: Observations) -> list[str]:
    return [name for name, cells in table.values.items() if not np.isnan(cells).all()]


def law_inputs(system: System, observed: Collection[str]) -> set[str]:
    """In a table with no time that measures a law, the states that the law takes. There they are
    plain inputs, and no part of a trajectory."""
    if system.revision < 2:
        return set()
    timed = {
        name for clock, names in clocks(system).items() if clock not in observed for name in names
    }
    used = {
        n: calls(scalar.definition)
        for n in observed
        if (scalar := system.scalars[n]).definition is not None
    }
    states = {
        name for name, nodes in used.items() if len(nodes) == 1 and nodes[0].data.function in timed
    }
    laws = (node for nodes in used.values() for node in nodes if node.data.function not in timed)
    return states.intersection(symbols(*(argument for node in laws for argument in node.args)))


def pooled(segments: list[Segment], name: str) -> np.ndarray:
    """Every observed cell of a scalar."""
    return np.concatenate(
        [[], *(s.values[name][s.seen(name)] for s in segments if name in s.values)]
    )
