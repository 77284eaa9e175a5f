"""A field's equations and conditions at fresh points, which show what lies between the mesh's own.

A narrow source or a small hole that no point of the mesh has met leaves no residual there. The
probes are the same on every mesh, so what they have found once is not lost again.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import Expr, symbols, walk
from cgc._diagram.domains import Domain
from cgc._engine.compile.pde.field_equations import FieldEquations
from cgc._engine.compile.pde.statements import Statement, grouped_by_domain
from cgc._engine.compile.problem import Block, ProcessId
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.fields.elimination import Elimination

_INSIDE, _ON_FACES = 60_000, 6000
"""Where a formula varies with the place. In a plane they find a source a 500th of it wide."""
_FEWER = 20
"""A formula that does not can hide nothing but a flaw of the mesh, and gets so many times fewer."""
_ON_BOUNDARY = 1e-8
"""As a share of the domain."""
_FEWEST = 4
"""A cell's mean square is taken over at least so many points, so that one point that happens to
lie in a singular corner does not stand for all of it."""


class Probes:
    def __init__(self, equations: FieldEquations) -> None:
        self._equations = equations

    @cached_property
    def _groups(self) -> list[tuple[list[Statement], np.ndarray, np.ndarray | None]]:
        return list(self._each_group())

    def _each_group(self) -> Iterator[tuple[list[Statement], np.ndarray, np.ndarray | None]]:
        """The statements on each domain, with its points and, on a boundary, their normals."""
        equations, geometry = self._equations, self._equations.geometry
        for statements in grouped_by_domain(equations.equations + equations.conditions):
            domain: Domain | None = statements[0].domain
            if domain is None:
                continue
            nodes = walk([each.formula for each in statements], into_calls=False)
            varies = not set(geometry.coordinates).isdisjoint(
                symbols(*(n for n in nodes if not n.args))
            )
            count = (_ON_FACES if domain.faces else _INSIDE) // (1 if varies else _FEWER)
            columns = np.column_stack([*replace(domain, count=count, grid=False).points().values()])
            points, normals = np.split(columns, [len(geometry.coordinates)], axis=1)
            if not domain.faces:
                yield statements, points, None
                continue
            depths = np.max([region.depth(points) for region in geometry.regions], axis=0)
            exposed = np.abs(depths) < _ON_BOUNDARY
            yield statements, points[exposed], normals[exposed]

    def residuals(self, estimate: Estimate, elimination: Elimination) -> np.ndarray:
        """As `cell_residuals`, but of the estimate's own state, and without the joins."""
        mesh, names = elimination.mesh, self._equations.coordinates
        total, count = np.zeros(len(mesh.basis.cells)), len(mesh.basis.cells)
        geometry = mesh.equations.geometry
        margin = _ON_BOUNDARY * (geometry.high - geometry.low)
        for statements, everywhere, normals in self._groups:
            within = (everywhere >= geometry.low - margin) & (everywhere <= geometry.high + margin)
            if not len(points := everywhere[own := within.all(axis=1)]):
                continue
            inputs, cells = {}, np.maximum(mesh.basis.cells.locate(points), 0)
            if normals is not None:
                pieces, normals = mesh.pieces, normals[own]
                points = points - normals * pieces.nudges(pieces.low[cells], pieces.high[cells])
                inputs = {f"n{name}": column for name, column in zip(names, normals.T, strict=True)}
            inputs |= dict(zip(names, points.T, strict=True))
            block = Block(None, np.arange(len(points)), 0, inputs, ())
            members = np.bincount(cells, minlength=count)
            for errors, sizes in self._sampled(estimate, elimination, statements, block, cells):
                size = np.bincount(cells, sizes, count) / np.maximum(members, 1)
                squares = np.bincount(cells, errors**2, count) / np.maximum(members, _FEWEST)
                total += squares / np.where(size > 0, size, np.inf) ** 2
        return total

    def _sampled(
        self,
        estimate: Estimate,
        elimination: Elimination,
        statements: list[Statement],
        block: Block,
        cells: np.ndarray,
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each statement's residual, and its size: see `step/fields/scaling.py`."""
        basis, fields = elimination.mesh.basis, self._equations.fields

        def is_field(node: Expr) -> bool:
            return node.op == "call" and node.data[:2] in fields

        slopes = [gradient(each.formula, is_field) for each in statements]
        formulas = [
            f
            for each, own in zip(statements, slopes, strict=True)
            for f in (each.formula, *own.values())
        ]
        at = estimate.compiled.problem, block, estimate.state, estimate.hyperparameters
        found = iter(np.nan_to_num(evaluate(*at, formulas), posinf=0, neginf=0))
        for own in slopes:
            errors, sizes = next(found), np.zeros(len(cells))
            for callee in (node.data for node in own):
                size = elimination.scaling.cells[ProcessId(*callee[:2])]
                sizes += (
                    np.abs(next(found)) * (size * basis.pace(callee.orders, basis.degree))[cells]
                )
            yield errors, sizes
