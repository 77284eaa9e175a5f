"""What a family of kernels must say about itself."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cgc._algebra.expression import Expr

Inputs = Sequence[Expr]
Arguments = Mapping[str, Sequence[Expr]]

Role = Literal["amplitude", "length", "size", "period", "ratio"]
"""What a parameter is comparable to: the function's spread, the range of an input, its distance
from zero, a period along it, or 1."""


@dataclass(frozen=True)
class Family:
    """A kernel of unit amplitude, as an expression. Its derivatives follow from that."""

    name: str
    build: Callable[[Inputs, Inputs, Arguments], Expr]
    parameters: Mapping[str, Role] = field(default_factory=dict)
    """Positive numbers that can be learned, one for each input."""
    options: Mapping[str, float] = field(default_factory=dict)
    """Whole numbers that are never learned, with their defaults."""
    derivatives: float = math.inf
    """How many derivatives its functions have."""
    local: bool = False
    """Whether it falls with distance, so that a point's neighbours tell most about it."""
    excludes_mean: bool = False
    """Whether adding a constant would spoil its functions, so that their mean is not learned."""
