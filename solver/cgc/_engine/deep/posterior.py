"""Bands of a composition, from the diagonal blocks of its Hessian where that is too large."""

from collections.abc import Mapping, Sequence

import numpy as np

from cgc._engine.deep.blockwise import BlockRegression
from cgc._engine.deep.estimate import DeepEstimate
from cgc._engine.estimate import Estimate
from cgc._engine.evaluator import Linearisation
from cgc._engine.posterior import Posterior
from cgc._engine.problem import Piece
from cgc._kernels.covariance import Site, count

_DRAWS = 200


def posterior_of(estimate: Estimate, trained: Posterior | None = None) -> Posterior:
    return (_DeepPosterior if isinstance(estimate, DeepEstimate) else Posterior)(estimate, trained)


class _DeepPosterior(Posterior):
    def _roots(self, rows: Linearisation) -> tuple[np.ndarray, np.ndarray | float, np.ndarray]:
        if not isinstance(self.model, BlockRegression):
            return super()._roots(rows)
        none = np.zeros((len(rows.values), 0))
        return none, self.model.system.variance(rows), none

    def square_root(
        self, sites: Mapping[Piece, Sequence[Site]]
    ) -> tuple[dict[Piece, np.ndarray], np.ndarray]:
        """At that size F is some seeded draws, which give a deviation to about 5 %."""
        model = self.model
        if not isinstance(model, BlockRegression):
            return super().square_root(sites)
        random = np.random.default_rng(0)
        weights = {
            key: part.root @ random.standard_normal((len(part.root), _DRAWS)) / np.sqrt(_DRAWS)
            for key, part in model.system.parts.items()
        }
        draws = {
            piece: model.features[piece].design_at(where) @ weights[piece]
            if piece in weights
            else np.zeros((count(where), _DRAWS))
            for piece, where in sites.items()
        }
        constants = np.zeros((len(self.estimate.state.constants), _DRAWS))
        constants[model.unknowns.constants] = weights.get("constants", 0.0)
        return draws, constants
