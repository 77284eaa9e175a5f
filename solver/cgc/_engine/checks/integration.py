"""Whether the trajectories are those that an adaptive stiff integrator finds.

Every interval of the mesh is integrated afresh from the fitted state at its start, all at once. The
defects dₖ at their ends then add up through the flow's Jacobians, eₖ₊₁ = Φₖ eₖ + dₖ, which to first
order is the difference from one integration of the whole record. Where the flow is chaotic or
unstable any integration would depart, so a new stretch begins once it has amplified by enough.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import ZERO, Callee, call, substitute, symbol
from cgc._algebra.program import Program
from cgc._engine.bases.broken_splines import just_after
from cgc._engine.checks.across_jumps import through_jumps
from cgc._engine.checks.check import Answer, Retry, Verdict, percent, share_of
from cgc._engine.checks.radau import Flow, Radau
from cgc._engine.compile.ode.dead_time import with_records
from cgc._engine.compile.ode.detect import Dynamics, pair_states, with_odd_roots
from cgc._engine.compile.ode.inputs import input_interpolant
from cgc._engine.compile.problem import Block
from cgc._engine.compile.row_blocks import equation_sources
from cgc._engine.compile.runs import clocks
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.meshes.conditions import with_history
from cgc._engine.meshes.joins import jump_times
from cgc._engine.meshes.time_mesh import TimeMesh
from cgc._engine.step.estimate import Estimate
from cgc._kernels.covariance import Site

NAME = "integration"
_VISIBLE = 0.01
"""As a share of a state's range: about the width of a line in its plot."""
_LEVEL_SHARE = 1e-3
"""The range of a state that hardly varies, as a share of its level or of its expected size."""
_STEP_TOLERANCE = 1e-5
"""Of a range, for the difference between a step and two halves. The halves are 30 times better."""
_MOST_GROWTH = 100
"""The integrator's own errors, so amplified, are still far from visible."""
_WORST_SHARE = 0.03
"""Intervals are refined whose defect is more than this share of the largest."""
_PARTS, _IN_A_LAYER = 4, 4.0 ** -np.arange(2, 6)
"""Each of those is cut in so many, and if it starts with a layer, at these shares of it too. A
layer that refinement missed is far thinner than its interval."""
_ENOUGH_INTERVALS, _MOST_JOINED = 2000, 8
"""Beyond so many, neighbours are integrated as one. The shortest step is still a part of each."""
_AT_ONCE = 200_000
"""Intervals times the square of the equations' width: some tens of megabytes."""


class _Comparison(NamedTuple):
    """Errors are shares of each state's range, with a row for each interval of `grid`."""

    clock: str
    run: int
    states: list[str]
    grid: np.ndarray
    errors: np.ndarray
    defects: np.ndarray
    """What each interval adds."""
    layered: np.ndarray
    stretches: int


def check_integration(answer: Answer) -> Iterator[Verdict]:
    estimate = answer.estimate
    if (error := agreement(estimate)) is not None:
        text = f"Integrated step by step, the states agree to {percent(error)} of their range."
        yield Verdict(NAME, True, text, excess=error / _VISIBLE, settles_mesh=True)
        return
    found = [
        _compare(system, run)
        for dynamics in estimate.compiled.dynamics
        for run in estimate.compiled.runs
        if (system := _System(estimate, dynamics, run)).is_checkable
    ]
    if not found:
        return
    worst, allowed = (
        max(found, key=lambda each: each.errors.max()),
        max(_VISIBLE, answer.lost_in_noise),
    )
    error, stretches = float(worst.errors.max()), sum(each.stretches for each in found)
    if error <= allowed:
        pieces = f" in {stretches} stretches" * (stretches > len(found))
        text = f"Integrated afresh{pieces}, the states agree to {percent(error)} of their range."
        yield Verdict(NAME, True, text, excess=error / allowed, settles_mesh=not pieces)
        return
    interval = int(np.argmax(worst.errors.max(axis=1) > allowed))
    name, clock = (
        worst.states[worst.errors[interval].argmax()],
        worst.clock,
    )
    time = worst.grid[interval]
    label = estimate.compiled.run(worst.run)[0].run_label or worst.run + 1
    run = f" of run {label}" * (len(estimate.compiled.runs) > 1)
    outcome = f"is off by {share_of(error, 'its range')}" if error < np.inf else "becomes undefined"
    text = (
        f"Integrated afresh, {name} departs from this answer near {clock} = {time:.4g}{run}, and"
        f" {outcome}. The equations may be too stiff or abrupt there, or have no solution. Add rows"
        " near that time, smooth any switch, or shorten the record."
    )
    yield Verdict(
        NAME, False, text, name, excess=error / allowed, retries=lambda: _refined(estimate, found)
    )


