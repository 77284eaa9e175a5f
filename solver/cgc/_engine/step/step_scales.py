"""The natural sizes of constants and latents, by which steps are measured and damped."""

from collections.abc import Collection

import numpy as np

from cgc._engine.compile.problem import Problem
from cgc._engine.compile.scales import Scales

_LEAST_SHARE = 0.3
"""A constant's size stays above this share of its typical one, so that it can cross zero."""
_HELD = 1e-9
"""A latent that is held gets this share of its size, which leaves it no room to move."""


class StepScales:
    """`frozen` names the constants that take no step, and `held` the latents."""

    def __init__(
        self, problem: Problem, scales: Scales, frozen: Collection[str], held: Collection[str] = ()
    ) -> None:
        constants = problem.system.constants
        self.functions = scales.functions
        self.constants = np.array([k for k, n in enumerate(constants) if n not in frozen], int)
        """The places of the constants that are not frozen."""
        self.positive = np.array([constant.positive for constant in constants.values()], bool)
        self._typical = np.array([scales.sizes[name].spread for name in constants])
        self.latent_sizes = np.ones(problem.latents)
        for block in problem.blocks:
            for name, places in block.latents.items():
                share = _HELD if name in held else 1
                self.latent_sizes[places] = scales.sizes[name].spread * share

    def constant_sizes(self, values: np.ndarray) -> np.ndarray:
        """Their own magnitudes, so that steps are relative. A logarithm's size is 1."""
        signed = np.maximum(np.abs(values), _LEAST_SHARE * self._typical)
        return np.where(self.positive, 1.0, signed)[self.constants]
