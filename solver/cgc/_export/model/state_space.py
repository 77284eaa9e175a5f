"""A dynamic model in explicit form: the rates of its states, from the states and the inputs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import ZERO, Expr, calls, substitute, symbol, symbols
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.detect import Dynamics, pair_states, with_odd_roots
from cgc._engine.compile.problem import Block
from cgc._engine.compile.runs import clocks, pooled
from cgc._engine.posterior.laplace import Posterior
from cgc._export.model.coordinates import Coordinates, Lag
from cgc._export.model.definitions import Definitions
from cgc._export.model.explicit import Root, Typical, UndeterminedError, solve
from cgc._export.model.formula import Formula, used


class ImplicitError(Exception):
    """The equations have no explicit form. The message names the one at fault."""


class State(NamedTuple):
    name: str
    label: str
    start: float
    """Where the fit began, in the first run."""
    size: float


class GroupStart(NamedTuple):
    """Where the fit began, in the first run that has these constants, such as `k[flask_2]`."""

    constants: frozenset[str]
    states: tuple[float, ...]


class Jump(NamedTuple):
    text: str
    state: int
    amount: Expr
    at: float | None


@dataclass(frozen=True)
class StateSpace:
    """`rhs` takes the clock, the states, the `inputs`, the `lags` and any constants that go by
    groups. It gives the rate of each state, or if `is_discrete` its next value."""

    clock: str
    times: np.ndarray
    """Of the first run's rows, and of its start."""
    states: tuple[State, ...]
    inputs: tuple[str, ...]
    lags: Mapping[str, Lag]
    rhs: Formula
    jumps: tuple[Jump, ...]
    is_discrete: bool
    solved: Mapping[Expr, Expr]
    """What the equations give, by the symbol of its coordinate."""
    group_starts: tuple[GroupStart, ...]

    @property
    def beside_states(self) -> tuple[str, ...]:
        """The other arguments of `rhs`, the clock first."""
        return self.clock, *self.rhs.arguments[1 + len(self.states) :]


def all_dynamics(compiled: CompiledProblem) -> list[Dynamics]:
    """With those whose functions all have kernels, which the solver holds only on the rows."""
    found = {each.clock: each for each in compiled.dynamics}
    system, expand = compiled.system, Definitions(compiled, (), {})
    stated = [(e, expand(e.expression)) for e in system.equations if not e.inequality]
    for clock, timed in clocks(system).items():
        equations = [
            (equation, formula)
            for equation, formula in stated
            if clock in symbols(formula) and any(c.data.function in timed for c in calls(formula))
        ]
        rates = (c.data for c in calls(*(f for _, f in equations)) if any(c.data.orders))
        is_logged = pooled(compiled.run(compiled.runs[0]), clock).size > 1
        if clock in found and found[clock].states:
            continue
        if is_logged and any(rate.function in timed for rate in rates):
            found[clock] = Dynamics(clock, tuple(equations), (), {})
        else:
            found.pop(clock, None)
    return list(found.values())


def coordinates_of(compiled: CompiledProblem, dynamics: Dynamics) -> Coordinates:
    """A function with a kernel is a state here too, if an equation is left for it."""
    equations = [formula for equation, formula in dynamics.equations if not equation.inequality]
    orders = dynamics.states
    if len(orders) < len(equations):
        pairs = pair_states(equations, clocks(compiled.system)[dynamics.clock])
        orders = {key: order for key, (_, order) in pairs.items()}
    return Coordinates(compiled.system, dynamics.clock, orders, equations, bool(dynamics.shifts))


