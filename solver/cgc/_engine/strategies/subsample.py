"""Learn on a part of a very large problem, which is nearly as good and far cheaper."""

from dataclasses import replace

import numpy as np

from cgc._engine.compile.problem import Block
from cgc._engine.hyperparameters.exact_data import is_resolved
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import (
    final_descent,
    first_fitting,
    fit_from_cold,
    learn_to_convergence,
)
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.stage import Search, Stage, Strategy
from cgc._engine.strategies.traits import enough_rows, function_inputs, takes_derivatives
from cgc._engine.strategies.tuning import TUNING

_CLUSTERS, _IN_A_CLUSTER = 6, 375
"""Half of a map's sample."""
_MOST_CLUSTERED_INPUTS = 3
"""With more, the nearest rows are hardly nearer than any others."""
_RELAXED, _RELAXED_STEPS = 3e-3, 10
"""The rest of each trajectory starts through its data, and is drawn to its equations by these."""
_CLEAR_GAIN, _GAIN_PER_ROW, _ROUNDS = 2.0, 1e-5, 3
"""On all the rows a step of learning is costly, so few are taken, and only for a clear gain."""


def fit_by_size(fitting: Fitting, seeded: bool = False) -> Stage:
    """A fit from a cold start, which learns on a part of the rows first if they are many."""
    start, objective = fitting.start, fitting.objective
    if fitting.learner is None or (enough := enough_rows(start)) is None:
        return (yield from fit_from_cold(fitting, seeded))
    part, blocks = _beginnings(start, enough) if start.grids else (start, _samples(start, enough))
    small = Fitting(part, fitting.priors, fitting.budget, objective=part.objective(blocks))
    first = yield from fit_from_cold(small, seeded)
    whole = {process: start.state.functions[process] for process in objective.mesh_bases}
    fitting.learner.priors = fitting.learner.priors.over(first.input_ranges)
    state = replace(first.state, functions=first.state.functions | whole)
    fitting.optimiser.restart(first.hyperparameters, state)
    if whole:
        fitting.relax(_RELAXED)
        yield from fitting.descend(TUNING.coarse, _RELAXED_STEPS)
        fitting.relax(0.0)
    if not objective.evaluator.processes:
        return (yield from learn_to_convergence(fitting))
    if first.model is None or not is_resolved(fitting.learner.priors, first.model):
        tolerance = max(_CLEAR_GAIN, _GAIN_PER_ROW * objective.evaluator.size)
        yield from fitting.learn(tolerance, _ROUNDS)
    return (yield from final_descent(fitting))


def _beginnings(start: Estimate, enough: int) -> tuple[Estimate, list[Block]]:
    share = enough / sum(len(block.rows) for block in start.compiled.problem.blocks)
    part = start.on_grids(
        {key: grid[: int(share * len(grid))] for key, grid in start.grids.items()}
    )
    return part, blocks_within(part)


def blocks_within(estimate: Estimate) -> list[Block]:
    """The rows up to the end of the estimate's grids."""
    parts = []
    for block in estimate.compiled.problem.blocks:
        early = np.ones(len(block.rows), bool)
        for (clock, run), grid in estimate.grids.items():
            if run == block.run and clock in block.inputs:
                early &= block.inputs[clock] <= grid[-1]
        parts.append(block if early.all() else block.on(np.flatnonzero(early)))
    return parts


def _samples(start: Estimate, enough: int) -> list[Block]:
    """Points where a derivative is taken resolve an equation, which clusters would not help."""
    blocks = start.compiled.problem.blocks
    inputs = [] if takes_derivatives(*blocks) else function_inputs(start)
    return [block.on(_sample(block, inputs, enough)) for block in blocks]


def _sample(block: Block, inputs: list[str], size: int) -> np.ndarray:
    """Rows from all over, and more in a few clusters along the `inputs`. Only clusters show the
    detail that lies between the other rows, which would else be taken for noise."""
    shuffled = np.random.default_rng(0).permutation(len(block.rows))
    columns = [block.inputs[name] for name in inputs if name in block.inputs]
    columns = [x / np.ptp(x) for x in columns if np.ptp(x)]
    if not 0 < len(columns) <= _MOST_CLUSTERED_INPUTS or len(shuffled) <= size:
        return np.sort(shuffled[:size])
    chosen = [shuffled[: size - _CLUSTERS * _IN_A_CLUSTER]]
    for centre in shuffled[:_CLUSTERS]:
        distances = np.sum([np.square(x - x[centre]) for x in columns], axis=0)
        chosen.append(np.argpartition(distances, _IN_A_CLUSTER)[:_IN_A_CLUSTER])
    return np.unique(np.concatenate(chosen))


def _run(search: Search, _: Estimate) -> Stage:
    return (yield from fit_by_size(*first_fitting(search)))


SUBSAMPLE = Strategy("learn on a sample", lambda t: t.many_rows and t.learning, _run)
