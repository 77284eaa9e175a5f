"""What a diagram means: scalar equations, with tuples, vectors and arrows resolved away.

In the expressions a symbol is the name of a scalar, a random or a constant of the system, and a
call is a derivative of one component of a Gaussian process. A positive function is exp(call).
Derivatives, gradients and integrals are already expanded into calls.
"""

from dataclasses import dataclass

from cgc._algebra.expression import Expr
from cgc._diagram.document import Constant, Function, Noise


@dataclass(frozen=True)
class Slack:
    """One source of Gaussian noise in an equation. Several add in variance."""

    element: str
    """The node's name or the arrow's id."""
    sd: float | None


@dataclass(frozen=True)
class Scalar:
    """One component of a black square: `z_2` of the vector `z`, or the whole of a scalar."""

    name: str
    node: str
    definition: Expr | None
    slacks: tuple[Slack, ...]
    """Of the node and its incoming arrows, without those that are 0."""
    noise: Noise | None
    between: str | None


@dataclass(frozen=True)
class RandomScalar:
    """One component of a blue square that has no incoming arrow."""

    name: str
    node: str
    sd: float | None


@dataclass(frozen=True)
class Equation:
    """`expression` = 0, or ≥ 0, from a constraint.

    A blue square with incoming arrows gives one too, with its sd as a slack, and a Scalar that
    holds the sum.
    """

    element: str
    text: str
    """The equation as a user would write it, for messages."""
    expression: Expr
    inequality: bool
    slacks: tuple[Slack, ...]


@dataclass(frozen=True)
class ScalarJump:
    """The scalar `state` rises by `amount`: `at` a time, or else on rows."""

    element: str
    text: str
    state: str
    amount: Expr
    at: float | None


@dataclass(frozen=True)
class Signature:
    """An unknown function with its shape."""

    function: Function
    inputs: tuple[str, ...]
    """The scalars that its first arrow applies it to."""
    outputs: int
    """Its Gaussian processes: one for each component, unless they are coupled."""


@dataclass(frozen=True)
class System:
    """All of a diagram's mathematics, in the order of its nodes."""

    scalars: dict[str, Scalar]
    randoms: dict[str, RandomScalar]
    constants: dict[str, Constant]
    equations: tuple[Equation, ...]
    functions: dict[str, Signature]
    stepped: tuple[tuple[Expr, Expr], ...] = ()
    """Each value with a step in it of which a derivative was taken, and the variable of that."""
    jumps: tuple[ScalarJump, ...] = ()
    marked: "System | None" = None
    """The same with deltas and averages, if a table has a domain: see `cgc._diagram.marked`."""
    tolerance: float = 1e-3
    """The error that a field on a mesh may have, as a share of its spread."""
    revision: int = 2
    """The rules by which it is compiled. A saved solution keeps those under which it was found.

    Under 1, a first row was a measurement like any other, each table had its own runs, and a
    function that is also used at a fixed or a delayed time was no state.
    """