def agreement(estimate: Estimate) -> float | None:
    """How far the states are from the references of their mesh, if all have one and are near it."""
    references, errors = estimate.meshes[TimeMesh].references, []
    for process, (times, values, within) in references.items():
        found = estimate.state.functions[process].at(Site(times[:, None], ()), (0,))
        size = np.ptp(values) + _LEVEL_SHARE * np.abs(values).max() + 1e-300
        errors.append(float(np.abs(found - values).max() / size))
        if not errors[-1] <= within:
            return None
    return max(errors) if errors and references.keys() == estimate.meshes.bases.keys() else None


def _refined(estimate: Estimate, found: list[_Comparison]) -> Iterator[Retry]:
    largest = max(each.defects[np.isfinite(each.defects)].max(initial=0) for each in found)
    marks, knots = {}, {}
    for each in found:
        key, worst = (each.clock, each.run), each.defects > _WORST_SHARE * largest
        within = np.searchsorted(each.grid, (grid := estimate.grids[key])[:-1], "right") - 1
        marks[key] = (_PARTS - 1) * worst[within]
        layers = (worst & each.layered)[within] & (grid[:-1] == each.grid[within])
        knots[key] = grid[:-1][layers, None] + np.diff(grid)[layers, None] * _IN_A_LAYER
    if not (old := estimate.meshes[TimeMesh]).final and (mesh := old.refined(marks)):
        yield Retry(
            estimate.on_grids({k: np.union1d(g, knots.get(k, ())) for k, g in mesh.grids.items()})
        )


