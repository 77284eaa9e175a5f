"""What the uncertainty of learned hyperparameters adds to the bands."""

from collections.abc import Sequence

import numpy as np

from cgc._engine.compile.problem import Block
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate

_STUDENT, _MOST = 4.8, 0.25
"""A noise learned from ν cells makes errors Student's t, whose 95 % band has a variance wider by
about 2.4 / ν. The logarithm of that noise has the variance 1 / 2ν, taken as at most that of ν =
2."""


class HyperparameterVariance:
    """The estimate again under each of its other plausible hyperparameters, by one linear step."""

    def __init__(self, estimate: Estimate, blocks: Sequence[Block]) -> None:
        self._state, hyperparameters = estimate.state, estimate.hyperparameters
        self._others: list[State] = []
        if estimate.hyperparameter_draws:
            objective = estimate.objective(blocks)
            model = objective.linear_model(estimate.state, hyperparameters)
            trials = (
                objective.with_hyperparameters(model, hyperparameters.with_values(v))
                for v in estimate.hyperparameter_draws
            )
            self._others = [trial.proposal.state for trial in trials]
        changes = [
            np.log(value / hyperparameters.values[key])
            for draw in estimate.hyperparameter_draws
            for key, value in draw.items()
            if key.kind != "kernel"
        ]
        self.widening = 1 + _STUDENT * min(float(np.mean(np.square(changes or [0.0]))), _MOST)

    def shifts(self, rows: Linearisation) -> np.ndarray:
        """F with FFᵀ the covariance of some expressions over those hyperparameters."""
        state, shifts = self._state, np.zeros((len(rows.values), len(self._others)))
        if not self._others:
            return shifts
        now = {
            process: state.functions[process].centred_at(t.sites)
            for process, t in rows.terms.items()
        }
        for shift, other in zip(shifts.T, self._others, strict=True):
            shift += rows.constants @ (other.constants - state.constants)
            shift += rows.latents @ (other.latents - state.latents)
            for process, term in rows.terms.items():
                shift += term.action @ (
                    other.functions[process].centred_at(term.sites) - now[process]
                )
        return shifts / np.sqrt(len(self._others))
