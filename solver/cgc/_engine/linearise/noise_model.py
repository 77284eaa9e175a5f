"""The target and the variance of each residual, from its likelihood.

"Exact" residuals get a small variance, a floor, in proportion to the size of their terms.

The collocation variance. An ordinary differential equation r(t) = 0 with a slack σ is disturbed by
white noise, whose average over one step Δ between rows has the deviation σ. Its loss is ∫ r² dt /
(σ² Δ), which Gauss quadrature turns into Σ wⱼ r(tⱼ)² / (σ² Δ). So point j has the variance σ² Δ /
wⱼ, and the loss does not change when the mesh is refined. The mesh supplies √(Δ / wⱼ) as the gain
of that noise source. With no slack the splines can meet every point exactly, so the floor only
decides how narrow the valley is that the iteration must follow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cgc._algebra.expression import calls, symbols
from cgc._algebra.program import Program
from cgc._engine.compile.ode.decades import magnitude
from cgc._engine.compile.problem import HyperparameterId, Residual
from cgc._engine.compile.scales import Scales
from cgc._engine.likelihoods.likelihood import Cells, WorkingResponse
from cgc._engine.linearise.jacobians import BlockProgram, Evaluator, Linearisation, on_rows
from cgc._engine.linearise.state import Hyperparameters, State

_EXACT_FLOOR = 1e-8
"""Its square is at the rounding of a double."""
_INEQUALITY_FLOOR = _TRAJECTORY_FLOOR = 1e-5
"""Below any instrument's noise. Tighter ones would only take more iterations."""
_NOISY_FLOOR = 1e-16
"""It keeps a variance positive while a noise is learned as zero."""
_HIDDEN_SHARE, _MOST_HIDDEN = 0.02, 1e-2
"""A trajectory's floor rises to this share of the other relative noises, and at most to this."""
_UNNOTICED_SHARE, _UNNOTICED_RANGE = 3, (1e-3, 0.1)
"""An error in a rate averages out along a trajectory, so it may exceed the data's
relative noise."""


@dataclass(frozen=True)
class NoiseWeights:
    """The working responses of all residuals: variance = fixed + Σ hyperparameter² · factor."""

    targets: np.ndarray
    fixed: np.ndarray
    factors: dict[HyperparameterId, np.ndarray]
    rows: dict[HyperparameterId, np.ndarray]
    """Where each of the `factors` applies."""
    relaxable: np.ndarray
    """The size of the residuals that the homotopy relaxes; 0 for the others."""
    one_sided: np.ndarray
    unnoticed: np.ndarray
    """For collocated equations, an error that the data could not show; 0 for the others."""
    curved: tuple[tuple[Residual, slice, Cells], ...] = ()
    """The residuals whose deviance is no parabola, with their rows."""
    excess_loss: float = 0.0
    """The likelihoods' own loss, less that of their working responses."""

    def deviance(self, values: np.ndarray, hyperparameters: Hyperparameters) -> float:
        """Of the curved residuals, at other values of them all."""
        total = 0.0
        for residual, span, cells in self.curved:
            sds = tuple(hyperparameters.values[key] for key in residual.noise_keys)
            moved = cells._replace(values=values[span], stated=replace(cells.stated, sds=sds))
            total += residual.likelihood.deviance(moved).sum()
        return total

    def variances(self, hyperparameters: Hyperparameters) -> np.ndarray:
        result = self.fixed + (hyperparameters.homotopy * self.relaxable) ** 2
        for key, factor in self.factors.items():
            result[self.rows[key]] += hyperparameters.values[key] ** 2 * factor
        return result


