"""The orders in which sparse unknowns are eliminated, kept from one step to the next."""

import numpy as np
from scipy import sparse

from cgc._engine.bases.nodal.sparsity import Pattern, tiling
from cgc._engine.linalg.banded_qr import band_order
from cgc._engine.linalg.nested_dissection import Dissection
from cgc._engine.step.cost_model import refuse_too_large


class Orderings:
    def __init__(self) -> None:
        self._band: tuple[int, np.ndarray] | None = None
        self._dissection: Dissection | None = None
        self._fields: list[tuple[int, Pattern]] = []

    def band(self, local: sparse.csr_array) -> np.ndarray:
        """It is kept while the Jacobian has as many entries."""
        if self._band is None or self._band[0] != local.nnz:
            self._band = local.nnz, band_order(local)
        return self._band[1]

    def dissection(self, local: sparse.csr_array, fields: list[tuple[int, Pattern]]) -> Dissection:
        """Each of the `fields` starts at some column of the Jacobian."""
        if self._dissection is None or fields != self._fields or not self._dissection.suits(local):
            self._fields = fields
            self._dissection = Dissection(local, tiling(fields, local.shape[1]))
            refuse_too_large(self._dissection.entries, "use fewer rows or smoother kernels")
        return self._dissection
