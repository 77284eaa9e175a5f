"""Whether a derivative has passed over a jump, as in div(k*grad(T)) where k has a step.

The derivative of a step is taken as 0, which is true on either side of it. Across the step the
equation says that what is differentiated is continuous, and no point of the fit sees that.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from cgc._algebra.calculus import STEPS, differentiate
from cgc._algebra.expression import ZERO, Expr, calls, substitute, symbol, symbols, walk
from cgc._engine.checks.check import Answer, Verdict, share_of
from cgc._engine.compile.problem import Block, Residual
from cgc._engine.compile.substitution import Substitution
from cgc._engine.linearise.jacobians import evaluate

NAME = "jumps"
_VISIBLE = 0.03
"""As a share of the quantity that jumps. The field beyond is wrong by about as much."""
_NEIGHBOURS = 4
"""A point is beside a step if one of so many nearest points is across it."""


def check_jumps(answer: Answer) -> Iterator[Verdict]:
    estimate, system = answer.estimate, answer.estimate.compiled.system
    found: list[tuple[float, str, Residual]] = []
    for block in (
        estimate.blocks if system.stepped and not estimate.compiled.field_equations else ()
    ):
        expand = Substitution(system, block.inputs)
        known = block.inputs.keys() | system.constants.keys()
        fluxes = [(expand(value), variable) for value, variable in system.stepped]
        fluxes = [
            (flux, x) for flux, x in fluxes if calls(flux) and known.issuperset(symbols(flux))
        ]
        for flux, variable in fluxes:
            for step in _steps(flux, variable):
                if equation := _governing(answer, block, flux, step):
                    components = [other for other, _ in fluxes if step in walk([other])]
                    found.append((*_jump(answer, block, flux, step, components), equation))
    if not found:
        return
    share, place, equation = max(found, key=lambda each: each[0])
    if share <= _VISIBLE:
        yield Verdict(
            NAME, True, "What the equations differentiate is continuous across each step."
        )
        return
    jump = share_of(share, "its size")
    text = (
        f"In {equation.in_words(system)} a derivative passes over a step near {place}. What it"
        f" differentiates should be continuous there, but jumps by {jump}. Smooth the"
        " step, as with tanh, or give each side a function and join them by conditions."
    )
    yield Verdict(NAME, False, text, equation.element)


def _steps(flux: Expr, variable: Expr) -> list[Expr]:
    steps = [node for node in walk([flux]) if node.op in STEPS]
    return [step for step in steps if differentiate(step.args[:1], {variable: 1})[0] is not ZERO]


def _governing(answer: Answer, block: Block, flux: Expr, step: Expr) -> Residual | None:
    """An equation that holds the step, and is meant for all points and not just for its rows."""
    for residual in block.residuals:
        formula = residual.expression
        if _order(formula) > _order(flux) and step in walk([formula]):
            is_law = not np.ptp(residual.target) or answer.fresh_rows(str(block.table), 0)
            return residual if is_law else None
    return None


def _order(formula: Expr) -> int:
    return max((sum(node.data.orders) for node in calls(formula)), default=0)


def _jump(
    answer: Answer, block: Block, flux: Expr, step: Expr, components: list[Expr]
) -> tuple[float, str]:
    """How much the flux changes if the points beside the step take the other side's value of it,
    as a share of all its `components`; and where."""
    estimate = answer.estimate
    problem, at = estimate.compiled.problem, (estimate.state, estimate.hyperparameters)
    names = [name for name in symbols(flux) if name in block.inputs and np.ptp(block.inputs[name])]
    values, sides, *whole = evaluate(problem, block, *at, [flux, step, *components])
    if not names or not np.ptp(sides):
        return 0.0, ""
    points = np.column_stack([block.inputs[name] / np.ptp(block.inputs[name]) for name in names])
    near = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))[1]
    across = near[np.arange(len(near)), (sides[near] != sides[:, None]).argmax(axis=1)]
    beside = sides[across] != sides
    if not beside.any():
        return 0.0, ""
    swapped = replace(block, inputs=block.inputs | {"other side": sides[across]})
    (other,) = evaluate(problem, swapped, *at, substitute([flux], {step: symbol("other side")}))
    size = max(np.sqrt(np.mean(np.square(whole))), np.sqrt(np.mean(other[beside] ** 2)))
    jump, first = np.sqrt(np.mean((other - values)[beside] ** 2)), np.flatnonzero(beside)[0]
    middle = {n: (block.inputs[n][first] + block.inputs[n][across[first]]) / 2 for n in names}
    own = [name for name in names if name in symbols(step)] or names
    return float(jump / (size + 1e-300)), ", ".join(f"{n} = {middle[n]:.2g}" for n in own)
