"""What the uncertainty of learned settings adds to the bands."""

from collections.abc import Sequence

import numpy as np

from cgc._engine.estimate import Estimate
from cgc._engine.evaluator import Linearisation
from cgc._engine.problem import Block
from cgc._engine.state import State


class Doubts:
    """The estimate again under each of its other plausible settings, by one linear step."""

    def __init__(self, estimate: Estimate, blocks: Sequence[Block]) -> None:
        self._state, settings = estimate.state, estimate.settings
        self._others: list[State] = []
        if estimate.doubts:
            objective = estimate.objective(blocks)
            model = objective.regression(estimate.state, settings)
            trials = (objective.resettled(model, settings.with_values(v)) for v in estimate.doubts)
            self._others = [trial.proposal.state for trial in trials]
        changes = [
            np.log(value / settings.values[key])
            for draw in estimate.doubts
            for key, value in draw.items()
            if key.kind != "kernel"
        ]
        self.widening = 1 + 4.8 * min(float(np.mean(np.square(changes or [0.0]))), 0.25)
        """A noise learned from ν cells makes errors Student's t, whose 95 % band has a variance
        wider by about 2.4 / ν. The logarithm of that noise has variance 1 / 2ν."""

    def shifts(self, rows: Linearisation) -> np.ndarray:
        """F with FFᵀ the covariance of some expressions over those settings."""
        state, shifts = self._state, np.zeros((len(rows.values), len(self._others)))
        if not self._others:
            return shifts
        now = {piece: state.curves[piece].centred_at(t.sites) for piece, t in rows.terms.items()}
        for shift, other in zip(shifts.T, self._others, strict=True):
            shift += rows.constants @ (other.constants - state.constants)
            shift += rows.latents @ (other.latents - state.latents)
            for piece, term in rows.terms.items():
                shift += term.action @ (other.curves[piece].centred_at(term.sites) - now[piece])
        return shifts / np.sqrt(len(self._others))
