"""Cholesky of SᵀS + WᵀW + diag(precision), front by front.

S is the residuals' Jacobian and W the prior's sparse factor. Nothing is dropped, so the step, the
evidence and the bands are exact for that prior.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from cgc._engine.linalg.blas_threads import tile_by_tile
from cgc._engine.linalg.elements import Element, gram_times, times
from cgc._engine.linalg.nested_dissection import Dissection, Front, ones_like

DRAWS = 500
"""Posterior samples. They give a standard deviation to 1 / √(2 · 500), about 3 %."""
_ROWS_AT_ONCE = 2048
"""Solving for so many rows together takes at most 16 kB for each column of a front."""
_FIRST_JITTER, _JITTER_RISE, _MOST_JITTER = 1e-15, 10, 1e-3
"""As shares of the diagonal. The first is a few roundings; a matrix that needs more than the last
did not fail by rounding."""
_MANY_ROWS = 500
"""The selected inverse costs about as much as the factorisation, however few rows ask for it. Up to
so many are solved for directly."""
_SPARE_MEMORY = 1.3
"""A new buffer is this much too large, so that it also fits a front that is 14 % wider."""
_ENTRIES_PER_SLICE = 600
"""A slice has a fixed cost in Python, and fancy indexing a cost for each entry. Blocks that average
fewer entries than this are added by one fancy index."""


class MultifrontalCholesky:
    """Each front keeps its rows of R, where RᵀR is that sum. `weight` multiplies WᵀW."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        precision: np.ndarray,
        elements: Sequence[Element],
        weight: float,
        dissection: Dissection,
    ) -> None:
        self.matrix, self._precision = matrix, precision
        self._elements, self._weight, self._dissection = elements, weight, dissection
        self._fronts = dissection.fronts
        permuted = dissection.permuted(matrix)
        gram = permuted.T @ permuted
        ridge, jitter = precision, 0.0
        while True:
            whole = gram + sparse.diags_array(ridge[dissection.order])
            if panels := self._factor(sparse.triu(whole, format="csr")):
                break
            if jitter > _MOST_JITTER:
                raise np.linalg.LinAlgError("the linear step is not positive definite")
            # The prior was lost in rounding beside the data. Iterative refinement undoes the ridge.
            jitter = max(_JITTER_RISE * jitter, _FIRST_JITTER)
            ridge = precision + jitter * self._diagonal()
        self._panels = panels
        self.log_determinant = 2 * float(sum(np.log(np.diag(p)).sum() for p in panels))

    def _upwards(self) -> Iterator[tuple[int, Front]]:
        return tile_by_tile(enumerate(self._fronts), _width)

    def _downwards(self) -> Iterator[tuple[int, Front]]:
        return tile_by_tile(reversed(list(enumerate(self._fronts))), _width)

    def _diagonal(self) -> np.ndarray:
        result = self.matrix.power(2).sum(axis=0)
        for columns, rows in self._elements:
            result[columns] += self._weight * np.square(rows).sum(axis=0)
        return result

    def _factor(self, gram: sparse.csr_array) -> list[np.ndarray]:
        """Empty if a pivot is not positive. Only upper triangles are filled in."""
        panels, updates, pool = [], dict[int, np.ndarray](), _Pool()
        for number, front in self._upwards():
            size, rest = front.size, len(front.rest)
            panel, update = np.zeros((size, size + rest), order="F"), pool.take(rest).T
            update.fill(0.0)
            rows, columns, span = _entries(gram, front)
            panel[rows, columns] = gram.data[span]
            if front.elements:
                self._add_elements(front, panel, update)
            for child in front.children:
                _add_update(updates[child], self._fronts[child].places, panel, update)
                pool.give(updates.pop(child))
            if lapack.dpotrf(panel[:, :size], overwrite_a=True)[1]:
                return []
            if rest:
                blas.dtrsm(1.0, panel[:, :size], panel[:, size:], trans_a=True, overwrite_b=True)
                blas.dsyrk(-1.0, panel[:, size:], 1.0, update, trans=True, overwrite_c=True)
                updates[number] = update
            panels.append(panel)
        return panels

    def _add_elements(self, front: Front, panel: np.ndarray, update: np.ndarray) -> None:
        for number, places in front.elements:
            rows = self._elements[number].rows
            wide = np.zeros((len(rows), len(front.columns)), order="F")
            wide[:, places] = rows
            own, rest = wide[:, : front.size], wide[:, front.size :]
            blas.dsyrk(self._weight, own, 1.0, panel[:, : front.size], trans=True, overwrite_c=True)
            if rest.size:
                coupling = panel[:, front.size :]
                blas.dgemm(self._weight, own, rest, 1.0, coupling, trans_a=True, overwrite_c=True)
                blas.dsyrk(self._weight, rest, 1.0, update, trans=True, overwrite_c=True)

    def prior_root(self, x: np.ndarray) -> np.ndarray:
        """Rows whose squares add up to the prior's penalty on each column of x."""
        flat = self._precision > 0
        plain = np.sqrt(self._precision[flat, None]) * x[flat]
        return np.vstack([plain, np.sqrt(self._weight) * times(self._elements, x)])

    def prior_pull(self, x: np.ndarray) -> np.ndarray:
        return self._precision[:, None] * x + self._weight * gram_times(self._elements, x)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """(RᵀR)⁻¹ right, for a matrix `right`."""
        if not right.size:
            return right
        work = right[self._dissection.order]
        for number, front in self._upwards():
            panel = self._panels[number]
            own = blas.dtrsm(1.0, panel[:, : front.size], work[front.own], trans_a=True)
            work[front.own] = own
            work[front.rest] -= panel[:, front.size :].T @ own
        return self._back_substituted(work)

    @cached_property
    def draws(self) -> np.ndarray:
        """A seeded F, with FFᵀ about (RᵀR)⁻¹."""
        white = np.random.default_rng(0).standard_normal((self.matrix.shape[1], DRAWS))
        return self._back_substituted(white / np.sqrt(DRAWS))

    def _back_substituted(self, work: np.ndarray) -> np.ndarray:
        for number, front in self._downwards():
            panel = self._panels[number]
            own = work[front.own] - panel[:, front.size :] @ work[front.rest]
            work[front.own] = blas.dtrsm(1.0, panel[:, : front.size], own)
        return work[self._dissection.place]

    def quadratic(self, rows: sparse.csr_array) -> np.ndarray:
        """s (RᵀR)⁻¹ sᵀ for each row s."""
        rows, result = self._dissection.permuted(rows), np.zeros(rows.shape[0])
        structure, counts = ones_like(rows), np.diff(rows.indptr)
        paired = np.zeros(len(counts), bool)
        if len(counts) > _MANY_ROWS or "_selected" in self.__dict__:
            pairs = ones_like(self._dissection.pairs)
            paired = 2 * (structure @ pairs * structure).sum(axis=1) == counts * (counts + 1)
        if (paired & (counts > 0)).any():
            upper, some = self._selected[0], rows[paired]
            twice_upper = 2 * (some @ upper * some).sum(axis=1)
            result[paired] = twice_upper - some.power(2) @ upper.diagonal()
        others = np.flatnonzero(~paired & (counts > 0))
        middle_columns = rows.indices[(rows.indptr[others] + rows.indptr[others + 1]) // 2]
        others = others[np.argsort(middle_columns)]
        for start in range(0, len(others), _ROWS_AT_ONCE):
            index = others[start : start + _ROWS_AT_ONCE]
            result[index] = self._squared_solve(sparse.csr_array(rows[index].T))
        return np.maximum(result, 0)

    def _squared_solve(self, right: sparse.csr_array) -> np.ndarray:
        """|R⁻ᵀ s|² for each sparse column s, which visits only the fronts above its entries."""
        result = np.zeros(right.shape[1])
        handed: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        for number, front in self._upwards():
            panel = self._panels[number]
            starts = right.indptr[front.own.start : front.own.stop + 1]
            span = slice(starts[0], starts[-1])
            children = [child for child in front.children if child in handed]
            if starts[0] == starts[-1] and not children:
                continue
            from_children = [handed[child][0] for child in children]
            active = np.unique(np.concatenate([right.indices[span], *from_children]))
            work = np.zeros((len(front.columns), len(active)))
            rows = np.repeat(np.arange(front.size), np.diff(starts))
            work[rows, np.searchsorted(active, right.indices[span])] = right.data[span]
            for child in children:
                index, values = handed.pop(child)
                work[np.ix_(self._fronts[child].places, np.searchsorted(active, index))] += values
            own = blas.dtrsm(1.0, panel[:, : front.size], work[: front.size].T, side=1)
            result[active] += np.square(own).sum(axis=1)
            if len(front.rest):
                rest = work[front.size :].T
                handed[number] = active, blas.dgemm(-1.0, own, panel[:, front.size :], 1.0, rest).T
        return result

    @property
    def spreads(self) -> list[np.ndarray]:
        """(RᵀR)⁻¹ on the columns of each element."""
        return self._selected[1]

    @cached_property
    def _selected(self) -> tuple[sparse.csr_array, list[np.ndarray]]:
        """(RᵀR)⁻¹ on the pairs that share a row, and on the elements: Takahashi's recursion."""
        pairs = self._dissection.pairs.copy()
        spreads = [np.zeros(0)] * len(self._elements)
        handed: dict[int, np.ndarray] = {}
        pool = _Pool()
        for number, front in self._downwards():
            panel = self._panels[number]
            size, inverse = front.size, pool.take(len(front.columns))
            own = lapack.dpotri(panel[:, :size])[0]
            own += np.triu(own, 1).T
            if len(front.rest):
                inverse[size:, size:] = rest = handed.pop(number)
                coupling = blas.dtrsm(-1.0, panel[:, :size], panel[:, size:])
                inverse[:size, size:] = between = blas.dgemm(1.0, coupling, rest.T)
                inverse[size:, :size] = between.T
                own = blas.dgemm(1.0, between, coupling, 1.0, own, trans_b=True, overwrite_c=True)
            inverse[:size, :size] = (own + own.T) / 2
            rows, columns, span = _entries(pairs, front)
            pairs.data[span] = inverse[rows, columns]
            for element, places in front.elements:
                spreads[element] = _within(inverse, places)
            for child in front.children:
                handed[child] = _within(inverse, self._fronts[child].places)
            pool.give(inverse)
        return pairs, spreads


class _Pool:
    """Reuses the memory of square matrices: page faults on new memory cost more than filling it."""

    def __init__(self) -> None:
        self._free: list[np.ndarray] = []

    def take(self, side: int) -> np.ndarray:
        fitting = [k for k, flat in enumerate(self._free) if len(flat) >= side**2]
        if fitting and side:
            flat = self._free.pop(min(fitting, key=lambda k: len(self._free[k])))
        else:
            flat = np.empty(int(_SPARE_MEMORY * side**2))
        return flat[: side**2].reshape(side, side)

    def give(self, matrix: np.ndarray) -> None:
        assert isinstance(matrix.base, np.ndarray)
        self._free.append(matrix.base)


def _width(numbered: tuple[int, Front]) -> int:
    return len(numbered[1].columns)


def _entries(upper: sparse.csr_array, front: Front) -> tuple[np.ndarray, np.ndarray, slice]:
    """Where the entries of a front's rows are in that front, and among the matrix's data."""
    starts = upper.indptr[front.own.start : front.own.stop + 1]
    span = slice(starts[0], starts[-1])
    rows = np.repeat(np.arange(front.size), np.diff(starts))
    return rows, np.searchsorted(front.columns, upper.indices[span]), span


def _within(matrix: np.ndarray, places: np.ndarray) -> np.ndarray:
    return matrix.take(places, axis=0).take(places, axis=1)


def _add_update(child: np.ndarray, places: np.ndarray, panel: np.ndarray, rest: np.ndarray) -> None:
    """Add a child's upper triangle to its parent's, by runs of rows that stay together."""
    size = len(panel)
    breaks = np.flatnonzero((np.diff(places) > 1) | (places[1:] == size)) + 1
    runs = [(a, b, int(places[a])) for a, b in pairwise([0, *breaks.tolist(), len(places)])]
    for k, (start, stop, first) in enumerate(runs):
        target, shift = (panel, 0) if first < size else (rest, size)
        rows, source = target[first - shift :][: stop - start], child[start:stop]
        if (stop - start) * (len(places) - start) < _ENTRIES_PER_SLICE * (len(runs) - k):
            rows.T[places[start:] - shift] += source.T[start:]
            continue
        for a, b, place in runs[k:]:
            rows[:, place - shift : place - shift + b - a] += source[:, a:b]
