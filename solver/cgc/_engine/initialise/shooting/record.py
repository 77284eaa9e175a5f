"""The part of each run that is integrated: its steps in time, and its cells on those steps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import Expr, symbols
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.ode.inputs import input_interpolant
from cgc._engine.compile.ode.jumps import RunJump
from cgc._engine.initialise.shooting.dead_time import step_inputs
from cgc._engine.meshes.time_mesh import divide
from cgc._engine.step.estimate import Estimate

_MOST_RUNS = 6
"""Spread over all the runs. More would cost in proportion, and hardly change a rough start."""
_MOST_ROWS, _STEPS = 120, 120
"""Of a run; and the least number of steps, into which fewer rows are divided. A step takes the
same time for one guess as for a hundred, so steps are what costs."""
_ROWS_PER_PACE = 6
"""Rows are skipped down to so many in the time that a state takes to change by its spread. Beyond
that the record is cut short."""
GRADES = 10
"""The first step is halved so many times. A state often starts far from its quasi-steady value, and
one Newton step over all of that layer would overshoot it a thousandfold."""


class Cells(NamedTuple):
    """One measured scalar, whose model is `formula`. `values` is by step and run; NaN if none."""

    name: str
    formula: Expr
    values: np.ndarray


@dataclass(frozen=True)
class Record:
    """Arrays are by step and run."""

    runs: list[int]
    times: np.ndarray
    inputs: dict[str, np.ndarray]
    """As they are just before each time, where the step that ends there feels them."""
    row_inputs: dict[str, np.ndarray]
    """As they are at each time."""
    cells: list[Cells]
    jumps: list[list[RunJump]]
    """By run. Each is at one of the times."""


def record_of(start: Estimate, dynamics: Dynamics) -> Record:
    compiled, clock = start.compiled, dynamics.clock
    runs = compiled.runs[:: -(-len(compiled.runs) // _MOST_RUNS)]
    measured = [
        (runs.index(block.run), block, residual)
        for block in compiled.problem.blocks
        for residual in block.residuals
        if residual.kind == "measurement" and block.run in runs and clock in block.inputs
        if {clock, *dynamics.inputs, *compiled.system.constants}
        >= set(symbols(residual.expression))
    ]
    rows, jumps = [], []
    for k, run in enumerate(runs):
        seen = [block.inputs[clock][r.rows] for place, block, r in measured if place == k]
        grid = start.grids[clock, run]
        some = _some(
            np.unique(np.concatenate([grid[[0, -1]], *seen])), compiled.scales.paces[clock]
        )
        jumps.append([jump for jump in compiled.jumps[clock, run] if jump.time < some[-1]])
        rows.append(np.union1d(some, [jump.time for jump in jumps[-1]]))
    steps = max(_STEPS, *map(len, rows))
    times = np.column_stack([_graded(_divided(each, steps)) for each in rows])
    cells: dict[str, Cells] = {}
    for k, block, residual in measured:
        empty = Cells(residual.subject, residual.expression, np.full(times.shape, np.nan))
        at = block.inputs[clock][residual.rows]
        places = np.minimum(np.searchsorted(times[:, k], at), len(times) - 1)
        on_a_step = times[places, k] == at
        targets = np.broadcast_to(residual.target, len(at))
        cells.setdefault(residual.subject, empty).values[places[on_a_step], k] = targets[on_a_step]

    def inputs(at: np.ndarray) -> dict[str, np.ndarray]:
        return {clock: at} | {
            name: np.column_stack(
                [
                    input_interpolant(compiled.system, compiled.run(r), clock, name)(t)
                    for r, t in zip(runs, at.T, strict=True)
                ]
            )
            for name in dynamics.inputs
        }

    before = times - 1e-6 * np.diff(times, axis=0, prepend=times[:1])
    stepping = inputs(before) | step_inputs(times)
    return Record(runs, times, stepping, inputs(times), list(cells.values()), jumps)


def _some(times: np.ndarray, pace: float) -> np.ndarray:
    allowed = int(pace / _ROWS_PER_PACE / np.median(np.diff(times)))
    return times[:: max(min(allowed, -(-len(times) // _MOST_ROWS)), 1)][:_MOST_ROWS]


def _graded(times: np.ndarray) -> np.ndarray:
    return np.insert(times, 1, times[0] + (times[1] - times[0]) * 2.0 ** -np.arange(GRADES, 0, -1))


def _divided(times: np.ndarray, steps: int) -> np.ndarray:
    """So many steps, with about as many in each interval, and more in unusually long ones."""
    lengths = np.diff(times)
    neighbours = np.convolve(
        np.pad(lengths, 2, "reflect" if len(lengths) > 1 else "edge"), np.ones(5) / 5, "valid"
    )
    shares = np.cumsum([0, *(lengths / neighbours)])
    parts = 1 + np.diff(np.round((steps - len(lengths)) * shares / shares[-1])).astype(int)
    return divide(times, parts)
