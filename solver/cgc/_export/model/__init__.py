"""The whole of a recovered model, as formulas that any language can spell."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from cgc._algebra.expression import Expr, calls, substitute, symbols, walk
from cgc._diagram.system import System
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.runs import clocks, pooled
from cgc._engine.posterior.laplace import Posterior
from cgc._export.model.coordinates import Coordinates, Lag
from cgc._export.model.definitions import Definitions
from cgc._export.model.explicit import Root
from cgc._export.model.formula import Formula, used
from cgc._export.model.state_space import (
    ImplicitError,
    StateSpace,
    all_dynamics,
    coordinates_of,
    state_space,
)
from cgc._export.results import Results


class Groups(NamedTuple):
    """Of a constant that has a value for each label of a `column`. Formulas take it as an argument.

    `names` has the constant of each label, and under None that of a population's centre.
    """

    column: str
    names: dict[str | None, str]


@dataclass
class Model:
    is_whole: bool = False
    """Not so for results that are only functions and constants."""
    values: dict[str, Expr] = field(default_factory=dict)
    """Each scalar that has a formula, in terms of `arguments` and the constants."""
    arguments: list[str] = field(default_factory=list)
    """All that a formula may be given, in the order in which it takes them."""
    variables: dict[str, Formula] = field(default_factory=dict)
    """The same by node, without those that are exported as recovered functions."""
    replayed: set[str] = field(default_factory=set)
    """The values that follow the fitted trajectory, and no other."""
    lags: dict[str, Lag] = field(default_factory=dict)
    groups: dict[str, Groups] = field(default_factory=dict)
    dynamics: StateSpace | None = None
    obstacle: str | None = None
    """Why a model with differential equations has no `dynamics`."""
    roots: dict[str, Root] = field(default_factory=dict)
    omitted: dict[str, str] = field(default_factory=dict)
    """Each variable that could not be written, and why."""

    @property
    def notes(self) -> list[str]:
        found = [f"There is no right-hand side: {self.obstacle}."] if self.obstacle else []
        return found + [f"{name} is left out: {why}." for name, why in self.omitted.items()]


def model_of(results: Results) -> Model:
    posterior: Posterior | None = getattr(results, "_posterior", None)
    model = Model(is_whole=posterior is not None)
    if posterior is None:
        return model
    compiled = posterior.estimate.compiled
    system = compiled.system
    every = all_dynamics(compiled)
    dynamics = every[0] if len(every) == 1 else None
    coordinates = coordinates_of(compiled, dynamics) if dynamics else None
    given = _given_functions(compiled, coordinates)
    squares = [name for name, scalar in system.scalars.items() if scalar.node in given]
    expand = Definitions(compiled, squares, model.roots)
    if dynamics and coordinates:
        try:
            model.dynamics = state_space(
                posterior, dynamics, coordinates, expand, given, model.roots
            )
        except ImplicitError as error:
            model.obstacle = str(error)
    elif every:
        model.obstacle = f"its equations run along both {every[0].clock} and {every[1].clock}"
    for name in (name for name in system.scalars if not name.startswith("_")):
        if (formula := expand.of(name)) is not None:
            _add_value(model, compiled, coordinates if model.dynamics else None, name, formula)
    model.lags = coordinates.lags if coordinates else {}
    for name, grouped in compiled.problem.groups.items():
        names = {None: name} | {label: f"{name}[{label}]" for label in grouped.labels}
        known = {label: own for label, own in names.items() if own in results.constants}
        model.groups[name] = Groups(str(system.constants[name].per), known)
    model.arguments = _arguments(system, model)
    for node, scalars in groupby(model.values, lambda name: system.scalars[name].node):
        outputs = {name: model.values[name] for name in scalars}
        if node not in system.functions:
            arguments = used(model.arguments, outputs.values())
            model.variables[node] = Formula(arguments, outputs)
    return model


def _given_functions(compiled: CompiledProblem, coordinates: Coordinates | None) -> set[str]:
    """Those whose value is an input: each run has its own, or it is a measured forcing."""
    states = {name for name, _ in coordinates.chains} if coordinates else set()
    timed = clocks(compiled.system)[coordinates.clock] if coordinates and states else set()
    views = compiled.views.items()
    measured = {node.data.function for n, (node, _) in views if pooled(compiled.segments, n).size}
    return (_copied(compiled) | (timed & measured)) - states


def _copied(compiled: CompiledProblem) -> set[str]:
    return set(compiled.problem.per_run) if len(compiled.runs) > 1 else set()


def _add_value(
    model: Model,
    compiled: CompiledProblem,
    coordinates: Coordinates | None,
    name: str,
    formula: Expr,
) -> None:
    if coordinates and model.dynamics:
        (written,) = substitute([coordinates.written(formula)], model.dynamics.solved)
        if coordinates.is_written(written):
            formula = written
        else:
            model.replayed.add(name)
    node = compiled.system.scalars[name].node
    own = _copied(compiled).intersection(c.data.function for c in calls(formula))
    if not own and all(each.op != "delayed" for each in walk([formula])):
        model.values[name] = formula
    elif node not in compiled.system.functions:
        why = f"each run has its own {min(own)}" if own else "it needs the record of an input"
        model.omitted[node] = why


def _arguments(system: System, model: Model) -> list[str]:
    dynamics = model.dynamics
    first = [dynamics.clock, *(state.name for state in dynamics.states)] if dynamics else []
    read = set(symbols(*model.values.values()))
    others = [n for n, s in system.scalars.items() if s.definition is None or n in read]
    return list(dict.fromkeys([*first, *others, *model.lags, *model.groups]))
