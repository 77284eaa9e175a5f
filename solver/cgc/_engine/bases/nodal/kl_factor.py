"""The Kullback–Leibler sparse Cholesky factor of a kernel's inverse: Θ⁻¹ ≈ WᵀW.

Among all factors of one pattern, the closest to the prior has a closed form (Schäfer, Katzfuss and
Owhadi 2021). A supernode's rows are the last rows of L⁻¹, where LLᵀ is the kernel on its knots.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from cgc._engine.bases.nodal.sparsity import Pattern
from cgc._engine.bases.representers import ROUNDING
from cgc._engine.linalg.blas_threads import tile_by_tile
from cgc._engine.linalg.elements import Element, times
from cgc._kernels.covariance import Covariance, Site

_LEAST_DIAGONAL = 1e-100
"""Of the largest variance. It keeps a pivot positive where a functional has no variance at all."""
_NUGGET_RISE = 10
"""After a failed factorisation. The nugget ends within a decade of the least that works."""


class SparsePrior:
    """`nugget` is the share of each knot's variance that is added to it as white noise."""

    def __init__(self, covariance: Covariance, pattern: Pattern, nugget: float) -> None:
        self.covariance, self.pattern, self.nugget = covariance, pattern, nugget

    @cached_property
    def elements(self) -> list[Element]:
        found = []
        for node in tile_by_tile(self.pattern.supernodes):
            lower = self.cholesky(node.sites)
            last = np.eye(len(lower), node.own, node.own - len(lower), order="F")
            rows = blas.dtrsm(1.0, lower, last, lower=True, trans_a=True, overwrite_b=True).T
            found.append(Element(node.knots, rows))
        return found

    @cached_property
    def log_determinant(self) -> float:
        """Of the covariance that the factor stands for."""
        return -2 * float(sum(np.log(np.diag(lower)).sum() for *_, lower in self._parts()))

    def cholesky(self, sites: Sequence[Site]) -> np.ndarray:
        matrix, nugget = self.covariance.matrix(sites), self.nugget
        diagonal = np.maximum(np.diag(matrix), _LEAST_DIAGONAL * np.diag(matrix).max())
        while nugget < 1:
            np.fill_diagonal(matrix, (1 + nugget) * diagonal)
            lower, failed = lapack.dpotrf(matrix.T, lower=True)
            if not failed:
                return lower
            nugget = max(_NUGGET_RISE * nugget, ROUNDING)
        raise np.linalg.LinAlgError("the kernel is not positive definite")

    def energy(self, values: np.ndarray) -> float:
        return float(np.square(times(self.elements, values)).sum())

    def covariance_times(self, columns: np.ndarray) -> np.ndarray:
        """(WᵀW)⁻¹ columns: one sweep from fine to coarse, and one back."""
        work = columns.copy()
        for given, own, coupling, lower in tile_by_tile(reversed(list(self._parts()))):
            work[own] = blas.dtrsm(1.0, lower, work[own], lower=True, trans_a=True)
            work[given] -= coupling.T @ work[own]
        for given, own, coupling, lower in tile_by_tile(self._parts()):
            work[own] = blas.dtrsm(1.0, lower, work[own] - coupling @ work[given], lower=True)
        return work

    def _parts(self) -> Iterator[tuple[np.ndarray, ...]]:
        for columns, rows in self.elements:
            split = len(columns) - len(rows)
            yield columns[:split], columns[split:], rows[:, :split], rows[:, split:]

    def slopes(
        self, by: tuple[int, ...], mean: np.ndarray, spreads: Iterable[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives in some parameters of log det Θ + ⟨Θ⁻¹, Σ⟩, and of Θ⁻¹ mean.

        Σ is the posterior covariance, and `spreads` has it on each supernode. There WᵀW = K⁻¹ − G,
        where G is the inverse kernel of the given knots alone, so d(WᵀW) = G dK G − K⁻¹ dK K⁻¹.
        """
        traces, pulls = np.zeros(len(by)), np.zeros((len(mean), len(by)))
        nodes = zip(self.pattern.supernodes, self.elements, spreads, strict=True)
        for node, (knots, rows), spread in tile_by_tile(nodes):
            split = len(knots) - node.own
            changes = self.covariance.matrices(node.sites, None, by)
            diagonal = np.arange(len(knots))
            changes[:, diagonal, diagonal] *= 1 + self.nugget
            # The columns for the mean are stacked beside (W Σ)ᵀ, so that one solve does them all.
            seen, values = rows @ spread, mean[knots]
            white = rows @ values
            whole = rows.T @ white
            pushed = changes @ whole
            right = np.hstack([seen.T, values[:, None], pushed.T])
            solved = np.zeros(right.shape)
            if split:
                lower = self.cholesky(self.pattern.knots.subset(knots[:split]))
                solved[:split] = lapack.dpotrs(lower, right[:split], lower=True)[0]
            kept = rows - (seen @ rows.T) @ rows - 2 * solved[:, : node.own].T
            traces += changes.reshape(len(by), -1) @ (rows.T @ kept).ravel()
            moved = pushed + changes @ solved[:, node.own]
            pulls[knots] -= rows.T @ (rows @ moved.T) + solved[:, node.own + 1 :]
        return traces, pulls
