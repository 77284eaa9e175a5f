"""An estimate of everything that is unknown, and why its iteration stopped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.composition_structure import CompositionStructure
from cgc._engine.compile.problem import Block, HyperparameterId
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.meshes.field_mesh import FieldMesh
from cgc._engine.meshes.mesh import Mesh
from cgc._engine.meshes.registry import Meshes
from cgc._engine.meshes.time_mesh import Grids, TimeMesh
from cgc._engine.step.composition_objective import CompositionObjective
from cgc._engine.step.fields.objective import FieldObjective
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective


class Stop(Enum):
    CONVERGED = "converged"
    """A further step would gain less than the tolerance, or than rounding can show."""
    NO_STEP = "no step"
    """The linear model promises a clear gain, but no step, however short, gives any."""
    NOT_FINITE = "not finite"
    """The loss is undefined or infinite."""
    LIMIT = "limit"
    """More iterations are needed."""

    @property
    def is_settled(self) -> bool:
        """Whether iterating on would change nothing, at a state that can be linearised."""
        return self in (Stop.CONVERGED, Stop.NO_STEP)


@dataclass(frozen=True)
class Estimate:
    """A state with all that is needed to linearise there."""

    compiled: CompiledProblem
    meshes: Meshes
    state: State
    hyperparameters: Hyperparameters
    route: str = "auto"
    frozen: frozenset[str] = frozenset()
    composition: CompositionStructure | None = None
    stop: Stop = Stop.LIMIT
    resolved: bool = True
    """Whether more collocation points would change nothing."""
    input_ranges: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Where the fit has found the inputs of each function. The priors of its lengths follow."""
    hyperparameter_draws: tuple[dict[HyperparameterId, float], ...] = ()
    """Other plausible values of the learned hyperparameters."""
    model: LinearModel | None = field(default=None, repr=False)
    """The last linearisation, if the iteration settled."""

    @property
    def converged(self) -> bool:
        return self.stop is Stop.CONVERGED

    @property
    def settled(self) -> bool:
        return self.stop.is_settled

    @property
    def grids(self) -> Grids:
        return self.meshes[TimeMesh].grids

    @property
    def off_table_blocks(self) -> list[Block]:
        """The blocks that are not rows of a table."""
        return [*self.meshes.blocks, *self.compiled.added_blocks]

    @property
    def blocks(self) -> list[Block]:
        return [*self.compiled.problem.blocks, *self.off_table_blocks]

    def unsettled(self) -> "Estimate":
        """The same, as a start for further work."""
        return replace(self, stop=Stop.LIMIT, model=None)

    def on(self, mesh: Mesh) -> "Estimate":
        """The same, as a start on another mesh."""
        return replace(self.unsettled(), meshes=self.meshes.replacing(mesh))

    def on_grids(self, grids: Grids) -> "Estimate":
        return self.on(TimeMesh(self.compiled, grids))

    def objective(self, blocks: Sequence[Block] | None = None, precise: bool = False) -> Objective:
        """The fit's own, or that on other `blocks` of the tables."""
        compiled, problem = self.compiled, self.compiled.problem
        rows = problem.blocks if blocks is None else blocks
        if self.composition is not None:
            maps = self.composition.latent_maps
            free = [name for name, consumers in maps.items() if not consumers & self.frozen]
            at = self.state, self.hyperparameters
            return CompositionObjective(compiled, rows, *at, self.frozen, free)
        evaluator = Evaluator(problem, [*rows, *self.off_table_blocks])
        if blocks is not None and any(block.defined for block in problem.blocks):
            # A row that only defines its own input is never iterated on. So a function that the
            # fit has at given inputs keeps its route.
            fit = Evaluator(problem, self.blocks)
            evaluator.moving -= set(fit.processes) - fit.moving
        if mesh := self.meshes[FieldMesh].boxes:
            return FieldObjective(compiled, evaluator, mesh, precise, self.frozen)
        return Objective(compiled, evaluator, self.meshes.bases, self.route, precise, self.frozen)
