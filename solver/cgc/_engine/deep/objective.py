"""The objective of a composition: shared bases, a held gauge, and a step that suits its size."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from cgc._engine.curves import Basis
from cgc._engine.deep.blockwise import BlockRegression
from cgc._engine.deep.gauge import Pin, pin_chart, with_free_priors, with_pins
from cgc._engine.deep.sharing import at_sites, shared_features, sharing, siblings
from cgc._engine.evaluator import Evaluator, Linearisation
from cgc._engine.features import Features
from cgc._engine.noise import Weighing
from cgc._engine.objective import Objective
from cgc._engine.problem import Block, Piece, Problem
from cgc._engine.regression import Regression
from cgc._engine.setup import Setup
from cgc._engine.state import Settings, State

DENSE_WORK, _DENSE_ENTRIES = 2e9, 4e6
"""The most that rows · columns² and rows · columns may be for an exact step."""
_FEWEST_ALLOWED = 250
"""However many rows there are, a function may have this many features."""
_LEFT_OUT = 1e-3
"""The share of a row's noise variance that features may leave out."""


class _Evaluator(Evaluator):
    """The residuals of the blocks, and then those of the `pins`."""

    def __init__(self, problem: Problem, blocks: Sequence[Block]) -> None:
        super().__init__(problem, blocks)
        self.unpinned, self.pins = self.size, list[Pin]()

    def hold(self, pins: Sequence[Pin]) -> None:
        self.pins += pins
        self.size += sum(len(pin.targets) for pin in pins)

    def values(self, state: State, settings: Settings) -> np.ndarray:
        state = sharing(state)
        values = super().values(state, settings)[: self.unpinned]
        return np.concatenate([values, *(pin.gaps(state) for pin in self.pins)])

    def linearise(self, state: State, settings: Settings) -> Linearisation:
        found = with_pins(super().linearise(sharing(state), settings), self.pins)
        return replace(found, state=state)


class DeepObjective(Objective):
    """Every function is features. The `charts` keep the gauge that they have in `state`."""

    def __init__(
        self,
        setup: Setup,
        blocks: Sequence[Block],
        state: State,
        settings: Settings,
        frozen: Collection[str] = (),
        charts: Collection[str] = (),
    ) -> None:
        blocks = blocks if frozen else [with_free_priors(setup, block) for block in blocks]
        super().__init__(setup.problem, blocks, setup.magnitudes, {}, "weights", False, frozen)
        evaluator = _Evaluator(setup.problem, blocks)
        if held := [piece for piece in self.pieces if piece.function in charts]:
            terms = evaluator.linearise(state, settings).terms
            for group in siblings(held, terms):
                points = np.vstack([site.points for site in terms[group[0]].sites])
                level = settings.offsets[group[0].function] > 0
                evaluator.hold(pin_chart(group, points, state, level))
        self.evaluator = evaluator
        self.noise = type(self.noise)(evaluator, setup.magnitudes)
        self._pinned = slice(evaluator.unpinned, None)
        self._sizes = np.zeros(evaluator.size)
        for residual, span in evaluator.spans.items():
            if residual.kind in ("measurement", "equation", "inequality"):
                self._sizes[span] = setup.magnitudes.sizes[residual.subject].spread
        rows = max(evaluator.size, 1)
        self._room = min(np.sqrt(DENSE_WORK / rows), _DENSE_ENTRIES / rows)
        self.is_large = False
        """Once the exact step has been too large it stays so, which keeps evidences comparable."""

    def regression(self, state: State, settings: Settings) -> Regression:
        linearisation = self.evaluator.linearise(state, settings)
        weighing = self._weigh(linearisation, settings)
        bases, carried, projected = self._bases(linearisation, weighing, settings)
        if projected and not self.evaluator.is_linear:
            # Projection keeps values, but may change the slope in an unknown input.
            linearisation = self.evaluator.linearise(carried, settings)
            bases, carried, _ = self._bases(linearisation, weighing, settings, keep=True)
        width = sum(basis.size for basis in bases.values())
        self.is_large |= width > self._room
        return self._model(replace(linearisation, state=carried), weighing, settings, bases)

    def resettled(self, model: Regression, settings: Settings) -> Regression:
        linearisation = model.linearisation
        bases, carried, _ = self._bases(linearisation, model.weighing, settings)
        if self.is_large:
            # An iterative solve is much shorter from the present functions than from zero.
            linearisation = replace(linearisation, state=carried)
        return self._model(linearisation, model.weighing, settings, bases)

    def _model(
        self, rows: Linearisation, weighing: Weighing, settings: Settings, bases: dict[Piece, Basis]
    ) -> Regression:
        kind = BlockRegression if self.is_large else Regression
        return kind(rows, weighing, settings, bases, self.unknowns)

    def _weigh(self, linearisation: Linearisation, settings: Settings) -> Weighing:
        """Looseness relaxes every row here: a small noise makes as narrow a valley as none."""
        weighing = self.noise.weigh(linearisation, settings)
        weighing.fixed[self._pinned] = 1.0
        return replace(weighing, loose=self._sizes)

    def _bases(
        self, rows: Linearisation, weighing: Weighing, settings: Settings, keep: bool = False
    ) -> tuple[dict[Piece, Basis], State, bool]:
        """The bases, the state on them, and whether that took a projection."""
        precision = ~weighing.one_sided / weighing.variances(settings)
        bases: dict[Piece, Basis] = {}
        curves, projected, before = dict(rows.state.curves), False, sharing(rows.state)
        for group in siblings(self.pieces, rows.terms):
            weight = np.sum([rows.terms[piece].squared.T @ precision for piece in group], axis=0)
            basis = shared_features(
                [curves[piece] for piece in group],
                settings.covariance(group[0].function),
                rows.terms[group[0]].sites,
                np.full(len(weight), np.inf) if keep else _LEFT_OUT / (weight + 1e-300),
                max(int(0.9 * self._room / len(group)), _FEWEST_ALLOWED),
            )
            for piece in group:
                old = curves[piece].basis
                bases[piece] = own = at_sites(basis, rows.terms[piece].sites)
                if isinstance(old, Features) and old.span is basis.span:
                    curves[piece] = replace(curves[piece], basis=own)
                else:
                    curves[piece], projected = own.project(before.curves[piece]), True
        return bases, replace(rows.state, curves=curves), projected
