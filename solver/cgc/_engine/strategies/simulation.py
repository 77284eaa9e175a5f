"""Compile a solved system as initial value problems on new tables.

It is a prediction with the states refit, from the cells that drive them and nothing else. Each
initial value becomes a hidden scalar, with one exact cell in the first row of every run.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from numbers import Real

import numpy as np

from cgc._algebra.expression import ZERO, Expr, calls, substitute, symbol, symbols
from cgc._diagram.document import Noise
from cgc._diagram.system import Scalar, System
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.differences import shifts_in
from cgc._engine.compile.ode.jumps import jump_columns, state_derivatives, state_value
from cgc._engine.compile.problem import NO_GROUP, Block
from cgc._engine.compile.runs import Segment, clocks, pooled, split
from cgc._engine.compile.scales import Scale
from cgc._engine.compile.substitution import Substitution
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.prediction import prepare_prediction
from cgc._errors import InputError
from cgc._tables.observations import Observations
from cgc._words import listed


class InitialValue:
    """What a simulation must be given: a state's derivative of some `order`, or for a difference
    equation the state itself some `step` after the start."""

    def __init__(
        self,
        old: CompiledProblem,
        clock: str,
        formula: Expr,
        state: tuple[str, int],
        order: int = 0,
        step: int = 0,
    ) -> None:
        system, expand = old.system, Substitution(old.system, ())
        self.clock, self.step = clock, step
        (self.formula,) = substitute([formula], {symbol(clock): symbol(clock) + step})
        self.columns = [name for name in system.scalars if expand(symbol(name)) is formula]
        """The scalars that equal it, in its own row."""
        signature = system.functions[state[0]]
        own = state[0] if signature.outputs == 1 else f"{state[0]}_{state[1] + 1}"
        views = [name for name, (node, _) in old.views.items() if node.data[:2] == state]
        self.name = _written(own, clock, order, step)
        self.spellings = {_written(name, clock, order, step) for name in (own, *views)}
        self.spellings |= {_written(name, clock, 0, step) for name in self.columns}
        self.positive = signature.function.positive and not order
        size = old.scales.sizes[views[0]] if views else old.scales.functions[state]
        self.scale = Scale(0.0, size.spread / old.scales.paces[clock] ** order) if order else size
        self.scalar = f"_start of {self.name}"


def initial_values(old: CompiledProblem) -> list[InitialValue]:
    found = []
    for dynamics in old.dynamics:
        clock, used = dynamics.clock, calls(*(formula for _, formula in dynamics.equations))
        for formula, (state, order) in state_derivatives(old.system, dynamics).items():
            found.append(InitialValue(old, clock, formula, state, order))
        for state in dynamics.states if dynamics.shifts else ():
            own = [node for node in used if node.data[:2] == state]
            shifts, value = shifts_in(own, clock, {state[0]}), state_value(old.system, clock, state)
            steps = range(max(shifts) - min(0, *shifts))
            found += [InitialValue(old, clock, value, state, step=step) for step in steps]
    return found


def prepare_simulation(
    trained: Estimate, tables: Mapping[str, Observations], start: Mapping[str, float]
) -> tuple[CompiledProblem, frozenset[str]]:
    """The compiled problem, and all that it solves anew. The keys of `start` are formulas as
    `format_formula` writes them."""
    old, needed = trained.compiled, initial_values(trained.compiled)
    if not needed:
        raise InputError(
            "this model has no state that a differential equation in time determines, so there is"
            " nothing to simulate; use predict"
            + ", or solve the diagram again if it has one"
            * (old.system.revision < 2)
        )
    given = _given(needed, start)
    refit = {name for dynamics in old.dynamics for name, _ in dynamics.states}
    forcings = _forcings(old, tables, refit)
    kept = {*forcings, *_inputs(old)}
    driving = {
        name: replace(table, values={n: c for n, c in table.values.items() if n in kept})
        for name, table in tables.items()
    }
    segments = split(old.system, tables, {}, separate=True)
    for _, group in groupby(sorted(segments, key=lambda s: s.run), lambda s: s.run):
        run = list(group)
        place = f"table {run[0].table}"
        if tables[run[0].table].runs is not None:
            place += f", in the run from row {run[0].rows[0] + 1}"
        _refuse_undriven(old, run, place)
        for value, table, row, cell in _first_cells(
            needed, _stated(trained, needed, run), given, run, place
        ):
            empty = np.full(tables[table].rows, np.nan)
            driving[table].values.setdefault(value.scalar, empty)[row] = cell
    sizes = old.scales.sizes | {value.scalar: value.scale for value in needed}
    problem = replace(old.problem, system=_started(old.system, needed, refit))
    extended = replace(old, problem=problem, scales=replace(old.scales, sizes=sizes))
    refit |= set(forcings.values())
    return prepare_prediction(replace(trained, compiled=extended), driving, {}, refit)


def with_constants(trained: Estimate, values: Mapping[str, float]) -> Estimate:
    """The same, to simulate from, with some constants moved. Their errors stay as they were."""
    declared, groups = trained.compiled.system.constants, trained.compiled.problem.groups
    raw, latents = trained.state.constants.copy(), trained.state.latents.copy()
    known = {
        name: (name, NO_GROUP) for name, c in declared.items() if not c.per or c.spread is not None
    }
    for name, grouped in groups.items():
        known |= {f"{name}[{label}]": (name, code) for code, label in enumerate(grouped.labels)}
    for shown, value in values.items():
        if shown not in known:
            cause = f"there is no such constant; there are {listed([*known] or ['none'], 20)}"
            raise InputError(cause, f"constant {shown}")
        (name, code), place = known[shown], f"constant {shown}"
        if not isinstance(value, Real) or not np.isfinite(value):
            raise InputError("its value is not a finite number", place)
        if declared[name].positive and value <= 0:
            raise InputError(f"it is declared > 0, so it cannot be {value:g}", place)
        k, wanted = [*declared].index(name), np.log(value) if declared[name].positive else value
        offsets = groups[name].places if name in groups else np.zeros(0, int)
        if code != NO_GROUP and offsets[code] != NO_GROUP:
            latents[offsets[code]] = wanted - raw[k]
        else:
            # The groups are counted from this value, and keep their own.
            latents[offsets[offsets != NO_GROUP]] -= wanted - raw[k]
            raw[k] = wanted
    return replace(trained, state=replace(trained.state, constants=raw, latents=latents))


def _written(name: str, clock: str, order: int, step: int) -> str:
    """As `format_formula` would."""
    if step:
        return f"{name}({clock} + {step})"
    return f"d({name}{f', {clock}' * order})" if order else name


def _given(needed: list[InitialValue], start: Mapping[str, float]) -> dict[InitialValue, float]:
    given: dict[InitialValue, float] = {}
    for name, number in start.items():
        value = next((value for value in needed if name in value.spellings), None)
        if value is None:
            names = listed([value.name for value in needed], 20)
            raise InputError(f"{name} takes no initial value; those that do are {names}", "start")
        if value in given:
            raise InputError(f"{value.name} is given twice", "start")
        given[value] = number
    return given


def _inputs(old: CompiledProblem) -> set[str]:
    """The scalars with no formula, but for those that an equation on the rows solves for."""
    system, expand = old.system, Substitution(old.system, ())
    collocated = {equation.element for each in old.dynamics for equation, _ in each.equations}
    implicit = [e for e in system.equations if e.element not in collocated and not e.inequality]
    solved = set(symbols(*(expand(equation.expression) for equation in implicit)))
    for each in old.dynamics:
        solved -= {each.clock, *each.inputs, *jump_columns(system, each.clock)}
    return {name for name, s in system.scalars.items() if s.definition is None} - solved


def _forcings(
    old: CompiledProblem, tables: Mapping[str, Observations], states: set[str]
) -> dict[str, str]:
    """The columns of unknown functions of time that are no states, each with its function. Those
    are inputs too. One that has no column stays as it was recovered, if there is just one."""
    timed = {name for d in old.dynamics for name in clocks(old.system)[d.clock]} - states
    seen = {n for table in tables.values() for n, c in table.values.items() if np.isfinite(c).any()}
    views = {name: node.data.function for name, (node, _) in old.views.items()}
    found = {name: f for name, f in views.items() if f in timed and name in seen}
    for name in sorted(old.problem.per_run - states - set(found.values())):
        raise InputError(f"each run has its own {name}, so a simulation needs a column for it")
    return found


def _refuse_undriven(old: CompiledProblem, run: list[Segment], place: str) -> None:
    for dynamics in old.dynamics:
        for name in (dynamics.clock, *dynamics.inputs):
            if not pooled(run, name).size:
                raise InputError(f"it needs cells of {name}, which drives the equations", place)
        times = np.unique(pooled(run, dynamics.clock))
        if len(times) < 2:
            raise InputError(f"it needs rows at two or more values of {dynamics.clock}", place)
        if dynamics.shifts and ((times % 1).any() or np.diff(times).min() != 1):
            raise InputError(f"{dynamics.clock} must count in whole steps of 1", place)
        # A misspelt header would else mean, silently, that nothing jumps.
        for name, jump in jump_columns(old.system, dynamics.clock).items():
            if not any(name in segment.values for segment in run):
                cause = f"it needs a column {name} for '{jump.text}', if only an empty one"
                raise InputError(cause, place)


def _stated(
    trained: Estimate, needed: list[InitialValue], run: list[Segment]
) -> dict[InitialValue, float]:
    """What the model's own conditions, such as x(0) = 5, say of a run that starts at their time."""
    compiled, found = trained.compiled, {}
    formulas = [f for each in compiled.dynamics for e, f in each.conditions if not e.inequality]
    conditions = [used[0] for formula in formulas if len(used := calls(formula)) == 1]
    for value in needed:
        first = pooled(run, value.clock).min()
        (formula,) = substitute([value.formula], {symbol(value.clock): ZERO + float(first)})
        if set(calls(formula)) <= set(conditions):
            row = Block(None, np.zeros(1, int), compiled.runs[0], {}, ())
            found[value] = evaluate(
                compiled.problem, row, trained.state, trained.hyperparameters, [formula]
            ).item()
    return found


