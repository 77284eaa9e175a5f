"""Bands of a composition, from the diagonal blocks of its Hessian where that is too large."""

from collections.abc import Mapping, Sequence

import numpy as np

from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.step.composition_estimate import CompositionEstimate
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.solvers.block_cg import BlockModel
from cgc._kernels.covariance import Site, count

_DRAWS = 200


def posterior_of(estimate: Estimate, trained: Posterior | None = None) -> Posterior:
    return (_DeepPosterior if isinstance(estimate, CompositionEstimate) else Posterior)(
        estimate, trained
    )


class _DeepPosterior(Posterior):
    def _roots(self, rows: Linearisation) -> tuple[np.ndarray, np.ndarray | float, np.ndarray]:
        if not isinstance(self.model, BlockModel):
            return super()._roots(rows)
        none = np.zeros((len(rows.values), 0))
        return none, self.model.system.variance(rows), none

    def square_root(
        self, sites: Mapping[ProcessId, Sequence[Site]]
    ) -> tuple[dict[ProcessId, np.ndarray], np.ndarray]:
        """At that size F is some seeded draws, which give a deviation to about 5 %."""
        model = self.model
        if not isinstance(model, BlockModel):
            return super().square_root(sites)
        random = np.random.default_rng(0)
        weights = {
            key: part.root @ random.standard_normal((len(part.root), _DRAWS)) / np.sqrt(_DRAWS)
            for key, part in model.system.parts.items()
        }
        draws = {
            process: model.features[process].design_at(where) @ weights[process]
            if process in weights
            else np.zeros((count(where), _DRAWS))
            for process, where in sites.items()
        }
        constants = np.zeros((len(self.estimate.state.constants), _DRAWS))
        constants[model.step_scales.constants] = weights.get("constants", 0.0)
        return draws, constants
