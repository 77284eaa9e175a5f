"""March through slabs of time where Newton's method makes no headway on the whole of it.

Linearised about a poor guess, an instability grows for as long as the domain lasts. Over a short
slab, the state at its start is a good guess. The slabs are then stacked into one mesh, on which the
equations are solved once more, so that the estimated error holds what each slab hands on.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.compile.pde.field_equations import on_faces
from cgc._engine.compile.pde.geometry import TIME
from cgc._engine.compile.pde.lines import tensor_grid
from cgc._engine.meshes.boxes.mesh import BoxMesh
from cgc._engine.meshes.boxes.partition import Partition
from cgc._engine.meshes.field_mesh import FieldMesh
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.fields.refinement import Refinement
from cgc._engine.strategies.stage import Stage

_PATIENCE = 3
"""Meshes in a row on which Newton's method may struggle, before the time is cut."""
_FIRST_SLAB, _SHORTEST_SLAB = 2.0**-2, 2.0**-12
"""As shares of all the time. A slab that fails is halved."""
_EASY = 2
"""After so many slabs in a row have passed, the next is twice as long."""
_END_POINTS = 17
"""Along each side of the end of time, where a condition is looked for."""


def can_march(estimate: Estimate) -> bool:
    """Whether the equations have a rate, and no condition ties a time to a later one."""
    equations = _mesh(estimate).equations
    geometry, names = equations.geometry, equations.coordinates
    if TIME not in names or TIME in equations.periodic or equations.fixes_constants:
        return False
    inner = (np.arange(_END_POINTS) + 0.5) / _END_POINTS
    shares = np.insert(tensor_grid(inner, len(names) - 1), names.index(TIME), 1.0, axis=1)
    end = geometry.low + shares * (geometry.high - geometry.low)
    return any(equations.order(field, [TIME]) for field in equations.fields) and all(
        each.domain is not None and not on_faces(each.domain, end)[0].any()
        for each in equations.conditions
    )


def solve_in_time(start: Estimate, refinement: Refinement) -> Stage:
    tolerance = start.compiled.system.tolerance
    whole = yield from refinement.run(start, tolerance, patience=_PATIENCE)
    if whole.converged or refinement.is_spent:
        return whole
    marched = yield from _march(start, whole, refinement)
    return (yield from refinement.run(marched, tolerance))


def _march(start: Estimate, shown: Estimate, refinement: Refinement) -> Stage:
    """If it gets stuck, the rest of the time has the state that it reached."""
    slabs: list[Estimate] = []
    done, length, passed = 0.0, _FIRST_SLAB, 0
    while done < 1 and length >= _SHORTEST_SLAB and not refinement.is_spent:
        stop = min(done + length, 1.0)
        slab = _slab(start, slabs, done, stop)
        stage = refinement.run(slab, start.compiled.system.tolerance, patience=_PATIENCE)
        found = yield from _showing(stage, shown)
        if not found.converged:
            length, passed = (stop - done) / 2, 0
            continue
        slabs.append(found)
        done, passed = stop, passed + 1
        length, passed = (2 * length, 0) if passed == _EASY else (length, passed)
        shown = _stacked(start, [*slabs, _slab(start, slabs, done, 1.0)] if done < 1 else slabs)
    return shown


def _showing(stage: Stage, shown: Estimate) -> Stage:
    """What is reported covers the whole domain, since a solve may be stopped at any step."""
    while True:
        try:
            yield next(stage)._replace(activity="marching", estimate=shown)
        except StopIteration as end:
            return end.value


def _slab(start: Estimate, earlier: Sequence[Estimate], first: float, last: float) -> Estimate:
    """Between two shares of the time, with the fields held as the earlier slabs left them."""
    equations = _mesh(start).equations
    geometry, axis = equations.geometry, equations.coordinates.index(TIME)
    times = np.interp([first, last], [0, 1], [geometry.low[axis], geometry.high[axis]])
    mesh = BoxMesh.first(replace(equations, geometry=geometry.between(*times)))
    if not earlier:
        return start.on(FieldMesh(mesh))
    functions, points = earlier[-1].state.functions, mesh.basis.nodes
    points[:, axis] = times[0]
    last_basis, held = _mesh(earlier[-1]).basis, {}
    located = last_basis.located(points)
    for process in mesh.bases:
        values = last_basis.at(functions[process].weights, located, (0,) * points.shape[1])
        weights = mesh.basis.interpolate(np.nan_to_num(values))
        held[process] = FunctionEstimate(mesh.basis, weights, functions[process].mean)
    slab = start.on(FieldMesh(replace(mesh, before=functions)))
    return replace(slab, state=replace(start.state, functions=held))


def _stacked(start: Estimate, slabs: Sequence[Estimate]) -> Estimate:
    first, meshes = _mesh(start), [_mesh(slab) for slab in slabs]
    axis = first.equations.coordinates.index(TIME)
    partition = Partition.stacked([mesh.pieces.partition for mesh in meshes], axis)
    mesh = BoxMesh.on(first.equations, partition, first.degree)
    ends = [each.equations.geometry.high[axis] for each in meshes]
    anchors, functions = mesh.pieces.anchors, {}
    homes = np.searchsorted(ends, anchors[:, axis])
    for process in mesh.bases:
        weights = np.zeros(mesh.basis.shape)
        for k, slab in enumerate(slabs):
            function = slab.state.functions[process]
            basis = meshes[k].basis
            sources = basis.cells.locate(anchors[homes == k])
            weights[homes == k] = function.weights.reshape(basis.shape)[sources]
        functions[process] = FunctionEstimate(mesh.basis, weights.ravel(), function.mean)
    return replace(start.on(FieldMesh(mesh)), state=replace(start.state, functions=functions))


def _mesh(estimate: Estimate) -> BoxMesh:
    mesh = estimate.meshes[FieldMesh].boxes
    assert mesh is not None
    return mesh
