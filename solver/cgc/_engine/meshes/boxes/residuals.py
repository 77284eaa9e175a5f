"""The residuals of a field on its mesh: its equations, its joins and its conditions.

They are more than the field has weights, and are met by least squares. Each has the `deviations`
that make a cell's sum of squares its mean square, whatever its size: small boxes count as much as
large ones, so that a corner pollutes little beyond its own boxes.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ONE, Expr, symbol
from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.compile.pde.continuity import across, joins
from cgc._engine.compile.pde.field_equations import FieldEquations, on_faces
from cgc._engine.compile.pde.geometry import OUTSIDE, TIME
from cgc._engine.compile.pde.statements import SHARE, WEIGHT, Statement, grouped_by_domain
from cgc._engine.compile.problem import Block, ProcessId, Residual
from cgc._engine.meshes.boxes.pieces import Crossings, Pieces
from cgc._kernels.covariance import Site

JOIN, START = "join", "start"
"""The elements of the residuals that tie a cell to the next, and a slab of time to the last."""
_EQUATION_WEIGHT = 3.0
"""Beside 1 for a join. An equation's scale is that of the fastest wave in a cell, and most of its
residual is slower, and so does more harm."""


def field_blocks(
    equations: FieldEquations,
    pieces: Pieces,
    face_points: int,
    before: Mapping[ProcessId, FunctionEstimate] | None,
) -> Iterator[Block]:
    yield from _inside(equations, pieces)
    coordinates, ends = equations.coordinates, []
    for axis, name in enumerate(coordinates):
        lower, upper = (pieces.faces(axis, side, face_points) for side in (-1, 1))
        yield from _joined(
            equations, joins(equations, {name: ONE}), upper.where(pieces.cells_of(upper.outer) >= 0)
        )
        ends += [each.where(_leaves_domain(pieces, each)) for each in (lower, upper)]
        if before and name == TIME:
            opening = lower.where(lower.outer[:, axis] < pieces.geometry.low[axis])
            yield from _continued(equations, opening, before)
        if name in equations.periodic:
            wrapped = pieces.faces(axis, 1, face_points, wrapped=True)
            formulas = joins(equations, {name: ONE}, equations.periodic[name])
            yield from _joined(
                equations, formulas, wrapped.where(pieces.cells_of(wrapped.outer) >= 0)
            )
    if (surface := pieces.surface) is not None:
        ends.append(surface.where(_leaves_domain(pieces, surface)))
        others = pieces.cells_of(surface.outer)
        pairs = surface.where(others > surface.cells)
        changes = pieces.materials[pairs.cells] ^ pieces.materials[others[others > surface.cells]]
        normals = _named(pieces.geometry.normals(pairs.inner, changes), coordinates, "n")
        formulas = joins(equations, {name: symbol(f"n{name}") for name in coordinates})
        yield from _joined(equations, formulas, pairs, normals)
    boundary = Crossings(*map(np.concatenate, zip(*ends, strict=True)))
    for statements in grouped_by_domain(equations.conditions):
        if (domain := statements[0].domain) is not None:
            chosen, outward = on_faces(domain, boundary.inner)
            inputs = _named(boundary.inner[chosen], coordinates) | _named(outward, coordinates, "n")
            yield from _block(statements, inputs, boundary.weights[chosen])
    yield from _once(equations, pieces)


def _leaves_domain(pieces: Pieces, pairs: Crossings) -> np.ndarray:
    leaves = pieces.cells_of(pairs.outer) < 0
    leaves[leaves] = pieces.geometry.materials(pairs.outer[leaves]) == OUTSIDE
    return leaves


def _inside(equations: FieldEquations, pieces: Pieces) -> Iterator[Block]:
    points, cells, weights = pieces.quadrature
    for statements in grouped_by_domain(equations.equations):
        assert statements[0].domain is not None
        rows = (statements[0].domain.region.depth(pieces.anchors) > 0)[cells]
        inputs = _named(points[rows], equations.coordinates)
        yield from _block(statements, inputs, _EQUATION_WEIGHT**2 * weights[rows])


def _joined(
    equations: FieldEquations,
    formulas: Sequence[Expr],
    pairs: Crossings,
    normals: Mapping[str, np.ndarray] | None = None,
) -> Iterator[Block]:
    inputs = _named(pairs.inner, equations.coordinates) | dict(normals or {})
    inputs |= {across(name): v for name, v in _named(pairs.outer, equations.coordinates).items()}
    subject = equations.equations[0].subject
    statements = [Statement(JOIN, subject, formula, None) for formula in formulas]
    return _block(statements, inputs, pairs.weights)


def _continued(
    equations: FieldEquations, start: Crossings, before: Mapping[ProcessId, FunctionEstimate]
) -> Iterator[Block]:
    """A slab of time starts with the values and the rates with which the last one ended."""
    inputs, statements = _named(start.inner, equations.coordinates), []
    for field in equations.fields:
        value = equations.value(field)
        for _ in range(equations.order(field, [TIME])):
            name, orders = f"{field} {value.data.orders} before", value.data.orders
            inputs[name] = before[ProcessId(*field)].at(Site(start.outer, (orders,)), orders)
            formula = value - symbol(name)
            statements.append(Statement(START, equations.equations[0].subject, formula, None))
            (value,) = differentiate([value], {symbol(TIME): ONE})
    return _block(statements, inputs, start.weights)


def _once(equations: FieldEquations, pieces: Pieces) -> Iterator[Block]:
    once = [each for each in equations.conditions if each.domain is None]
    yield from _block([each for each in once if not each.is_summed], {}, np.ones(1))
    summed = [each for each in once if each.is_summed]
    summed += [
        Statement(
            field[0], equations.equations[0].subject, equations.value(field) * symbol(SHARE), None
        )
        for field in equations.floating
    ]
    inputs = _named(pieces.quadrature.points, equations.coordinates)
    inputs |= {WEIGHT: pieces.volumes, SHARE: pieces.volumes / pieces.volumes.sum()}
    yield from _block(summed, inputs, np.ones(len(pieces.volumes)))


def _named(points: np.ndarray, names: Sequence[str], prefix: str = "") -> dict[str, np.ndarray]:
    return {prefix + name: column.copy() for name, column in zip(names, points.T, strict=True)}


def _block(
    statements: Sequence[Statement], inputs: dict[str, np.ndarray], weights: np.ndarray
) -> Iterator[Block]:
    rows, deviations = np.arange(len(weights)), (weights + 1e-300) ** -0.5
    residuals = tuple(
        Residual("field", each.element, each.subject, each.formula, rows, deviations=deviations)
        for each in statements
    )
    if len(rows) and residuals:
        yield Block(None, rows, 0, inputs, residuals)
