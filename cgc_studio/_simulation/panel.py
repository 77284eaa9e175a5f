"""The Simulate panel. Each change runs the recovered model again, and the plots follow."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from cgc._errors import InputError
from cgc_studio._look.caveats import CaveatLabel
from cgc_studio._look.widgets import button, label, packed
from cgc_studio._simulation.form import SimulationForm
from cgc_studio._simulation.messages import Describe, Plant
from cgc_studio._solving.messages import Report
from cgc_studio._state.session import Session


class SimulationPanel(QWidget):
    """One run at a time: a slider moves faster than the model is integrated."""

    closed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._results = session, session.results
        self.form: SimulationForm | None = None
        self._job, self._is_due, self._is_open = 0, False, False
        self._path: Path | None = None
        self.fault, self._caveat = label(role="error"), CaveatLabel(self, sequel="Nor on this.")
        self.fault.setContentsMargins(10, 0, 10, 4)
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.done = button("Done", self._results.leave_prediction)
        self._results.returned.connect(self._close)
        head = packed(QHBoxLayout(), label("Simulation", "heading"), None, self.done, margin=8)
        packed(QVBoxLayout(self), self._caveat, head, self.fault, self._scroll, spacing=0)
        self.setMinimumWidth(270)
        self._pause = QTimer(self, singleShot=True, interval=40)
        self._pause.timeout.connect(self._run)
        self._results.changed.connect(self._follow)
        session.data.reader.arrived.connect(self._ask)
        session.document.replaced.connect(self._close)

    def sizeHint(self) -> QSize:
        return QSize(290, 400)

    @property
    def is_settled(self) -> bool:
        """Whether the plots are those of the settings as they are now."""
        return bool(self.form) and not (self._is_due or self._results.running)

    def begin(self, path: Path | None = None) -> None:
        """Run the solution on show, with the settings that it last had; on a file, if given."""
        solution, self._is_open, self._path = self._results.solution, True, path
        assert solution
        self._caveat.present(solution.caveat)
        if solution.job == self._job:
            self._use_path()
            return
        self._job, self.form = solution.job, None
        self._scroll.setWidget(QWidget())
        self._say("")
        self._results.solver.ask(Describe(solution.job), lambda reply: self._build(solution, reply))

    def _build(self, solution: Report, reply: Any) -> None:
        if not isinstance(reply, Plant):
            self._job = 0
            self._say(reply.message)
        elif solution.job == self._job:
            self.form = SimulationForm(self._session, solution, reply)
            self.form.changed.connect(self._ask)
            self._scroll.setWidget(self.form)
            self._use_path()

    def _use_path(self) -> None:
        if self.form and self._path:
            self.form.use_file(self._path)
        self._ask()

    def _ask(self) -> None:
        self._is_due = self._is_open
        if self._is_due and not self._pause.isActive():
            self._pause.start()

    def _run(self) -> None:
        if not (self.form and self._is_due) or self._results.running:
            return
        self._is_due = False
        try:
            settings = self.form.settings()
        except InputError as error:
            self._say(f"{error}.")
        else:
            self._say("")
            self._results.simulate(*settings)

    def _follow(self) -> None:
        results = self._results
        if self._is_open and not (results.solution and results.solution.job == self._job):
            self._close()
        elif self._is_open and results.failure:
            self._say(results.failure.message)
        if self._is_due and not results.running:
            self._pause.start()

    def _close(self) -> None:
        if self._is_open:
            self._is_open = self._is_due = False
            self.closed.emit()

    def _say(self, words: str) -> None:
        self.fault.setText(words)
        self.fault.setVisible(bool(words))
