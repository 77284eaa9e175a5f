"""The fits that have been made of a document, each with a way back to it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

from PySide6.QtCore import QObject, Signal

from cgc._diagram.document import Diagram
from cgc._diagram.notation import equations
from cgc_studio._solving.client import SolverProcess
from cgc_studio._solving.messages import Compare, Compared, Failure, Recall, Report, Scores
from cgc_studio._solving.pictures import Picture, Viewpoint
from cgc_studio._state.draft import Draft
from cgc_studio._state.elements import meaning
from cgc_studio._state.outline import outline

_MOST_FITS = 30
"""Beyond it, the oldest that has no name of the user's goes."""
_MOST_CELLS = 1_000_000
"""The report of a larger fit is not held, but made again when it is wanted."""
_LONGEST_NAME = 28
"""A fit is named after what changed, if that is as short as this."""
_NOT_MODEL = ("title ", "description ", "table ")


@dataclass(eq=False)
class Fit:
    name: str
    job: int
    """That of its solution in the solver process."""
    diagram: Diagram
    draft: Draft
    scores: Scores
    is_named: bool = False
    """By the user."""
    is_live: bool = False
    """The next live solve takes its place."""
    overlaid: bool = False
    report: Report | None = None
    version: Any = None
    """Of the data for which `report` is fresh."""
    curves: tuple[Picture, ...] = ()

    @cached_property
    def model(self) -> str:
        """Its equations, on one line."""
        cards = outline(self.diagram).cards.values()
        return ";  ".join(card.text for card in cards if card.right is not None) or ", ".join(
            f"{card.name}({', '.join(card.uses)})" for card in cards if card.role == "law"
        )

    @cached_property
    def _lines(self) -> list[str]:
        """Its notation, with each unknown on a line of its own."""
        lines: list[str] = []
        for line in equations(self.diagram).split("\n"):
            word, _, rest = line.partition(" ")
            lines += re.split(r", (?![^(]*\))", rest) if word == "unknown" else [line]
        return [line for line in lines if line and not line.startswith(_NOT_MODEL)]

    def change_from(self, other: "Fit") -> str:
        """What it has that the other lacks; or else what it lacks."""
        new = [line for line in self._lines if line not in other._lines]
        gone = [f"without {line}" for line in other._lines if line not in self._lines]
        is_other_data = self.scores.data != other.scores.data
        return ";  ".join([*["other data"] * is_other_data, *(new or gone)])


class Fits(QObject):
    """The oldest first."""

    changed = Signal()
    edited = Signal()
    """There is something new to save."""
    said = Signal(str)

    def __init__(self, solver: SolverProcess, parent: QObject) -> None:
        super().__init__(parent)
        self._solver = solver
        self.all: list[Fit] = []
        self.comparison: Compared | None = None
        self._compared: list[int] = []
        self.suggestion = ""
        """A name for the next fit."""

    def of(self, report: Report | None) -> Fit | None:
        return next((fit for fit in self.all if report and fit.job == report.job), None)

    def overlaid(self, shown: Report | None) -> list[Fit]:
        return [fit for fit in self.all if fit.overlaid and fit is not self.of(shown)]

    def add(self, report: Report, diagram: Diagram, draft: Draft, version: Any, live: bool) -> None:
        """In place of a fit of the same model to the same data, or of the last live one."""
        fit = Fit("", report.job, diagram, draft, report.scores, is_live=live)
        same = (
            old
            for old in self.all
            if old.scores.data == report.scores.data and meaning(old.diagram) == meaning(diagram)
        )
        passing = (old for old in self.all[-1:] if live and old.is_live and not old.is_named)
        if old := next(same, None) or next(passing, None):
            fit.name, fit.is_named, fit.overlaid = old.name, old.is_named, old.overlaid
            fit.is_live &= old.is_live
            self.all[self.all.index(old)] = fit
            self._solver.forget(old.job)
        else:
            numbered = (f"Fit {number}" for number in count(len(self.all) + 1))
            taken = {each.name for each in self.all}
            change = fit.change_from(self.all[-1]) if self.all and not live else ""
            telling = [self.suggestion, change * (len(change) <= _LONGEST_NAME)]
            wishes = (name for names in (telling, numbered) for name in names if name)
            fit.name = next(name for name in wishes if name not in taken)
            self.all.append(fit)
        self.suggestion = ""
        self.remember(fit, report, version)
        spare = [each for each in self.all[:-1] if not each.is_named and each is not fit]
        self.remove(spare[: max(0, len(self.all) - _MOST_FITS)])

    def remember(self, fit: Fit, report: Report, version: Any) -> None:
        cells = sum(table.rows * len(table) for table in report.tables.values())
        fit.report, fit.version = report if cells <= _MOST_CELLS else None, version
        fit.curves = report.pictures

    def replace_all(self, fits: Sequence[Fit]) -> None:
        for fit in self.all:
            self._solver.forget(fit.job)
        self.all, self.comparison, self.suggestion = list(fits), None, ""
        self.changed.emit()

    def remove(self, fits: Sequence[Fit]) -> None:
        for fit in fits:
            self.all.remove(fit)
            self._solver.forget(fit.job)
        self.changed.emit()
        self.edited.emit()

    def rename(self, fit: Fit, name: str) -> None:
        if name.strip() and name.strip() not in (each.name for each in self.all):
            fit.name, fit.is_named = name.strip(), True
            self.edited.emit()
        self.changed.emit()

    def set_overlaid(self, fit: Fit, overlaid: bool) -> None:
        def on_reply(reply: Any) -> None:
            if isinstance(reply, Failure):
                self.said.emit(reply.message)
            else:
                fit.curves = reply.report.pictures
                self.changed.emit()

        fit.overlaid = overlaid
        if overlaid and not fit.curves:
            self._solver.ask(Recall(fit.job, None, Viewpoint()), on_reply)
        self.changed.emit()

    def compare(self, shown: Report | None) -> None:
        """Rank the fits that have the same measurements as the one on show."""
        base = self.of(shown) or next(reversed(self.all), None)
        rivals = [fit for fit in self.all if base and fit.scores.cells == base.scores.cells]
        jobs = [fit.job for fit in rivals]

        def on_reply(reply: Any) -> None:
            if jobs == self._compared:
                self.comparison = reply if isinstance(reply, Compared) else None
                self.changed.emit()

        if jobs != self._compared:
            self._compared, self.comparison = jobs, None
            if len(jobs) > 1:
                self._solver.ask(Compare({fit.job: fit.name for fit in rivals}), on_reply)
