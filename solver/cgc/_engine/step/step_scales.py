"""The natural sizes of constants, latents and splines, by which steps are measured and damped,
and the order in which they are eliminated."""

from collections.abc import Collection

import numpy as np
from scipy import sparse

from cgc._engine.bases.nodal.sparsity import Pattern, tiling
from cgc._engine.compile.problem import Problem, ProcessId
from cgc._engine.compile.scales import Scales
from cgc._engine.linalg.banded_qr import band_order
from cgc._engine.linalg.nested_dissection import Dissection
from cgc._engine.step.cost_model import refuse_too_large


class StepScales:
    def __init__(self, problem: Problem, scales: Scales, frozen: Collection[str]) -> None:
        constants = problem.system.constants
        self._scales = scales
        self.constants = np.array([k for k, n in enumerate(constants) if n not in frozen], int)
        """The places of those that are not frozen."""
        self._positive = np.array([constant.positive for constant in constants.values()], bool)
        self._typical = np.array([scales.sizes[name].spread for name in constants])
        self.latent_sizes = np.ones(problem.latents)
        for block in problem.blocks:
            for name, places in block.latents.items():
                self.latent_sizes[places] = scales.sizes[name].spread
        self._band: tuple[int, np.ndarray] | None = None
        self._dissection: Dissection | None = None
        self._fields: list[tuple[int, Pattern]] = []

    def band_order(self, local: sparse.csr_array) -> np.ndarray:
        """The order of the local unknowns, kept while their Jacobian has as many entries."""
        if self._band is None or self._band[0] != local.nnz:
            self._band = local.nnz, band_order(local)
        return self._band[1]

    def dissection(self, local: sparse.csr_array, fields: list[tuple[int, Pattern]]) -> Dissection:
        """Their order where some are the knots of fields."""
        if self._dissection is None or fields != self._fields or not self._dissection.suits(local):
            self._fields = fields
            self._dissection = Dissection(local, tiling(fields, local.shape[1]))
            refuse_too_large(self._dissection.entries, "use fewer rows or smoother kernels")
        return self._dissection

    def constant_sizes(self, values: np.ndarray) -> np.ndarray:
        """Their own magnitudes, so that steps are relative, but able to cross zero."""
        sizes = np.where(self._positive, 1.0, np.maximum(np.abs(values), 0.3 * self._typical))
        return sizes[self.constants]

    def spline_sizes(self, process: ProcessId, count: int) -> np.ndarray:
        """Such that a whole trajectory counts as much as one constant."""
        return np.full(count, self._scales.functions[process[:2]].spread * np.sqrt(count))
