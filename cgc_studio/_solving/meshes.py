"""What a picture takes from a solution's mesh of boxes: its outlines, and which fields flow."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from cgc._algebra.expression import calls
from cgc._engine.meshes.boxes.mesh import BoxMesh
from cgc._engine.meshes.field_mesh import FieldMesh

if TYPE_CHECKING:
    from cgc import Solution


def mesh_of(solution: "Solution") -> BoxMesh | None:
    return solution._estimate.meshes[FieldMesh].boxes


def outlines(mesh: BoxMesh, axes: tuple[str, str], cuts: Mapping[str, float]) -> np.ndarray:
    """The boxes that a plane passes through, as rows of (left, bottom, right, top)."""
    names, low, high = mesh.equations.coordinates, mesh.pieces.low, mesh.pieces.high
    if set(names) != {*axes, *cuts}:
        return np.empty((0, 4))
    met = np.ones(len(low), bool)
    for name, value in cuts.items():
        met &= (low[:, names.index(name)] <= value) & (value <= high[:, names.index(name)])
    shown = [names.index(name) for name in axes]
    return np.unique(np.c_[low[:, shown], high[:, shown]][met], axis=0)


def velocities(solution: "Solution") -> list[dict[str, tuple[str, int]]]:
    """For each flow, the function and its output along each coordinate. A flow is a vector with
    an output for each input in space, or the fields whose divergence an equation takes."""
    found = []
    for name, function in solution.functions.items():
        space = [each for each in function.inputs if each != "t"]
        if function.outputs == len(space) and set(space) in ({"x", "y"}, {"x", "y", "z"}):
            found.append({axis: (name, k) for k, axis in enumerate(space)})
    mesh = mesh_of(solution)
    for equation in mesh.equations.equations if mesh else ():
        assert mesh is not None
        slopes = [node.data for node in calls(equation.formula) if any(node.data.orders)]
        names = mesh.equations.coordinates
        flow = {names[each.orders.index(1)]: each[:2] for each in slopes if sum(each.orders) == 1}
        is_divergence = len(slopes) == len(set(flow.values())) > 1 and "t" not in flow
        if is_divergence and flow not in found:
            found.append(flow)
    return found
