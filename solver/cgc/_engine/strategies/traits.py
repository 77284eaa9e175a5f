"""The named traits of a problem, from which its plan is chosen."""

from dataclasses import asdict, dataclass

import numpy as np

from cgc._algebra.expression import calls, symbols
from cgc._engine.compile.ode.lags import unknown_lags
from cgc._engine.compile.problem import Block
from cgc._engine.compile.runs import pooled
from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.meshes.time_mesh import Grids
from cgc._engine.step.estimate import Estimate

_ENOUGH, _ENOUGH_ON_A_MAP, _ENOUGH_IN_TIME = 15_000, 4500, 6000
"""Rows beyond these move the learned hyperparameters by less than matters to the answer."""
_LARGEST_SAMPLE_IN_TIME = 0.4
"""A larger share of a record would save less than the second fit costs."""
_FEWEST_INTERVALS = 50
"""A shorter beginning of a run would show too little of its law."""


@dataclass(frozen=True)
class Traits:
    prediction: bool
    """Functions or constants are frozen as an earlier solve left them."""
    learning: bool
    """Some kernel parameter or noise is unset."""
    other_criterion: bool
    """The user chose another criterion than the evidence."""
    constants: bool
    """Some are to be found."""
    free_latents: bool
    """Some variable in the fit has neither a measurement nor a formula to start from."""
    composition: bool
    """The data reach some function or latent only through another unknown function."""
    collocation: bool
    """Equations hold on a mesh in time."""
    whole_steps: bool
    """They are difference equations, so that mesh is final."""
    trajectories: bool
    """Those equations determine some functions, which are then splines."""
    hidden_states: bool
    """Some of those are not measured."""
    unknown_delays: bool
    """Their equations look back by a time that is to be found."""
    unmeasured_tail: bool
    """A trajectory goes on after its last measurement."""
    fields: bool
    """Equations on a domain determine some functions, which are then polynomials on boxes."""
    field_with_sensors: bool
    """An untuned field's equation has another unknown, which scattered measurements must fix."""
    many_rows: bool
    """A part of the rows is enough to learn on."""

    @property
    def own_schedule(self) -> bool:
        """Whether its fit is no plain alternation, which other starts could repeat."""
        return self.fields or self.field_with_sensors or (self.composition and not self.prediction)

    @property
    def may_have_rivals(self) -> bool:
        return (
            self.constants and (self.hidden_states or self.unknown_delays) and not self.prediction
        )

    @property
    def names(self) -> list[str]:
        return [name.replace("_", " ") for name, holds in asdict(self).items() if holds]


def find_traits(start: Estimate, priors: Priors | None, criterion: str, prediction: bool) -> Traits:
    fields = start.compiled.field_equations is not None
    trajectories = bool(start.meshes.bases) and not fields
    return Traits(
        prediction=prediction,
        learning=priors is not None,
        other_criterion=priors is not None and criterion != "evidence",
        constants=bool(set(start.compiled.system.constants) - start.frozen),
        free_latents=any(map(has_free_latents, start.compiled.problem.blocks)),
        composition=start.composition is not None,
        collocation=bool(start.grids),
        whole_steps=any(dynamics.shifts for dynamics in start.compiled.dynamics),
        trajectories=trajectories,
        hidden_states=trajectories and _has_hidden_states(start),
        unknown_delays=any(
            unknown_lags(start.compiled.system, each).keys() - start.frozen
            for each in start.compiled.dynamics
        ),
        unmeasured_tail=trajectories and has_tail(start),
        fields=fields,
        field_with_sensors=not fields and priors is not None and bool(sensor_blocks(start, priors)),
        many_rows=not fields and enough_rows(start) is not None,
    )


def _has_hidden_states(estimate: Estimate) -> bool:
    """A state that is given only where each run starts counts as hidden."""
    compiled = estimate.compiled
    seen = {
        node.data[:2]
        for name, (node, _) in compiled.views.items()
        if len(pooled(compiled.segments, name)) > 2 * len(compiled.runs)
    }
    return any(process[:2] not in seen for process in estimate.meshes.bases)


def has_free_latents(block: Block) -> bool:
    return not set(block.free).isdisjoint(symbols(*(r.expression for r in block.residuals)))


def measured_times(estimate: Estimate, clock: str, run: int) -> np.ndarray:
    times = [
        block.inputs[clock][residual.rows]
        for block in estimate.compiled.problem.blocks
        if block.run == run and clock in block.inputs
        for residual in block.residuals
        if residual.kind == "measurement"
    ]
    stated = [each.fixed_times for each in estimate.compiled.dynamics if each.clock == clock]
    return np.unique(np.concatenate([[], *times, *stated]))


def until(grid: np.ndarray, time: float) -> np.ndarray:
    """The intervals that are needed to reach a time: at least one."""
    return grid[: max(2, int(np.searchsorted(grid, time)) + 1)]


def measured_grids(estimate: Estimate) -> Grids:
    """The grids, cut after the last measurement of each run."""
    return {
        key: until(grid, times[-1]) if len(times := measured_times(estimate, *key)) else grid
        for key, grid in estimate.grids.items()
    }


def has_tail(estimate: Estimate) -> bool:
    cut = measured_grids(estimate)
    return any(len(cut[key]) < len(grid) for key, grid in estimate.grids.items())


def untuned_fields(estimate: Estimate) -> set[str]:
    """The functions of several inputs that are the most differentiated in some equation, and
    whose kernel has no given parameter."""
    found = set()
    for residual in (r for block in estimate.compiled.problem.blocks for r in block.residuals):
        fields = [c.data for c in calls(residual.expression) if len(c.args) > 1]
        highest = max((sum(callee.orders) for callee in fields), default=0)
        found |= {callee.function for callee in fields if sum(callee.orders) == highest > 0}
    kernels = estimate.hyperparameters.kernels
    return {name for name in found if all(p.given is None for p in kernels[name].parameters)}


def takes_derivatives(*blocks: Block) -> bool:
    formulas = [residual.expression for block in blocks for residual in block.residuals]
    return any(any(node.data.orders) for node in calls(*formulas))


def sensor_blocks(estimate: Estimate, priors: Priors) -> list[Block]:
    """The blocks of scattered measurements, if a field's equation has something else unknown."""
    system, fields = estimate.compiled.system, untuned_fields(estimate)
    if not fields or not (system.constants or set(system.functions) - fields):
        return []
    return [
        block
        for block in estimate.compiled.problem.blocks
        if not takes_derivatives(block)
        and not all(map(priors.natural.looks_exact, block.residuals))
    ]


def function_inputs(estimate: Estimate) -> list[str]:
    functions = estimate.compiled.system.functions.values()
    return list(dict.fromkeys(name for function in functions for name in function.inputs))


def enough_rows(estimate: Estimate) -> int | None:
    """How many rows are enough to learn on. None if there are not many more than that, or if they
    have latents that a part would leave unsolved."""
    blocks = estimate.compiled.problem.blocks
    if any(len(b.defined) < len(b.latents) for b in blocks) or estimate.route == "residuals":
        return None
    if not estimate.grids:
        enough = _ENOUGH_ON_A_MAP if len(function_inputs(estimate)) in (2, 3) else _ENOUGH
        return enough if any(len(block.rows) >= 2 * enough for block in blocks) else None
    share = _ENOUGH_IN_TIME / sum(len(block.rows) for block in blocks)
    short = any(share * len(grid) < _FEWEST_INTERVALS for grid in estimate.grids.values())
    return None if share > _LARGEST_SAMPLE_IN_TIME or short else _ENOUGH_IN_TIME
