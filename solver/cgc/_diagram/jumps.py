"""What the jump nodes of a diagram mean."""

from collections.abc import Iterator

from cgc._algebra.expression import ZERO
from cgc._algebra.printer import format_formula, format_number
from cgc._algebra.syntax import Name
from cgc._diagram.document import Jump
from cgc._diagram.graph import Graph
from cgc._diagram.phrases import Phrases
from cgc._diagram.system import ScalarJump
from cgc._diagram.values import Values
from cgc._errors import InputError


def clock_of(graph: Graph, state: str) -> str | None:
    """The input of the nearest unknown function behind a square."""
    found = [state]
    for name in found:
        for arrow in graph.incoming[name]:
            if arrow.function is not None:
                return arrow.source
            if arrow.source not in found:
                found.append(arrow.source)
    return None


def jump_lines(graph: Graph, phrases: Phrases, name: str) -> Iterator[str]:
    """A jump node in the notation: a line for each state that it points to."""
    node = graph.nodes[name]
    assert isinstance(node, Jump)
    for arrow in graph.outgoing[name]:
        state = format_formula(phrases.inline(arrow.target) or Name(arrow.target))
        clock = clock_of(graph, arrow.target) or "t"
        when = "" if node.at is None else f" at {clock} = {format_number(node.at)}"
        yield f"jump {state} by {phrases.sum_into(name)}{when}"


def scalar_jumps(graph: Graph, values: Values) -> Iterator[ScalarJump]:
    """One for each component that jumps. A scalar amount goes with any vector."""
    phrases = Phrases(graph)
    for name, node in graph.nodes.items():
        if not isinstance(node, Jump) or not graph.incoming[name]:
            continue
        for arrow, text in zip(graph.outgoing[name], jump_lines(graph, phrases, name), strict=True):
            states, amounts = values.scalars(arrow.target), values.sum_into(name)
            if clock_of(graph, arrow.target) is None:
                cause = (
                    f"only a state can jump: declare 'unknown {arrow.target}(t)', and give it a"
                    " differential equation"
                )
                raise InputError(cause, text, name)
            if len(amounts) not in (1, len(states)):
                cause = f"the amount has {len(amounts)} components, but the state has {len(states)}"
                raise InputError(cause, text, name)
            for state, amount in zip(states, amounts * len(states), strict=False):
                if amount is not ZERO:
                    yield ScalarJump(name, text, state, amount, node.at)