class _System:
    """The fitted equations of one run, with symbols for the states and their derivatives.

    An equation that has a slack keeps the disturbance that the fit found for it, and a delayed
    state is read from the fitted trajectory.
    """

    def __init__(self, estimate: Estimate, dynamics: Dynamics, run: int) -> None:
        self.estimate, self.dynamics, self._run = estimate, dynamics, run
        equations = [(e, formula) for e, formula in dynamics.equations if not e.inequality]
        functions = {name for name, _ in dynamics.states}
        if len(dynamics.states) < len(equations):
            functions = clocks(estimate.compiled.system)[dynamics.clock] - estimate.frozen
        pairs = pair_states([formula for _, formula in equations], functions)
        equations = [equations[index] for index, _ in pairs.values()]
        self.orders = {state: order for state, (_, order) in pairs.items()}
        values, clock = estimate.hyperparameters.values, [symbol(dynamics.clock)]
        self._disturbed = np.array(
            [any(values[source.key] for source in equation_sources(e)) for e, _ in equations]
        )
        self.is_checkable = any(self.orders.values()) and not self._disturbed.all()
        self._callees = [
            Callee(*state, (order,))
            for state, highest in self.orders.items()
            for order in range(highest + 1)
        ]
        self._names = [f"state {k}" for k in range(len(self._callees))]
        entries = [symbol(name) for name in self._names]
        first = estimate.grids[dynamics.clock, run][0]
        replaced = {call(c, clock): entry for c, entry in zip(self._callees, entries, strict=True)}
        formulas = substitute(
            [with_history(dynamics, with_odd_roots(f), first) for _, f in equations], replaced
        )
        record = estimate.compiled.system, estimate.compiled.run(run)
        formulas = [with_records(*record, formula) for formula in formulas]
        slopes = [gradient(formula, entries.__contains__) for formula in formulas]
        self._program = Program([*formulas, *(s.get(e, ZERO) for s in slopes for e in entries)])
        given = estimate.compiled.system, estimate.compiled.run(run), dynamics.clock
        self._inputs = {name: input_interpolant(*given, name) for name in dynamics.inputs}

    def path(self, times: np.ndarray) -> np.ndarray:
        problem, site = self.estimate.compiled.problem, Site(times[:, None], ())
        functions = (
            self.estimate.state.functions[problem.process(c, self._run)] for c in self._callees
        )
        return np.column_stack(
            [f.at(site, c.orders) for f, c in zip(functions, self._callees, strict=True)]
        )

    def equations(self, times: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count, outputs = len(self._disturbed), self._outputs(times, z)
        values, slopes = outputs[:, :count], outputs[:, count:].reshape(len(times), count, -1)
        if self._disturbed.any():
            values = values - self._disturbed * self._outputs(times, self.path(times))[:, :count]
        return values, np.where(np.isfinite(slopes), slopes, 0.0)

    def _outputs(self, times: np.ndarray, z: np.ndarray) -> np.ndarray:
        estimate, inputs = self.estimate, {name: at(times) for name, at in self._inputs.items()}
        inputs |= {self.dynamics.clock: times} | dict(zip(self._names, z.T, strict=True))
        block = Block(None, np.arange(len(times)), self._run, inputs, ())
        at = estimate.state, estimate.hyperparameters
        return evaluate(estimate.compiled.problem, block, *at, self._program).T


def _thinned(estimate: Estimate, clock: str, run: int) -> np.ndarray:
    """The grid, less most of what refinement added if that is much. It keeps the inputs' jumps."""
    grid = estimate.grids[clock, run]
    if (stride := min(len(grid) // _ENOUGH_INTERVALS, _MOST_JOINED)) < 2:
        return grid
    return np.union1d(grid[::stride], TimeMesh.first(estimate.compiled).grids[clock, run])


def _compare(system: _System, run: int) -> _Comparison:
    dynamics, scales = system.dynamics, system.estimate.compiled.scales
    grid, orders = _thinned(system.estimate, dynamics.clock, run), list(system.orders.values())
    radau, knots = Radau(system.equations, orders, system.path), system.path(grid)
    expected = [
        scales.functions[state].spread / np.ptp(grid) ** order
        for state, highest in system.orders.items()
        for order in range(highest + 1)
    ]
    breaks = jump_times(system.estimate.compiled.jumps[dynamics.clock, run])
    starts = np.where(np.isin(grid, breaks), just_after(grid), grid)[:-1]
    seen = np.vstack([knots, system.path(starts)]) if len(breaks) else knots
    ranges = np.ptp(seen, axis=0) + _LEVEL_SHARE * np.maximum(np.abs(seen).max(axis=0), expected)
    sizes, step = ranges[radau.lower], 1 + _AT_ONCE // knots.shape[1] ** 2
    parts = [
        radau.integrate(starts[k : k + step], grid[1:][k : k + step], _STEP_TOLERANCE * sizes)
        for k in range(0, len(grid) - 1, step)
    ]
    flow = Flow(*map(np.concatenate, zip(*parts, strict=True)))
    flow = through_jumps(flow, system.estimate, dynamics, run, grid, system.orders)
    defects = (flow.ends - knots[1:, radau.lower]) / sizes
    carried, stretches = _accumulated(flow.jacobians * sizes / sizes[:, None], defects)
    everywhere = np.zeros((len(defects), len(ranges)))
    everywhere[:, radau.lower] = np.abs(carried)
    local = flow.departures / ranges[radau.values]
    errors = np.nan_to_num(
        np.maximum(everywhere[:, radau.values], local), nan=np.inf, posinf=np.inf
    )
    added = np.nan_to_num(
        np.hstack([np.abs(defects), local]).max(axis=1), nan=np.inf, posinf=np.inf
    )
    names = [name for name, _ in system.orders]
    return _Comparison(dynamics.clock, run, names, grid, errors, added, flow.layered, stretches)


def _accumulated(jacobians: np.ndarray, defects: np.ndarray) -> tuple[np.ndarray, int]:
    """The error at the end of each interval, and the number of stretches."""
    size = defects.shape[1]
    errors, stretches = np.empty_like(defects), 1
    # The error, and beside it the flow's Jacobian since the stretch began.
    carried = fresh = np.eye(size, size + 1, 1)
    for k, (jacobian, defect) in enumerate(zip(jacobians, defects, strict=True)):
        carried = jacobian @ carried
        if not np.abs(carried[:, 1:]).max(initial=0) <= _MOST_GROWTH:
            carried, stretches = fresh.copy(), stretches + 1
        carried[:, 0] += defect
        errors[k] = carried[:, 0]
    return errors, stretches
