"""The natural sizes of constants and latents, by which steps are measured and damped."""

from collections.abc import Collection

import numpy as np

from cgc._engine.compile.problem import NO_GROUP, Problem
from cgc._engine.compile.scales import Scales
from cgc._engine.linearise.state import State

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
        self.owners = np.full(problem.latents, NO_GROUP)
        """For each latent that is a group's offset, the place of its constant."""
        self.held_offsets = np.zeros(problem.latents, bool)
        """Those that an earlier fit has found. They take no step."""
        for name, grouped in problem.groups.items():
            kept = grouped.places[: grouped.held]
            self.owners[grouped.places[grouped.places != NO_GROUP]] = list(constants).index(name)
            self.held_offsets[kept[kept != NO_GROUP]] = True
        self._latent_sizes = np.ones(problem.latents)
        for block in problem.blocks:
            for name, places in block.latents.items():
                share = _HELD if name in held else 1
                self._latent_sizes[places] = scales.sizes[name].spread * share

    def constant_sizes(self, values: np.ndarray) -> np.ndarray:
        """Their own magnitudes, so that steps are relative. A logarithm's size is 1."""
        return self._sizes(values, slice(None))[self.constants]

    def latent_sizes(self, state: State) -> np.ndarray:
        """An offset has the size of its group's value."""
        sizes, offsets = self._latent_sizes.copy(), self.owners != NO_GROUP
        owners = self.owners[offsets]
        sizes[offsets] = self._sizes(state.constants[owners] + state.latents[offsets], owners)
        return sizes

    def logarithms(self, state: State) -> np.ndarray:
        """Of the positive constants, and of their groups' values."""
        offsets = np.append(self.positive, False)[self.owners]
        groups = state.constants[self.owners[offsets]] + state.latents[offsets]
        return np.append(state.constants[self.positive], groups)

    def _sizes(self, values: np.ndarray, places: np.ndarray | slice) -> np.ndarray:
        signed = np.maximum(np.abs(values), _LEAST_SHARE * self._typical[places])
        return np.where(self.positive[places], 1.0, signed)
