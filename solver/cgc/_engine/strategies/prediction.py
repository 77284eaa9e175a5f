"""Compile a solved system on new tables."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from cgc._algebra.expression import calls
from cgc._diagram.document import Noise
from cgc._engine.compile.compiled_problem import CompiledProblem, compile_segments
from cgc._engine.compile.ode.dead_time import refuse_bad_delays
from cgc._engine.compile.ode.detect import find_dynamics
from cgc._engine.compile.ode.jumps import refuse_bad_jumps, refuse_new_jumps
from cgc._engine.compile.pde.tables import held_everywhere
from cgc._engine.compile.runs import Segment, clocks, pooled, split
from cgc._engine.step.estimate import Estimate
from cgc._errors import InputError
from cgc._tables.observations import Observations

EARLIER = "/earlier"
"""Marks the tables that a forecast starts from. No user's table can have a slash in its name."""


def prepare_prediction(
    trained: Estimate,
    tables: Mapping[str, Observations],
    noises: Mapping[str, Mapping[str, Noise]],
    refit: Collection[str],
) -> tuple[CompiledProblem, frozenset[str]]:
    """The compiled problem, and all that it solves anew.

    Each table is a new run of the functions to `refit`. With none, rows beyond the end of a
    trajectory continue it by its equations, and so do those that name one of several runs.
    """
    old = trained.compiled
    system = old.system
    again, resumed = frozenset(refit), {}
    if old.problem.per_run and again.isdisjoint(system.functions):
        fresh = split(system, tables, noises, separate=True)
        resumed = _resumed_runs(old, fresh) if len(old.runs) > 1 else {}
        # With groups, a run that was not fitted has the constants that its labels say.
        if old.problem.groups or {segment.run for segment in fresh} == resumed.keys():
            again |= old.problem.per_run
    copied = again & set(system.functions)
    if not copied and len(old.runs) > 1:
        names = ",".join(sorted(old.problem.per_run))
        raise InputError(
            f"each run has its own {names}, so new rows are a new run: add --refit {names}"
        )
    segments = split(system, tables, noises, bool(copied))
    if not copied:
        refuse_new_jumps(system, old.segments, segments, old.dynamics)
    if copied:
        again |= old.problem.per_run
        segments += [
            replace(segment, table=segment.table + EARLIER, run=run)
            for run, fitted in resumed.items()
            for segment in old.segments
            if segment.run == fitted
        ]
    elif continued := _continued(trained, segments):
        again |= continued
        segments += [replace(segment, table=segment.table + EARLIER) for segment in old.segments]
    dynamics = [
        replace(found, states={key: m for key, m in found.states.items() if key[0] in again})
        for found in find_dynamics(system, segments)
        if any(
            c.data.function in again for c in calls(*(formula for _, formula in found.equations))
        )
    ]
    for each in old.dynamics:
        absent = [name for name in (each.clock, *each.inputs) if not pooled(segments, name).size]
        if absent and any(name in again for name, _ in each.states):
            raise InputError(f"a new run needs a column {absent[0]}, which drives the equations")
    per_run = old.problem.per_run | copied
    if any(name in copied for each in old.dynamics for name, _ in each.states):
        refuse_bad_jumps(system, segments, old.dynamics, per_run)
    # Rows within a recovered trajectory have the past that it was recovered with.
    records = None if copied or dynamics else old.segments
    fields = old.field_equations
    settled = held_everywhere(system, fields) if fields and not fields.functions & again else ()
    refuse_bad_delays(system, records or segments)
    groups = {name: each.labels for name, each in old.problem.groups.items() if name not in again}
    compiled = compile_segments(
        system, segments, per_run, dynamics, old.scales, records, groups, settled
    )
    constants = zip(system.constants, trained.state.constants.tolist(), strict=True)
    return replace(compiled, known={n: value for n, value in constants if n not in again}), again


def _resumed_runs(old: CompiledProblem, segments: list[Segment]) -> dict[int, int]:
    """The fitted run of each new one that has its label, and within its record gives only times."""
    fitted: dict[str, list[Segment]] = {}
    for segment in old.segments:
        fitted.setdefault(segment.run_label, []).append(segment)
    found = {s.run: fitted[s.run_label][0].run for s in segments if s.run_label in fitted}
    for clock in clocks(old.system):
        for segment in (s for s in segments if s.run in found and clock in s.values):
            within = segment.values[clock] < pooled(fitted[segment.run_label], clock).max(
                initial=-np.inf
            )
            if any(segment.seen(name)[within].any() for name in segment.values if name != clock):
                del found[segment.run]
    return found


def _continued(trained: Estimate, segments: list[Segment]) -> frozenset[str]:
    """The states that are asked for outside the time in which they were recovered."""
    names = set()
    for dynamics in trained.compiled.dynamics:
        times, grid = pooled(segments, dynamics.clock), trained.grids[dynamics.clock, 0]
        if ((times < grid[0]) | (times > grid[-1])).any():
            names |= {name for name, _ in dynamics.states}
    return frozenset(names)
