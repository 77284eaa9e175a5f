"""Findings about likely slips in the model or the data."""

from collections.abc import Iterator, Mapping

import numpy as np

from cgc._algebra.expression import symbols
from cgc._engine.front import Posterior, diagnostics, idle_jumps
from cgc._errors import Finding
from cgc._solution.constants import RecoveredConstant, declared_name
from cgc._words import listed

_STEPS_PER_RESTART = 4
"""Stacked runs of five rows or more go forward at least so often for each step back. Shuffled rows
go back half of the time."""
_FEWEST_CELLS = 12
"""Each third of the column then has four errors, whose median one outlier cannot move far."""
_MEAN_RATIO, _MEDIAN_RATIO = 6, 4
"""Of the errors in the highest third of the values to those in the lowest. A constant noise rarely
passes both, and a single outlier passes only the first."""
_NEGLIGIBLE_ERROR = 1e-4
"""Of the column's spread. Smaller errors are taken as rounding, which grows with the values too."""


def undeclared_names(posterior: Posterior) -> Iterator[Finding]:
    """Unobserved names, where they leave a constant or all the functions out of every residual."""
    compiled = posterior.estimate.compiled
    system, blocks = compiled.system, compiled.problem.blocks
    formulas = [residual.expression for block in blocks for residual in block.residuals]
    formulas += [formula for dynamics in compiled.dynamics for _, formula in dynamics.equations]
    idle = set(system.constants) - set(symbols(*formulas)) or (system.functions and not formulas)
    if posterior.trained or not idle:
        return
    free = {name for block in blocks for name in block.free}
    for name, scalar in system.scalars.items():
        unseen = scalar.definition is None and all(name not in s.values for s in compiled.segments)
        if unseen and (name in free or any(name not in block.outputs for block in blocks)):
            hint = f"If it is a constant, write `unknown {name}`."
            if name[0] == "d" and name[1:] in system.scalars:
                hint = "A derivative is written d(x, t)."
            message = (
                f"{name} is neither observed nor declared, so an equation that holds it"
                f" constrains nothing. {hint}"
            )
            yield Finding("undeclared", message, scalar.node)


def unreached_jumps(posterior: Posterior) -> Iterator[Finding]:
    """In a fit. The rows of a prediction may well end before a jump."""
    compiled = posterior.estimate.compiled
    for dynamics in () if posterior.trained else compiled.dynamics:
        for jump, first, last in idle_jumps(compiled.system, compiled.segments, dynamics):
            remedy = (
                f"To start there, give the states' values at that time, as in x({jump.at:g}) = 0."
                if jump.at is not None and jump.at < first
                else "It shows only in a forecast."
            )
            message = (
                f"'{jump.text}' has no effect on the fit, since {dynamics.clock} runs from"
                f" {first:g} to {last:g}. {remedy}"
            )
            yield Finding("jump", message, jump.element)


def stacked_runs(posterior: Posterior) -> Iterator[Finding]:
    compiled = posterior.estimate.compiled
    for dynamics in compiled.dynamics:
        for segment in compiled.segments:
            steps = np.diff(segment.values.get(dynamics.clock, np.zeros(0)))
            restarts = int((steps < 0).sum())
            if 0 < restarts <= (steps > 0).sum() / _STEPS_PER_RESTART:
                message = (
                    f"{dynamics.clock} goes back {restarts} time{'s' * (restarts > 1)} in"
                    f" {segment.table}, but all its rows are taken as one trajectory. If they are"
                    " several runs, add a column named run."
                )
                yield Finding("runs", message, dynamics.clock, table=segment.table)


def missing_guesses(
    posterior: Posterior, constants: Mapping[str, RecoveredConstant]
) -> Iterator[Finding]:
    """For a fit that the data contradict: the fault may be its start, not its model."""
    declared = posterior.estimate.compiled.system.constants
    lost = [
        declared_name(name)
        for name, c in constants.items()
        if declared[declared_name(name)].guess is None and not c.sd < abs(c.value)
    ]
    if lost and not posterior.trained:
        message = (
            f"The search may have missed the right values of {listed(lost)}. Give a rough guess, as"
            f" in `unknown {lost[0]} ~ 100`, before you doubt the model."
        )
        yield Finding("start", message, lost[0])


def uneven_noise(posterior: Posterior) -> Iterator[Finding]:
    """One noise was learned for a column whose errors grow with its values."""
    for fit in diagnostics.residual_fits(posterior):
        residual = fit.residual
        plain = not residual.noise.is_share and [s.sd for s in residual.sources] == [None]
        plain &= not np.any(residual.censored)
        if residual.kind == "measurement" and plain and len(residual.rows) >= _FEWEST_CELLS:
            order = np.argsort(np.abs(residual.target))
            low, _, high = np.array_split(np.abs(fit.errors)[order], 3)
            size = posterior.estimate.compiled.scales.sizes[residual.subject].spread
            least = max(_MEAN_RATIO * np.mean(low), _NEGLIGIBLE_ERROR * size)
            if np.mean(high) > least and np.median(high) > _MEDIAN_RATIO * np.median(low):
                message = (
                    f"The errors of {residual.subject} grow with its values, so the standard"
                    f" errors are unreliable. Try `{residual.element}: noise = relative`."
                )
                yield Finding("noise", message, residual.element)
