"""Whether a partial differential equation has enough conditions, and enough points.

The bands cannot tell of conditions: a smooth kernel picks the smoothest of many solutions, and is
sure of it. So they are counted. An equation of order m along an input needs m at its ends.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from cgc._algebra.expression import Expr, calls
from cgc._engine.front import Posterior, ProcessId, diagnostics
from cgc._errors import Finding
from cgc._words import listed


def missing_conditions(posterior: Posterior) -> Iterator[Finding]:
    estimate = posterior.estimate
    functions = estimate.compiled.system.functions
    if equations := estimate.compiled.field_equations:
        for name, _ in equations.floating:
            message = f"Nothing fixes the level of {name}, so its mean over the domain is set to 0."
            yield Finding("conditions", message, name, "note")
        return
    for process in diagnostics.fitted_sites(posterior):
        inputs = functions[process.function].inputs
        if len(inputs) < 2 or process.function in estimate.frozen:
            continue
        places: dict[Expr, list[np.ndarray]] = {}
        for residual, points in diagnostics.points_by_residual(posterior, process).items():
            if residual.kind != "inequality":
                places.setdefault(residual.expression, []).append(points)
        orders = {formula: _orders(formula, process) for formula in places}
        equation = max(
            places, key=lambda f: (orders[f].max(), sum(map(len, places[f]))), default=None
        )
        if equation is None or not orders[equation].any():
            continue
        # A coefficient or a pressure, of first order beside another field, needs none of its own.
        fields = {c.data[:2] for c in calls(equation) if len(c.args) > 1}
        if len(fields) > 1 and orders[equation].max() < 2:
            continue
        inside = np.unique(np.vstack(places.pop(equation)), axis=0)
        conditions = [np.vstack(parts) for parts in places.values()]
        bare = list(_bare_sides(inside, conditions, orders[equation], inputs))
        if bare:
            message = (
                f"{process.function} has too few boundary or initial conditions: there are not"
                f" enough near {listed(bare)}. The equation then has many solutions, and this is"
                " only one of them, however narrow its bands."
            )
            yield Finding("conditions", message, process.function)


def unresolved_fields(posterior: Posterior) -> Iterator[Finding]:
    """Fields that vary faster than their points can follow. A spike between the points can meet
    the equation on them, and so fake a solution where there is none."""
    estimate = posterior.estimate
    fitted = {} if estimate.compiled.field_equations else diagnostics.fitted_sites(posterior)
    for process, sites in fitted.items():
        points = np.vstack([s.points for s in sites if np.any(s.orders)] or [np.zeros((0, 1))])
        if points.shape[1] < 2 or process.function in estimate.frozen or process.component:
            continue
        spacing = np.ptp(points, axis=0) * len(points) ** (-1 / points.shape[1])
        covariance = estimate.hyperparameters.covariance(process.function)
        lengths = zip(covariance.kernel.parameters, covariance.values, strict=True)
        if any(p.role == "length" and value < 0.3 * spacing[p.axis] for p, value in lengths):
            message = (
                f"{process.function} varies faster than its points can follow, so its equation need"
                " not hold between them and this picture cannot be trusted. Add points; if that"
                " does not help, the equation may have no solution."
            )
            yield Finding("unresolved", message, process.function)


def _orders(formula: Expr, process: ProcessId) -> np.ndarray:
    """The highest derivative of a function along each input."""
    return np.max([c.data.orders for c in calls(formula) if c.data[:2] == process[:2]], axis=0)


def _bare_sides(
    inside: np.ndarray, conditions: list[np.ndarray], orders: np.ndarray, inputs: tuple[str, ...]
) -> Iterator[str]:
    low, span = inside.min(axis=0), np.ptp(inside, axis=0)
    if len(inside) < 20 or not span.all():
        return
    trees = [KDTree((points - low) / span) for points in conditions]
    reach = max(0.12, 1.5 * len(inside) ** (-1 / len(inputs)))
    for axis in np.flatnonzero(orders):
        ranked = (inside[np.argsort(inside[:, axis])] - low) / span
        edge = max(8, len(inside) // 20)
        sides = {low[axis]: ranked[:edge], low[axis] + span[axis]: ranked[-edge:]}
        held = {
            value: sum(np.mean(tree.query(probes)[0] < reach) > 0.6 for tree in trees)
            for value, probes in sides.items()
        }
        if sum(held.values()) < orders[axis]:
            fewest = [value for value in held if held[value] == min(held.values())]
            ends = (
                f"{inputs[axis]} = {np.round(v, 1 - int(np.log10(span[axis]))) + 0:g}"
                for v in fewest
            )
            yield from [" or ".join(ends)] if orders[axis] == 1 else ends