def _first_cells(
    needed: list[InitialValue],
    stated: Mapping[InitialValue, float],
    given: Mapping[InitialValue, float],
    run: list[Segment],
    place: str,
) -> Iterator[tuple[InitialValue, str, int, float]]:
    """Each value, with the table and the row in which the run starts, and its number."""
    missing = []
    for value in needed:
        first, timed = pooled(run, value.clock).min(), [s for s in run if value.clock in s.values]
        rows, own = (
            [(s, row) for s in timed for row in np.flatnonzero(s.values[value.clock] == time)]
            for time in (first, first + value.step)
        )
        cells = [s.values[n][row] for n in value.columns for s, row in own if s.seen(n)[row]]
        if (number := given.get(value, cells[0] if cells else stated.get(value))) is None:
            missing.append(value.name)
        elif value.positive and number <= 0:
            cause = f"{value.name} is declared > 0, so it cannot start at {number:g}"
            raise InputError(cause, place)
        else:
            segment, row = rows[0]
            yield value, segment.table, int(segment.rows[row]), number
    if missing:
        example = ", ".join(f"{name} = 0" for name in missing)
        cause = (
            f"there is no initial value for {listed(missing, 20)}: give a start such as"
            f' "{example}", or a cell in the first row'
        )
        raise InputError(cause, place)


def _started(system: System, needed: list[InitialValue], states: set[str]) -> System:
    """With a scalar for each initial value, in place of the conditions of the fitted record."""
    expand = Substitution(system, ())

    def is_condition(formula: Expr) -> bool:
        of_states = any(node.data.function in states for node in calls(formula))
        return of_states and system.scalars.keys().isdisjoint(symbols(formula))

    exact = Noise(sd=0)
    scalars = {v.scalar: Scalar(v.scalar, v.scalar, v.formula, (), exact, None) for v in needed}
    equations = tuple(e for e in system.equations if not is_condition(expand(e.expression)))
    return replace(system, scalars=system.scalars | scalars, equations=equations)
