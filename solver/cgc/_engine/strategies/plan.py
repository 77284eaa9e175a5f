"""The whole search for an estimate: starts, fits and refinement."""

from collections.abc import Collection
from dataclasses import replace

from cgc._algebra.expression import symbols
from cgc._diagram.document import Options
from cgc._engine.bases.basis import KernelBasis
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.hyperparameters.composition_priors import suit_composition
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.hyperparameters.other_criteria import CRITERIA
from cgc._engine.hyperparameters.priors import Defaults
from cgc._engine.initialise.cold import first_state, latent_ranges
from cgc._engine.initialise.composition import forward
from cgc._engine.optimise.per_row_lm import solve_rows
from cgc._engine.step.composition_estimate import CompositionEstimate, as_composition
from cgc._engine.step.estimate import Estimate, Stage
from cgc._engine.strategies.alternate import Fitting
from cgc._engine.strategies.composition import solve_composition
from cgc._engine.strategies.mesh_refinement import refine
from cgc._engine.strategies.multistart import try_other_starts
from cgc._engine.strategies.pde_coefficient import sensor_blocks, solve_inverse
from cgc._engine.strategies.time_marching import march, measured_grids


class Search:
    """`run` yields after every iteration, and returns the best estimate.

    A prediction keeps all that `trained` recovered, but for the names in `refit`.
    """

    def __init__(
        self,
        compiled: CompiledProblem,
        options: Options,
        trained: Estimate | None = None,
        refit: Collection[str] = (),
    ) -> None:
        self._compiled, self._budget, self._trained = compiled, options.max_iterations, trained
        self._criterion = options.learning
        grids = compiled.first_grids()
        defaults = Defaults(compiled, compiled.collocation(grids))
        hyperparameters = defaults.hyperparameters()
        self._defaults = (
            defaults if trained is None and defaults.any_unset(hyperparameters) else None
        )
        state = first_state(compiled, hyperparameters, compiled.splines(grids))
        self.start = Estimate(compiled, grids, state, hyperparameters, options.route)
        if trained:
            self.start = _inherit(self.start, trained, refit)
        if trained is None or isinstance(trained, CompositionEstimate):
            self.start = as_composition(self.start)
        if isinstance(self.start, CompositionEstimate) and not trained:
            self.start, self._defaults = suit_composition(self.start, self._defaults)

    def run(self) -> Stage:
        if isinstance(self.start, CompositionEstimate) and self._trained is None:
            best = yield from solve_composition(self.start, self._defaults, self._budget)
        else:
            best = yield from self._fit()
        if self._defaults is None or not best.converged:
            return best
        if self._criterion != "evidence":
            fitting = Fitting(best, self._defaults, self._budget)
            return (yield from fitting.relearn(CRITERIA[self._criterion]))
        # A composition has no model here: other settings would only move it along its gauge.
        if best.model is None:
            return best
        return replace(
            best, hyperparameter_draws=Learner(self._defaults).hyperparameter_draws(best.model)
        )

    def _fit(self) -> Stage:
        start = self.start
        start = yield from self._seed_latents(
            forward(start) if isinstance(start, CompositionEstimate) else start
        )
        seeded = self._trained is None and any(
            isinstance(c.basis, KernelBasis) and c.weights.any()
            for c in start.state.functions.values()
        )
        if self._compiled.splines(start.grids):
            start = replace(start, grids=measured_grids(start))
        objective = start.objective(precise=self._defaults is None)
        if self._defaults and (sensors := sensor_blocks(start, self._defaults)):
            best = yield from solve_inverse(start, self._defaults, sensors, self._budget)
        else:
            fitting = Fitting(start, self._defaults, self._budget, objective=objective)
            best = yield from fitting.run(seeded)
            best = yield from try_other_starts(start, best, objective, self._defaults, self._budget)
        if any(len(best.grids[key]) < len(grid) for key, grid in self.start.grids.items()):
            best = yield from march(best, self.start.grids, self._budget)
        if best.grids:
            best = yield from refine(best, self._defaults, self._budget)
        return best

    def _seed_latents(self, start: Estimate) -> Stage:
        """Fit the rows that have no free latent, then place the others' latents by that fit."""
        compiled = self._compiled
        held = {b: symbols(*(r.expression for r in b.residuals)) for b in compiled.problem.blocks}
        guessed = [block for block, names in held.items() if set(block.free) & set(names)]
        plain = [block for block in held if block not in guessed and block.residuals]
        if guessed and plain and self._trained is None:
            fitting = Fitting(
                start, self._defaults, self._budget, "starting", start.objective(plain)
            )
            yield from fitting.approach()
            start = replace((yield from fitting.descend(0.1, 30)), model=None, converged=False)
        state = start.state
        for block in guessed:
            names = [name for name in block.latents if name in held[block]]
            ranges = latent_ranges(self._trained.compiled if self._trained else compiled)
            given = start.hyperparameters, compiled.scales, ranges
            state = solve_rows(compiled.problem, block, block.residuals, names, state, *given).state
        return replace(start, state=state)


def _inherit(start: Estimate, trained: Estimate, refit: Collection[str]) -> Estimate:
    system = start.compiled.system
    frozen = frozenset([*system.functions, *system.constants]) - set(refit)
    learned = {key[:2]: value for key, value in reversed(trained.hyperparameters.values.items())}
    values = {
        key: learned.get(key[:2], value) for key, value in start.hyperparameters.values.items()
    }
    hyperparameters = replace(
        trained.hyperparameters, values=values | trained.hyperparameters.values
    )
    kept = {p: function for p, function in trained.state.functions.items() if p.function in frozen}
    state = replace(
        start.state, constants=trained.state.constants, functions=start.state.functions | kept
    )
    return replace(start, state=state, hyperparameters=hyperparameters, frozen=frozen)
