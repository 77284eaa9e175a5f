"""The objective of a composition: shared bases, a held gauge, and a step that suits its size."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from cgc._engine.bases.basis import Basis
from cgc._engine.bases.pivoted_cholesky import Features
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, Problem, ProcessId
from cgc._engine.linearise.gauge import Pin, pin_latent_map, with_free_priors, with_pins
from cgc._engine.linearise.jacobians import Evaluator, Linearisation
from cgc._engine.linearise.noise_model import NoiseWeights
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective
from cgc._engine.step.shared_features import at_sites, shared_features, sharing, siblings
from cgc._engine.step.solvers.block_cg import BlockCGSolver
from cgc._engine.step.solvers.solver import LinearSolver

DENSE_WORK, _DENSE_ENTRIES = 2e9, 4e6
"""The most that rows · columns² and rows · columns may be for an exact step: about 2e9
multiplications, on a Jacobian of 32 MB."""
_FEWEST_ALLOWED = 250
"""However many rows there are, a function may have this many features. Fewer would limit what it
can fit, so the step becomes iterative instead."""
_LEFT_OUT = 1e-3
"""The share of a row's noise variance that features may leave out: 3 % of its deviation."""
_ROOM_SHARE = 0.9
"""Of the columns that an exact step allows, for one function. The rest is left for the others."""


class _PinnedEvaluator(Evaluator):
    """The residuals of the blocks, and then those of the `pins`."""

    def __init__(self, problem: Problem, blocks: Sequence[Block]) -> None:
        super().__init__(problem, blocks)
        self.unpinned, self.pins = self.size, list[Pin]()

    def hold(self, pins: Sequence[Pin]) -> None:
        self.pins += pins
        self.size += sum(len(pin.targets) for pin in pins)

    def values(self, state: State, hyperparameters: Hyperparameters) -> np.ndarray:
        state = sharing(state)
        values = super().values(state, hyperparameters)[: self.unpinned]
        return np.concatenate([values, *(pin.residuals(state) for pin in self.pins)])

    def linearise(self, state: State, hyperparameters: Hyperparameters) -> Linearisation:
        found = with_pins(super().linearise(sharing(state), hyperparameters), self.pins)
        return replace(found, state=state)


class CompositionObjective(Objective):
    """Every function has a basis of features. The `latent_maps` keep their gauge in `state`."""

    def __init__(
        self,
        compiled: CompiledProblem,
        blocks: Sequence[Block],
        state: State,
        hyperparameters: Hyperparameters,
        frozen: Collection[str] = (),
        latent_maps: Collection[str] = (),
        held: Collection[str] = (),
    ) -> None:
        blocks = blocks if frozen else [with_free_priors(compiled, block) for block in blocks]
        evaluator = _PinnedEvaluator(compiled.problem, blocks)
        super().__init__(compiled, evaluator, {}, "weights", False, frozen, held)
        if maps := [process for process in self.processes if process.function in latent_maps]:
            terms = evaluator.linearise(state, hyperparameters).terms
            for group in siblings(maps, terms):
                points = np.vstack([site.points for site in terms[group[0]].sites])
                level = hyperparameters.offsets[group[0].function] > 0
                evaluator.hold(pin_latent_map(group, points, state, level))
        self._pinned = slice(evaluator.unpinned, None)
        self._sizes = np.zeros(evaluator.size)
        for residual, span in evaluator.spans.items():
            if residual.kind in ("measurement", "equation", "inequality"):
                self._sizes[span] = compiled.scales.sizes[residual.subject].spread
        rows = max(evaluator.size, 1)
        self._room = min(np.sqrt(DENSE_WORK / rows), _DENSE_ENTRIES / rows)
        self._solver: type[LinearSolver] | None = None

    @property
    def is_iterative(self) -> bool:
        """Once true it stays true, so that successive evidences use the same approximation."""
        return self._solver is not None

    def linear_model(self, state: State, hyperparameters: Hyperparameters) -> LinearModel:
        rows = self.evaluator.linearise(state, hyperparameters)
        weights = self._weigh(rows, hyperparameters)
        bases, carried, projected = self._bases(rows, weights, hyperparameters)
        if projected and not self.evaluator.is_linear:
            # Projection keeps values, but may change the slope in an unknown input.
            rows = self.evaluator.linearise(carried, hyperparameters)
            bases, carried, _ = self._bases(rows, weights, hyperparameters, keep=True)
        if sum(basis.size for basis in bases.values()) > self._room:
            self._solver = BlockCGSolver
        rows = replace(rows, state=carried)
        return self._model(rows, weights, hyperparameters, bases, self._solver)

    def with_hyperparameters(
        self, model: LinearModel, hyperparameters: Hyperparameters
    ) -> LinearModel:
        rows = model.linearisation
        bases, carried, _ = self._bases(rows, model.noise_weights, hyperparameters)
        if self.is_iterative:
            # An iterative solve is much shorter from the present functions than from zero.
            rows = replace(rows, state=carried)
        return self._model(rows, model.noise_weights, hyperparameters, bases, self._solver)

    def _weigh(self, rows: Linearisation, hyperparameters: Hyperparameters) -> NoiseWeights:
        """The homotopy relaxes noisy rows too, since a small noise is as ill-conditioned as
        none."""
        weights = self.noise.weigh(rows, hyperparameters)
        weights.fixed[self._pinned] = 1.0
        return replace(weights, relaxable=self._sizes)

    def _bases(
        self,
        rows: Linearisation,
        noise_weights: NoiseWeights,
        hyperparameters: Hyperparameters,
        keep: bool = False,
    ) -> tuple[dict[ProcessId, Basis], State, bool]:
        """The bases, the state on them, and whether that took a projection."""
        precision = ~noise_weights.one_sided / noise_weights.variances(hyperparameters)
        bases: dict[ProcessId, Basis] = {}
        functions, projected, before = dict(rows.state.functions), False, sharing(rows.state)
        for group in siblings(self.processes, rows.terms):
            weight = np.sum([rows.terms[p].squared.T @ precision for p in group], axis=0)
            basis = shared_features(
                [functions[process] for process in group],
                hyperparameters.covariance(group[0].function),
                rows.terms[group[0]].sites,
                np.full(len(weight), np.inf) if keep else _LEFT_OUT / (weight + 1e-300),
                max(int(_ROOM_SHARE * self._room / len(group)), _FEWEST_ALLOWED),
            )
            for process in group:
                old = functions[process].basis
                bases[process] = own = at_sites(basis, rows.terms[process].sites)
                if isinstance(old, Features) and old.span is basis.span:
                    functions[process] = replace(functions[process], basis=own)
                else:
                    functions[process], projected = own.project(before.functions[process]), True
        return bases, replace(rows.state, functions=functions), projected