class NoiseModel:
    """Makes the NoiseWeights of an evaluator's residuals at each state."""

    def __init__(self, evaluator: Evaluator, scales: Scales) -> None:
        self._evaluator, self._scales = evaluator, scales
        self.held: dict[Residual, np.ndarray] = {}
        """A noise that follows the values of these residuals is that of the values here."""

        self._stated: dict[Residual, WorkingResponse] = {}
        """Of the residuals whose gains hold no unknown, so that only their `sds` change."""
        self._has_spreads = any(residual.kind == "spread" for residual in evaluator.spans)
        self.reweights = any(residual.likelihood.reweights for residual in evaluator.spans)

    def weigh(self, linearisation: Linearisation, hyperparameters: Hyperparameters) -> NoiseWeights:
        targets, fixed, relaxable, collocated = np.zeros((4, self._evaluator.size))
        one_sided = np.zeros(self._evaluator.size, bool)
        parts: dict[HyperparameterId, list[tuple[np.ndarray, np.ndarray]]] = {}
        noises, slacks = [], [0.0]
        curved, excess = [], 0.0
        for residual, cells, response in self.responses(linearisation, hyperparameters):
            span, likelihood = self._evaluator.spans[residual], residual.likelihood
            if likelihood.has_deviance and not hyperparameters.provisional:
                curved.append((residual, span, cells))
            if likelihood.reweights and not likelihood.one_sided:
                excess += np.sum(likelihood.loss(cells) - response.loss(cells.values))
            targets[span], fixed[span] = response.targets, response.fixed
            for key, factor in zip(residual.noise_keys, response.factors, strict=False):
                parts.setdefault(key, []).append((np.arange(span.start, span.stop), factor))
            if residual.kind == "measurement":
                noises.append(np.mean(1 / response.variances) ** -0.5 / cells.size)
            elif residual.kind == "collocation":
                slacks += [sd / cells.size for sd in response.sds]
                collocated[span] = cells.size
            one_sided[span] = residual.likelihood.one_sided
            if residual.is_exact or residual.kind in ("collocation", "inequality"):
                relaxable[span] = cells.size
        if self._scales.depth < 1:
            shares = self._local_shares(linearisation.state, hyperparameters)
            fixed, relaxable, collocated = (
                fixed * shares**2,
                relaxable * shares,
                collocated * shares,
            )
        noise = min(noises, default=0.0)
        fixed += (collocated * min(_HIDDEN_SHARE * max(noise, *slacks), _MOST_HIDDEN)) ** 2
        unnoticed = collocated * np.clip(_UNNOTICED_SHARE * noise, *_UNNOTICED_RANGE)
        rows = {key: np.concatenate([r for r, _ in found]) for key, found in parts.items()}
        factors = {key: np.concatenate([f for _, f in found]) for key, found in parts.items()}
        gaussian = targets, fixed, factors, rows, relaxable, one_sided, unnoticed
        return NoiseWeights(*gaussian, tuple(curved), float(excess))

    def _local_shares(self, state: State, hyperparameters: Hyperparameters) -> np.ndarray:
        """The terms of each collocated equation at each point, as a share of their usual size."""
        shares = np.ones(self._evaluator.size)
        for program, residuals, magnitudes in self._magnitudes:
            found = program.run(magnitudes, state, hyperparameters)[0]
            for residual, terms in zip(residuals, found, strict=True):
                share = on_rows(terms, residual) / self._scales.sizes[residual.subject].spread
                share = np.nan_to_num(share, nan=1.0, posinf=1.0)
                shares[self._evaluator.spans[residual]] = np.maximum(share, self._scales.depth)
        return shares

    @cached_property
    def _magnitudes(self) -> list[tuple[BlockProgram, list[Residual], Program]]:
        return [
            (program, own, Program([magnitude(residual.expression) for residual in own]))
            for program in self._evaluator.block_programs
            if (own := [r for r in program.block.residuals if r.kind == "collocation"])
        ]

    def responses(
        self, linearisation: Linearisation, hyperparameters: Hyperparameters
    ) -> Iterator[tuple[Residual, Cells, WorkingResponse]]:
        previous = np.zeros(0)
        for program in self._evaluator.block_programs:
            for residual in program.block.residuals:
                size = self._scales.sizes[residual.subject].spread
                stated = self._stated_at(program, residual, linearisation.state, hyperparameters)
                values = linearisation.values[self._evaluator.spans[residual]]
                details = residual.trials, residual.censored, self.held.get(residual, values)
                cells, likelihood = (
                    Cells(values, stated, size, previous, *details),
                    residual.likelihood,
                )
                response = (
                    likelihood.provisional_response(cells)
                    if hyperparameters.provisional
                    else likelihood.working_response(cells)
                )
                if self._has_spreads:
                    previous = response.squared_errors(values)
                yield residual, cells, response

    def _stated_at(
        self,
        program: BlockProgram,
        residual: Residual,
        state: State,
        hyperparameters: Hyperparameters,
    ) -> WorkingResponse:
        if known := self._stated.get(residual):
            sds = tuple(hyperparameters.values[key] for key in residual.noise_keys)
            if sds != known.sds:
                self._stated[residual] = WorkingResponse(
                    known.targets, known.fixed, sds, known.factors
                )
            return self._stated[residual]
        formulas = [source.gain for source in residual.sources]
        gains = program.run(Program(formulas), state, hyperparameters)[0] if formulas else []
        floor = _floor(residual)
        if residual.noise.distribution == "gaussian":
            floor *= self._scales.sizes[residual.subject].spread
        stated = stated_response(
            residual, hyperparameters, [on_rows(g, residual) for g in gains], floor
        )
        if not calls(*formulas) and program.block.inputs.keys() >= set(symbols(*formulas)):
            self._stated[residual] = stated
        return stated


def stated_response(
    residual: Residual, hyperparameters: Hyperparameters, gains: list[np.ndarray], floor: float
) -> WorkingResponse:
    """A residual's targets and noise, were it Gaussian. `gains` are those of its sources."""
    factors = dict.fromkeys(residual.noise_keys, np.zeros(len(residual.rows)))
    for source, gain in zip(residual.sources, gains, strict=True):
        factors[source.key] = factors[source.key] + gain**2
    return WorkingResponse(
        np.broadcast_to(residual.target, len(residual.rows)),
        np.broadcast_to(floor**2 + np.square(residual.deviations), len(residual.rows)),
        tuple(hyperparameters.values[key] for key in factors),
        tuple(factors.values()),
    )


def _floor(residual: Residual) -> float:
    """The least deviation, as a share of the residual's size."""
    if residual.kind == "collocation":
        return _TRAJECTORY_FLOOR
    if not residual.is_exact:
        return _NOISY_FLOOR
    return _INEQUALITY_FLOOR if residual.likelihood.one_sided else _EXACT_FLOOR
