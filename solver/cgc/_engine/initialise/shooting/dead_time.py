"""Delayed inputs for the observer, which takes all runs and all guesses of a delay at once."""

from typing import Any

import numpy as np

from cgc._algebra.expression import Expr, select, substitute, symbol
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.dead_time import END, START, delays, with_records

_PLACE = "place of the run"


def across_runs(compiled: CompiledProblem, runs: list[int], formula: Expr) -> Expr:
    """The formula in which each of the `runs` reads its own record. It needs `step_inputs`."""
    found: dict[Expr, Expr] = {}
    for node in delays(formula):
        for place, run in enumerate(runs):
            own = with_records(compiled.system, compiled.run(run), node, means=True)
            found[node] = select(symbol((_PLACE, place)), own, found.get(node, own))
    return substitute([formula], found)[0]


def step_inputs(times: np.ndarray) -> dict[Any, np.ndarray]:
    """By step and run, as `times` are. Each step feels the mean of a held input over its length."""
    starts = np.concatenate([2 * times[:1] - times[1:2], times[:-1]])
    flags = np.broadcast_to(np.eye(times.shape[1])[:, None], (times.shape[1], *times.shape))
    return {START: starts, END: times} | {(_PLACE, k): flag for k, flag in enumerate(flags)}
