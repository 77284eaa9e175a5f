"""Read and draw `jump STATE by AMOUNT [at CLOCK = TIME]`."""

from cgc._algebra.parser import read_formula
from cgc._algebra.rewriting import names, split_terms
from cgc._algebra.syntax import Call, Name
from cgc._algebra.tokens import Tokens
from cgc._algebra.vocabulary import NUMBERS
from cgc._diagram.document import Diagram, Jump, Variable
from cgc._diagram.formulas import evaluate_number
from cgc._diagram.graph import Graph
from cgc._diagram.jumps import clock_of
from cgc._diagram.notation.script import JumpLine
from cgc._diagram.notation.sketch import Sketch
from cgc._errors import InputError


def read_jump(tokens: Tokens, line: int) -> JumpLine:
    """From just after the word `jump`."""
    start, state = tokens.peek().start, read_formula(tokens)
    if not isinstance(state, Name | Call):
        raise tokens.error("what jumps is a state, or a derivative of one", start)
    if not tokens.accept("by"):
        raise tokens.error("expected 'by', as in 'jump x by dose' or 'jump x by 2 at t = 3'")
    amount = read_formula(tokens)
    if not tokens.accept("at"):
        return JumpLine(state, amount, line)
    if tokens.peek().kind != "name" or tokens.peek(1).text != "=":
        raise tokens.error("the time of a jump is written 'at t = 3'")
    clock = tokens.name()
    tokens.take()
    start, time = tokens.peek().start, read_formula(tokens)
    if not NUMBERS.keys() >= set(names(time)):
        cause = "the time of a jump is a number; for times from a table, jump by a column"
        raise tokens.error(cause, start)
    if tokens.peek().text == ",":
        raise tokens.error("give each time a line of its own, or jump by a column")
    return JumpLine(state, amount, line, clock, evaluate_number(time))


def draw_jump(sketch: Sketch, jump: JumpLine) -> None:
    """The amount's terms are arrows into the jump's node, and one arrow leads on to the state."""
    state, name = sketch.node_for(jump.state), sketch.fresh_name("_jump")
    if not isinstance(sketch.nodes[state], Variable):
        raise InputError(f"only a state can jump, and {state} is not one", element=state)
    drawn = Diagram(nodes=tuple(sketch.nodes.values()), arrows=tuple(sketch.arrows))
    clock = clock_of(Graph(drawn), state)
    if jump.clock is not None and clock not in (None, jump.clock):
        raise InputError(f"this state varies with {clock}, not with {jump.clock}")
    sketch.add(Jump(name=name, at=jump.time))
    sketch.draw_sum(name, split_terms(jump.amount), anchor=state)
    sketch.connect(name, state)
