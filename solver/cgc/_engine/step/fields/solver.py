"""A dense least squares for what is left once the fields are eliminated."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cgc._engine.compile.problem import ProcessId
from cgc._engine.linalg.least_squares import LeastSquares
from cgc._engine.linalg.whitening import Diagonal
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.fields.elimination import Elimination
from cgc._engine.step.layout import FLAT, StepLayout
from cgc._engine.step.solvers.solver import LinearSolver, PosteriorCovariance

_LEAST_SINGULAR_VALUE = 1e-9
"""Constants that move the scaled residuals by less than this, whatever the fields do, are free."""


class FieldLayout(StepLayout):
    elimination: Elimination


class EliminatingSolver(LinearSolver):
    """The mesh's residuals are exact: they have no variance, and Lagrange's multipliers."""

    layout: FieldLayout

    def _factor(self, variances: np.ndarray) -> None:
        self._elimination = elimination = self.layout.elimination
        self._whitener = Diagonal(variances[elimination.rows.others])
        self.whitener = Diagonal(variances)
        self.whitener.variances = np.where(elimination.rows.is_mesh, 0.0, variances)
        self._width = self.layout.dense_width - len(elimination.constants)
        self._dense = self.layout.dense_jacobian(self.layout.linearisation)[:, : self._width]
        white = self._whitener.whiten(elimination.reduced(self._dense))
        self._least_squares = LeastSquares(white, None, self.precision[: self._width])
        self.log_determinant = self._whitener.log_determinant + self._least_squares.log_determinant
        self.log_determinant += np.log(self.precision[self._width :]).sum()

    def solve(
        self, residuals: np.ndarray, offset: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        elimination = self._elimination
        white = self._whitener.whiten(elimination.reduced(residuals))
        dense, white = self._solve_whitened(white, offset)
        own = elimination.steps(residuals + self._dense @ dense)
        fields = len(own) - len(elimination.constants)
        multipliers = elimination.spread_back(self._whitener.whiten_transposed(white))
        return np.vstack([dense, own[fields:], own[:fields]]), multipliers

    def _solve_whitened(
        self, residuals: np.ndarray, offset: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._least_squares.solve(
            residuals, None if offset is None else offset[: self._width]
        )

    def leverage(self) -> np.ndarray:
        result = np.ones(len(self.whitener.variances))
        result[self._elimination.rows.others] = self._least_squares.leverage()
        return result

    @cached_property
    def precision_diagonal(self) -> np.ndarray:
        variances = self.whitener.variances
        return np.maximum(1 - self.leverage(), 0) / np.where(variances > 0, variances, 1)

    def trace_blocks(self, process: ProcessId) -> Iterator[np.ndarray]:
        white = self._whitener.whiten_transposed(self._least_squares.orthonormal)
        action = self.layout.linearisation.terms[process].action
        pulled = action.T @ self._elimination.spread_back(white)
        yield pulled @ self._least_squares.root[self.layout.columns[process]].T

    @cached_property
    def _fields_root(self) -> np.ndarray:
        return self._elimination.steps(self._dense @ self._least_squares.root)

    def covariance(self, rows: Linearisation) -> PosteriorCovariance:
        root = np.zeros((len(rows.values), 0))
        if self._elimination.constants:
            root = self.layout.dense_jacobian(rows) @ self.constants_root
        elif self._width:
            dense, local = self.layout.jacobian(rows)
            root = dense @ self._least_squares.root + local @ self._fields_root
        return PosteriorCovariance(root, 0.0, np.zeros((len(root), 0)))

    @cached_property
    def constants_root(self) -> np.ndarray:
        """Constants that the equations determine have the error of the discretisation."""
        elimination, errors = self._elimination, self._elimination.mesh.errors
        if not elimination.constants:
            return self._least_squares.root[self.layout.columns["constants"]]
        sizes = np.array(list(elimination.constants.values()))
        if elimination.factor.shared_singular_values.min() < _LEAST_SINGULAR_VALUE:
            return np.diag(FLAT * sizes)
        return np.diag(np.hypot(errors.constants if errors else 0.0, np.spacing(sizes)))

    @property
    def route(self) -> str:
        return "sparse"
