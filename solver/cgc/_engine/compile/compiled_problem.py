"""A system and its data, compiled once: all that does not change while it is solved."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cgc._algebra.expression import Expr
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.bases.splines import POINTS, Splines
from cgc._engine.compile.cut_cycles import open_cycles
from cgc._engine.compile.inequality_grids import between_rows
from cgc._engine.compile.ode.collocation import (
    Dynamics,
    collocate,
    fill_inputs,
    find_dynamics,
    first_grid,
    promote_forcings,
)
from cgc._engine.compile.ode.exact_conditions import with_exact_conditions
from cgc._engine.compile.problem import Block, Problem, ProcessId, Residual
from cgc._engine.compile.row_blocks import compile_problem
from cgc._engine.compile.runs import Segment, per_run_functions, pooled, split
from cgc._engine.compile.scales import Scales, direct_views, infer_scales
from cgc._tables.observations import Observations

Grids = dict[tuple[str, int], np.ndarray]
"""The collocation grid along each clock, in each run."""


@dataclass(frozen=True)
class CompiledProblem:
    problem: Problem
    segments: list[Segment]
    dynamics: list[Dynamics]
    scales: Scales

    @property
    def system(self) -> System:
        return self.problem.system

    @property
    def runs(self) -> list[int]:
        return sorted({segment.run for segment in self.segments})

    @property
    def dense_rows(self) -> int:
        """The rows of a step's dense matrices. Trajectories are factored in narrow panels."""
        return 0 if self.dynamics else sum(len(block.rows) for block in self.problem.blocks)

    def run(self, run: int) -> list[Segment]:
        return [segment for segment in self.segments if segment.run == run]

    def processes(self) -> list[ProcessId]:
        return [
            ProcessId(name, component, run)
            for name, signature in self.system.functions.items()
            for run in (self.runs if name in self.problem.per_run else [None])
            for component in range(signature.outputs)
        ]

    def first_grids(self) -> Grids:
        return {
            (d.clock, r): first_grid(self.system, self.run(r), d)
            for d in self.dynamics
            for r in self.runs
        }

    def collocation(self, grids: Grids) -> list[Block]:
        """The blocks that are not rows of a table."""
        blocks = []
        for dynamics in self.dynamics:
            for run in self.runs:
                grid = grids[dynamics.clock, run]
                blocks.append(collocate(self.system, self.run(run), dynamics, grid))
                blocks.append(self._usual_range(dynamics, run, grid))
        return blocks + between_rows(self.problem, self.segments)

    def _usual_range(self, dynamics: Dynamics, run: int, grid: np.ndarray) -> Block:
        """Weak priors on states. One that is measured, but not at the start, starts within its
        usual range: backwards in time a stable system would turn noise into a huge transient. A
        hidden one that feeds an unknown law stays within it: else it could drift away and serve
        that law as a clock."""
        inputs = {name for f in self.system.functions.values() for name in f.inputs}
        timed = [segment for segment in self.run(run) if dynamics.clock in segment.values]
        rows, residuals = np.arange(8), []
        for node in dict.fromkeys(node for node, _ in self.views.values()):
            if node.data[:2] not in dynamics.states:
                continue
            names = [name for name, view in self.views.items() if view[0] is node]
            seen = np.concatenate(
                [s.values[dynamics.clock][s.seen(n)] for s in timed for n in names]
            )
            centre, spread = self.scales.functions[node.data[:2]]
            prior = Residual("prior", names[0], names[0], node, rows, centre, deviations=3 * spread)
            if self.hidden & inputs & set(names):
                residuals.append(prior)
            elif len(seen) > 2 and not (seen <= grid[0]).any():
                residuals.append(
                    replace(prior, rows=rows[:1], noise=Noise(heavy_tails=True), deviations=spread)
                )
        times = np.linspace(grid[0], grid[-1], len(rows))
        return Block(None, rows, run, {dynamics.clock: times}, tuple(residuals))

    @cached_property
    def hidden(self) -> frozenset[str]:
        """The scalars that are states of differential equations, and never measured."""
        views = self.views.items()
        seen = {node for name, (node, _) in views if len(pooled(self.segments, name)) > 2}
        states = {state for dynamics in self.dynamics for state in dynamics.states}
        return frozenset(
            n for n, (node, _) in views if node.data[:2] in states and node not in seen
        )

    @cached_property
    def views(self) -> dict[str, tuple[Expr, bool]]:
        return direct_views(self.system)

    def splines(self, grids: Grids) -> dict[ProcessId, Splines]:
        """The basis of each state. One that all runs share spans all their grids."""
        found = {}
        for dynamics in self.dynamics:
            for process in self.processes():
                if process[:2] in dynamics.states:
                    runs = self.runs if process.run is None else [process.run]
                    grid = np.unique(np.concatenate([grids[dynamics.clock, run] for run in runs]))
                    found[process] = Splines(grid, dynamics.states[process[:2]] + POINTS - 1)
        return found


def prepare(
    system: System, tables: Mapping[str, Observations], noises: Mapping[str, Mapping[str, Noise]]
) -> CompiledProblem:
    """Compile a system on its tables. `noises` are the tables' own, by table and node."""
    per_run = per_run_functions(system, tables)
    segments = split(system, tables, noises, bool(per_run))
    system, segments = open_cycles(promote_forcings(system, segments), segments)
    scales = infer_scales(system, segments)
    dynamics = find_dynamics(system, segments)
    segments = with_exact_conditions(system, segments, dynamics)
    return compile_segments(system, segments, per_run, dynamics, scales)


def compile_segments(
    system: System,
    segments: list[Segment],
    per_run: frozenset[str],
    dynamics: list[Dynamics],
    scales: Scales,
) -> CompiledProblem:
    for each in dynamics:
        segments = fill_inputs(system, segments, each)
    collocated = {equation.element for each in dynamics for equation, _ in each.equations}
    problem = compile_problem(system, segments, per_run, collocated)
    return CompiledProblem(problem, segments, dynamics, scales)
