"""A system and its data, compiled once: all that does not change while it is solved."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cgc._algebra.expression import Expr
from cgc._diagram.document import Noise
from cgc._diagram.system import System
from cgc._engine.compile.constant_priors import prior_blocks
from cgc._engine.compile.cut_cycles import open_cycles
from cgc._engine.compile.groups import Labels, with_groups
from cgc._engine.compile.inequality_grids import between_rows
from cgc._engine.compile.ode.dead_time import refuse_bad_delays
from cgc._engine.compile.ode.decades import with_implied_cells
from cgc._engine.compile.ode.detect import Dynamics, find_dynamics, promote_forcings
from cgc._engine.compile.ode.exact_conditions import with_exact_conditions, with_exact_starts
from cgc._engine.compile.ode.inputs import fill_inputs
from cgc._engine.compile.ode.jumps import RunJump, fill_jump_columns, refuse_bad_jumps, run_jumps
from cgc._engine.compile.ode.relative_noise import with_relative_noise
from cgc._engine.compile.pde.detect import (
    find_field_equations,
    is_initial_value_problem,
    refuse_periodic,
)
from cgc._engine.compile.pde.field_equations import FieldEquations
from cgc._engine.compile.pde.tables import compile_tables
from cgc._engine.compile.problem import Block, Problem, ProcessId
from cgc._engine.compile.row_blocks import compile_problem
from cgc._engine.compile.runs import Segment, per_run_functions, pooled, split
from cgc._engine.compile.scales import Scales, direct_views, infer_scales
from cgc._tables.observations import Observations


@dataclass(frozen=True)
class CompiledProblem:
    problem: Problem
    segments: list[Segment]
    dynamics: list[Dynamics]
    scales: Scales
    preferred: Mapping[str, str] = field(default_factory=dict)
    """How the data prefer some inputs to pass between rows. The system has these as if given."""
    known: Mapping[str, float] = field(default_factory=dict)
    """The constants that a prediction keeps, as a state holds them."""
    fitted_groups: Labels | None = None
    """In a prediction, the groups of those constants."""
    field_equations: FieldEquations | None = None
    distances: Mapping[str, float] = field(default_factory=dict)
    """The gain of each implicit equation that is fitted by distance: see `relations.py`."""
    as_written: Problem | None = None
    """The problem before those were rescaled."""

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

    def measured_spread(self, name: str) -> float:
        """A scalar's spread, or that of its cells if they vary less than the equations suggest."""
        spread = self.scales.sizes[name].spread
        return min(spread, float(np.std(pooled(self.segments, name))) or spread)

    def run(self, run: int) -> list[Segment]:
        return [segment for segment in self.segments if segment.run == run]

    def processes(self) -> list[ProcessId]:
        return [
            ProcessId(name, component, run)
            for name, signature in self.system.functions.items()
            for run in (self.runs if name in self.problem.per_run else [None])
            for component in range(signature.outputs)
        ]

    @property
    def determined(self) -> frozenset[str]:
        """The functions that equations determine on a mesh, and which so have no kernel."""
        states = frozenset(name for dynamics in self.dynamics for name, _ in dynamics.states)
        return states | (self.field_equations.functions if self.field_equations else frozenset())

    @cached_property
    def hidden(self) -> frozenset[str]:
        """The scalars that are states of differential equations, and never measured."""
        views = self.views.items()
        seen = {node for name, (node, _) in views if len(pooled(self.implied[0], name)) > 2}
        states = {state for dynamics in self.dynamics for state in dynamics.states}
        return frozenset(
            n for n, (node, _) in views if node.data[:2] in states and node not in seen
        )

    @cached_property
    def jumps(self) -> dict[tuple[str, int], list[RunJump]]:
        """Along each clock, in each run."""
        pairs = [(dynamics, run) for dynamics in self.dynamics for run in self.runs]
        return {(d.clock, run): run_jumps(self.system, self.run(run), d) for d, run in pairs}

    @cached_property
    def views(self) -> dict[str, tuple[Expr, bool]]:
        return direct_views(self.system)

    @cached_property
    def implied(self) -> tuple[list[Segment], set[str]]:
        """See `with_implied_cells`."""
        return with_implied_cells(self.system, self.segments, self.views)

    @cached_property
    def added_blocks(self) -> list[Block]:
        """Those of neither a table nor a mesh."""
        priors = prior_blocks(self.problem, frozenset(self.known))
        return [*between_rows(self.problem, self.segments), *priors]


