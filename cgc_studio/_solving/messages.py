"""What the window and its solver process say to each other, and how it is framed.

The pipe joins two processes of one program, so pickle is safe here. No file's bytes reach it.
"""

import pickle
import re
import struct
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from cgc._diagram.document import Diagram, Link
from cgc._errors import Finding
from cgc._export.caveat import Caveat
from cgc._tables.table import Table
from cgc_studio._solving.pictures import BAND, Picture, Viewpoint

HEADER = struct.Struct("<Q")


def framed(job: int, message: Any) -> bytes:
    """A message of a job, after its length."""
    body = pickle.dumps((job, message), pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(body)) + body


def unframed(body: bytes | bytearray) -> tuple[int, Any]:
    """The job and the message of what followed a length."""
    return pickle.loads(body)


@dataclass(frozen=True)
class Solve:
    diagram: Diagram
    viewpoint: Viewpoint
    quiet: float = 0.0
    """Seconds in which to send no pictures."""
    start: int = 0
    """The job whose solution to begin from, if any."""


@dataclass(frozen=True)
class Read:
    """Asks for a link's table, which is the reply."""

    link: Link


@dataclass(frozen=True)
class Judge:
    """Asks for the caveat of a saved solution. The reply is that, or None."""

    path: Path


@dataclass(frozen=True)
class Study:
    diagram: Diagram
    files: tuple[str, ...]
    settings: tuple[str, ...]
    folds: int
    starts: int
    folder: Path
    scheduler: str | None
    """The address of a Dask scheduler, whose workers then solve the cases."""
    contiguous: bool = False


@dataclass(frozen=True)
class Cancel:
    pass


@dataclass(frozen=True)
class Predict:
    solution: int
    """The job that made the solution."""
    path: str
    refit: tuple[str, ...]
    viewpoint: Viewpoint


@dataclass(frozen=True)
class Simulate:
    solution: int
    rows: Table
    start: dict[str, float]
    constants: dict[str, float]
    """Those that are not as fitted."""
    viewpoint: Viewpoint


@dataclass(frozen=True)
class Look:
    """Asks for the plots again from another viewpoint."""

    solution: int
    viewpoint: Viewpoint
    final: bool
    """False while the slider still moves, for coarse pictures that keep up with it."""


@dataclass(frozen=True)
class Export:
    solution: int
    format: str
    """The name of one of `exports.FORMATS`."""
    path: str


@dataclass(frozen=True)
class FitFormulas:
    """Asks for short formulas that are close to a function of one input."""

    solution: int
    function: str


@dataclass(frozen=True)
class Appraise:
    """Asks for the constants' intervals, which take further fits; and perhaps their profiles."""

    solution: int
    profiles: bool


@dataclass(frozen=True)
class Recall:
    """Asks for the report of an earlier solve, and whether a diagram's data are still its data."""

    solution: int
    diagram: Diagram | None
    viewpoint: Viewpoint


@dataclass(frozen=True)
class Compare:
    solutions: dict[int, str]
    """Fits of the same cells, each with its name."""


@dataclass(frozen=True)
class Ready:
    """The process has done its imports."""


@dataclass(frozen=True)
class Progress:
    iteration: int
    stage: str
    loss: float
    fraction: float
    pictures: tuple[Picture, ...] | None


@dataclass(frozen=True)
class Studied:
    """The cases so far, out of `size`, and which of the columns say what was varied."""

    results: Table
    factors: tuple[str, ...]
    size: int
    warning: str = ""


def is_last(reply: Any) -> bool:
    """Whether a reply ends its job."""
    if isinstance(reply, Studied):
        return reply.results.rows == reply.size
    return not isinstance(reply, Progress)


class Check(NamedTuple):
    name: str
    passed: bool
    text: str


class Scores(BaseModel):
    """What the list of fits shows of one, and saves."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    status: str
    constants: dict[str, tuple[float, float]]
    fit: dict[str, tuple[float, float, int]]
    """For each measured variable: R², the RMS residual, and the number of cells."""
    held_out: dict[str, float]
    data: str
    """A digest of the tables."""
    cells: str
    """A digest of the measurements that were fitted."""


@dataclass(frozen=True, eq=False)
class Report:
    """All that the window shows of a solution or a prediction."""

    job: int
    status: str
    caveat: Caveat | None
    checks: tuple[Check, ...]
    traits: tuple[str, ...]
    stages: dict[str, int]
    choices: tuple[str, ...]
    """The steps that each stage of the plan took."""
    seconds: float
    iterations: int
    route: str
    tables: dict[str, Table]
    observed: dict[str, Table]
    constants: dict[str, tuple[float, float]]
    """Each value with its standard error."""
    correlations: dict[str, dict[str, float]]
    functions: dict[str, tuple[str, ...]]
    """The inputs of each."""
    findings: tuple[Finding, ...]
    learned: Diagram
    held_out: dict[str, float]
    activation: dict[str, tuple[float, bool]]
    """Each function's energy, the greatest first, and whether it is idle."""
    pictures: tuple[Picture, ...]
    residuals: tuple[Picture, ...]
    scores: Scores
    initial_values: tuple[str, ...] = ()
    """The names of those that a simulation needs."""

    def constants_of(self, nodes: Collection[str]) -> dict[str, tuple[float, float]]:
        """Those that belong to some nodes: `k`, and also `k[treated]` and `k.spread`."""
        return {n: each for n, each in self.constants.items() if re.split(r"[\[.]", n)[0] in nodes}


@dataclass(frozen=True)
class Appraisal:
    intervals: dict[str, tuple[float, float]]
    profiles: tuple[Picture, ...] | None


@dataclass(frozen=True)
class Recalled:
    report: Report
    data: str
    """The digest of the diagram's tables as they are now; empty if they cannot be read."""


@dataclass(frozen=True)
class Compared:
    ranks: dict[int, tuple[float, str]]
    """For each solution, how far its AICc is above the least, and what that means."""


@dataclass(frozen=True)
class Redrawn:
    pictures: tuple[Picture, ...]


class Formula(NamedTuple):
    """One that is close to a law of one input."""

    text: str
    error: float
    """Relative to the law's norm."""
    template: str
    """The text with {x} for the input, and {0}, {1}, … for its `numbers`."""
    numbers: tuple[float, ...]
    x: np.ndarray
    values: np.ndarray
    deviation: float
    """Its RMS distance from the law, in the law's standard deviations."""


@dataclass(frozen=True)
class Formulas:
    function: str
    fits: tuple[Formula, ...]
    law: Picture

    @property
    def best(self) -> int:
        """The index of the shortest that the law's band, or the eye, cannot tell from it."""
        close = (i for i, fit in enumerate(self.fits) if fit.deviation < BAND or fit.error < 0.01)
        return next(close, len(self.fits) - 1)


@dataclass(frozen=True)
class Written:
    path: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Stopped:
    """The job ended because it was cancelled."""


@dataclass(frozen=True)
class Failure:
    message: str
    element: str | None = None
    details: str = ""
    """A traceback, where the fault is the program's."""
