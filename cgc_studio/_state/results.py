"""Solving, and what came of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from cgc._errors import Finding
from cgc._export.caveat import Caveat
from cgc._tables.table import Table
from cgc_studio._look.words import brief
from cgc_studio._solving.client import SolverProcess
from cgc_studio._solving.messages import (
    Appraisal,
    Appraise,
    Failure,
    Look,
    Predict,
    Progress,
    Recall,
    Recalled,
    Redrawn,
    Report,
    Simulate,
    Solve,
)
from cgc_studio._solving.pictures import Picture, Viewpoint
from cgc_studio._state.data import Data
from cgc_studio._state.document import Document
from cgc_studio._state.elements import meaning
from cgc_studio._state.fits import Fit, Fits

_IDLE = 200
"""Milliseconds from a solve to the search for its intervals, which a further solve would await."""
_BRIEF, _PATIENT = 1500, 600_000
"""How long a cancelled search may run on: before a solve, and before a wider search."""


class Results(QObject):
    """The last solution, a prediction from it, and the job that is under way."""

    changed = Signal()
    """A job started or ended, or the results went stale."""
    progressed = Signal(object)
    began = Signal()
    pictured = Signal()
    returned = Signal()
    """The user has left a prediction for the solution."""
    failed = Signal()
    doubted = Signal()
    """A solve or a prediction ended with a caveat."""

    def __init__(self, document: Document, data: Data, solver: SolverProcess) -> None:
        super().__init__(document)
        self.solver = solver
        self.solution: Report | None = None
        self.prediction: Report | None = None
        self.simulated = False
        """Whether the prediction is a simulation."""
        self.failure: Failure | None = None
        self.cancelled = False
        self.pictures: tuple[Picture, ...] = ()
        self.previous: tuple[Picture, ...] = ()
        """The plots of the solution before this one."""
        self.fits = Fits(solver, self)
        self.appraisal: Appraisal | None = None
        """That of the solution, which follows a moment after it."""
        self._appraising = 0
        self._waiting: list[Callable[[], None]] = []
        self._idle = QTimer(self, singleShot=True, interval=_IDLE)
        self._idle.timeout.connect(self.appraise)
        self.live = False
        self._document, self._data = document, data
        self._job = self._look = 0
        self.viewpoint = Viewpoint()
        self._asked: Any = None
        self._solved: Any = None
        self._pause = QTimer(self, singleShot=True, interval=250)
        self._pause.timeout.connect(self._solve_if_sound)
        self._settled = QTimer(self, singleShot=True, interval=300)
        self._settled.timeout.connect(self._ask_to_look)
        data.changed.connect(self._on_data_changed)
        document.replaced.connect(self.clear)

    @property
    def running(self) -> bool:
        """Whether a solve or a prediction is under way."""
        return self._job != 0

    @property
    def shown(self) -> Report | None:
        """What the plots and the table show."""
        return self.prediction or self.solution

    @property
    def caveat(self) -> Caveat | None:
        """That of what is shown. It stays through an edit and a solve, until the next answer."""
        return self.shown.caveat if self.shown else None

    @property
    def stale(self) -> bool:
        """Whether the diagram or its data have changed since the solution was found."""
        return self.solution is not None and self._solved != self._data.version

    @property
    def fresh(self) -> Report | None:
        """The solution, unless it is stale."""
        return None if self.stale else self.solution

    @property
    def activation(self) -> dict[str, tuple[float, bool]]:
        """Each function's energy and whether it is idle, unless the diagram has since changed."""
        return self.fresh.activation if self.fresh else {}

    @property
    def values(self) -> dict[str, str]:
        """Each constant of the last solution, in a few digits."""
        groups: dict[str, list[float]] = {}
        found = self.solution.constants if self.solution else {}
        for name, (value, _) in found.items():
            if "[" not in name or name.partition("[")[0] not in found:
                groups.setdefault(name.partition("[")[0], []).append(value)
        return {n: brief(v[0]) if len(v) == 1 else f"{len(v)} values" for n, v in groups.items()}

    @property
    def findings(self) -> list[Finding]:
        """What is wrong with the diagram and its data, and what the solver said of them."""
        found = list(self._data.findings)
        if self.failure:
            found.append(Finding("failure", self.failure.message, self.failure.element, "error"))
        if self.shown and not self.stale:
            found += self.shown.findings
        order = ("error", "warning", "note").index
        return sorted({f.message: f for f in found}.values(), key=lambda f: order(f.severity))

    def solve(self, warm: bool = False) -> None:
        """Solve the document as it is now: from the last solution, if `warm`."""
        self._data.refresh()
        self._asked = self._document.diagram, self._document.draft, self._data.version, warm
        request = Solve(self._document.diagram, self.viewpoint)
        if warm and self.solution:
            # Early steps would make the plots jump at each notch of a slider.
            request = replace(request, quiet=0.7, start=self.solution.job)
        self._begin(request, self._on_solved)

    def predict(self, path: str, refit: tuple[str, ...]) -> None:
        """Complete the rows of a file with the recovered functions, save those in `refit`."""
        assert self.solution
        request = Predict(self.solution.job, path, refit, self.viewpoint)
        self._begin(request, partial(self._on_predicted, False))

    def simulate(self, rows: Table, start: dict[str, float], constants: dict[str, float]) -> None:
        """Run the recovered model on these times and inputs, with some `constants` moved."""
        assert self.solution
        request = Simulate(self.solution.job, rows, start, constants, self.viewpoint)
        self._begin(request, partial(self._on_predicted, True))

    @property
    def appraising(self) -> bool:
        return self._appraising != 0 or self._idle.isActive()

    def appraise(self, profiles: bool = False, then: Callable[[], None] | None = None) -> None:
        """Find the constants' intervals, and perhaps their profiles, unless they are known."""
        solution, known = self.solution, self.appraisal
        self._waiting += [then] if then else []

        def on_reply(reply: Any) -> None:
            self._appraising = 0
            if isinstance(reply, Appraisal):
                self.appraisal = reply
            elif isinstance(reply, Failure):
                self.fits.said.emit(f"The intervals could not be found: {reply.message}")
            self.pictured.emit()
            self.changed.emit()
            self._tell_waiting()

        self._idle.stop()
        if not (solution and solution.constants) or (known and (known.profiles or not profiles)):
            self._tell_waiting()
        elif profiles or not self._appraising:
            self.solver.cancel(self._appraising, grace=_PATIENT)
            self._appraising = self.solver.ask(Appraise(solution.job, profiles), on_reply)
            self.changed.emit()

    def go_back(self, fit: Fit) -> None:
        """Make a fit's model the document's, as a step that can be undone, and show its results."""
        self._document.restore(f"Go back to {fit.name}", fit.diagram, fit.draft)
        self.recall(fit)

    def recall(self, fit: Fit) -> None:
        """Show a fit's results. They are stale unless the document and the files are as then."""
        self._data.refresh()
        version, diagram = self._data.version, self._document.diagram

        def finish(reply: Recalled) -> None:
            is_fresh = reply.data == fit.scores.data and meaning(diagram) == meaning(fit.diagram)
            self.fits.remember(fit, reply.report, version if is_fresh else None)
            self._adopt(reply.report, fit.version)

        if fit.report and fit.version == version:
            self._pause.stop()
            self.solver.cancel(self._job)
            self.failure, self.cancelled = None, False
            self._adopt(fit.report, version)
            self._end()
        else:
            self._begin(Recall(fit.job, diagram, self.viewpoint), finish)

    def leave_prediction(self) -> None:
        """Show the solution again."""
        self.solver.cancel(self._job, grace=2000)
        self.failure = None
        self.prediction = None
        self.returned.emit()
        self._end()

    def cancel(self) -> None:
        """Stop at once. The last solution stays."""
        if self.running:
            self.solver.cancel(self._job)
            self.cancelled = True
            self._end()

    def clear(self) -> None:
        """Forget all results."""
        self.solver.cancel(self._job)
        self.solution = self.prediction = self.failure = None
        self.previous, self.cancelled = (), False
        self._stop_appraising()
        self.appraisal = None
        self.fits.replace_all([])
        self.viewpoint = replace(self.viewpoint, cuts={}, scatter=False, first_run=0)
        self._end()

    def close(self) -> None:
        """Stop for good, and end the solver process."""
        self._pause.stop()
        self._settled.stop()
        self._idle.stop()
        self.solver.close()

    def set_live(self, live: bool) -> None:
        """Solve again after every edit, or stop doing so."""
        self.live = live
        self._solve_if_sound()

    def cut(self, name: str, value: float) -> None:
        """Draw the fields where the input `name` has this value."""
        self.viewpoint = replace(self.viewpoint, cuts=self.viewpoint.cuts | {name: value})
        self._settled.start()
        self._ask_to_look()

    def show_bound(self, shown: bool) -> None:
        """Add the paper's bound on the error to the plots of functions, or take it away."""
        self.viewpoint = replace(self.viewpoint, bound=shown)
        self._ask_to_look()

    def show_scatter(self) -> None:
        """From now on, have the plots bring the bands of new measurements."""
        if not self.viewpoint.scatter:
            self.viewpoint = replace(self.viewpoint, scatter=True)
            self._ask_to_look()

    def show_runs(self, first: int) -> None:
        """Of many runs, plot those from this index on."""
        self.viewpoint = replace(self.viewpoint, first_run=first)
        self._ask_to_look()

    def show_gamblets(self, shown: bool) -> None:
        """Add a plot of the gamblets of each function of one input, or take them away."""
        self.viewpoint = replace(self.viewpoint, gamblets=shown)
        self._ask_to_look()

    def _ask_to_look(self) -> None:
        """One request at a time: a slider moves faster than fields are computed."""
        if self.shown and not self._look and not self.running:
            look = Look(self.shown.job, self.viewpoint, final=not self._settled.isActive())
            self._look = self.solver.ask(look, lambda reply: self._on_look(look, reply))

    def _on_look(self, look: Look, reply: Any) -> None:
        self._look, report = 0, self.shown
        if not (isinstance(reply, Redrawn) and report and report.job == look.solution):
            return
        if look.final and self.prediction:
            self.prediction = replace(report, pictures=reply.pictures)
        elif look.final:
            self.solution = replace(report, pictures=reply.pictures)
        if not self.running:
            (self._show if look.final else self._update)(reply.pictures)
        if look.viewpoint != self.viewpoint or not (look.final or self._settled.isActive()):
            self._ask_to_look()

    def _begin(self, request: Any, finish: Callable[[Any], None]) -> None:
        def listen(reply: Any) -> None:
            if isinstance(reply, Progress):
                if reply.pictures is not None:
                    self._update(reply.pictures)
                self.progressed.emit(reply)
                return
            if isinstance(reply, Report | Recalled):
                finish(reply)
            else:
                self.failure = reply
            self._end()
            if request.viewpoint != self.viewpoint:
                self._ask_to_look()
            if self.failure:
                self.failed.emit()
            elif self.caveat:
                self.doubted.emit()

        self._pause.stop()
        self._stop_appraising()
        # Waiting for a step to end is usually quicker than starting another process.
        self.solver.cancel(self._job, grace=2000)
        self.failure, self.cancelled = None, False
        self._job = self.solver.ask(request, listen)
        self.began.emit()
        self.changed.emit()

    def _on_solved(self, report: Report) -> None:
        diagram, draft, version, warm = self._asked
        self._adopt(report, version)
        self.fits.add(report, diagram, draft, version, warm)

    def _adopt(self, report: Report, version: Any) -> None:
        self._stop_appraising()
        self.previous = self.solution.pictures if self.solution else ()
        self.solution, self.prediction, self._solved, self.appraisal = report, None, version, None

    def _stop_appraising(self) -> None:
        self._idle.stop()
        self.solver.cancel(self._appraising, grace=_BRIEF)
        self._appraising = 0
        if self._waiting:
            self._waiting = []
            self.fits.said.emit("The report was not written, since another solve began.")

    def _tell_waiting(self) -> None:
        while self._waiting:
            self._waiting.pop(0)()

    def _on_predicted(self, simulated: bool, report: Report) -> None:
        self.prediction, self.simulated = report, simulated

    def _end(self) -> None:
        self._job = 0
        if self.solution and self.solution.constants and not (self.appraisal or self.prediction):
            self._idle.start(_IDLE * (5 if self.live else 1))
        self._show(self.shown.pictures if self.shown else ())
        self.changed.emit()

    def _update(self, pictures: tuple[Picture, ...]) -> None:
        """Show some of the plots anew. The others keep their places."""
        self._show(tuple({each.key: each for each in self.pictures + pictures}.values()))

    def _show(self, pictures: tuple[Picture, ...]) -> None:
        self.pictures = pictures
        self.pictured.emit()

    def _on_data_changed(self) -> None:
        self.failure = None
        if self.live:
            self._pause.start()
        self.changed.emit()

    def _solve_if_sound(self) -> None:
        sound = self._data.bindings and all(f.severity != "error" for f in self._data.findings)
        if self.live and sound and (self.stale or self.running or not self.solution):
            self.solve(warm=True)
