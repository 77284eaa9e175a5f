"""An estimate of a composition."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cgc._engine.compile.composition_structure import CompositionStructure, find_composition
from cgc._engine.compile.problem import Block
from cgc._engine.step.composition_objective import CompositionObjective
from cgc._engine.step.estimate import Estimate


@dataclass(frozen=True)
class CompositionEstimate(Estimate):
    hidden: CompositionStructure = field(kw_only=True)

    def objective(
        self, blocks: Sequence[Block] | None = None, precise: bool = False
    ) -> CompositionObjective:
        every = self.compiled.problem.blocks if blocks is None else blocks
        latent_maps = [
            n for n, consumers in self.hidden.latent_maps.items() if not consumers & self.frozen
        ]
        return CompositionObjective(
            self.compiled, every, self.state, self.hyperparameters, self.frozen, latent_maps
        )


def as_composition(estimate: Estimate) -> Estimate:
    """The same estimate, which knows what is hidden in it if anything is."""
    hidden = find_composition(estimate.compiled)
    return estimate if hidden is None else CompositionEstimate(**vars(estimate), hidden=hidden)
