"""Implicit equations among measured columns and constants, such as that of an ellipse.

Their errors F are fitted as they are written. But constants can often shrink F itself, until
0 = 0 holds for any data. The distance of a row from the curve F = 0 cannot be shrunk so. To first
order it is F / |∇F| (Sampson 1982), here with each column in units of its spread.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import Expr, apply, calls, symbols, total
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, Residual


class Relation(NamedTuple):
    """One such equation, on one block."""

    block: Block
    residual: Residual
    columns: list[str]

    def slopes(self, units: Mapping[str, float]) -> dict[str, Expr]:
        """∇F, with each column in these units."""
        slopes = gradient(self.residual.expression, lambda node: node.data in self.columns)
        return {node.data: slope * units[node.data] for node, slope in slopes.items()}

    def squared_steepness(self, units: Mapping[str, float]) -> Expr:
        return total(apply("square", slope) for slope in self.slopes(units).values())

    def steepness(self, units: Mapping[str, float]) -> Expr:
        return apply("sqrt", self.squared_steepness(units))


def relations(compiled: CompiledProblem) -> Iterator[Relation]:
    """As they are written."""
    constants = compiled.system.constants
    for block in () if compiled.dynamics else (compiled.as_written or compiled.problem).blocks:
        for residual in block.residuals:
            if residual.kind != "equation" or residual.is_exact or calls(residual.expression):
                continue
            names = symbols(residual.expression)
            columns = [name for name in names if name not in constants]
            given = block.inputs.keys() >= set(columns)
            if (
                given
                and len(columns) < len(names)
                and any(np.ptp(block.inputs[n]) for n in columns)
            ):
                yield Relation(block, residual, columns)


def spreads(compiled: CompiledProblem) -> dict[str, float]:
    return {name: scale.spread for name, scale in compiled.scales.sizes.items()}


def with_distances(compiled: CompiledProblem, gains: Mapping[str, float]) -> CompiledProblem:
    """The same problem, in which the errors of some equations are distances times these gains."""
    if not gains:
        return compiled
    changed = {}
    for relation in relations(compiled):
        if (old := relation.residual).element in gains:
            squared = relation.squared_steepness(spreads(compiled))
            # Where the steepness overflows, this is undefined. F / |∇F| would be a perfect 0.
            distance = old.expression * apply("sqrt", squared) / squared
            changed[old] = replace(old, expression=distance * gains[old.element])
    blocks = tuple(
        replace(block, residuals=tuple(changed.get(r, r) for r in block.residuals))
        for block in compiled.problem.blocks
    )
    problem = replace(compiled.problem, blocks=blocks)
    return replace(compiled, problem=problem, distances=gains, as_written=compiled.problem)
