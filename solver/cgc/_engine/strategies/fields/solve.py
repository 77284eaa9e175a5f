"""The schedule of a problem with fields on a mesh: forward, for an eigenvalue, or inverse."""

from dataclasses import replace

import numpy as np

from cgc._engine.initialise.eigenpair import eigenpair, is_eigenproblem
from cgc._engine.meshes.field_mesh import FieldMesh
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.fields.inverse import fit_to_data
from cgc._engine.strategies.fields.marching import can_march, solve_in_time
from cgc._engine.strategies.fields.refinement import Refinement
from cgc._engine.strategies.stage import Search, Stage, Strategy

_CELLS_FOR_MODES = {1: 24, 2: 12, 3: 8}
"""By the number of coordinates: enough to hold the first modes roughly."""
_MOST_SEARCHES = 4
_SAME_EIGENVALUE = 1e-3
"""As a share of it."""


def _run(search: Search, start: Estimate) -> Stage:
    refinement = Refinement(start, search.budget)
    if any(block.residuals for block in start.compiled.problem.blocks):
        return (yield from fit_to_data(search, start, refinement))
    if is_eigenproblem(start):
        return (yield from _find_eigenpair(start, refinement))
    if can_march(start):
        return (yield from solve_in_time(start, refinement))
    return (yield from refinement.run(start, start.compiled.system.tolerance))


def _find_eigenpair(estimate: Estimate, refinement: Refinement) -> Stage:
    """A coarse mesh may miss the mode that is wanted, so it is sought again on the last."""
    while _is_too_coarse(estimate):
        estimate = _halved(estimate)
    for _ in range(_MOST_SEARCHES):
        state = eigenpair(estimate)
        if estimate.converged and (state is None or _is_same(estimate, state.constants[0])):
            break
        if state is None:
            estimate = _halved(estimate)
            continue
        start = replace(estimate.unsettled(), state=state)
        estimate = yield from refinement.run(start, estimate.compiled.system.tolerance)
    return estimate


def _is_too_coarse(estimate: Estimate) -> bool:
    mesh = estimate.meshes[FieldMesh].boxes
    assert mesh is not None
    return len(mesh.pieces.low) < _CELLS_FOR_MODES[len(mesh.equations.coordinates)]


def _halved(estimate: Estimate) -> Estimate:
    mesh = estimate.meshes[FieldMesh]
    assert mesh.boxes is not None
    return estimate.on(mesh.refined({"cells": np.ones(mesh.boxes.pieces.low.shape, bool)}) or mesh)


def _is_same(estimate: Estimate, other: float) -> bool:
    (name, constant), own = *estimate.compiled.system.constants.items(), estimate.state.constants[0]
    size = (
        1.0
        if constant.positive
        else abs(own) + _SAME_EIGENVALUE * estimate.compiled.scales.sizes[name].spread
    )
    return bool(abs(other - own) <= _SAME_EIGENVALUE * size)


SOLVE_FIELDS = Strategy("refine the field", lambda traits: traits.fields, _run)
