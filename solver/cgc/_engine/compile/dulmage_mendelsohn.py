"""Which equations determine which unknowns, by structure alone (Dulmage and Mendelsohn)."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

Unknown = TypeVar("Unknown", bound=Hashable)


def _matching(equations: Sequence[Sequence[Unknown]]) -> dict[Unknown, int]:
    """A largest pairing of unknowns with equations that hold them. Any gives the same partition."""
    names = list(dict.fromkeys(unknown for held in equations for unknown in held))
    columns = {name: k for k, name in enumerate(names)}
    incidence = np.zeros((len(equations), len(names)), bool)
    for row, held in zip(incidence, equations, strict=True):
        row[[columns[name] for name in held]] = True
    rows = maximum_bipartite_matching(csr_array(incidence)).tolist() if names else []
    return {name: row for name, row in zip(names, rows, strict=True) if row >= 0}


def partition(
    equations: Sequence[Sequence[Unknown]], unknowns: Iterable[Unknown]
) -> tuple[set[int], set[Unknown]]:
    """The equations that outnumber their unknowns, and the unknowns that outnumber their equations.

    The first constrain the rest of the model. The second are not determined. What remains is
    square: each of its equations only defines one of its unknowns.
    """
    paired = _matching(equations)
    surplus = sorted(set(range(len(equations))) - set(paired.values()))
    for index in surplus:
        surplus.extend({paired[u] for u in equations[index]} - set(surplus))
    partner = {index: unknown for unknown, index in paired.items()}
    loose = [u for u in unknowns if u not in paired]
    for unknown in loose:
        holders = [index for index, held in enumerate(equations) if unknown in held]
        loose.extend({partner[index] for index in holders} - set(loose))
    return set(surplus), set(loose)
