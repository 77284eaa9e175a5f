"""A study's results: one table, and a folder from which it can resume."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cgc._atomic import HeldError, write_all, write_atomically, write_beside
from cgc._batch.case import Outcome
from cgc._tables.table import Table
from cgc._tables.write import csv_text

RESULTS = "results.csv"
_OWN_COLUMNS = ("case", "file", "fold", "start", "status", "seconds", "iterations", "message")


class Row(NamedTuple):
    place: int
    """In the table, whatever the order in which cases finish."""
    case: str
    factors: dict[str, str]
    outcome: Outcome
    resumed: bool = False


def constant_column(name: str) -> str:
    return f"constant.{name}" if name in _OWN_COLUMNS else name


def gather(rows: Sequence[Row]) -> Table:
    """A row for each case: what was varied, and what came of it."""
    rows = sorted(rows, key=lambda row: row.place)
    words = {"case": [row.case for row in rows]}
    words |= {
        name: [row.factors[name] for row in rows] for first in rows[:1] for name in first.factors
    }
    words["status"] = [row.outcome.status for row in rows]
    columns = {name: _codes(cells) for name, cells in words.items()}
    for name in set(words) - {"case", "file", "status"}:
        try:
            columns[name] = np.array(words[name], int if name in ("fold", "start") else float)
            del words[name]
        except ValueError:
            continue
    names = dict.fromkeys(name for row in rows for name in row.outcome.numbers)
    for name in sorted(names, key=lambda n: (n.startswith("held_out."), n.startswith("misfit."))):
        columns[name] = np.array([row.outcome.numbers.get(name, math.nan) for row in rows])
    words["message"] = [row.outcome.message for row in rows]
    columns["message"] = _codes(words["message"])
    return Table(columns, text={name: tuple(cells) for name, cells in words.items()})


def _codes(cells: list[str]) -> np.ndarray:
    codes = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
    return np.array([codes[cell] for cell in cells], float)


class ResultsFile:
    """The table on disk: results.csv, or another name for as long as a program holds that."""

    def __init__(self, out: Path) -> None:
        self.wanted = out / RESULTS
        self._stand_in: Path | None = None

    @property
    def path(self) -> Path:
        """Where the latest table is."""
        return self._stand_in or self.wanted

    @property
    def warning(self) -> str:
        held = f"another program has {self.wanted} open, so the results are in {self.path.name}"
        return held if self._stand_in else ""

    def write(self, rows: Sequence[Row], last: bool) -> None:
        """Workers would stand idle while it waited again and again for the same file."""
        content = csv_text(gather(rows))
        try:
            write_atomically(self.wanted, content, patient=last or not self._stand_in)
        except HeldError:
            self._stand_in = write_beside(self.wanted, content, self._stand_in)
            return
        if self._stand_in:
            with suppress(OSError):
                self._stand_in.unlink()
        self._stand_in = None


def keep(out: Path, case: str, outcome: Outcome) -> None:
    """The record is written last, so that a case which has one is whole. Raises HeldError."""
    folder = out / "cases" / case
    write_all((folder / Path(name).name, content) for name, content in outcome.files.items())
    numbers = {name: repr(float(value)) for name, value in outcome.numbers.items()}
    record = {"status": outcome.status, "message": outcome.message, "numbers": numbers}
    write_all([(folder / "case.json", json.dumps(record, indent=1) + "\n")])


def kept(out: Path, case: str) -> Outcome | None:
    """None if the case was never finished, or its record is damaged."""
    try:
        record = json.loads((out / "cases" / case / "case.json").read_bytes())
        numbers = {name: float(value) for name, value in record["numbers"].items()}
        return Outcome(str(record["status"]), str(record["message"]), numbers)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
