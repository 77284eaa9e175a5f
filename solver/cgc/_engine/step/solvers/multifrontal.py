"""Elimination by Schur complement, where some local unknowns are a field under a sparse prior."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cgc._engine.bases.nodal.basis import Nodal
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linalg.elements import Element
from cgc._engine.linalg.multifrontal_cholesky import MultifrontalCholesky
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.solvers.schur import SchurSolver


class MultifrontalSolver(SchurSolver):
    def _sparse_factor(self, local: sparse.csr_array) -> MultifrontalCholesky:
        layout, width = self.layout, self.layout.dense_width
        self._fields = {p: basis for p, basis in layout.bases.items() if isinstance(basis, Nodal)}
        fields = [(layout.columns[p].start - width, field) for p, field in self._fields.items()]
        dissection = layout.orderings.dissection(local, [(k, f.pattern) for k, f in fields])
        prior = [Element(k + e.columns, e.rows) for k, f in fields for e in f.prior.elements]
        self._cholesky = MultifrontalCholesky(
            local, self.precision[width:], prior, 1 + self.damping, dissection
        )
        return self._cholesky

    def trace_blocks(self, process: ProcessId) -> Iterator[np.ndarray]:
        if process not in self._fields:
            yield from super().trace_blocks(process)
            return
        before = list(self._fields.values())[: list(self._fields).index(process)]
        blocks = self._cholesky.spreads[sum(len(field.prior.elements) for field in before) :]
        first = self.layout.columns[process].start - self.layout.dense_width
        root = self._least_squares.absorbed[first:] @ self._least_squares.root
        for element, own in zip(self._fields[process].prior.elements, blocks, strict=False):
            shared = root[element.columns]
            yield own + shared @ shared.T if shared.size else own

    def draws(self, rows: Linearisation) -> np.ndarray | None:
        """A rough field has no low-rank covariance, so it is sampled: at its knots, and between
        them. The draws give a deviation to about 3 %."""
        fields = [process for process in rows.terms if process in self._fields]
        dense, local = self.layout.jacobian(rows)
        if not fields or local is None:
            return None
        sampled, random = local @ self._cholesky.draws, np.random.default_rng(1)
        for process in fields:
            term = rows.terms[process]
            sampled += term.action @ self._fields[process].draws_beyond(term.sites, random)
        shared = (dense - local @ self._least_squares.absorbed) @ self._least_squares.root
        return np.hstack([shared, sampled])
