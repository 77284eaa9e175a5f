"""Fields as functions of all else that is unknown.

A mesh has more residuals E than its fields have weights w. What least squares leaves of them is the
error of the discretisation, and must not count as data: it would pull a coefficient to whatever
makes the field easy to follow. So the fields are eliminated. Their step is δw = −E_w⁺ (r + E_θ δθ),
and the other unknowns θ see only how that moves the measurements (variable projection, in
Kaufman's form). With no measurements, the constants are solved for together with the fields.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from cgc._engine.bases.basis import Term
from cgc._engine.bases.boxes import Boxes, Cells
from cgc._engine.compile.pde.statements import SHARE
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linalg.substructured_qr import Entries, Substructure, SubstructuredQR
from cgc._engine.linearise.jacobians import Evaluator, Linearisation
from cgc._engine.meshes.boxes.mesh import BoxMesh
from cgc._engine.step.fields.moments import Moments
from cgc._engine.step.fields.scaling import Scaling

_RIDGE, _RIDGE_IF_CUT = 1e-12, 1e-7
"""On a step, in the fields' sizes. A sliver of a box leaves most of its polynomials free."""
_MOST_SENSITIVITIES = 3e7
"""Doubles in the dense derivative of the measurements in the mesh's residuals."""


class MeshRows:
    """Which rows of an evaluator are a mesh's residuals, and what stays the same between steps."""

    def __init__(self, evaluator: Evaluator, coordinates: tuple[str, ...]) -> None:
        self.is_mesh, self.weights = np.zeros(evaluator.size, bool), np.zeros(evaluator.size)
        opens = np.zeros(evaluator.size, bool)
        self._kinds, self._points = (
            np.zeros(evaluator.size, int),
            np.zeros((evaluator.size, len(coordinates))),
        )
        for block in (program.block for program in evaluator.block_programs):
            for residual in (each for each in block.residuals if each.kind == "field"):
                span = evaluator.spans[residual]
                self.is_mesh[span], self.weights[span] = True, 1 / residual.deviations
                opens[span.start if SHARE in block.inputs else span] = True
                self._kinds[span] = span.start
                if SHARE not in block.inputs and block.inputs:
                    self._points[span] = np.column_stack([block.inputs[x] for x in coordinates])
        self.own, self.others = np.flatnonzero(self.is_mesh), np.flatnonzero(~self.is_mesh)
        self.sums = np.cumsum(opens)[self.own] - 1
        """Each one's row of the least squares. The terms of an integral share a row."""
        self.structure: Substructure | None = None
        self._moments: tuple[np.ndarray, Moments] | None = None
        self._firsts = np.flatnonzero(opens)

    def moments(self, homes: np.ndarray, cells: Cells) -> tuple[np.ndarray, Moments]:
        """The group of each row of the least squares: one residual in one cell, or between two."""
        if self._moments is None:
            rows, (first, last) = self._firsts, homes[:, self._firsts]
            keys = (self._kinds[rows] * len(cells) + first) * len(cells) + last
            groups = np.unique(keys, return_inverse=True)[1]
            places = (self._points[rows] - cells.centres[first]) / cells.halves[first]
            self._moments = groups, Moments(groups, self.weights[rows], places)
        return self._moments


