"""Intervals in time, with the differential equations at four points of each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import roots_jacobi

from cgc._algebra.expression import symbol
from cgc._engine.bases.broken_splines import BrokenSplines
from cgc._engine.bases.splines import POINTS, Splines, gauss_points
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.ode.dead_time import END, START, delayed_knots, with_records
from cgc._engine.compile.ode.detect import Dynamics, with_odd_roots
from cgc._engine.compile.ode.inputs import input_interpolant, input_samples
from cgc._engine.compile.ode.jumps import SAME_TIME
from cgc._engine.compile.problem import Block, Kind, ProcessId, Residual
from cgc._engine.compile.row_blocks import equation_sources
from cgc._engine.compile.runs import pooled
from cgc._engine.meshes.conditions import condition_block, with_history
from cgc._engine.meshes.joins import jump_blocks, jump_times, jumps_within
from cgc._engine.meshes.mesh import Marks, Mesh
from cgc._engine.meshes.state_priors import state_priors
from cgc._engine.meshes.switches import CENTRE, HALF, with_mean_steps

Grids = dict[tuple[str, int], np.ndarray]
"""The ends of the intervals along each clock, in each run."""

_FEWEST_INTERVALS = 24
"""Over a whole record, however few its rows: enough for a few oscillations."""
_FEWEST_ROWS = 2
"""An interval spans four rows, or as few as this if a state changes by its spread sooner. On a mesh
that is too coarse for an oscillation, the mesh's own error would be taken for a disturbance."""
_SLIVER = 0.01
"""A row gets no knot within this share of a row's step from one that must be there."""
_ROUND_UP = 0.24
"""An interval is halved once it is a quarter longer than that allows, and not just a half."""
_JUST_INSIDE = 1 - 1e-6
"""Radau's last point is moved off the knot, beyond which an input or a slope may have jumped."""
MOST_INTERVALS, _MOST_WITH_KERNELS = 60_000, 400
"""Splines take about a gigabyte at the first. States that have kernels make a dense step."""


class Reference(NamedTuple):
    """A state as another integrator found it. An answer that is `within` this share of its range
    needs no finer mesh."""

    times: np.ndarray
    values: np.ndarray
    within: float


@dataclass(frozen=True, eq=False)
class TimeMesh(Mesh):
    """Its marks say, for the keys of its `grids`, into how many more parts to cut each interval."""

    saved_as = "grids"
    compiled: CompiledProblem
    grids: Grids
    references: Mapping[ProcessId, Reference] = field(default_factory=dict)
    """Where the mesh was laid along an integration."""
    final: bool = False
    """Whether the states are that integration, and no solution of these equations."""

    @classmethod
    def first(cls, compiled: CompiledProblem) -> "TimeMesh":
        pairs = [(dynamics, run) for dynamics in compiled.dynamics for run in compiled.runs]
        return cls(compiled, {(d.clock, run): _first_grid(compiled, d, run) for d, run in pairs})

    @cached_property
    def blocks(self) -> list[Block]:
        blocks = []
        for dynamics, run in product(self.compiled.dynamics, self.compiled.runs):
            given = self.compiled, dynamics, run, self.grids[dynamics.clock, run]
            blocks += [
                *self.equations(dynamics, run),
                state_priors(*given),
                condition_block(*given),
            ]
        return blocks

    def equations(self, dynamics: Dynamics, run: int) -> list[Block]:
        """Of one run, without its conditions and priors."""
        given = self.compiled, dynamics, run, self.grids[dynamics.clock, run]
        return [_collocation(*given), *jump_blocks(*given)]

    @cached_property
    def bases(self) -> dict[ProcessId, Splines]:
        """A state that all runs share spans all their grids."""
        found = {}
        for dynamics in self.compiled.dynamics:
            for process in self.compiled.processes():
                if process[:2] in dynamics.states:
                    runs = self.compiled.runs if process.run is None else [process.run]
                    grid = np.unique(np.concatenate([self.grids[dynamics.clock, r] for r in runs]))
                    degree = dynamics.states[process[:2]] + POINTS - 1
                    found[process] = (
                        Splines(grid, 1, 1) if dynamics.shifts else Splines(grid, degree)
                    )
                    if jumps := jumps_within(self.compiled, dynamics.clock, runs[0], grid):
                        found[process] = BrokenSplines(grid, degree, jump_times(jumps))
        return found

    def refined(self, marks: Marks) -> "TimeMesh | None":
        grids = self.grids | {
            key: divide(self.grids[key], 1 + cells) for key, cells in marks.items()
        }
        most = MOST_INTERVALS if self.bases else _MOST_WITH_KERNELS
        return TimeMesh(self.compiled, grids) if sum(map(len, grids.values())) < most else None

    def between(self) -> dict[tuple[str, int], Block]:
        """The equations at other points: as many again in each half of each interval."""
        halved = {key: divide(grid, np.full(len(grid) - 1, 2)) for key, grid in self.grids.items()}
        return {
            (dynamics.clock, run): _collocation(
                self.compiled, dynamics, run, halved[dynamics.clock, run]
            )
            for dynamics in self.compiled.dynamics
            for run in self.compiled.runs
        }

    def dump(self) -> list[list[Any]]:
        return [[*key, grid.tolist()] for key, grid in self.grids.items()]

    @classmethod
    def load(cls, saved: Any, compiled: CompiledProblem) -> "TimeMesh":
        grids = {(clock, run): np.array(grid, float) for clock, run, grid in saved}
        return cls(compiled, {key: grids[key] for key in cls.first(compiled).grids})


