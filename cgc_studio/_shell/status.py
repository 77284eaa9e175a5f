"""The status bar: remarks at the left, and the state of the solve at the right."""

from PySide6.QtWidgets import QProgressBar, QStatusBar

from cgc_studio._look.widgets import label, set_look
from cgc_studio._look.words import counted
from cgc_studio._panels.summary import outcome
from cgc_studio._solving.messages import Progress
from cgc_studio._state.session import Session


class Status(QStatusBar):
    """Follows the session."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._results = session.results
        self.setSizeGripEnabled(False)
        self.setContentsMargins(4, 0, 8, 0)
        self.state = label(wrap=False)
        self.state.setContentsMargins(6, 0, 6, 0)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setFixedWidth(160)
        self.addPermanentWidget(self.state)
        self.addPermanentWidget(self.progress)
        session.said.connect(self._say)
        session.results.changed.connect(self._follow)
        session.results.progressed.connect(self._advance)
        self._follow()

    def _say(self, words: str) -> None:
        self.showMessage(words, 12_000)

    def _follow(self) -> None:
        results, words, role = self._results, "", "note"
        if results.running:
            words = "Solving…" if results.solver.is_warm else "Starting the solver…"
        elif results.failure:
            words, role = "Not solved: see Findings", "error"
        elif results.cancelled:
            words = "Cancelled"
        elif results.stale:
            words, role = "The results are stale: solve again", "warning"
        elif results.shown and results.caveat:
            words, role = f"{outcome(results.shown)}: see Findings", "stamp"
        elif results.shown:
            warnings = sum(finding.severity != "note" for finding in results.findings)
            words = outcome(results.shown)
            words += f", with {counted(warnings, 'warning')}: see Findings" * bool(warnings)
            role = "warning" if warnings else "note"
        self.state.setText(words)
        set_look(self.state, "role", role)
        self.progress.setRange(0, 0 if results.running else 1)
        self.progress.setVisible(results.running)

    def _advance(self, progress: Progress) -> None:
        if progress.iteration:
            self.progress.setRange(0, 1000)
            self.progress.setValue(round(1000 * progress.fraction))
        step = f": step {progress.iteration}, loss {progress.loss:.4g}" * (progress.iteration > 0)
        self.state.setText(progress.stage.capitalize() + step)
