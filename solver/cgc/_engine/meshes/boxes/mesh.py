"""The mesh of the fields that equations determine on a domain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.boxes import Boxes, Located
from cgc._engine.compile.pde.field_equations import Field, FieldEquations
from cgc._engine.compile.problem import Block, ProcessId
from cgc._engine.meshes.boxes.first import first_partition
from cgc._engine.meshes.boxes.partition import Partition
from cgc._engine.meshes.boxes.pieces import Pieces
from cgc._engine.meshes.boxes.residuals import field_blocks

_ABOVE_ORDER = {1: 6, 2: 4, 3: 3}
"""By the number of coordinates: how far the degree exceeds the equations' order, which is taken as
at least 2. One degree less needs two to three times the boxes, and more time."""
_SPARE_POINTS = {1: 3, 2: 2, 3: 1}
"""Gauss points along each axis, beyond the degree. One is enough for constant coefficients."""
_SMALLEST, _SMALLEST_ROUNDINGS = 1e-9, 1e6
"""No box is halved below this share of the domain, or so many roundings of its coordinates."""


@dataclass(frozen=True)
class FieldErrors:
    """What the discretisation is estimated to leave wrong."""

    cells: Mapping[Field, np.ndarray]
    """See `Boxes.errors`."""
    shares: Mapping[Field, float]
    """The RMS over the domain, as a share of the field's spread."""
    constants: np.ndarray
    """Of those that the equations determine, as a state holds them."""
    rounding: float = 0.0
    """The part of the shares that no refinement removes."""

    @property
    def worst(self) -> float:
        return max(self.shares.values())


@dataclass(frozen=True, eq=False)
class BoxMesh:
    equations: FieldEquations
    pieces: Pieces
    degree: int
    errors: FieldErrors | None = None
    before: Mapping[ProcessId, FunctionEstimate] | None = None
    """On a slab of time, the fields up to its start."""

    @classmethod
    def first(cls, equations: FieldEquations) -> "BoxMesh":
        order = max(equations.order(field, equations.coordinates) for field in equations.fields)
        degree = max(order, 2) + _ABOVE_ORDER[len(equations.coordinates)]
        return cls.on(equations, first_partition(equations.geometry), degree)

    @classmethod
    def on(cls, equations: FieldEquations, partition: Partition, degree: int) -> "BoxMesh":
        count = degree + _SPARE_POINTS[len(equations.coordinates)]
        return cls(equations, Pieces(equations.geometry, partition, count), degree)

    def with_errors(self, errors: FieldErrors) -> "BoxMesh":
        mesh = replace(self, errors=errors)
        vars(mesh).update(
            {key: value for key, value in vars(self).items() if key not in ("errors", "bases")}
        )
        return mesh

    def halved(self, marks: np.ndarray) -> "BoxMesh | None":
        """Each cell's box, along the axes that its row marks; None if all are too small."""
        geometry, pieces, partition = self.equations.geometry, self.pieces, self.pieces.partition
        roundings = np.spacing(np.maximum(np.abs(geometry.low), np.abs(geometry.high)))
        least = np.maximum(
            _SMALLEST * (geometry.high - geometry.low), _SMALLEST_ROUNDINGS * roundings
        )
        along = np.zeros(partition.low.shape, bool)
        np.logical_or.at(along, pieces.leaves, marks & (pieces.high - pieces.low > least))
        if not along.any():
            return None
        finer = partition.halved(partition.leaves, along[partition.leaves])
        return replace(BoxMesh.on(self.equations, finer, self.degree), before=self.before)

    @cached_property
    def blocks(self) -> list[Block]:
        return list(field_blocks(self.equations, self.pieces, self.degree + 1, self.before))

    @cached_property
    def basis(self) -> Boxes:
        return Boxes(self.pieces.cells(self.degree), self.degree)

    @cached_property
    def bases(self) -> dict[ProcessId, Boxes]:
        errors = self.errors.cells if self.errors else {}
        return {
            ProcessId(*field): Boxes(self.basis.cells, self.degree, (), errors.get(field))
            for field in self.equations.fields
        }

    @property
    def homes(self) -> np.ndarray:
        """The cell of each point of the quadrature."""
        return self.pieces.quadrature.cells

    @cached_property
    def shares(self) -> np.ndarray:
        """Of the domain, for each of those points."""
        return self.pieces.volumes / self.pieces.volumes.sum()

    @cached_property
    def cell_shares(self) -> np.ndarray:
        return np.bincount(self.homes, self.shares, len(self.basis.cells))

    def cell_means(self, values: np.ndarray) -> np.ndarray:
        sums = np.bincount(self.homes, self.shares * values, len(self.basis.cells))
        return sums / (self.cell_shares + 1e-300)

    @cached_property
    def _located(self) -> Located:
        return self.basis.located(self.pieces.quadrature.points, self.homes)

    def values(self, weights: np.ndarray) -> np.ndarray:
        """A function less its mean, at those points."""
        return self.basis.at(weights, self._located, (0,) * self.basis.cells.dimension)

    def moments(self, values: np.ndarray) -> np.ndarray:
        """The mean over the domain of some values times each polynomial."""
        rows = np.arange(len(values))
        sums = sparse.csr_array(
            (self.shares * values, (self.homes, rows)), (len(self.basis.cells), len(rows))
        )
        return np.ravel(sums @ self._located.products((0,) * self.basis.cells.dimension, rows))

    def dump(self) -> dict[str, Any]:
        partition = self.pieces.partition
        saved = {key: getattr(partition, key).tolist() for key in ("low", "high", "axes", "first")}
        if errors := self.errors:
            saved["errors"] = [[*f, errors.shares[f], e.tolist()] for f, e in errors.cells.items()]
            saved["constants"] = errors.constants.tolist()
        return saved | {"degree": self.degree}

    @classmethod
    def load(cls, saved: Mapping[str, Any], equations: FieldEquations) -> "BoxMesh":
        low, high = (np.array(saved[key], float) for key in ("low", "high"))
        axes, first = (np.array(saved[key], int) for key in ("axes", "first"))
        if (first <= np.arange(len(first)))[axes >= 0].any():
            raise ValueError("a tree of boxes has a loop")
        mesh = cls.on(equations, Partition(low, high, axes, first), int(saved["degree"]))
        if "errors" not in saved:
            return mesh
        cells = {(name, k): np.array(each, float) for name, k, _, each in saved["errors"]}
        shares = {(name, k): float(share) for name, k, share, _ in saved["errors"]}
        return replace(mesh, errors=FieldErrors(cells, shares, np.array(saved["constants"], float)))
