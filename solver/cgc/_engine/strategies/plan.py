"""The plan of a solve: the strategies that its traits call for, run within one budget."""

from collections.abc import Collection, Generator
from dataclasses import dataclass, field, replace
from typing import TypeVar

from cgc._diagram.document import Options
from cgc._engine.checks.check import FreshRows, Verdict
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.composition_structure import find_composition
from cgc._engine.compile.hopeless import refuse_hopeless
from cgc._engine.hyperparameters.composition_priors import suit_composition
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.hyperparameters.initial_values import first_hyperparameters
from cgc._engine.hyperparameters.natural_scales import NaturalScales
from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.initialise.cold import first_state
from cgc._engine.initialise.warm import frozen_start, warm_start
from cgc._engine.meshes.registry import Meshes
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import ALTERNATE, RESUME, learn_to_convergence
from cgc._engine.strategies.by_distance import BY_DISTANCE
from cgc._engine.strategies.centring import CENTRE
from cgc._engine.strategies.composition import COMPOSITION
from cgc._engine.strategies.data_starts import DATA_STARTS, TIDY
from cgc._engine.strategies.exact_equations import EXACT_EQUATIONS
from cgc._engine.strategies.fields.solve import SOLVE_FIELDS
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.mesh_refinement import REFINE
from cgc._engine.strategies.multistart import MULTISTART
from cgc._engine.strategies.other_criterion import OTHER_CRITERION
from cgc._engine.strategies.pde_coefficient import PDE_COEFFICIENT
from cgc._engine.strategies.retune import retune, retuned
from cgc._engine.strategies.rivals import Rival, find_rivals
from cgc._engine.strategies.scan_delays import SCAN_DELAYS
from cgc._engine.strategies.second_opinion import second_opinion
from cgc._engine.strategies.seed_latents import SEED_LATENTS
from cgc._engine.strategies.stage import Budget, Progress, Search, Stage, Strategy
from cgc._engine.strategies.subsample import SUBSAMPLE
from cgc._engine.strategies.time_marching import BRIDGE_GAPS, CUT_TAILS, EXTEND_TAILS
from cgc._engine.strategies.traits import find_traits

_Result = TypeVar("_Result")

STARTS = [SEED_LATENTS, CUT_TAILS, SCAN_DELAYS, DATA_STARTS]
"""All that apply prepare the start."""
FITS = [SOLVE_FIELDS, COMPOSITION, PDE_COEFFICIENT, SUBSAMPLE, EXACT_EQUATIONS, ALTERNATE]
"""The first that applies makes the first fit."""
OTHER_STARTS = [BRIDGE_GAPS, MULTISTART, RESUME]
POLISHES = [BY_DISTANCE, OTHER_CRITERION, TIDY, CENTRE]
"""These leave the mesh in time as it is."""
FINISHES = [EXTEND_TAILS, REFINE, *POLISHES]
"""All that apply follow, in this order. Then comes the second opinion."""


@dataclass(frozen=True)
class Outcome:
    """An estimate, and how it came about."""

    estimate: Estimate
    traits: tuple[str, ...] = ()
    stages: dict[str, int] = field(default_factory=dict)
    """The iterations of each strategy that spent any."""
    verdicts: tuple[Verdict, ...] = ()
    rivals: tuple[Rival, ...] = ()


