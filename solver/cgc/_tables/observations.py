"""A table matched to a system: what the solver takes as data, and which cells it cannot take."""

from dataclasses import dataclass, field

import numpy as np

from cgc._diagram.document import Noise
from cgc._errors import InputError
from cgc._tables.generated import Generated
from cgc._tables.table import Table

_WHOLE = 1e-9
"""Of a count. A table's formula, such as share * n, may leave so much rounding."""
_ANSWERS = {"": np.nan} | dict.fromkeys(["1", "y", "yes", "true"], 1.0)
_ANSWERS |= dict.fromkeys(["0", "n", "no", "false"], 0.0)


@dataclass(frozen=True)
class Observations:
    """The cells of one table by scalar name, NaN where unobserved."""

    rows: int
    values: dict[str, np.ndarray]
    deviations: dict[str, np.ndarray] = field(default_factory=dict)
    """Per-cell standard deviations, for the scalars whose noise names a column."""
    runs: np.ndarray | None = None
    """The `run` column, if the table has one that no variable claims."""
    units: dict[str, str] = field(default_factory=dict)
    run_words: tuple[str, ...] | None = None
    """That column's cells, if they are words, for which `runs` has the table's own codes."""
    censored: dict[str, np.ndarray] = field(default_factory=dict)
    """−1 where the value lies below its cell, and 1 where above, for scalars with such cells."""
    trials: dict[str, np.ndarray] = field(default_factory=dict)
    """Of each cell, for the binomial scalars."""
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The cells, as typed, of each column that constants are declared `per`."""
    run_labels: tuple[str, ...] | None = None
    """Those of the `run` column."""
    generated: Generated | None = None


def refuse_forbidden(
    name: str, noise: Noise, cells: np.ndarray, trials: np.ndarray | None, place: "Column"
) -> None:
    if noise.distribution == "lognormal":
        hint = "If it is below a limit of detection, write it as that limit, such as <0.5"
        place.refuse(cells, cells <= 0, f"the lognormal {name} must be above 0. {hint}")
    elif noise.distribution == "yes_no":
        hint = "For a count out of n trials write noise = binomial(n)"
        place.refuse(cells, (cells > 0) & (cells != 1) | (cells < 0), f"{name} is 0 or 1. {hint}")
    elif noise.is_discrete:
        hint = "give the count itself, not a rate, a share or a count less its background"
        wrong = (cells < 0) | is_fractional(cells)
        place.refuse(cells, wrong, f"{name} is a whole number, 0 or more: {hint}")
        if trials is not None:
            place.refuse(cells, cells > trials, f"{name} cannot exceed its number of trials")


def is_fractional(cells: np.ndarray) -> np.ndarray:
    return np.abs(cells - np.round(cells)) > _WHOLE * np.maximum(np.abs(cells), 1)


class Column:
    """One column of a linked table, for messages about its cells."""

    def __init__(self, table: Table, header: str, link: str) -> None:
        self.table, self.header, self.link = table, header, link

    def refuse(self, cells: np.ndarray, wrong: np.ndarray, rule: str) -> None:
        for row in np.flatnonzero(wrong)[:1].tolist():
            cell = self.table.labels(self.header)[row] if np.isfinite(cells[row]) else "empty"
            cause = f"the cell is {cell}, but {rule}"
            raise InputError(cause, self.table.place(row, self.header), self.link)

    def answers(self, name: str) -> np.ndarray:
        """Those of a column of words, as 1 and 0."""
        cells = np.array([_ANSWERS.get(w.casefold(), np.inf) for w in self.table.text[self.header]])
        rule = f"{name} is written as 1 or 0, yes or no, or true or false"
        self.refuse(self.table[self.header], cells == np.inf, rule)
        return cells

    def censoring(
        self, name: str, noise: Noise, cells: np.ndarray, trials: np.ndarray | None
    ) -> np.ndarray | None:
        """The side of each observed cell that is only a limit; None if there is none."""
        sides = self.table.censored.get(self.header, 0) * ~np.isnan(cells)
        if not sides.any():
            return None
        if noise.sd == 0 and not noise.floor and noise.column is None:
            rule = f"{name} is taken as exact. Give it a noise, or leave the cell empty"
            self.refuse(cells, sides != 0, rule)
        if noise.is_discrete:
            most = 1 if noise.distribution == "yes_no" else np.inf if trials is None else trials
            void = (sides < 0) & (cells <= 0) | (sides > 0) & (cells >= most)
            self.refuse(cells, void, f"{name} can take no such value")
        return sides.astype(np.int8)
