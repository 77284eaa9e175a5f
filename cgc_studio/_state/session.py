"""All the state of one window."""

from PySide6.QtCore import QObject, Signal

from cgc_studio._solving.client import SolverProcess
from cgc_studio._state.data import Data
from cgc_studio._state.document import Document
from cgc_studio._state.results import Results


class Session(QObject):
    """What the canvas and the panels share, and the little that they tell each other."""

    said = Signal(str)
    """A remark for the status bar."""
    lit = Signal(list)
    """The nodes that the row selected in the table observes."""
    requested = Signal(str)
    """A panel asks for a command, by its name."""
    grew = Signal()
    """Elements were added away from the canvas, which should bring them into view."""
    flushing = Signal()
    """Text that is still being typed must go into the document now."""
    restyled = Signal()
    closing = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document = Document(self)
        solver = SolverProcess(self)
        self.data = Data(self.document, solver)
        self.results = Results(self.document, self.data, solver)
        self.undecided: set[str] = set()
        """New names from a formula, of which the user has yet to say what they are."""
        self.data.reloaded.connect(self.said)

    def close(self) -> None:
        """End the solver process, and fall silent while the window is taken apart."""
        self.closing.emit()
        self.results.close()
        history, reader = self.document.history, self.data.reader
        for part in (self, self.document, history, self.data, reader, self.results):
            part.blockSignals(True)

    def unread(self) -> str:
        """Take in what is being typed, and say what of it cannot be read, if anything."""
        self.flushing.emit()
        return next((finding.message for finding in self.data.unread), "")
