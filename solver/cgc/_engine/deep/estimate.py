"""An estimate of a composition."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cgc._engine.deep.hidden import Hidden, find_hidden
from cgc._engine.deep.objective import DeepObjective
from cgc._engine.estimate import Estimate
from cgc._engine.problem import Block


@dataclass(frozen=True)
class DeepEstimate(Estimate):
    hidden: Hidden = field(kw_only=True)

    def objective(
        self, blocks: Sequence[Block] | None = None, precise: bool = False
    ) -> DeepObjective:
        every = self.setup.problem.blocks if blocks is None else blocks
        charts = [n for n, takers in self.hidden.charts.items() if not takers & self.frozen]
        return DeepObjective(self.setup, every, self.state, self.settings, self.frozen, charts)


def as_composition(estimate: Estimate) -> Estimate:
    """The same estimate, which knows what is hidden in it if anything is."""
    hidden = find_hidden(estimate.setup)
    return estimate if hidden is None else DeepEstimate(**vars(estimate), hidden=hidden)
