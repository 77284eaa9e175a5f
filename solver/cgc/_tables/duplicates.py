"""Tables that hold the same measurements, which a fit would take for independent ones."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cgc._diagram.document import Link
from cgc._diagram.system import Scalar, System
from cgc._errors import Finding
from cgc._tables.names import listing
from cgc._tables.observations import Observations

_SHARE = 0.9
"""Of the smaller table's cells. A copy may have had a few cells corrected."""
_FEWEST_LEVELS = 3
"""Two different values can agree by design, as at the two ends of an edge."""
_FEWEST_COARSE = 30
"""Cells of two levels, such as yes and no, agree by chance in shorter tables."""
_MOST_INITIAL = 10
"""Up to so many cells at one value of the inputs are taken for the initial values of runs."""
_PROBES = 64
"""Cells that are looked up first, which tells most large tables apart without sorting them."""
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio, as in Knuth's multiplicative hash."""


class _Cells(NamedTuple):
    """One table's observed cells of one scalar, and the inputs of their rows."""

    values: np.ndarray
    inputs: dict[str, np.ndarray]


def duplicate_tables(
    system: System, links: Sequence[Link], observations: Mapping[str, Observations]
) -> list[Finding]:
    """A warning for each table that repeats the measurements of an earlier one."""
    findings: dict[str, Finding] = {}
    for first, second in combinations([k for k in links if k.name in observations], 2):
        if second.name in findings:
            continue
        pair = observations[first.name], observations[second.name]
        if names := _repeated(system, (first, second), pair):
            nodes = listing(dict.fromkeys(system.scalars[name].node for name in names))
            message = (
                f"Tables {first.name} and {second.name} hold the same cells of {nodes}, so these "
                "count twice and the errors come out too small. Remove one table, or the rows "
                "that they share."
            )
            findings[second.name] = Finding(
                "same-cells", message, second.name, "warning", second.name
            )
    return list(findings.values())


def _repeated(system: System, links: Sequence[Link], pair: Sequence[Observations]) -> list[str]:
    """The measured scalars that two tables share, if they agree in every one.

    Replicate runs may well agree in one, such as a prescribed force.
    """
    common = [name for name in pair[0].values if name in pair[1].values]
    measured = [n for n in common if all(_is_measured(system.scalars[n], k) for k in links)]
    inputs = [name for name in common if name not in measured]
    is_implicit = any(not equation.inequality for equation in system.equations)
    alike = pair[0].values.keys() == pair[1].values.keys()
    if not measured and is_implicit and alike and len(common) > 1:
        # The variables of an implicit equation are all inputs, and its slack is their error.
        measured = [name for name in common if system.scalars[name].definition is None]
    with_runs = all(each.runs is not None for each in pair)
    repeated, is_telling = [], False
    for name in measured:
        few, many = sorted(
            (_cells(each, name, inputs, with_runs) for each in pair), key=lambda c: c.values.size
        )
        if not few.values.size:
            continue
        if not _may_contain(many.values, few.values):
            return []
        mine, theirs = (np.unique(_hashes(cells), return_counts=True) for cells in (few, many))
        _, here, there = np.intersect1d(mine[0], theirs[0], True, return_indices=True)
        shared = np.minimum(mine[1][here], theirs[1][there]).sum()
        if shared < _SHARE * few.values.size:
            return []
        repeated.append(name)
        # Where most rows occur several times, independent tables have the same rows as well.
        is_coarse = 2 * theirs[0].size < many.values.size
        is_telling = is_telling or _is_beyond_chance(few, many.values.size, shared, is_coarse)
    return repeated if is_telling else []


def _is_measured(scalar: Scalar, link: Link) -> bool:
    noise = link.noise.get(scalar.node, scalar.noise)
    return scalar.definition is not None if noise is None else noise.sd != 0


def _cells(table: Observations, name: str, inputs: Sequence[str], with_runs: bool) -> _Cells:
    seen = ~np.isnan(table.values[name])
    rows = slice(None) if seen.all() else seen
    columns = {each: table.values[each][rows] for each in inputs}
    if with_runs and table.runs is not None:
        columns[""] = table.runs[rows]
    return _Cells(table.values[name][rows], columns)


def _may_contain(many: np.ndarray, few: np.ndarray) -> bool:
    probes = np.unique(few[:: max(1, few.size // _PROBES)])
    places = np.minimum(np.searchsorted(probes, many), probes.size - 1)
    found = np.count_nonzero(np.bincount(places[probes[places] == many]))
    return bool(2 * found >= probes.size)


def _hashes(cells: _Cells) -> np.ndarray:
    """Equal for equal rows."""
    hashes = np.zeros(cells.values.size, np.uint64)
    for column in (cells.values, *cells.inputs.values()):
        # Zero and NaN each have several patterns of bits.
        bits = np.where(np.isnan(column), np.inf, column + 0.0).view(np.uint64)
        # Round numbers differ in their high bits alone, which a product would not spread.
        hashes = (hashes ^ bits ^ (bits >> np.uint64(32))) * _MULTIPLIER
        hashes ^= hashes >> np.uint64(32)
    return hashes


def _is_beyond_chance(cells: _Cells, others: int, shared: int, is_coarse: bool) -> bool:
    """Whether neither chance nor the design of an experiment explains that `shared` of these cells
    are among the `others` of a second table."""
    fixed = [name for name, column in cells.inputs.items() if name and not np.ptp(column)]
    at_one_point = bool(fixed) and len(fixed) == len(cells.inputs.keys() - {""})
    if "t" in fixed or (at_one_point and cells.values.size <= _MOST_INITIAL):
        return False
    levels = np.unique(cells.values).size
    if is_coarse or levels < _FEWEST_LEVELS:
        return shared == others and levels > 1 and shared >= _FEWEST_COARSE
    # Replicates that are read off a scale of few steps agree in most cells, but not in all.
    return shared == cells.values.size or 2 * levels > cells.values.size