class Plan:
    """A prediction keeps all that `trained` recovered, but for the names in `refit`. A solve may
    start from an `earlier` estimate of a similar diagram."""

    def __init__(
        self,
        compiled: CompiledProblem,
        options: Options,
        trained: Estimate | None = None,
        refit: Collection[str] = (),
        earlier: Estimate | None = None,
        fresh_rows: FreshRows = lambda table, level: None,
    ) -> None:
        if trained is None:
            refuse_hopeless(compiled)
        start, priors = _cold_start(compiled, options.route)
        if trained:
            start, priors = frozen_start(start, trained, refit), None
        if trained is None or trained.composition:
            start = replace(start, composition=find_composition(compiled))
        if start.composition and trained is None:
            start, priors = suit_composition(start, start.composition, priors)
        self.start = warm_start(start, earlier) if earlier and earlier.converged else start
        self.traits = find_traits(self.start, priors, options.learning, trained is not None)
        self._retuned = earlier and retuned(start, priors, earlier)
        budget = Budget(options.max_iterations)
        self._search = Search(self.start, priors, budget, options.learning, trained)
        self._fresh_rows = fresh_rows
        self._stages: dict[str, int] = {}

    def outcome(self, estimate: Estimate) -> Outcome:
        """That of the plan so far."""
        return Outcome(estimate, tuple(self.traits.names), dict(self._stages))

    def run(self) -> Generator[Progress, None, Outcome]:
        search, best = self._search, self.start
        for strategy in self._chosen(STARTS):
            best = yield from self._counted(strategy.name, strategy.run(search, best))
        search = replace(search, start=best)
        strategies = [self._chosen(FITS)[0], *self._chosen(OTHER_STARTS + FINISHES)]
        if self._retuned:
            kept = yield from self._counted("retune", retune(search, self._retuned))
            if kept.converged:
                best, strategies = kept, self._chosen(POLISHES)
        for strategy in strategies:
            best = yield from self._counted(strategy.name, strategy.run(search, best))
        best, verdicts = yield from self._checked(search, best)
        rivals: tuple[Rival, ...] = ()
        if self.traits.may_have_rivals and all(verdict.passed for verdict in verdicts):
            winner, rivals = yield from self._counted("seek rivals", find_rivals(search, best))
            if winner is not best:
                again = learn_to_convergence(Fitting(winner, search.priors, search.budget))
                best, verdicts = yield from self._checked(
                    search, (yield from self._counted("seek rivals", again))
                )
        return replace(self.outcome(self._with_draws(best)), verdicts=verdicts, rivals=rivals)

    def _checked(
        self, search: Search, best: Estimate
    ) -> Generator[Progress, None, tuple[Estimate, tuple[Verdict, ...]]]:
        return self._counted(
            "second opinion", second_opinion(search, best, self._fresh_rows, self._fit_again)
        )

    def _fit_again(self, search: Search) -> Stage:
        """From a check's own start. Shooting would forget that start, and repeat itself."""
        best = search.start
        fits = [each for each in self._chosen(FITS) if each is not EXACT_EQUATIONS]
        for strategy in [fits[0], *self._chosen(FINISHES)]:
            best = yield from strategy.run(search, best)
        return best

    def _chosen(self, strategies: list[Strategy]) -> list[Strategy]:
        return [strategy for strategy in strategies if strategy.applies(self.traits)]

    def _counted(
        self, name: str, stage: Generator[Progress, None, _Result]
    ) -> Generator[Progress, None, _Result]:
        before = self._search.budget.left
        result = yield from stage
        if spent := before - self._search.budget.left:
            self._stages[name] = self._stages.get(name, 0) + spent
        return result

    def _with_draws(self, best: Estimate) -> Estimate:
        """A composition has no model here: other hyperparameters would only move its gauge."""
        priors = self._search.priors
        if priors is None or best.model is None or self.traits.other_criterion:
            return best
        draws = Learner(priors.over(best.input_ranges)).hyperparameter_draws(best.model)
        return replace(best, hyperparameter_draws=draws)


def _cold_start(compiled: CompiledProblem, route: str) -> tuple[Estimate, Priors | None]:
    meshes = Meshes.first(compiled)
    blocks = [*compiled.problem.blocks, *meshes.blocks, *compiled.added_blocks]
    natural = NaturalScales(compiled, blocks)
    hyperparameters, priors = first_hyperparameters(natural), Priors(natural, natural.ranges)
    state = first_state(compiled, hyperparameters, meshes)
    start = Estimate(compiled, meshes, state, hyperparameters, route)
    return start, priors if priors.any_unset(hyperparameters) else None
