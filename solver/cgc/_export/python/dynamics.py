"""A dynamic model's `rhs` and `simulate`, and the description that `runtime/simulate` runs on."""

from collections.abc import Iterable, Iterator, Mapping

from cgc._algebra.expression import Expr, symbol, symbols
from cgc._export.model import Model
from cgc._export.model.formula import Formula, used
from cgc._export.model.state_space import StateSpace
from cgc._export.python.language import Signature, computation, definition, parameters
from cgc._export.results import Results
from cgc._export.spelling import Names, Speller, dynamics_in_words

NAMES = ("rhs", "simulate", "STATES", "START")
_SIMULATE = (
    "Run the model, and give a dict with an array for each state and variable. An input is a"
    " number, a function of time, or a cell for each time. start is a value for each state, or a"
    " dict for some of them; the others start as in the fit, in the first run of the chosen"
    " groups. It needs SciPy."
)


def with_states(
    name: str, routine: str, model: Model, dynamics: StateSpace, manual: str = ""
) -> str:
    """A function that takes the states as one vector, and passes them singly to `routine`."""
    clock, *rest = Signature(model, dynamics.beside_states, ["state"]).public
    call = f"{routine}({', '.join([clock, '*_np.atleast_1d(state)', *rest])})"
    return definition(
        name, [clock, "state", *rest], [f"return _np.moveaxis({call}, -1, 0)"], manual
    )


def public_blocks(results: Results, model: Model, names: Names) -> Iterator[str]:
    if not (dynamics := model.dynamics):
        return
    rhs, simulate, states, start = (names.extras[name] for name in NAMES)
    yield with_states(rhs, "_rates", model, dynamics, " ".join(dynamics_in_words(results, model)))
    formulas = [*dynamics.rhs.outputs.values(), *_amounts(dynamics)]
    needed = _columns(model, dynamics, formulas)
    optional = [n for n in _columns(model, dynamics, _values(model).values()) if n not in needed]
    formulas += [*_values(model).values(), *(lag.delay for lag in model.lags.values())]
    grouped = used(model.groups, formulas)
    signature = Signature(model, [dynamics.clock, *needed, *optional, *grouped], ["start"])
    clock, *rest = signature.public
    columns = ", ".join(f"{n!a}: {own}" for n, own in list(signature.spelled.items())[1:])
    arguments = [clock, *rest[: len(needed)], "start=None"]
    arguments += [f"{name}=None" for name in rest[len(needed) :]]
    chosen = ", ".join(f"{signature.spelled[name]}_keys" for name in grouped)
    body = [*signature.prelude, f"return _simulate({clock}, {{{columns}}}, start, [{chosen}])"]
    yield definition(simulate, arguments, body, _SIMULATE)
    yield (
        f"{states} = _LABELS = {tuple(state.label for state in dynamics.states)!a}\n"
        f"{start} = _START = {tuple(state.start for state in dynamics.states)}"
        f"  # at {ascii(dynamics.clock)[1:-1]} = {dynamics.times[0]:.9g}"
    )


def private_blocks(results: Results, model: Model, names: Names, speller: Speller) -> Iterator[str]:
    if not (dynamics := model.dynamics):
        return
    routines: list[str] = []

    def routine(name: str, outputs: Mapping[str, Expr], given: tuple[str, ...] = ()) -> str:
        """Define it, and spell it with the names of its arguments."""
        formula = Formula(given or used(model.arguments, outputs.values()), outputs)
        arguments = parameters(formula.arguments, names.constants.values())
        steps = speller.steps(formula, arguments)
        body = [*computation(arguments, steps, steps.results), "return _y"]
        routines.append(definition(name, arguments, body if outputs else ["return ()"]))
        return f"({name}, {formula.arguments!a})"

    scalars = results._posterior.estimate.compiled.system.scalars
    states = tuple(state.name for state in dynamics.states)
    signature = Signature(model, dynamics.rhs.arguments, ())
    call = f"return _rhs({', '.join(signature.spelled.values())})"
    routines.append(definition("_rates", signature.public, [*signature.prelude, call]))
    jumps = (
        f"({jump.state}, {jump.at}, {routine(f'_jump_{k}', {'': jump.amount})},"
        f" {_columns(model, dynamics, [jump.amount])!a})"
        for k, jump in enumerate(dynamics.jumps, 1)
    )
    values = (
        f"    {name!a}: {routine(f'_value_{k}', {name: value})},\n"
        for k, (name, value) in enumerate(_values(model).items(), 1)
    )
    read = set(symbols(*dynamics.rhs.outputs.values()))
    description = {
        "_CLOCK": ascii(dynamics.clock),
        "_STATES": ascii(states),
        "_SPELLINGS": ascii(_spellings(model, dynamics)),
        "_SIZES": ascii(tuple(state.size for state in dynamics.states)),
        "_GROUP_STARTS": ascii([(sorted(own), start) for own, start in dynamics.group_starts]),
        "_BETWEEN": ascii({name: s.between for name, s in scalars.items() if s.between}),
        "_LAGS": ascii({name: lag.source for name, lag in model.lags.items()}),
        "_DELAYS": routine("_delays", {name: lag.delay for name, lag in model.lags.items()}),
        "_IS_DISCRETE": ascii(dynamics.is_discrete),
        "_IS_DRIVEN": ascii(not read.isdisjoint([dynamics.clock, *dynamics.inputs, *model.lags])),
        "_RHS": routine("_rhs", dynamics.rhs.outputs, dynamics.rhs.arguments),
        "_JUMPS": f"[{', '.join(jumps)}]",
        "_VALUES": f"{{\n{''.join(values)}}}",
    }
    yield from routines
    yield "\n".join(f"{name} = {value}" for name, value in description.items())


def _values(model: Model) -> dict[str, Expr]:
    """Those that a simulation gives beside the states."""
    values = model.values.items()
    return {n: v for n, v in values if n not in model.replayed and v is not symbol(n)}


def _amounts(dynamics: StateSpace) -> list[Expr]:
    return [jump.amount for jump in dynamics.jumps]


def _columns(model: Model, dynamics: StateSpace, formulas: Iterable[Expr]) -> list[str]:
    """The inputs that formulas read, now or earlier."""
    read = {model.lags[n].source if n in model.lags else n for n in symbols(*formulas)}
    read -= {dynamics.clock, *model.groups, *(state.name for state in dynamics.states)}
    return [name for name in model.arguments if name in read]


def _spellings(model: Model, dynamics: StateSpace) -> dict[str, int]:
    """The place of a state, by each way to write it without spaces."""
    found: dict[str, int] = {}
    for k, state in enumerate(dynamics.states):
        words = [state.name, state.label.replace(" ", "")]
        words += [name for name, value in model.values.items() if value is symbol(state.name)]
        if not dynamics.is_discrete and (order := state.label.count(",")):
            words.append(state.label[2:].partition(",")[0] + "'" * order)
        found |= dict.fromkeys(words, k)
    return found
