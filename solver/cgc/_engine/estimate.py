"""An estimate, and the stream of them that a search gives."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cgc._engine.evaluator import Evaluator
from cgc._engine.objective import Objective
from cgc._engine.problem import Block, Key, Piece
from cgc._engine.regression import Regression
from cgc._engine.setup import Grids, Setup
from cgc._engine.state import Settings, State


@dataclass(frozen=True)
class Estimate:
    """A state with all that is needed to linearise there."""

    setup: Setup
    grids: Grids
    state: State
    settings: Settings
    route: str = "auto"
    frozen: frozenset[str] = frozenset()
    converged: bool = False
    resolved: bool = True
    """Whether more collocation points would change nothing."""
    doubts: tuple[dict[Key, float], ...] = ()
    """Other plausible values of the learned settings."""
    model: Regression | None = field(default=None, repr=False)

    def objective(self, blocks: Sequence[Block] | None = None, precise: bool = False) -> Objective:
        """On other `blocks` than the fit's, a function that the fit has at given inputs keeps its
        route. A row that only defines its own input is never iterated on."""
        setup = self.setup
        still: set[Piece] = set()
        if blocks is not None and any(block.defined for block in setup.problem.blocks):
            fit = Evaluator(setup.problem, [*setup.problem.blocks, *setup.collocation(self.grids)])
            still = set(fit.pieces) - fit.moving
        every = [
            *(setup.problem.blocks if blocks is None else blocks),
            *setup.collocation(self.grids),
        ]
        splines = setup.splines(self.grids)
        return Objective(
            setup.problem, every, setup.magnitudes, splines, self.route, precise, self.frozen, still
        )


class Progress(NamedTuple):
    stage: str
    share: float
    loss: float
    estimate: Estimate


Stage = Generator[Progress, None, Estimate]
