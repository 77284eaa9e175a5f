"""Halve the intervals of the mesh in time that need it, until that no longer changes the answer."""

from dataclasses import replace

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._engine.bases.splines import POINTS
from cgc._engine.checks.integration import agreement
from cgc._engine.compile.problem import Block
from cgc._engine.linearise.jacobians import evaluate, values_at
from cgc._engine.meshes.mesh import Marks
from cgc._engine.meshes.time_mesh import TimeMesh
from cgc._engine.step.estimate import Estimate, Stop
from cgc._engine.strategies.alternate import final_descent, learn_to_convergence
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.ranking import has_slack
from cgc._engine.strategies.stage import Budget, Search, Stage, Strategy
from cgc._engine.strategies.time_marching import march
from cgc._engine.strategies.traits import has_tail, measured_grids
from cgc._engine.strategies.tuning import TUNING
from cgc._kernels.covariance import Site

_STEPS = 25
"""On the finer mesh. More would mean that the coarser answer was no start for it."""
_STEPS_IN_ALL = 80
"""With learning anew. A fit that needs more is bending to each mesh, and a finer one would only
cost more."""
_NEGLIGIBLE_SDS, _NEGLIGIBLE_SHARE, _NEGLIGIBLE_WITH_KERNELS = 0.5, 1e-5, 1e-3
"""A change is negligible within half a deviation, or these shares of a function's size. The
method is of order 5 or more, so the finer answer is far better again."""
_LEVEL_SHARE = 1e-3
"""The size of a function that hardly varies, as a share of its level."""
_MET = 1e-6
"""As a share of an equation's terms there. The states are then better than is negligible."""
_RELEARN = 5
"""After a change of this many negligible ones, the hyperparameters are learned again."""
_PROGRESS, _MOST_SETBACKS = 0.7, 3
"""A halving that leaves more than this share of the least change so far is a setback."""
_POINTS_PER_ROW, _FEWEST_POINTS = 3, 800
"""Noise in an equation has detail at every scale. With so many points it is resolved enough."""
_LONG_RECORD, _BETWEEN = 15_000, 1.5
"""A disturbed record of so many rows keeps a mesh with a point for each, if between the points its
equations miss by at most this multiple of the disturbance."""


def refine(search: Search, estimate: Estimate) -> Stage:
    if estimate.converged and (estimate.meshes[TimeMesh].final or agreement(estimate) is not None):
        return estimate
    if estimate.converged and _is_drowned(estimate):
        return estimate
    budget, least, setbacks, fallback = search.budget, np.inf, 0, estimate
    while setbacks < (_MOST_SETBACKS if estimate.converged or has_tail(estimate) else 1):
        marks = _marks(estimate)
        if not any(marked.any() for marked in marks.values()):
            return (yield from final_descent(Fitting(estimate, search.priors, budget, "refining")))
        mesh = estimate.meshes[TimeMesh].refined(marks)
        if mesh is None or budget.left <= 0:
            break
        own = Budget(_STEPS_IN_ALL, budget)
        fitting = Fitting(estimate.on(mesh), search.priors, own, "refining")
        finer = yield from fitting.descend(TUNING.close, _STEPS)
        change = _change(estimate, finer) if finer.converged else np.inf
        if change <= 1 or (change < np.inf and _is_disturbed(finer)):
            polished = yield from final_descent(fitting)
            return polished if polished.settled else finer
        if not finer.converged and has_tail(finer):
            measured = Fitting(estimate.on_grids(measured_grids(finer)), None, budget)
            start = yield from measured.descend(TUNING.close, TUNING.close_steps)
            marched = yield from march(start, mesh.grids, budget)
            fitting = Fitting(marched, search.priors, Budget(_STEPS_IN_ALL, budget), "refining")
        estimate = (yield from learn_to_convergence(fitting)) if change > _RELEARN else finer
        fallback = estimate if estimate.converged else fallback
        setbacks += not (change < _PROGRESS * least or (change == np.inf and estimate.converged))
        setbacks += _MOST_SETBACKS * (fitting.budget.left <= 0)
        least = min(least, change)
    if estimate.stop is Stop.LIMIT and fallback.converged:
        estimate = fallback
    return replace(estimate, resolved=False)


