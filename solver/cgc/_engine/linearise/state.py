"""The current estimate of everything that is unknown, and the hyperparameters."""

from dataclasses import dataclass, field, replace

import numpy as np

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.compile.problem import HyperparameterId, ProcessId
from cgc._kernels.covariance import Covariance
from cgc._kernels.kernel import Kernel


@dataclass(frozen=True)
class State:
    constants: np.ndarray
    """In the order of the system; the logarithm of a positive one."""
    latents: np.ndarray
    functions: dict[ProcessId, FunctionEstimate]

    def towards(self, other: "State", share: float) -> "State":
        """A point on the line to a state that has the same bases."""

        def blend(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return a + share * (b - a)

        functions = {
            process: c
            if c is other.functions[process]
            else replace(c, weights=blend(c.weights, other.functions[process].weights))
            for process, c in self.functions.items()
        }
        return State(
            blend(self.constants, other.constants), blend(self.latents, other.latents), functions
        )


@dataclass(frozen=True)
class Hyperparameters:
    """Kernel parameters and noise deviations, given or learned."""

    values: dict[HyperparameterId, float]
    kernels: dict[str, Kernel] = field(default_factory=dict)
    offsets: dict[str, float] = field(default_factory=dict)
    """The prior deviation of each function's mean; 0 where the mean is given."""
    homotopy: float = 0.0
    """Extra noise in every exact equation, as a share of its terms. A fit lowers it to 0."""
    provisional: bool = False
    """Whether likelihoods stand in as Gaussians about their cells, as at the start of a fit."""

    def covariance(self, function: str) -> Covariance:
        kernel = self.kernels[function]
        keys = (HyperparameterId("kernel", function, j) for j in range(len(kernel.parameters)))
        return Covariance(kernel, tuple(self.values[key] for key in keys), self.offsets[function])

    def with_values(self, values: dict[HyperparameterId, float]) -> "Hyperparameters":
        return replace(self, values=self.values | values)
