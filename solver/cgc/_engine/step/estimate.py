"""An estimate, and the stream of them that a search gives."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cgc._engine.compile.compiled_problem import CompiledProblem, Grids
from cgc._engine.compile.problem import Block, HyperparameterId, ProcessId
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective


@dataclass(frozen=True)
class Estimate:
    """A state with all that is needed to linearise there."""

    compiled: CompiledProblem
    grids: Grids
    state: State
    hyperparameters: Hyperparameters
    route: str = "auto"
    frozen: frozenset[str] = frozenset()
    converged: bool = False
    resolved: bool = True
    """Whether more collocation points would change nothing."""
    hyperparameter_draws: tuple[dict[HyperparameterId, float], ...] = ()
    """Other plausible values of the learned settings."""
    model: LinearModel | None = field(default=None, repr=False)

    def objective(self, blocks: Sequence[Block] | None = None, precise: bool = False) -> Objective:
        """On other `blocks` than the fit's, a function that the fit has at given inputs keeps its
        route. A row that only defines its own input is never iterated on."""
        compiled = self.compiled
        still: set[ProcessId] = set()
        if blocks is not None and any(block.defined for block in compiled.problem.blocks):
            fit = Evaluator(
                compiled.problem, [*compiled.problem.blocks, *compiled.collocation(self.grids)]
            )
            still = set(fit.processes) - fit.moving
        every = [
            *(compiled.problem.blocks if blocks is None else blocks),
            *compiled.collocation(self.grids),
        ]
        splines = compiled.splines(self.grids)
        return Objective(
            compiled.problem,
            every,
            compiled.scales,
            splines,
            self.route,
            precise,
            self.frozen,
            still,
        )


class Progress(NamedTuple):
    stage: str
    share: float
    loss: float
    estimate: Estimate


Stage = Generator[Progress, None, Estimate]
