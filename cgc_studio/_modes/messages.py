"""What the Decompose dialog and the solver process say to each other."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cgc._diagram.document import Diagram
from cgc._tables.table import Table


@dataclass(frozen=True, eq=False)
class Decompose:
    table: Table
    """The time, then the signal."""
    waveform: str


@dataclass(frozen=True)
class Revise:
    """Asks for a method of the decomposition that an earlier job made."""

    job: int
    edit: Literal["merge", "split", "drop"]
    arguments: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Decomposed:
    job: int
    times: np.ndarray
    frequencies: np.ndarray
    energy: np.ndarray
    ridges: dict[str, np.ndarray]
    """Each mode's frequency at the times; NaN where it is absent or has faded."""
    parts: Table
    summary: dict[str, Any]
    diagram: Diagram