def divide(grid: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Each interval of a grid in so many equal parts."""
    parts = np.maximum(parts, 1).astype(int)
    within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    inner = np.repeat(grid[:-1], parts) + within * np.repeat(np.diff(grid) / parts, parts)
    return np.append(inner, grid[-1])


def _first_grid(compiled: CompiledProblem, dynamics: Dynamics, run: int) -> np.ndarray:
    """About a collocation point for each row, more where rows are far apart, and a knot wherever
    a state jumps, or an input jumps or bends."""
    segments = compiled.run(run)
    times = np.unique(pooled(segments, dynamics.clock))
    if dynamics.shifts:
        ends = np.concatenate(
            [times + min(dynamics.shifts[0], 0), times + max(dynamics.shifts[1], 0)]
        )
        ends = np.append(ends, dynamics.fixed_times)
        return np.arange(ends.min(), ends.max() + 1)
    pace = compiled.scales.paces[dynamics.clock] / np.ptp(times) * (len(times) - 1)
    intervals = -(-(len(times) - 1) // int(np.clip(round(pace), _FEWEST_ROWS, POINTS)))
    of_rows = times[np.linspace(0, len(times) - 1, intervals + 1).round().astype(int)]
    knots = [times[[0, -1]], dynamics.fixed_times, jump_times(compiled.jumps[dynamics.clock, run])]
    for name in dynamics.inputs:
        at, values, between = input_samples(compiled.system, segments, dynamics.clock, name)
        if between != "smooth":
            knots.append(at[1:][(np.diff(values) != 0) | (between == "linear")])
    formulas = [formula for _, formula in dynamics.equations]
    later = delayed_knots(compiled.system, segments, formulas, compiled.known)
    grid = np.unique(np.concatenate([*knots, later[(later > times[0]) & (later < times[-1])]]))
    beside = np.clip(np.searchsorted(grid, of_rows), 1, len(grid) - 1)
    apart = np.minimum(np.abs(grid[beside] - of_rows), np.abs(grid[beside - 1] - of_rows))
    grid = np.union1d(grid, of_rows[apart > _SLIVER * np.diff(times).min()])
    grid = np.append(grid[:-1][np.diff(grid) > SAME_TIME * np.ptp(grid)], grid[-1])
    return divide(grid, np.round(np.diff(grid) * _FEWEST_INTERVALS / np.ptp(grid) + _ROUND_UP))


def _points(
    compiled: CompiledProblem, dynamics: Dynamics, grid: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The collocation points and their weights. A difference equation holds at every step.

    Gauss points are the more accurate, and keep the energy of an oscillation, but never damp a fast
    transient. So known systems of first order, which are often stiff, get Radau points. An unknown
    law is too smooth to be stiff, and would learn Radau's damping.
    """
    if dynamics.shifts:
        steps = grid[max(-dynamics.shifts[0], 0) : len(grid) - max(dynamics.shifts[1], 0)]
        return steps, np.ones(len(steps))
    laws = compiled.system.functions.keys() - {name for name, _ in dynamics.states}
    if laws or max(dynamics.states.values(), default=0) != 1 or compiled.system.revision < 2:
        return gauss_points(grid)
    inner, weights = roots_jacobi(POINTS - 1, 1, 0)
    nodes, weights = np.append(inner, _JUST_INSIDE), np.append(weights / (1 - inner), 2 / POINTS**2)
    halves = np.diff(grid)[:, None] / 2
    return (grid[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _collocation(
    compiled: CompiledProblem, dynamics: Dynamics, run: int, grid: np.ndarray
) -> Block:
    """The gain of a slack is derived in `linearise/noise_model.py`."""
    segments, clock, (times, weights) = (
        compiled.run(run),
        dynamics.clock,
        _points(compiled, dynamics, grid),
    )
    step = np.median(np.diff(np.unique(pooled(segments, clock))))
    inputs = {
        n: input_interpolant(compiled.system, segments, clock, n)(times) for n in dynamics.inputs
    }
    inputs |= {clock: times, "time weight": np.sqrt(step / weights)}
    inputs |= {CENTRE: grid[0] + np.cumsum(weights) - weights / 2 - times, HALF: weights / 2}
    borders = np.append(grid[0], grid[0] + np.cumsum(weights))
    inputs |= {START: borders[:-1], END: borders[1:]}
    rows = np.arange(len(times))
    residuals = []
    for equation, stated in dynamics.equations:
        formula = with_history(dynamics, with_odd_roots(stated), grid[0])
        if dynamics.states and not dynamics.shifts and compiled.system.revision > 1:
            formula = with_mean_steps(formula, clock)
        formula = with_records(compiled.system, segments, formula, means=not dynamics.shifts)
        sources = tuple(s._replace(gain=symbol("time weight")) for s in equation_sources(equation))
        kind: Kind = "inequality" if equation.inequality else "collocation"
        residuals.append(
            Residual(kind, equation.element, equation.element, formula, rows, 0, sources)
        )
    return Block(None, rows, run, inputs, tuple(residuals))
