"""When the states of differential equations jump, and by how much.

A state is continuous from the left: at the time of a jump it still has its value from before.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import (
    ONE,
    ZERO,
    Callee,
    Expr,
    apply,
    call,
    calls,
    is_never_finite,
    number,
    substitute,
    symbol,
    symbols,
)
from cgc._diagram.system import ScalarJump, System
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.ode.inputs import input_interpolant
from cgc._engine.compile.runs import Segment, pooled
from cgc._engine.compile.substitution import Substitution
from cgc._errors import InputError

SAME_TIME = 1e-9
"""Times closer than this share of the record differ by rounding."""


class RunJump(NamedTuple):
    """At `time`, the derivative `order` of a state rises by `amount`. For a positive state that is
    the state itself, not its logarithm."""

    time: float
    state: tuple[str, int]
    order: int
    formula: Expr
    """Of calls at the clock, which are taken just before the jump, constants and columns."""
    cells: dict[str, float]
    source: ScalarJump

    @property
    def amount(self) -> Expr:
        """The formula with the cells put in. As in any compiled formula, the symbol of a positive
        constant stands for its logarithm."""
        return substitute([self.formula], {symbol(n): number(v) for n, v in self.cells.items()})[0]


def run_jumps(system: System, run: list[Segment], dynamics: Dynamics) -> list[RunJump]:
    """The jumps of one run in order of time, from its first row up to but without its last, after
    which nothing is seen. Those at one time all start from the states before any of them."""
    if not system.jumps:
        return []
    # A condition such as x(0) = 5 extends the record, as a row would.
    rows = np.append(pooled(run, dynamics.clock), dynamics.fixed_times)
    found = list(stated_jumps(system, run, dynamics))
    times = np.unique([*rows, *(jump.time for jump in found)])
    # Of times that differ by rounding the last stands for all, so that every row comes before.
    times = times[np.diff(times, append=np.inf) > SAME_TIME * np.ptp(rows)]
    found = [j._replace(time=float(times[np.searchsorted(times, j.time)])) for j in found]
    return sorted((j for j in found if rows.min() <= j.time < rows.max()), key=lambda j: j.time)


def stated_jumps(system: System, run: list[Segment], dynamics: Dynamics) -> Iterator[RunJump]:
    """All that the model and these rows state, inside the record or not."""
    expand, clock = Substitution(system, ()), dynamics.clock
    targets = state_derivatives(system, dynamics)
    for jump in system.jumps:
        if (target := targets.get(expand(symbol(jump.state)))) is None:
            continue
        formula = expand(jump.amount)
        columns = _columns(system, formula, clock)
        if jump.at is None:
            for time, cells in _on_rows(jump, formula, columns, run, clock):
                yield RunJump(time, *target, formula, cells, jump)
            continue
        if absent := [name for name in columns if not pooled(run, name).size]:
            raise _error(jump, f"a run has no cell of {absent[0]}, which the amount needs")
        at = np.array([jump.at])
        cells = {n: float(input_interpolant(system, run, clock, n)(at)[0]) for n in columns}
        yield RunJump(jump.at, *target, formula, cells, jump)


def idle_jumps(
    system: System, segments: list[Segment], dynamics: Dynamics
) -> Iterator[tuple[ScalarJump, float, float]]:
    """Those at a stated time that no run reaches, each with the first and last time of all runs."""
    rows = np.append(pooled(segments, dynamics.clock), dynamics.fixed_times)
    expand, targets = Substitution(system, ()), state_derivatives(system, dynamics)
    for jump in (each for each in system.jumps if expand(symbol(each.state)) in targets):
        if jump.at is not None and not rows.min() <= jump.at < rows.max():
            yield jump, float(rows.min()), float(rows.max())


def state_value(system: System, clock: str, state: tuple[str, int]) -> Expr:
    value = call(Callee(*state, (0,)), [symbol(clock)])
    return apply("exp", value) if system.functions[state[0]].function.positive else value


def state_derivatives(
    system: System, dynamics: Dynamics
) -> dict[Expr, tuple[tuple[str, int], int]]:
    """What an initial value fixes and a jump carries over: each state and its derivatives below
    the order of its equation. Each formula has its state and order."""
    clock, found = symbol(dynamics.clock), {}
    for state, highest in () if dynamics.shifts else dynamics.states.items():
        value = state_value(system, dynamics.clock, state)
        for order in range(highest):
            found[value] = state, order
            (value,) = differentiate([value], {clock: ONE})
    return found


def jump_columns(system: System, clock: str) -> dict[str, ScalarJump]:
    """The columns that the amounts read, each with a jump that does."""
    expand = Substitution(system, ())
    return {n: j for j in system.jumps for n in _columns(system, expand(j.amount), clock)}


def refuse_bad_jumps(
    system: System, segments: list[Segment], dynamics: Sequence[Dynamics], per_run: frozenset[str]
) -> None:
    """Raise an InputError for the first jump that could not be applied."""
    expand = Substitution(system, ())
    for jump in system.jumps:
        state = expand(symbol(jump.state))
        own = next((d for d in dynamics if state in state_derivatives(system, d)), None)
        if own is None:
            raise _error(jump, _why_no_state(system, state, dynamics))
        if len({s.run for s in segments}) > 1 and not per_run >= {f for f, _ in own.states}:
            raise _error(jump, "states that jump belong to one run each: remove 'per_run = no'")
        _refuse_bad_amount(system, segments, own, jump)


def refuse_new_jumps(
    system: System, fitted: list[Segment], new: list[Segment], dynamics: Sequence[Dynamics]
) -> None:
    """Trajectories that are kept as they were fitted cannot follow other jumps in that time."""
    on_rows = replace(system, jumps=tuple(jump for jump in system.jumps if jump.at is None))
    for each in dynamics if on_rows.jumps else ():
        known = {(j.time, j.source, j.amount) for j in stated_jumps(on_rows, fitted, each)}
        times = pooled(fitted, each.clock)
        for jump in stated_jumps(on_rows, new, each):
            inside = times.min() <= jump.time < times.max()
            if inside and (jump.time, jump.source, jump.amount) not in known:
                cause = (
                    f"the fit had no such jump at {each.clock} = {jump.time:g}, so these rows are"
                    " a new run: use simulate"
                )
                raise _error(jump.source, cause)


def fill_jump_columns(system: System, segments: list[Segment]) -> list[Segment]:
    """The segments, with 0 in the empty cells of the columns that only jumps on rows read."""
    if not system.jumps:
        return segments
    others = [e.expression for e in system.equations]
    others += [j.amount for j in system.jumps if j.at is not None]
    others += [s.definition for s in system.scalars.values() if s.definition is not None]
    read = set(symbols(*(jump.amount for jump in system.jumps))) - set(symbols(*others))
    names = [n for n, s in system.scalars.items() if n in read and s.definition is None]
    return [replace(s, values=s.values | {n: _cells(s, n) for n in names}) for s in segments]


def _columns(system: System, formula: Expr, clock: str) -> list[str]:
    return [name for name in symbols(formula) if name in system.scalars and name != clock]


def _cells(segment: Segment, name: str) -> np.ndarray:
    return np.where(segment.seen(name), segment.values.get(name, 0.0), 0.0)


def _on_rows(
    jump: ScalarJump, formula: Expr, columns: list[str], run: list[Segment], clock: str
) -> Iterator[tuple[float, dict[str, float]]]:
    """Rows of one table at the same time add up. Another table at that time only repeats them."""
    factors = [n for n in columns if substitute([formula], {symbol(n): ZERO})[0] is ZERO]
    taken: set[float] = set()
    for segment in run:
        cells = {name: _cells(segment, name) for name in columns}
        jumping = np.any([*cells.values()], axis=0) & np.all([cells[n] for n in factors], axis=0)
        times = np.where(segment.seen(clock), segment.values.get(clock, np.nan), np.nan)
        for row in np.flatnonzero(jumping):
            own = {name: float(values[row]) for name, values in cells.items()}
            place = f"row {segment.rows[row] + 1} of {segment.table}"
            if np.isnan(times[row]):
                raise _error(jump, f"{place} has an amount but no {clock}")
            numbers = {symbol(name): number(value) for name, value in own.items()}
            if is_never_finite(substitute([formula], numbers)[0]):
                cause = f"the amount is undefined in {place}, where an empty cell counts as 0"
                raise _error(jump, cause)
            if times[row] not in taken:
                yield float(times[row]), own
        taken.update(times[jumping])


def _why_no_state(system: System, state: Expr, dynamics: Sequence[Dynamics]) -> str:
    used = calls(state)
    if len(used) != 1 or (state is not used[0] and state.op != "exp"):
        return "only a state or its derivative can jump, not a formula or a variable with a slack"
    name, key = used[0].data.function, used[0].data[:2]
    if system.functions[name].function.kernel is not None:
        return f"{name} has a kernel, which cannot jump: remove it"
    if any(key in each.states and each.shifts for each in dynamics):
        return f"{name} follows a difference equation: add the amount to that as a term"
    if any(key in each.states for each in dynamics):
        return "the equations fix this at every moment: let a state or a lower derivative jump"
    return (
        f"no differential equation determines {name}, so it cannot jump. It needs one, with a"
        " column for its time and for each of its inputs"
    )


def _refuse_bad_amount(
    system: System, segments: list[Segment], dynamics: Dynamics, jump: ScalarJump
) -> None:
    formula, clock = Substitution(system, ())(jump.amount), dynamics.clock
    columns = _columns(system, formula, clock)
    for name in symbols(formula):
        if name in system.randoms:
            raise _error(jump, f"a jump is exact, so its amount cannot hold the random {name}")
    for name in columns:
        noises = [segment.noises[name] for segment in segments]
        if system.scalars[name].definition is not None or any(n and n.sd != 0 for n in noises):
            raise _error(jump, f"a jump is exact, so {name} can have no noise or slack")
        if not any(name in segment.values for segment in segments):
            cause = f"no table has a column {name}: add one, or declare 'unknown {name}'"
            raise _error(jump, cause)
    if jump.at is not None:
        return
    if not columns:
        cause = f"nothing says when: jump by a column, or add a time, as in 'at {clock} = 3'"
        raise _error(jump, cause)
    gaps = any((s.seen(clock) & ~s.seen(name)).any() for s in segments for name in columns)
    if gaps and set(columns) <= set(dynamics.inputs):
        cause = f"{columns[0]} also drives an equation, which fills its empty cells: write 0 there"
        raise _error(jump, cause)


def _error(jump: ScalarJump, cause: str) -> InputError:
    return InputError(cause, jump.text, jump.element)
