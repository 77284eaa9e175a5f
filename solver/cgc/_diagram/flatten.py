"""From a diagram to the scalar equations that it means."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from cgc._algebra.expression import symbol
from cgc._diagram.coupling import parse_coupling
from cgc._diagram.document import Constant, Constraint, Diagram, Function, Random, Variable
from cgc._diagram.graph import Graph, is_helper, split_component
from cgc._diagram.jumps import scalar_jumps
from cgc._diagram.marked import MarkedValues
from cgc._diagram.phrases import Phrases
from cgc._diagram.repeating import unrolled
from cgc._diagram.structure import structural_faults
from cgc._diagram.system import Equation, RandomScalar, Scalar, Signature, Slack, System
from cgc._diagram.values import Values
from cgc._errors import InputError
from cgc._kernels.text import excludes_mean, parse_kernel


def flatten(diagram: Diagram, solved: bool = False) -> System:
    """The diagram's mathematics. Raises an InputError for its first fault, naming the element.

    One that is already `solved` may have a formula that is never finite, since its file must open.
    """
    graph = Graph(diagram)
    for fault in structural_faults(graph):
        raise fault
    graph = Graph(unrolled(diagram))
    values = Values(graph, solved)
    for fault in name_collisions(graph, values):
        raise fault
    system = _system(graph, values)
    if any(link.domain for link in diagram.links):
        system = replace(system, marked=_system(graph, MarkedValues(graph, solved)))
    return replace(system, tolerance=diagram.options.tolerance or system.tolerance)


def _system(graph: Graph, values: Values) -> System:
    phrases = Phrases(graph)
    scalars: dict[str, Scalar] = {}
    randoms: dict[str, RandomScalar] = {}
    equations: list[Equation] = []
    for name, node in graph.nodes.items():
        if not isinstance(node, Variable | Random | Constraint):
            continue
        arrows = graph.incoming[name]
        components = values.scalars(name)
        sums = values.sum_into(name) if arrows else ()
        slacks = tuple(Slack(arrow.id, arrow.slack) for arrow in arrows if arrow.slack != 0)
        if isinstance(node, Constraint):
            inequality = node.relation == ">="
            if node.slack != 0 and not (inequality and node.slack is None):
                slacks = (Slack(name, node.slack), *slacks)
            text = phrases.relation(name)
            equations += [Equation(name, text, part, inequality, slacks) for part in sums]
        elif isinstance(node, Variable):
            if arrows and node.slack != 0:
                slacks = (Slack(name, node.slack), *slacks)
            for i, scalar in enumerate(components):
                definition = sums[i] if arrows else None
                scalars[scalar] = Scalar(scalar, name, definition, slacks, node.noise, node.between)
        elif arrows:
            text = f"{name} = {phrases.sum_into(name)}"
            for scalar, part in zip(components, sums, strict=True):
                scalars[scalar] = Scalar(scalar, name, part, slacks, None, None)
                equations.append(
                    Equation(name, text, symbol(scalar), False, (Slack(name, node.sd),))
                )
        else:
            randoms |= {scalar: RandomScalar(scalar, name, node.sd) for scalar in components}
    constants = {n: _with_prior(c) for n, c in graph.nodes.items() if isinstance(c, Constant)}
    functions = {
        name: Signature(
            _with_mean(function),
            tuple(values.scalars(values.first_arrow(name).source)),
            _processes(function, values),
        )
        for name, function in graph.functions.items()
        if name in graph.red and function.table is None
    }
    jumps = tuple(scalar_jumps(graph, values))
    return System(scalars, randoms, constants, tuple(equations), functions, values.stepped, jumps)


def name_collisions(graph: Graph, values: Values) -> Iterator[InputError]:
    """Nodes whose name is also that of a component, or of a column of the results."""

    def is_vector(name: str) -> bool:
        valued = isinstance(graph.nodes.get(name), Variable | Random)
        return valued and len(values.lookup(name)) > 1

    def is_result(name: str) -> bool:
        base, index = split_component(name)
        variable = isinstance(graph.nodes.get(name), Variable) or (index > 0 and is_vector(base))
        return variable and not is_helper(name)

    for name, node in graph.nodes.items():
        base, index = split_component(name)
        if index and is_vector(base):
            yield InputError(f"this names a component of the vector {base}: rename it", name, name)
        base = name.removesuffix("_sd")
        if base != name and isinstance(node, Variable) and is_result(base):
            cause = f"the results give this name to the standard deviation of {base}: rename it"
            yield InputError(cause, name, name)


def _processes(function: Function, values: Values) -> int:
    outputs = values.outputs(function.name)
    if not function.coupling:
        return outputs
    coupling = parse_coupling(function.coupling)
    inputs = values.scalars(values.first_arrow(function.name).source)
    return coupling.processes(outputs if coupling.kind == "correlated" else len(inputs))


def _with_prior(constant: Constant) -> Constant:
    """A lognormal constant is positive, and a prior that tells its size is its guess."""
    if (prior := constant.prior) is None:
        return constant
    lognormal = prior.family == "lognormal"
    telling = prior.sd < (1 if lognormal else abs(prior.centre))
    guess = prior.centre if telling and constant.guess is None else constant.guess
    return constant.model_copy(update={"guess": guess, "positive": constant.positive or lognormal})


def _with_mean(function: Function) -> Function:
    """An odd or a modulated function has the mean 0, unless it is given one."""
    if function.mean is None and function.kernel:
        # A faulty kernel is reported where it is checked.
        with suppress(InputError):
            if excludes_mean(parse_kernel(function.kernel)):
                return function.model_copy(update={"mean": 0.0})
    return function
