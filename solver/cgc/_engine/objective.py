"""The loss Σ ‖f‖² + Σ (residual / deviation)², and how it is linearised."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from cgc._engine.curves import Basis
from cgc._engine.evaluator import Evaluator
from cgc._engine.features import Features
from cgc._engine.magnitudes import Magnitudes
from cgc._engine.noise import NoiseModel
from cgc._engine.problem import Block, Piece, Problem
from cgc._engine.regression import Regression
from cgc._engine.routes import Router
from cgc._engine.sparse.nodal import Nodal
from cgc._engine.splines import Splines
from cgc._engine.state import Settings, State
from cgc._engine.unknowns import Unknowns


class Objective:
    """The loss on some blocks. Functions that are `frozen` stay as they are, and so do the
    constants if `frozen` names them. `precise` asks for features that lose nothing measurable.
    The inputs of the functions that are `still` will not move, even where they are unknown."""

    def __init__(
        self,
        problem: Problem,
        blocks: Sequence[Block],
        magnitudes: Magnitudes,
        splines: Mapping[Piece, Splines],
        route: str = "auto",
        precise: bool = False,
        frozen: Collection[str] = (),
        still: Collection[Piece] = (),
    ) -> None:
        self.problem, self.magnitudes = problem, magnitudes
        self.evaluator = evaluator = Evaluator(problem, blocks)
        evaluator.moving -= set(still)
        self.noise = NoiseModel(evaluator, magnitudes)
        pieces = [piece for piece in evaluator.pieces if piece.function not in frozen]
        self.splines = {
            p: splines[p].moved(evaluator.fixed_sites(p)) for p in pieces if p in splines
        }
        self.unknowns = Unknowns(problem, magnitudes, frozen)
        self.pieces = [piece for piece in pieces if piece not in splines]
        """The Gaussian processes that are solved for."""
        local = problem.latents + sum(basis.size for basis in self.splines.values())
        self._router = Router(evaluator, self.pieces, route, precise, local)

    @cached_property
    def is_quadratic(self) -> bool:
        return self.evaluator.is_linear and not self.noise.reweights

    def regression(self, state: State, settings: Settings) -> Regression:
        """The linearised problem, with the functions carried onto bases that suit their inputs."""
        state = self._onto(state, self.splines)
        linearisation = self.evaluator.linearise(state, settings)
        weighing = self.noise.weigh(linearisation, settings)
        bases, state = self._router.bases(linearisation, weighing, settings)
        if state is not linearisation.state:
            linearisation = replace(linearisation, state=state)
        carried = self._onto(state, bases)
        if carried is not state and not self.evaluator.is_linear:
            # Projection keeps values, but may change the slope in an unknown input.
            linearisation = self.evaluator.linearise(carried, settings)
            for piece in self.evaluator.moving & set(bases):
                basis = bases[piece]
                assert isinstance(basis, Features)
                bases[piece] = basis.moved(linearisation.terms[piece].sites)
                carried.curves[piece] = replace(carried.curves[piece], basis=bases[piece])
        else:
            linearisation = replace(linearisation, state=carried)
        return Regression(linearisation, weighing, settings, bases | self.splines, self.unknowns)

    def resettled(self, model: Regression, settings: Settings) -> Regression:
        """The same linearised problem under other settings."""
        linearisation, weighing = model.linearisation, model.weighing
        bases, _ = self._router.bases(linearisation, weighing, settings)
        return Regression(linearisation, weighing, settings, bases | self.splines, self.unknowns)

    @staticmethod
    def _onto(state: State, bases: Mapping[Piece, Basis]) -> State:
        changed = {
            piece: basis.project(state.curves[piece])
            for piece, basis in bases.items()
            if isinstance(basis, Features | Splines | Nodal)
            and state.curves[piece].basis is not basis
        }
        return replace(state, curves=state.curves | changed) if changed else state