class Elimination:
    """At one linearisation. Its unknowns are each field's weights, and then the `constants` that
    the equations determine, which are given by their places and their sizes."""

    def __init__(
        self,
        mesh: BoxMesh,
        bases: Mapping[ProcessId, Boxes],
        linearisation: Linearisation,
        rows: MeshRows,
        scaling: Scaling,
        constants: Mapping[int, float],
    ) -> None:
        self.mesh, self.bases, self.linearisation = mesh, bases, linearisation
        self.rows, self.scaling, self.constants = rows, scaling, constants
        sizes = np.bincount(rows.sums, scaling.rows[rows.own])
        groups, self._moments = rows.moments(scaling.homes, mesh.basis.cells)
        sizes = (np.bincount(groups, sizes) / np.bincount(groups))[groups]
        # Where the linearised equation vanishes, as u·u″ does at u = 0, it has no size to go by.
        weights = rows.weights[rows.own] / np.where(sizes > 0, sizes, np.inf)[rows.sums]
        shape = len(sizes), len(rows.is_mesh)
        self._weights, self._sums = (
            weights,
            sparse.csr_array((weights, (rows.sums, rows.own)), shape),
        )
        self.height = len(sizes)
        self.width = mesh.basis.size // len(mesh.basis.cells)
        by_weight = [np.repeat(scaling.cells[process], self.width) for process in bases]
        self.sizes = np.concatenate([*by_weight, list(constants.values())])
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def scaled(self, residuals: np.ndarray) -> np.ndarray:
        """From all the residuals to those of the least squares."""
        return self._moments(self._sums @ residuals)

    def unscaled(self, multipliers: np.ndarray) -> np.ndarray:
        """The transpose of `scaled`."""
        return self._sums.T @ self._moments(multipliers)

    @cached_property
    def entries(self) -> list[Entries]:
        """The scaled derivative in each field's scaled weights."""
        found, rows = [], self.rows
        for process, basis in self.bases.items():
            term = self.linearisation.terms[process]
            action = term.action[rows.own].tocoo()
            # A product of sparse matrices would drop the zeros, and the pattern is to be kept.
            weights = self._weights[action.row] * action.data
            shape = self.height, action.shape[1]
            scaled = sparse.csr_array((weights, (rows.sums[action.row], action.col)), shape)
            own, cells, blocks = basis.cell_rows(term.sites, scaled)
            blocks *= self.scaling.cells[process][cells, None]
            self._moments.apply_to_blocks(own, cells, blocks)
            found.append(Entries(own, cells, blocks))
        return found

    @property
    def structure(self) -> Substructure:
        if self.rows.structure is None:
            pieces = self.mesh.pieces
            tree = pieces.partition.children, pieces.leaves
            self.rows.structure = Substructure(
                *tree, self.entries, self.height, len(self.constants)
            )
        return self.rows.structure

    def _factored(self, blocks: list[np.ndarray]) -> SubstructuredQR:
        shared = self.scaled(self.linearisation.constants[:, list(self.constants)])
        ridge = np.where(self.mesh.pieces.is_cut, _RIDGE_IF_CUT, _RIDGE)
        shared *= np.array(list(self.constants.values()))
        return SubstructuredQR(self.structure, blocks, shared, ridge, _RIDGE)

    @cached_property
    def factor(self) -> SubstructuredQR:
        return self._factored([each.blocks for each in self.entries])

    def steps(self, residuals: np.ndarray) -> np.ndarray:
        """−E_w⁺ r, for each column r of all the residuals."""
        if not (right := self.scaled(residuals)).any():
            return np.zeros((len(self.sizes), residuals.shape[1]))
        if self._last is None or not np.array_equal(self._last[0], right):
            self._last = right, -self.sizes[:, None] * self.factor.solve(right)
        return self._last[1]

    @cached_property
    def own_step(self) -> np.ndarray:
        """Newton's step from the linearisation."""
        return self.steps(self.linearisation.values[:, None])[:, 0]

    def moved(self, step: np.ndarray) -> np.ndarray:
        """How a step changes the residuals of the least squares."""
        own = (step / self.sizes)[: len(step) - len(self.constants)]
        change = self.scaled(
            self.linearisation.constants[:, list(self.constants)] @ step[len(own) :]
        )
        for weights, (rows, cells, blocks) in zip(
            own.reshape(len(self.bases), -1, self.width), self.entries, strict=True
        ):
            change += np.bincount(rows, np.einsum("ij,ij->i", blocks, weights[cells]), len(change))
        return change

    def step_to_degree(self, degree: int) -> np.ndarray:
        """The step to the best fields that have no higher degree than this."""
        shape = self.mesh.basis.shape
        kept = (np.indices(shape[1:]) <= degree).all(axis=0).ravel()
        functions = self.linearisation.state.functions
        weights = np.array([functions[process].weights for process in self.bases]).reshape(
            -1, len(kept)
        )
        step = np.concatenate([np.ravel(-weights * ~kept), np.zeros(len(self.constants))])
        right = self.scaled(self.linearisation.values) + self.moved(step)
        free = np.concatenate([np.tile(kept, len(weights)), np.ones(len(self.constants), bool)])
        factor = self._factored([each.blocks[:, kept] for each in self.entries])
        step[free] = -self.sizes[free] * factor.solve(right[:, None])[:, 0]
        return step

    def by_field(self, step: np.ndarray) -> dict[ProcessId, np.ndarray]:
        size = self.mesh.basis.size
        return {process: step[k * size : (k + 1) * size] for k, process in enumerate(self.bases)}

    def squared_length(self, step: np.ndarray) -> float:
        """The mean square of a step in the fields' sizes, and in the constants'."""
        scaled = step / self.sizes
        total = sum(
            self.mesh.shares @ np.square(self.mesh.values(own))
            for own in self.by_field(scaled).values()
        )
        return float(total + np.square(scaled[len(step) - len(self.constants) :]).sum())

    @cached_property
    def measured(self) -> sparse.csr_array:
        """The derivative of the other rows in the unknowns here."""
        others, parts = self.rows.others, []
        for process, basis in self.bases.items():
            term = self.linearisation.terms[process]
            parts.append(basis.columns(Term(term.sites, term.action[others], term.current)))
        return sparse.hstack(
            [*parts, sparse.csr_array((len(others), len(self.constants)))], format="csr"
        )

    def reduced(self, columns: np.ndarray) -> np.ndarray:
        """The other rows of some columns, once the fields have taken their step."""
        others = self.rows.others
        if not len(others) or not columns.shape[1]:
            return columns[others]
        if self._prefers_sensitivities(columns.shape[1]):
            return columns[others] + self._sensitivities.T @ self.scaled(columns)
        return columns[others] + self.measured @ self.steps(columns)

    def spread_back(self, multipliers: np.ndarray) -> np.ndarray:
        """The transpose of `reduced`."""
        result = np.zeros((len(self.rows.is_mesh), multipliers.shape[1]))
        if multipliers.size:
            direct = self._prefers_sensitivities(multipliers.shape[1])
            own = (
                self._sensitivities @ multipliers
                if direct
                else self.adjoint(self.measured.T @ multipliers)
            )
            result += self.unscaled(own)
            result[self.rows.others] = multipliers
        return result

    def _prefers_sensitivities(self, columns: int) -> bool:
        """They cost one solve for each measurement, and serve every later product."""
        count = len(self.rows.others)
        fits = count * self.height <= _MOST_SENSITIVITIES
        return "_sensitivities" in vars(self) or (fits and count <= 4 * columns)

    @cached_property
    def _sensitivities(self) -> np.ndarray:
        return self.adjoint(self.measured.T.toarray())

    def adjoint(self, pulls: np.ndarray) -> np.ndarray:
        """The derivative, in the residuals of the least squares, of pullsᵀ times their step."""
        return -self.factor.solve_transposed(self.sizes[:, None] * pulls)
