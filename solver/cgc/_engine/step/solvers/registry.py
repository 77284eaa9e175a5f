"""The solver for each mix of bases."""

from collections.abc import Iterable

from cgc._engine.bases.basis import Basis, Placement
from cgc._engine.step.solvers.kernel import KernelSolver
from cgc._engine.step.solvers.multifrontal import MultifrontalSolver
from cgc._engine.step.solvers.schur import SchurSolver
from cgc._engine.step.solvers.solver import LinearSolver

_SPECIALISTS: dict[Placement, type[LinearSolver]] = {
    "dual": KernelSolver,
    "tiled": MultifrontalSolver,
}


def exact_solver(bases: Iterable[Basis]) -> type[LinearSolver]:
    placements = {basis.placement for basis in bases}
    return next((solver for p, solver in _SPECIALISTS.items() if p in placements), SchurSolver)