def _marks(estimate: Estimate) -> Marks:
    """All the intervals but those in which the equations hold between the points too."""
    mesh, problem = estimate.meshes[TimeMesh], estimate.compiled.problem
    marks = {key: np.ones(len(grid) - 1, bool) for key, grid in mesh.grids.items()}
    if not estimate.settled or not mesh.bases:
        return marks
    for (clock, run), block in mesh.between().items():
        unmet = np.zeros(len(marks[clock, run]), bool)
        for formula in (r.expression for r in block.residuals if r.kind == "collocation"):
            slopes = gradient(formula, lambda node: node.op == "call")
            formulas = [formula, *(slope * node for node, slope in slopes.items())]
            found = np.abs(
                evaluate(problem, block, estimate.state, estimate.hyperparameters, formulas)
            )
            misses, terms = (
                each.reshape(len(unmet), -1).max(axis=1)
                for each in (found[0], found[1:].sum(axis=0))
            )
            unmet |= ~(
                misses <= _MET * (terms + _LEVEL_SHARE * np.median(terms) + _MET * terms.max())
            )
        marks[clock, run] = unmet
    return marks


def _is_disturbed(estimate: Estimate) -> bool:
    points = POINTS * sum(map(len, estimate.grids.values()))
    rows = sum(len(segment.rows) for segment in estimate.compiled.segments)
    return has_slack(estimate) and points > max(_POINTS_PER_ROW * rows, _FEWEST_POINTS)


def _is_drowned(estimate: Estimate) -> bool:
    """Whether the mesh's own error is lost in the slack of every equation."""
    mesh, compiled = estimate.meshes[TimeMesh], estimate.compiled
    rows = sum(len(segment.rows) for segment in compiled.segments)
    if not _LONG_RECORD <= rows <= POINTS * sum(map(len, mesh.grids.values())):
        return False

    def misses(block: Block) -> np.ndarray:
        formulas = [r.expression for r in block.residuals if r.kind == "collocation"]
        at = estimate.state, estimate.hyperparameters
        return np.square(evaluate(compiled.problem, block, *at, formulas)).mean(axis=1)

    between = mesh.between()
    return has_slack(estimate) and all(
        (misses(between[d.clock, run]) <= _BETWEEN**2 * misses(mesh.equations(d, run)[0])).all()
        for d in compiled.dynamics
        for run in compiled.runs
    )


def _change(coarse: Estimate, fine: Estimate) -> float:
    """The largest RMS change in a function of time, as a multiple of what is negligible."""
    model, compiled, splines = fine.model, fine.compiled, fine.meshes.bases
    assert model is not None
    clocks = {(dynamics.clock,) for dynamics in compiled.dynamics}
    solved, changes = splines.keys() & model.bases.keys(), [0.0]
    for process in solved or model.bases:
        inputs = compiled.system.functions[process.function].inputs
        if inputs not in clocks:
            continue
        site = Site(fine.grids[inputs[0], process.run or 0][:, None], ((0,),))
        old, new = (estimate.state.functions[process].at(site, (0,)) for estimate in (coarse, fine))
        size = np.std(new) + _LEVEL_SHARE * np.abs(new).max() + 1e-300
        negligible = _NEGLIGIBLE_WITH_KERNELS * size
        if solved:
            found = model.solver.covariance(values_at(fine.state, {process: [site]}))
            deviations = np.sqrt(found.variances[-len(new) :])
            negligible = _NEGLIGIBLE_SDS * deviations + _NEGLIGIBLE_SHARE * size
        changes.append(np.sqrt(np.mean(((new - old) / negligible) ** 2)))
    return float(max(changes))


REFINE = Strategy("refine in time", lambda t: t.collocation and not t.whole_steps, refine)
