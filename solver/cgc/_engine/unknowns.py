"""The natural sizes of constants, latents and splines, by which steps are measured and damped."""

from collections.abc import Collection

import numpy as np

from cgc._engine.magnitudes import Magnitudes
from cgc._engine.problem import Piece, Problem


class Unknowns:
    def __init__(self, problem: Problem, magnitudes: Magnitudes, frozen: Collection[str]) -> None:
        constants = problem.system.constants
        self._magnitudes = magnitudes
        self.constants = np.array([k for k, n in enumerate(constants) if n not in frozen], int)
        """The places of those that are not frozen."""
        self._positive = np.array([constant.positive for constant in constants.values()], bool)
        self._typical = np.array([magnitudes.sizes[name].spread for name in constants])
        self.latent_sizes = np.ones(problem.latents)
        for block in problem.blocks:
            for name, places in block.latents.items():
                self.latent_sizes[places] = magnitudes.sizes[name].spread
        self.pattern = -1
        self.order: np.ndarray | None = None
        """The band order of the local unknowns, kept while their Jacobian has `pattern` entries."""

    def constant_sizes(self, values: np.ndarray) -> np.ndarray:
        """Their own magnitudes, so that steps are relative, but able to cross zero."""
        sizes = np.where(self._positive, 1.0, np.maximum(np.abs(values), 0.3 * self._typical))
        return sizes[self.constants]

    def spline_sizes(self, piece: Piece, count: int) -> np.ndarray:
        """Such that a whole trajectory counts as much as one constant."""
        return np.full(count, self._magnitudes.functions[piece[:2]].spread * np.sqrt(count))
