"""The numbers that a fit reports: each constant, and its value in each group."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cgc._diagram.document import Constant
from cgc._engine.compile.problem import NO_GROUP
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.estimate import Estimate


class Quantity(NamedTuple):
    """Its raw value is the logarithm of a positive constant's."""

    name: str
    constant: Constant
    code: int = NO_GROUP

    def natural(self, raw: float) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(raw) if self.constant.positive else raw)


def quantities(estimate: Estimate) -> list[Quantity]:
    """All that are not frozen. Separate groups have no value in common."""
    found = []
    for name, constant in estimate.compiled.system.constants.items():
        grouped = estimate.compiled.problem.groups.get(name)
        if name not in estimate.frozen and (grouped is None or constant.spread is not None):
            found.append(Quantity(name, constant))
        for code, label in enumerate(grouped.labels) if grouped else ():
            if label and grouped and code >= grouped.held:
                found.append(Quantity(f"{name}[{label}]", constant, code))
    return found


def raw_values(estimate: Estimate, wanted: list[Quantity]) -> Linearisation:
    state, problem, count = estimate.state, estimate.compiled.problem, len(wanted)
    columns = {name: k for k, name in enumerate(problem.system.constants)}
    constants = np.zeros((count, len(columns)))
    constants[np.arange(count), [columns[each.constant.name] for each in wanted]] = 1
    places = np.array(
        [
            q.code if q.code == NO_GROUP else problem.groups[q.constant.name].places[q.code]
            for q in wanted
        ],
        int,
    )
    rows = np.flatnonzero(places != NO_GROUP)
    latents = sparse.csr_array(
        (np.ones(len(rows)), (rows, places[rows])), (count, len(state.latents))
    )
    slopes = Linearisation(state, np.zeros(count), {}, constants, latents)
    return replace(slopes, values=constants @ state.constants + latents @ state.latents)
