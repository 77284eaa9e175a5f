"""Equations and conditions that together determine some fields on a domain."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from cgc._algebra.expression import Callee, Expr, call, calls, symbol
from cgc._diagram.domains import Domain
from cgc._diagram.marked import Delta
from cgc._engine.compile.pde.geometry import Geometry
from cgc._engine.compile.pde.statements import Statement

Field = tuple[str, int]
"""A function and one of its components."""

_ON_FACE = 1e-7
"""As a share of a region. The points of a mesh are a hundred times nearer than this to theirs."""


class Flux(NamedTuple):
    terms: list[tuple[Delta, Expr]]
    """Each delta, with its factor."""
    is_stepped: bool


@dataclass(frozen=True, eq=False)
class FieldEquations:
    geometry: Geometry
    fields: tuple[Field, ...]
    """Each takes the geometry's coordinates, in their order."""
    equations: tuple[Statement, ...]
    """As many as there are fields, in each region."""
    conditions: tuple[Statement, ...]
    """On the boundary, or held once."""
    periodic: Mapping[str, tuple[Field, ...]]
    """For some coordinates, the fields that match across the ends."""
    fluxes: Mapping[Field, Mapping[int, Flux]]
    """Of the equation that is paired with each field: see `continuity.fluxes`."""
    multipliers: frozenset[Field]
    """Those that their own equation does not hold, as a pressure is not in div v = 0."""
    floating: tuple[Field, ...] = ()
    """Those whose level nothing fixes. Their mean is held at 0."""
    fixes_constants: bool = False
    """Whether spare conditions determine the constants too, as they do an eigenvalue."""

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self.geometry.coordinates

    @property
    def functions(self) -> frozenset[str]:
        return frozenset(name for name, _ in self.fields)

    @property
    def elements(self) -> frozenset[str]:
        return frozenset(each.element for each in self.equations + self.conditions)

    def value(self, field: Field) -> Expr:
        return call(Callee(*field, (0,) * len(self.coordinates)), [*map(symbol, self.coordinates)])

    def order(self, field: Field, along: Collection[str]) -> int:
        """The most derivatives that an equation takes of a field along some coordinates."""
        axes = [self.coordinates.index(name) for name in along]
        return max(0, int(orders(self.equations, [field], axes).max()))


def orders(
    statements: Sequence[Statement], fields: Sequence[Field], axes: Sequence[int]
) -> np.ndarray:
    """For each statement and field, the most derivatives along some axes; −1 if it is absent."""
    table = np.full((len(statements), len(fields)), -1)
    for row, statement in zip(table, statements, strict=True):
        for node in (node for node in calls(statement.formula) if node.data[:2] in fields):
            column = fields.index(node.data[:2])
            row[column] = max(row[column], sum(node.data.orders[axis] for axis in axes))
    return table


def total_order(table: np.ndarray) -> int:
    """That of a system: the greatest sum of orders over the pairings of its equations with its
    fields (Jacobi's bound). It is −1 if there is no such pairing."""
    worth = np.where(table < 0, -table.size * (table.max() + 1), table)
    chosen = table[linear_sum_assignment(worth, maximize=True)]
    return -1 if (chosen < 0).any() else int(chosen.sum())


def on_faces(domain: Domain, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which points are on the faces of a boundary, and the outward normals at those."""
    least, normals = np.full(len(points), _ON_FACE), np.zeros(points.shape)
    chosen = np.zeros(len(points), bool)
    for face in domain.region.faces:
        distance, normal = face.project(points)
        nearer = distance < least
        least[nearer], normals[nearer] = distance[nearer], normal[nearer]
        chosen[nearer] = face in domain.faces
    return chosen, normals[chosen]
