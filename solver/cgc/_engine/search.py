"""The whole search for an estimate: starts, continuation, learning and refinement."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import symbols
from cgc._diagram.document import Options
from cgc._engine.defaults import Defaults
from cgc._engine.descent import Descent
from cgc._engine.learning import Learner
from cgc._engine.noise import is_exact
from cgc._engine.objective import Objective
from cgc._engine.problem import Block
from cgc._engine.regression import Regression
from cgc._engine.rowwise import solve_rows
from cgc._engine.setup import Grids, Setup
from cgc._engine.starts import first_state, latent_ranges, other_constants
from cgc._engine.state import Settings, State
from cgc._engine.trajectories import divide
from cgc._kernels.covariance import Site

_MOST_ROUNDS = 60
_MOST_INTERVALS = 20_000


@dataclass(frozen=True)
class Estimate:
    """A state with all that is needed to linearise there."""

    setup: Setup
    grids: Grids
    state: State
    settings: Settings
    route: str = "auto"
    frozen: frozenset[str] = frozenset()
    converged: bool = False
    resolved: bool = True
    """Whether more collocation points would change nothing."""
    model: Regression | None = field(default=None, repr=False)

    def objective(self, blocks: Sequence[Block] | None = None, precise: bool = False) -> Objective:
        setup = self.setup
        every = [
            *(setup.problem.blocks if blocks is None else blocks),
            *setup.collocation(self.grids),
        ]
        grids = setup.state_grids(self.grids)
        return Objective(
            setup.problem, every, setup.magnitudes, grids, self.route, precise, self.frozen
        )


class Progress(NamedTuple):
    stage: str
    share: float
    loss: float
    estimate: Estimate


Stage = Generator[Progress, None, Estimate]


class Search:
    """`run` yields after every iteration, and returns the best estimate."""

    def __init__(
        self,
        setup: Setup,
        options: Options,
        trained: Estimate | None = None,
        refit: Sequence[str] = (),
    ) -> None:
        self._setup, self._options, self._trained = setup, options, trained
        self._left = options.max_iterations
        grids = setup.first_grids()
        collocation = setup.collocation(grids)
        self._defaults = Defaults(setup, collocation)
        self._ranges = latent_ranges(trained.setup if trained else setup)
        settings = self._defaults.settings()
        self._stiff = {s.key for b in collocation for r in b.residuals for s in r.sources}
        state = first_state(setup, settings, setup.state_grids(grids))
        self.start = Estimate(setup, grids, state, settings, options.route)
        if trained:
            self.start = self._inherited(trained, refit)

    def _inherited(self, trained: Estimate, refit: Sequence[str]) -> Estimate:
        """The start of a prediction: all that was recovered is kept, but for `refit`."""
        start, system = self.start, self._setup.system
        frozen = frozenset([*system.functions, *system.constants]) - set(refit)
        learned = {key[:2]: value for key, value in reversed(trained.settings.values.items())}
        values = {
            key: value if key in self._stiff else learned.get(key[:2], value)
            for key, value in start.settings.values.items()
            if key.kind != "kernel"
        }
        values = trained.settings.values | values
        curves = start.state.curves | {
            p: c for p, c in trained.state.curves.items() if p.function in frozen
        }
        state = replace(start.state, constants=trained.state.constants, curves=curves)
        return replace(
            start, state=state, settings=replace(trained.settings, values=values), frozen=frozen
        )

    def _learner(self) -> Learner:
        return Learner(self._defaults, lambda key: self._trained is None or key in self._stiff)

    def run(self) -> Stage:
        start = yield from self._seed_latents(self.start)
        best = yield from self._fit(start)
        for other in self._other_starts(start, best):
            self._left = self._options.max_iterations
            rival = yield from self._fit(other, "trying another start")
            if self._score(rival) < self._score(best) - 0.5:
                best = rival
        self._left = self._options.max_iterations
        return (yield from self._refine(best)) if best.grids else best

    def _descend(
        self, descent: Descent, at: Estimate, stage: str, share: float, tolerance: float, limit: int
    ) -> Stage:
        def now() -> Estimate:
            model = descent.model if descent.converged else None
            return replace(
                at,
                state=descent.state,
                settings=descent.settings,
                converged=descent.converged,
                model=model,
            )

        for _ in descent.run(tolerance, min(limit, self._left)):
            self._left -= 1
            yield Progress(stage, share, descent.loss, now())
        return now()

    def _seed_latents(self, start: Estimate) -> Stage:
        """Fit the rows that have no free latent, then place the others' latents by that fit."""
        blocks = self._setup.problem.blocks
        guessed = [
            b for b in blocks if set(b.free) & set(symbols(*(r.expression for r in b.residuals)))
        ]
        plain = [block for block in blocks if block not in guessed and block.residuals]
        if not guessed:
            return start
        if plain and self._trained is None:
            loose = replace(start.settings, looseness=0.01)
            descent = Descent(start.objective(plain), start.state, loose)
            fitted = yield from self._descend(descent, start, "starting", 0.0, 0.1, 30)
            start = replace(start, state=fitted.state)
        state, problem = start.state, self._setup.problem
        for block in guessed:
            held = symbols(*(r.expression for r in block.residuals))
            names = [name for name in block.latents if name in held]
            given = start.settings, self._setup.magnitudes, self._ranges
            state = solve_rows(problem, block, block.residuals, names, state, *given).state
        return replace(start, state=state)

    def _fit(self, start: Estimate, stage: str = "solving") -> Stage:
        learner = self._learner()
        objective = start.objective(precise=not self._learns(start))
        descent = Descent(objective, start.state, start.settings)
        if self._needs_continuation(objective):
            for looseness in (1e-1, 1e-2, 1e-3, 1e-4):
                descent.resettle(replace(start.settings, looseness=looseness))
                yield from self._descend(descent, start, stage, 0.05, 0.1, 30)
            descent.resettle(start.settings)
        if self._learns(start):
            yield from self._learn(descent, start, learner)
        tolerance = 1e-7 if objective.evaluator.pieces else 1e-14
        return (yield from self._descend(descent, start, stage, 0.9, tolerance, self._left))

    def _learns(self, start: Estimate) -> bool:
        if self._trained is not None:
            return bool(self._stiff)
        residuals = [r for block in self._setup.problem.blocks for r in block.residuals]
        unset = any(source.sd is None for residual in residuals for source in residual.sources)
        kernels = start.settings.kernels.values()
        return (
            unset
            or bool(self._stiff)
            or any(p.given is None for k in kernels for p in k.parameters)
        )

    @staticmethod
    def _needs_continuation(objective: Objective) -> bool:
        """Exact equations make a narrow valley. Newton's full steps usually land in it, but not
        where inputs are unknown or inequalities come and go."""
        exact = [r for r in objective.evaluator.spans if is_exact(r) and r.kind != "spread"]
        unknown_inputs = objective.evaluator.moving & set(objective.pieces)
        return bool(exact) and (bool(unknown_inputs) or any(r.kind == "inequality" for r in exact))

    def _learn(self, descent: Descent, at: Estimate, learner: Learner) -> Iterator[Progress]:
        objective = descent.objective
        rough = 0.02 if objective.evaluator.pieces else 1e-7
        undecided = (
            [] if self._trained else list(dict.fromkeys(p.function for p in objective.pieces))
        )
        for done in range(_MOST_ROUNDS):
            share = 0.1 + 0.8 * (1 - 0.9**done)
            yield from self._descend(
                descent, at, "learning", share, 0.3 if done else 0.1, 6 if done else 30
            )
            model = first = descent.model
            if self._left <= 0 or not np.isfinite(descent.loss):
                return
            self._defaults.follow(model.linearisation)
            if not done:
                model = learner.shorten(objective, model)
            model = learner.improve(objective, model, 0.3 if undecided else rough) or model
            if model is first and undecided:
                for name in undecided:
                    model = learner.smoothness(objective, model, name)
                undecided = []
                if model is first:
                    model = learner.improve(objective, model, rough) or model
            if model is not first:
                descent.adopt(model)
            elif descent.converged:
                if objective.evaluator.pieces:
                    return
                yield from self._descend(descent, at, "learning", share, 1e-8, self._left)
                if (better := learner.improve(objective, descent.model, rough)) is None:
                    return
                descent.adopt(better)

    def _other_starts(self, start: Estimate, best: Estimate) -> Iterator[Estimate]:
        """A small fit of constants is so cheap that it always gets more starts. Anything else gets
        a few if it failed, or left a measurement largely unexplained."""
        if not self._setup.system.constants or self._trained:
            return
        objective = start.objective()
        if objective.evaluator.is_linear:
            return
        cheap = not objective.evaluator.pieces and objective.evaluator.size <= 5000
        if cheap or not best.converged or self._is_poor(best, objective):
            for state in other_constants(self._setup, start.state, 12 if cheap else 3):
                yield replace(start, state=state)

    def _is_poor(self, estimate: Estimate, objective: Objective) -> bool:
        values = objective.evaluator.values(estimate.state, estimate.settings)
        return any(
            np.std(values[span] - r.target) > 0.5 * self._setup.magnitudes.sizes[r.subject].spread
            for r, span in objective.evaluator.spans.items()
            if r.kind == "measurement" and len(r.rows) > 4
        )

    def _score(self, estimate: Estimate) -> float:
        """Lower is better. The constants' own volume is left out: it rewards degenerate fits."""
        model = estimate.model
        if model is None:
            return np.inf
        if model.bases:
            return self._learner().cost(model)
        return (model.fit + model.whitener.log_determinant) / 2

    def _refine(self, estimate: Estimate) -> Stage:
        """Halve the collocation intervals until that no longer changes the answer."""
        while estimate.model is not None:
            grids = {
                key: divide(grid, np.full(len(grid) - 1, 2)) for key, grid in estimate.grids.items()
            }
            limit = _MOST_INTERVALS if estimate.model.splines else 1000
            if sum(map(len, grids.values())) > limit:
                return replace(estimate, resolved=False)
            finer = replace(estimate, grids=grids)
            descent = Descent(finer.objective(), finer.state, finer.settings)
            finer = yield from self._descend(descent, finer, "refining", 0.95, 1e-3, 30)
            if finer.model is not None and _agree(estimate, finer):
                return (
                    yield from self._descend(descent, finer, "refining", 0.95, 1e-7, self._left)
                )
            yield from self._learn(descent, finer, self._learner())
            estimate = yield from self._descend(descent, finer, "refining", 0.95, 1e-7, self._left)
        return estimate


def _agree(coarse: Estimate, fine: Estimate) -> bool:
    """Whether the functions of time differ by little beside the noise of the data."""
    assert fine.model is not None
    noises = [
        value / fine.setup.magnitudes.sizes[key.name].spread
        for key, value in fine.settings.values.items()
        if key.kind == "noise" and key in fine.model.weighing.factors
    ]
    tolerance = np.clip(0.1 * min(noises, default=0.0), 1e-6, 3e-3)
    clocks = {(dynamics.clock,) for dynamics in fine.setup.dynamics}
    for piece in fine.model.bases:
        inputs = fine.setup.system.functions[piece.function].inputs
        if inputs in clocks:
            site = Site(fine.grids[inputs[0], piece.run or 0][:, None], ((0,),))
            old, new = (estimate.state.curves[piece].at(site, (0,)) for estimate in (coarse, fine))
            if np.std(new - old) > tolerance * (np.std(new) + 1e-3 * np.abs(new).max()):
                return False
    return True