def prepare(
    system: System, tables: Mapping[str, Observations], noises: Mapping[str, Mapping[str, Noise]]
) -> CompiledProblem:
    """Compile a system on its tables. `noises` are the tables' own, by table and node."""
    per_run = per_run_functions(system, tables)
    segments = split(system, tables, noises, bool(per_run))
    refuse_bad_delays(system, segments)
    grouped = per_run or any(constant.per for constant in system.constants.values())
    if not grouped and (on_mesh := _with_fields(system, tables, segments)):
        return on_mesh
    refuse_periodic(system)
    system, segments = open_cycles(promote_forcings(system, segments), segments)
    scales = infer_scales(system, segments)
    dynamics = find_dynamics(system, segments)
    refuse_bad_jumps(system, segments, dynamics, per_run)
    segments = with_exact_conditions(system, segments, dynamics)
    if system.revision > 1:
        segments = with_exact_starts(system, segments, dynamics)
        system, segments = with_relative_noise(system, segments, dynamics)
    return compile_segments(system, segments, per_run, dynamics, scales)


def _with_fields(
    system: System, tables: Mapping[str, Observations], segments: list[Segment]
) -> CompiledProblem | None:
    """If equations on domains determine some fields, and no row has an unknown of its own. Along
    one input a record, or a run from its start, is better followed in time."""
    if (equations := find_field_equations(system, tables)) is None:
        return None
    generated = [name for name, table in tables.items() if table.generated]
    problem = compile_tables(system, segments, equations, generated)
    if len(equations.coordinates) == 1 and not equations.periodic:
        timed = is_initial_value_problem(equations) or any(b.residuals for b in problem.blocks)
        if timed and find_dynamics(promote_forcings(system, segments), segments):
            return None
    scales = infer_scales(system, segments)
    compiled = CompiledProblem(problem, segments, [], scales, field_equations=equations)
    return None if problem.latents else compiled


def compile_segments(
    system: System,
    segments: list[Segment],
    per_run: frozenset[str],
    dynamics: list[Dynamics],
    scales: Scales,
    records: list[Segment] | None = None,
    fitted_groups: Labels | None = None,
    settled: Collection[str] = (),
) -> CompiledProblem:
    """Delayed inputs are read from the `records`, which by default are the segments. The
    implicit equations that are `settled` hold on no row."""
    segments = fill_jump_columns(system, segments)
    for each in dynamics:
        segments = fill_inputs(system, segments, each)
    collocated = {
        equation.element for each in dynamics for equation, _ in each.equations + each.conditions
    }.union(settled)
    problem = compile_problem(system, segments, per_run, collocated, records or segments)
    problem = with_groups(problem, segments, dynamics, fitted_groups)
    return CompiledProblem(problem, segments, dynamics, scales, fitted_groups=fitted_groups)


def with_between(compiled: CompiledProblem, preferred: Mapping[str, str]) -> CompiledProblem:
    """The same problem, in which some inputs pass between rows in another way."""
    if not preferred:
        return compiled
    scalars = compiled.system.scalars
    changed = {name: replace(scalars[name], between=way) for name, way in preferred.items()}
    system = replace(compiled.system, scalars=scalars | changed)
    parts = compiled.segments, compiled.problem.per_run, compiled.dynamics, compiled.scales
    again = compile_segments(system, *parts, fitted_groups=compiled.fitted_groups)
    return replace(again, preferred={**compiled.preferred, **preferred}, known=compiled.known)
