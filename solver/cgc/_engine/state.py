"""The current estimate of everything that is unknown, and the settings that it is judged by."""

from dataclasses import dataclass, field, replace

import numpy as np

from cgc._engine.curves import Curve
from cgc._engine.problem import Key, Piece
from cgc._kernels.covariance import Covariance
from cgc._kernels.kernel import Kernel


@dataclass(frozen=True)
class State:
    constants: np.ndarray
    """In the order of the system; the logarithm of a positive one."""
    latents: np.ndarray
    curves: dict[Piece, Curve]

    def towards(self, other: "State", share: float) -> "State":
        """A point on the line to a state that has the same bases."""

        def blend(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return a + share * (b - a)

        curves = {
            piece: c
            if c is other.curves[piece]
            else replace(c, weights=blend(c.weights, other.curves[piece].weights))
            for piece, c in self.curves.items()
        }
        return State(
            blend(self.constants, other.constants), blend(self.latents, other.latents), curves
        )


@dataclass(frozen=True)
class Settings:
    """Kernel parameters and noise deviations, given or learned."""

    values: dict[Key, float]
    kernels: dict[str, Kernel] = field(default_factory=dict)
    offsets: dict[str, float] = field(default_factory=dict)
    """The prior deviation of each function's mean; 0 where the mean is given."""
    looseness: float = 0.0
    """Extra noise in every equation, relative to its terms, while the solver works towards them."""

    def covariance(self, function: str) -> Covariance:
        kernel = self.kernels[function]
        keys = (Key("kernel", function, j) for j in range(len(kernel.parameters)))
        return Covariance(kernel, tuple(self.values[key] for key in keys), self.offsets[function])

    def with_values(self, values: dict[Key, float]) -> "Settings":
        return replace(self, values=self.values | values)
