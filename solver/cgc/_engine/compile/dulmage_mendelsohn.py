"""Which equations determine which unknowns, by structure alone (Dulmage and Mendelsohn)."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

Unknown = TypeVar("Unknown", bound=Hashable)


def match(equations: Sequence[Sequence[Unknown]]) -> dict[Unknown, int]:
    """A largest pairing of unknowns with equations that hold them; earlier ones are preferred."""
    paired: dict[Unknown, int] = {}
    partner: dict[int, Unknown] = {}
    for start in range(len(equations)):
        reached_from: dict[Unknown, int] = {}
        queue = [start]
        for index in queue:
            fresh = [u for u in equations[index] if u not in reached_from]
            reached_from.update(dict.fromkeys(fresh, index))
            end = next((u for u in fresh if u not in paired), None)
            if end is None:
                queue.extend(paired[u] for u in fresh)
                continue
            while end is not None:
                equation = reached_from[end]
                previous = partner.get(equation)
                paired[end], partner[equation] = equation, end
                end = previous
            break
    return paired


def partition(
    equations: Sequence[Sequence[Unknown]], unknowns: Iterable[Unknown]
) -> tuple[set[int], set[Unknown]]:
    """The equations that outnumber their unknowns, and the unknowns that outnumber their equations.

    The first constrain the rest of the model. The second are not determined. What remains is
    square: each of its equations only defines one of its unknowns.
    """
    paired = match(equations)
    surplus = sorted(set(range(len(equations))) - set(paired.values()))
    for index in surplus:
        surplus.extend({paired[u] for u in equations[index]} - set(surplus))
    partner = {index: unknown for unknown, index in paired.items()}
    loose = [u for u in unknowns if u not in paired]
    for unknown in loose:
        holders = [index for index, held in enumerate(equations) if unknown in held]
        loose.extend({partner[index] for index in holders} - set(loose))
    return set(surplus), set(loose)