def state_space(
    posterior: Posterior,
    dynamics: Dynamics,
    coordinates: Coordinates,
    expand: Definitions,
    given: Collection[str],
    roots: dict[str, Root],
) -> StateSpace:
    """The values of the functions that are `given` are inputs. Raises ImplicitError."""
    compiled, clock = posterior.estimate.compiled, dynamics.clock
    system, chains = compiled.system, list(coordinates.chains.values())

    def written(formula: Expr, text: str, lead: int = 0) -> Expr:
        found = coordinates.written(with_odd_roots(expand(formula)), lead)
        if not coordinates.is_written(found):
            raise ImplicitError(
                f"'{text}' needs more than the states and the inputs, now or a fixed time ago"
            )
        for name in (c.data.function for c in calls(found) if c.data.function in given):
            raise ImplicitError(f"'{text}' needs more of the input {name} than its present value")
        return found

    stated = [equation for equation, _ in dynamics.equations if not equation.inequality]
    equations = [written(e.expression, e.text, coordinates.lead) for e in stated]
    times = _times(compiled, dynamics, compiled.runs[0])
    trajectories = {c.name: c.trajectory for own in chains for c in own}
    fitted = _along(posterior, compiled.runs[0], clock, times, trajectories)
    sizes = {name: float(np.abs(values).max()) or 1.0 for name, values in fitted.items()}
    unknowns = {
        name: Typical(float(np.median(fitted[name])), sizes[name])
        for name in (chain[-1].name for chain in chains)
    }
    try:
        solved = solve(equations, unknowns, roots)
    except UndeterminedError as error:
        label = next(chain[-1].label for chain in chains if chain[-1].name == error.args[0])
        raise ImplicitError(
            f"no equation gives {label}, unless a constraint between states is differentiated"
        ) from None
    held = [each for chain in chains for each in chain[:-1]]
    if not held:
        raise ImplicitError(f"'{stated[0].text}' has no state")
    rates = substitute([symbol(each.name) for chain in chains for each in chain[1:]], solved)
    names, jumps = [each.name for each in held], []
    for jump in system.jumps:
        state = coordinates.written(expand(symbol(jump.state)))
        index = next(k for k, c in enumerate(held) if coordinates.written(c.trajectory) is state)
        (amount,) = substitute([written(jump.amount, jump.text)], solved)
        jumps.append(Jump(jump.text, index, amount, jump.at))
    lags = {name: coordinates.lags[name] for name in used(coordinates.lags, rates)}
    inputs = tuple(n for n in system.scalars if n in symbols(*rates) and n not in (clock, *names))
    grouped = used(compiled.problem.groups, rates)
    return StateSpace(
        clock,
        times,
        tuple(State(c.name, c.label, float(fitted[c.name][0]), sizes[c.name]) for c in held),
        inputs,
        lags,
        Formula((clock, *names, *inputs, *lags, *grouped), dict(zip(names, rates, strict=True))),
        tuple(jumps),
        coordinates.is_discrete,
        solved,
        _group_starts(posterior, dynamics, {name: trajectories[name] for name in names}),
    )


def _times(compiled: CompiledProblem, dynamics: Dynamics, run: int) -> np.ndarray:
    rows = pooled(compiled.run(run), dynamics.clock)
    return np.unique([*rows, min([rows.min(), *dynamics.fixed_times])]) if rows.size else rows


def _group_starts(
    posterior: Posterior, dynamics: Dynamics, states: Mapping[str, Expr]
) -> tuple[GroupStart, ...]:
    compiled, found = posterior.estimate.compiled, dict[frozenset[str], tuple[float, ...]]()
    for run in compiled.runs:
        groups = [(n, g) for n, g in compiled.problem.groups.items() if run in g.by_run]
        constants = frozenset(f"{name}[{g.labels[g.by_run[run]]}]" for name, g in groups)
        first = _times(compiled, dynamics, run)[:1]
        if constants and constants not in found and first.size:
            values = _along(posterior, run, dynamics.clock, first, states).values()
            found[constants] = tuple(float(value[0]) for value in values)
    return tuple(GroupStart(*pair) for pair in found.items())


def _along(
    posterior: Posterior, run: int, clock: str, times: np.ndarray, formulas: Mapping[str, Expr]
) -> dict[str, np.ndarray]:
    block = Block(None, np.arange(len(times)), run, {clock: times}, ())
    found = posterior.query(block, {name: (f, ZERO) for name, f in formulas.items()}, spread=False)
    return {name: values for name, (values, _) in found.items()}
