"""All the state of one window."""

from PySide6.QtCore import QObject, QSize, Signal

from cgc_studio._solving.client import SolverProcess
from cgc_studio._state.data import Data
from cgc_studio._state.document import Document
from cgc_studio._state.plotting import Plotting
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
    plot_wanted = Signal(str, QSize, float)
    """A plot is to be exported: its key, its size, and the pixels to a unit of that."""
    restyled = Signal()
    closing = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document = Document(self)
        solver = SolverProcess(self)
        self.data = Data(self.document, solver)
        self.results = Results(self.document, self.data, solver)
        self.plotting = Plotting(self.document, self.data, self.results)
        self.results.fits.said.connect(self.said)
        self.undecided: set[str] = set()
        """New names from a formula, of which the user has yet to say what they are."""
        self.data.reloaded.connect(self.said)

    def close(self) -> None:
        """End the solver process, and fall silent while the window is taken apart."""
        self.closing.emit()
        self.results.close()
        history, reader = self.document.history, self.data.reader
        parts = self.results, self.results.fits, self.plotting
        for part in (self, self.document, history, self.data, reader, *parts):
            part.blockSignals(True)

    def unread(self) -> str:
        """Take in what is being typed, and say what of it cannot be read, if anything."""
        self.flushing.emit()
        return next((finding.message for finding in self.data.unread), "")
