"""Whether a field's estimated error is within the tolerance."""

from collections.abc import Iterator

import numpy as np

from cgc._engine.checks.check import Answer, Verdict, percent, share_of
from cgc._engine.meshes.boxes.mesh import BoxMesh
from cgc._engine.meshes.field_mesh import FieldMesh

NAME = "field error"
_ADVICE = (
    "Look there for conditions that contradict each other or are on the wrong side, and for a shock"
    " that needs some viscosity."
)
_UNBALANCED = (
    "Only fluxes are given, so there is a solution only if they balance the sources: check that"
    " they do, or give a value on some side."
)


def check_field_error(answer: Answer) -> Iterator[Verdict]:
    mesh, tolerance = (
        answer.estimate.meshes[FieldMesh].boxes,
        answer.estimate.compiled.system.tolerance,
    )
    if mesh is None or mesh.errors is None:
        return
    field, share = max(mesh.errors.shares.items(), key=lambda item: item[1])
    name, count = field[0], len(np.unique(mesh.pieces.leaves))
    if share <= tolerance:
        text = (
            f"By a second solve of lower degree, and the residuals at fresh points, {name} is"
            f" within about {percent(share)} of its spread, on {count:,} boxes."
        )
        yield Verdict(NAME, True, text, excess=share / tolerance, settles_mesh=True)
        return
    if mesh.errors.rounding > tolerance:
        text = (
            f"The equations hardly determine {name}: rounding alone may move it by"
            f" {share_of(mesh.errors.rounding, 'its spread')}. They are singular or nearly so, as"
            " at a resonance. Add some damping, or move a constant away from that value."
        )
        yield Verdict(NAME, False, text, name, excess=share / tolerance)
        return
    advice = _UNBALANCED if set(mesh.equations.floating) - mesh.equations.multipliers else _ADVICE
    text = (
        f"{name} may be off by {share_of(share, 'its spread')}, where {percent(tolerance)} was"
        f" asked, and most of that near {_place(mesh, field)}. There was no time or memory for more"
        f" than {count:,} boxes. {advice} Otherwise shrink the domain, or allow more with"
        " `option tolerance`."
    )
    yield Verdict(NAME, False, text, name, excess=share / tolerance)


def _place(mesh: BoxMesh, field: tuple[str, int]) -> str:
    assert mesh.errors is not None
    cell = np.argmax(mesh.errors.cells[field][:, 1] ** 2 * np.sqrt(mesh.cell_shares))
    geometry = mesh.equations.geometry
    digits = 2 - np.floor(np.log10(geometry.high - geometry.low)).astype(int)
    place = zip(geometry.coordinates, mesh.pieces.anchors[cell], digits, strict=True)
    return ", ".join(f"{name} = {round(value, int(n)) + 0:g}" for name, value, n in place)
