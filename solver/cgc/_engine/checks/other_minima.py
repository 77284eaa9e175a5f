"""Starts in other basins, found by trying each constant alone over its whole range.

The start's trajectories pass through their data, so for a differential equation this matches
derivatives. A trial costs one evaluation and no linear solve.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._engine.checks.check import Answer, Retry
from cgc._engine.checks.stated_values import believing
from cgc._engine.compile.runs import pooled
from cgc._engine.initialise.curves.search import pursuit_of
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate

_FACTORS = 10.0 ** np.concatenate([np.arange(-18, -3), np.arange(-3, 3, 0.25), np.arange(3, 19)])
"""Of a constant's typical size: finely near it, and by decades as far as physical constants go."""
_SWEEPS = 2
"""The second lets each constant answer to where the others have gone."""
_PLACES = 48
"""A place on an input is sought among so many of its values, and again between the best two."""
_MOST_EVALUATED = 2e7
"""Rows times trials. It keeps a scan to a few seconds."""


class Scan:
    """The loss near an estimate, as its constants change and nothing else does."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate, objective = estimate, estimate.objective()
        self._evaluator = objective.evaluator
        self._model = objective.linear_model(estimate.state, estimate.hyperparameters)
        self.state: State = self._model.start
        self.loss = self._loss(self.state)

    def move(self, name: str) -> None:
        """Put a constant at its best trial value."""
        compiled = self._estimate.compiled
        sizes = compiled.scales.sizes[name].spread * _FACTORS
        self._try(name, np.concatenate([sizes, -sizes]))
        for scalar in compiled.system.scalars.values():
            if scalar.definition is None:
                self._try_places(name, np.unique(pooled(compiled.segments, scalar.name)))

    def _try_places(self, name: str, cells: np.ndarray) -> None:
        places = (cells[1:] + cells[:-1]) / 2
        while len(places):
            stride = 1 + len(places) // _PLACES
            best = stride * self._try(name, places[::stride])
            places = places[max(best - stride, 0) : best + stride] if stride > 1 else places[:0]

    def _try(self, name: str, values: np.ndarray) -> int:
        """Which of the values is the best."""
        constants = self._estimate.compiled.system.constants
        raw, place = (
            np.log(values) if constants[name].positive else values,
            list(constants).index(name),
        )
        best, least, start = 0, np.inf, self.state
        for k in np.flatnonzero(np.isfinite(raw)):
            state = replace(
                start,
                constants=np.where(np.arange(len(constants)) == place, raw[k], start.constants),
            )
            if (loss := self._loss(state)) < least:
                best, least = int(k), loss
            if loss < self.loss:
                self.state, self.loss = state, loss
        return best

    def _loss(self, state: State) -> float:
        values = self._evaluator.values(state, self._estimate.hyperparameters)
        return self._model.loss(state, values - self._model.noise_weights.targets)


def rescanned(answer: Answer) -> Iterator[Retry]:
    """The start with its stated values held, as it is and with its constants scanned."""
    believed = believing(answer.start)._replace(competes=True)
    start = believed.start
    names = [name for name in start.compiled.system.constants if name not in start.frozen]
    # Among the decades of a frequency or a phase, a scan would only find aliases.
    roles = pursuit.roles if (pursuit := pursuit_of(start)) else {}
    names = [name for name in names if name not in roles or roles[name].kind == "place"]
    if believed.hold:
        yield believed
    rows = sum(len(residual.rows) for block in start.blocks for residual in block.residuals)
    if not names or _SWEEPS * len(names) * 4 * len(_FACTORS) * rows > _MOST_EVALUATED:
        return
    scan = Scan(replace(start, hyperparameters=replace(start.hyperparameters, homotopy=1.0)))
    for name in names * _SWEEPS:
        scan.move(name)
    if not np.array_equal(scan.state.constants, start.state.constants):
        state = replace(start.state, constants=scan.state.constants)
        yield believed._replace(start=replace(start, state=state))
