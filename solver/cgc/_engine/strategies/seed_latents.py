"""Starts for the latents that have neither a measurement nor a formula."""

from dataclasses import replace

from cgc._algebra.expression import symbols
from cgc._engine.initialise.cold import latent_ranges
from cgc._engine.initialise.composition import forward
from cgc._engine.optimise.per_row_lm import solve_rows
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import approach
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Search, Stage, Strategy
from cgc._engine.strategies.traits import Traits, has_free_latents
from cgc._engine.strategies.tuning import TUNING


def _applies(traits: Traits) -> bool:
    """A composition that is being fitted seeds its own."""
    return traits.prediction if traits.composition else traits.free_latents


def _run(search: Search, start: Estimate) -> Stage:
    """Fit the rows that have no free latent, then place the others' latents by that fit."""
    compiled, start = start.compiled, forward(start) if start.composition else start
    guessed = list(filter(has_free_latents, compiled.problem.blocks))
    plain = [b for b in compiled.problem.blocks if b not in guessed and b.residuals]
    if plain and search.trained is None:
        fitting = Fitting(start, search.priors, search.budget, "starting", start.objective(plain))
        yield from approach(fitting)
        start = (yield from fitting.descend(TUNING.close, TUNING.close_steps)).unsettled()
    state, ranges = start.state, latent_ranges((search.trained or start).compiled)
    given = start.hyperparameters, compiled.scales, ranges
    for block in guessed:
        used = symbols(*(residual.expression for residual in block.residuals))
        names = [name for name in block.latents if name in used]
        state = solve_rows(compiled.problem, block, block.residuals, names, state, *given).state
    return replace(start, state=state)


SEED_LATENTS = Strategy("seed latents", _applies, _run)
