"""A system and its data, compiled once: all that does not change while it is solved."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.compile import compile_problem
from cgc._engine.magnitudes import Magnitudes, infer_magnitudes
from cgc._engine.problem import Block, Piece, Problem
from cgc._engine.runs import Segment, per_run_functions, split
from cgc._engine.trajectories import (
    Dynamics,
    collocate,
    fill_inputs,
    find_dynamics,
    first_grid,
    promote_forcings,
)
from cgc._tables.observations import Observations

Grids = dict[tuple[str, int], np.ndarray]
"""The collocation grid along each clock, in each run."""


@dataclass(frozen=True)
class Setup:
    problem: Problem
    segments: list[Segment]
    dynamics: list[Dynamics]
    magnitudes: Magnitudes

    @property
    def system(self) -> System:
        return self.problem.system

    @property
    def runs(self) -> list[int]:
        return sorted({segment.run for segment in self.segments})

    def run(self, run: int) -> list[Segment]:
        return [segment for segment in self.segments if segment.run == run]

    def pieces(self) -> list[Piece]:
        return [
            Piece(name, component, run)
            for name, signature in self.system.functions.items()
            for run in (self.runs if name in self.problem.per_run else [None])
            for component in range(signature.outputs)
        ]

    def first_grids(self) -> Grids:
        return {
            (d.clock, r): first_grid(self.run(r), d.clock) for d in self.dynamics for r in self.runs
        }

    def collocation(self, grids: Grids) -> list[Block]:
        return [
            collocate(self.system, self.run(run), dynamics, grids[dynamics.clock, run])
            for dynamics in self.dynamics
            for run in self.runs
        ]

    def state_grids(self, grids: Grids) -> dict[Piece, np.ndarray]:
        """The grid of each function that is a spline. One that all runs share spans them all."""
        found = {}
        for dynamics in self.dynamics:
            for piece in self.pieces():
                if piece[:2] in dynamics.states:
                    runs = self.runs if piece.run is None else [piece.run]
                    found[piece] = np.unique(
                        np.concatenate([grids[dynamics.clock, r] for r in runs])
                    )
        return found


def prepare(
    system: System, tables: Mapping[str, Observations], noises: Mapping[str, Mapping[str, Noise]]
) -> Setup:
    """Compile a system on its tables. `noises` are the tables' own, by table and node."""
    per_run = per_run_functions(system, tables)
    segments = split(system, tables, noises, bool(per_run))
    system = promote_forcings(system, segments)
    magnitudes = infer_magnitudes(system, segments)
    return compile_setup(system, segments, per_run, find_dynamics(system, segments), magnitudes)


def compile_setup(
    system: System,
    segments: list[Segment],
    per_run: frozenset[str],
    dynamics: list[Dynamics],
    magnitudes: Magnitudes,
) -> Setup:
    for each in dynamics:
        segments = fill_inputs(system, segments, each)
    collocated = {equation.element for each in dynamics for equation, _ in each.equations}
    problem = compile_problem(system, segments, per_run, collocated)
    return Setup(problem, segments, dynamics, magnitudes)
