"""Fields on a mesh of boxes: exact answers, adaptive finite elements, and the cost of a mesh."""

from collections.abc import Callable
from time import perf_counter

import numpy as np
import skfem
from field_problems import HOLE_RADIUS, HOLES, PROBLEMS
from harness import alone, table, waited
from problems import rms
from scipy.spatial import Delaunay
from skfem.helpers import dot, grad
from skfem.models.poisson import laplace

import cgc
from cgc._engine.meshes.field_mesh import FieldMesh

TARGETS = (1e-3, 1e-4, 1e-5)


def solved(name: str, tolerance: float | None = None) -> dict:
    solution = cgc.solve(PROBLEMS[name].model(tolerance))
    seconds = waited(solution)
    mesh = solution._estimate.meshes[FieldMesh].boxes
    errors, deviations = PROBLEMS[name].errors(solution)
    return {
        "status": solution.status,
        "seconds": seconds,
        "boxes": len(mesh.pieces.leaves),
        "estimate": next(iter(mesh.errors.shares.values())),
        "error": rms(errors, 0),
        "covered": np.mean(np.abs(errors) <= 1.96 * deviations),
    }


def exact_answers() -> None:
    def row(name: str) -> list[str]:
        found, peak = alone(solved, name)
        cells = "{status}|{boxes}|{estimate:.1e}|{error:.1e}|{covered:.0%}|{seconds:.1f} s"
        return [name, *cells.format(**found).split("|"), f"{peak:.0f} MB"]

    header = ["", "status", "boxes", "estimate", "true error", "in the band", "time", "memory"]
    table("Fields with exact answers", header, map(row, PROBLEMS))


def l_shape() -> skfem.MeshTri:
    return skfem.MeshTri.init_lshaped().refined()


def perforated() -> skfem.MeshTri:
    grid = np.reshape(np.meshgrid(*[np.linspace(0, 1, 11)] * 2), (2, -1)).T @ [1, 1j]
    centres = np.array([a + 1j * b for a, b, _ in HOLES])
    rings = centres[:, None] + HOLE_RADIUS * np.exp(2j * np.pi * np.arange(12) / 12)
    points = np.r_[grid[abs(grid[:, None] - centres).min(1) > 1.4 * HOLE_RADIUS], rings.ravel()]
    triangles = Delaunay(np.c_[points.real, points.imag]).simplices
    solid = abs(points[triangles].mean(1)[:, None] - centres).min(1) > HOLE_RADIUS
    return skfem.MeshTri(np.array([points.real, points.imag]), triangles[solid].T.copy())


def elements(mesh: skfem.MeshTri, exact: Callable) -> list[tuple[float, float]]:
    """The error and the time so far on each mesh. Holes stay polygons, on which the exact values
    are given, so the peer pays nothing for their curves."""
    element, spent, found = skfem.ElementTriP2(), 0.0, []
    while True:
        started, basis = perf_counter(), skfem.Basis(mesh, element)
        given = exact(*basis.doflocs)
        u = skfem.solve(*skfem.condense(laplace.assemble(basis), x=given, D=basis.get_dofs()))
        spent += perf_counter() - started
        fine = skfem.Basis(mesh, element, intorder=6)
        true, shares = exact(*fine.global_coordinates().value), fine.dx / fine.dx.sum()
        variance = np.sum(shares * (true - np.sum(shares * true)) ** 2)
        error = np.sqrt(np.sum(shares * (fine.interpolate(u).value - true) ** 2) / variance)
        found.append((error, spent))
        if error <= min(TARGETS):
            return found
        started = perf_counter()
        mesh = mesh.refined(marked(mesh, u))
        spent += perf_counter() - started


def marked(mesh: skfem.MeshTri, u: np.ndarray) -> np.ndarray:
    """The triangles that hold most of the jumps in slope, weighted for the RMS error."""

    @skfem.Functional
    def jump(w: dict) -> np.ndarray:
        return w.h**2 * dot(grad(w["a"]) - grad(w["b"]), w.n) ** 2

    sides = [skfem.InteriorFacetBasis(mesh, skfem.ElementTriP2(), side=k) for k in (0, 1)]
    by_facet = np.zeros(mesh.facets.shape[1])
    values = {name: side.interpolate(u) for name, side in zip("ab", sides, strict=True)}
    by_facet[sides[0].find] = jump.elemental(sides[0], **values)
    scores = by_facet[mesh.t2f].sum(axis=0)
    order = np.argsort(-scores)
    return order[: np.searchsorted(np.cumsum(scores[order]), 0.8 * scores.sum()) + 1]


def beside_elements() -> None:
    rows = []
    for name, mesh in (("re-entrant corner", l_shape()), ("four holes", perforated())):
        theirs, ours = elements(mesh, PROBLEMS[name].exact), []
        for tolerance in 10 ** -np.arange(2, 5.6, 0.5):
            ours.append(((found := solved(name, tolerance))["error"], found["seconds"]))
        for target in TARGETS:
            own, peer = (min(s for e, s in each if e <= target) for each in (ours, theirs))
            rows.append(
                [name, f"{target:.0e}", f"{own:.2f} s", f"{peer:.2f} s", f"{own / peer:.2f}"]
            )
    table("Time at equal error", ["", "error", "ours", "scikit-fem", "ratio"], rows)


def growth() -> None:
    runs = [solved("Helmholtz", tolerance) for tolerance in (3e-2, 1e-3, 1e-5, 3e-7)]
    rows = [
        [run["boxes"], f"{run['seconds']:.1f} s", f"{1e3 * run['seconds'] / run['boxes']:.1f} ms"]
        for run in runs
    ]
    table("Helmholtz's equation at finer tolerances", ["boxes", "time", "for each box"], rows)


if __name__ == "__main__":
    exact_answers()
    beside_elements()
    growth()
