"""A table matched to a system: what the solver takes as data."""

from dataclasses import dataclass, field

import numpy as np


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
