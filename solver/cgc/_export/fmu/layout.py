"""The variables of a unit, in the order of their value references, and what it cannot hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from cgc._algebra.expression import Expr, symbols
from cgc._engine.compile.runs import pooled
from cgc._export.model import Model
from cgc._export.model.formula import used
from cgc._export.results import Results
from cgc._words import listed

_MOST_LISTED = 12


@dataclass(frozen=True)
class Variable:
    name: str
    """As the unit shows it."""
    symbol: str | None = None
    """As formulas have it, if it is given."""
    start: float | None = None
    formula: Expr | None = None
    description: str = ""
    nominal: float | None = None


@dataclass
class Layout:
    clock: Variable
    parameters: list[Variable]
    inputs: list[Variable]
    states: list[Variable] = field(default_factory=list)
    rates: list[Variable] = field(default_factory=list)
    outputs: list[Variable] = field(default_factory=list)

    @property
    def given(self) -> list[Variable]:
        return [self.clock, *self.parameters, *self.inputs, *self.states]

    @property
    def variables(self) -> list[Variable]:
        return [*self.given, *self.rates, *self.outputs]


def refusals(results: Results, model: Model) -> Iterator[str]:
    """What a unit cannot hold, each with what to do."""
    dynamics, python = model.dynamics, "Export it as Python, whose simulate can"
    if model.obstacle:
        yield f"a unit needs the rates of its states, and {model.obstacle}"
    if dynamics and dynamics.is_discrete:
        yield (
            f"a unit cannot hold the difference equation of {dynamics.states[0].label}, which goes"
            f" by steps of {dynamics.clock}. {python}"
        )
    for lag in dynamics.lags.values() if dynamics else ():
        yield f"a unit keeps no past, so it cannot hold the delay of {lag.source}. {python}"
    for jump in dynamics.jumps if dynamics else ():
        if jump.at is None:
            yield f"a unit has no rows, so it cannot hold '{jump.text}'. {python}"
    if not dynamics and not _outputs(model):
        equations = results._posterior.estimate.compiled.system.equations if model.is_whole else ()
        implicit = [f": '{e.text}' is implicit" for e in equations if not e.inequality]
        yield f"a unit needs an output, and no variable has a formula{''.join(implicit[:1])}"


def layout_of(results: Results, model: Model, notes: list[str]) -> Layout:
    compiled, dynamics = results._posterior.estimate.compiled, model.dynamics
    outputs = _outputs(model)
    for name in (name for name in model.values if name not in outputs and _needs_past(model, name)):
        notes.append(f"{name} is left out: it needs the past, which a unit does not keep.")
    states = dynamics.states if dynamics else ()
    rates = list(dynamics.rhs.outputs.values()) if dynamics else []
    formulas = [
        *rates,
        *outputs.values(),
        *(j.amount for j in (dynamics.jumps if dynamics else ())),
    ]
    read = set(symbols(*formulas))
    taken = {*read, *outputs, *results.constants}
    times = ("time" + "_" * n for n in count())
    clock = dynamics.clock if dynamics else next(name for name in times if name not in taken)
    own = {clock, *model.groups, *(state.name for state in states)}
    inputs = []
    for name in (name for name in used(model.arguments, formulas) if name not in own):
        cells, size = pooled(compiled.segments, name), compiled.scales.sizes[name]
        inputs.append(Variable(name, name, float(cells[0]) if cells.size else size.centre))
    parameters = [
        _parameter(results, model, name, name in read) for name in compiled.system.constants
    ]
    layout = Layout(Variable(clock, clock), parameters, inputs)
    for state, rate in zip(states, rates, strict=True):
        name = state.label.replace(" ", "")
        layout.states.append(Variable(name, state.name, state.start, nominal=state.size))
        layout.rates.append(Variable(f"der({name})", formula=rate))
    layout.outputs += [Variable(name, formula=formula) for name, formula in outputs.items()]
    return layout


def _parameter(results: Results, model: Model, name: str, is_read: bool) -> Variable:
    """One that goes by groups starts at its population's centre, or else in its first group."""
    names = list(model.groups[name].names.values()) if name in model.groups else [name]
    first, values = results.constants[names[0]], results.constants
    remarks = [f"Standard error {first.sd:.3g}."]
    if name in model.groups:
        each = [f"{own} = {values[own].value:.6g}" for own in names]
        remarks = [f"Set it for one {model.groups[name].column}: {listed(each, _MOST_LISTED)}."]
    remarks += ["It served only the fit, and has no effect here."] * (not is_read)
    return Variable(name, name, first.value, description=" ".join(remarks))


def _needs_past(model: Model, name: str) -> bool:
    return name in model.replayed or bool(used(model.lags, [model.values[name]]))


def _outputs(model: Model) -> dict[str, Expr]:
    """Not a state, which is an output already, nor a variable that the formulas are given."""
    given = set(symbols(*model.values.values()))
    return {n: v for n, v in model.values.items() if n not in given and not _needs_past(model, n)}
