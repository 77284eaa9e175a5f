"""The tables of a problem whose fields are determined on a mesh."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cgc._algebra.expression import calls, symbols
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.compile.pde.field_equations import FieldEquations
from cgc._engine.compile.problem import Block, Problem
from cgc._engine.compile.row_blocks import compile_problem
from cgc._engine.compile.runs import Segment
from cgc._engine.compile.substitution import Substitution
from cgc._errors import InputError
from cgc._words import rows_in_words

_OUTSIDE = 1e-3
"""As a share of the domain. A sensor on the boundary may be this far out by its typed digits."""


def compile_tables(
    system: System, segments: list[Segment], equations: FieldEquations, generated: Collection[str]
) -> Problem:
    """A generated table is exact and has no residuals, since the mesh holds what it states."""
    exact = dict.fromkeys(system.scalars, Noise(sd=0.0))
    stated = [replace(s, noises=dict(exact)) for s in segments if s.table in generated]
    others = [segment for segment in segments if segment.table not in generated]
    every = {equation.element for equation in system.equations}
    own = compile_problem(system, stated, frozenset(), every, stated)
    rest = compile_problem(system, others, frozenset(), held_everywhere(system, equations), others)
    for block in rest.blocks:
        _refuse_outside(block, equations)
    blocks = (*(replace(block, residuals=()) for block in own.blocks), *rest.blocks)
    return replace(rest, blocks=blocks, latents=own.latents + rest.latents)


def held_everywhere(system: System, equations: FieldEquations) -> set[str]:
    """The implicit equations that the mesh holds, and to which no row could add anything."""
    known, expand = {*equations.coordinates, *system.constants}, Substitution(system, ())
    return {e.element for e in system.equations if known.issuperset(symbols(expand(e.expression)))}


def _refuse_outside(block: Block, equations: FieldEquations) -> None:
    geometry = equations.geometry
    if not block.inputs.keys() >= set(geometry.coordinates):
        return
    points = np.column_stack([block.inputs[name] for name in geometry.coordinates])
    depths = np.max([region.depth(points) for region in geometry.regions], axis=0)
    for residual in block.residuals:
        used = equations.functions.intersection(c.data.function for c in calls(residual.expression))
        if used and (rows := block.rows[residual.rows[depths[residual.rows] < -_OUTSIDE]].tolist()):
            cause = (
                f"{residual.subject} is measured outside the domain on which {min(used)} is solved."
                " Enlarge the domain, or exclude those cells"
            )
            raise InputError(cause, f"table {block.table}, {rows_in_words(rows)}", block.table)
