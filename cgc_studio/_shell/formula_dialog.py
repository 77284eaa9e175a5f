"""Offer short formulas for a recovered law, and put one in place of its red arrows."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QListWidget, QVBoxLayout, QWidget

from cgc._errors import InputError
from cgc_studio._files import dialogs
from cgc_studio._look.caveats import CaveatLabel
from cgc_studio._look.widgets import closing_buttons, label, packed
from cgc_studio._solving.messages import Failure, FitFormulas, Formulas
from cgc_studio._state.elements import find
from cgc_studio._state.known_law import with_known_law
from cgc_studio._state.session import Session


def offer_formulas(window: QWidget, session: Session) -> None:
    """For the function of the selected arrow or square."""
    document, solution = session.document, session.results.fresh
    names = [
        getattr(find(document.diagram, r), "function", None) or r.name for r in document.selection
    ]
    names = [name for name in names if solution and len(solution.functions.get(name, ())) == 1]
    if not (solution and names):
        session.said.emit("Solve, and select the red arrow of a function of one input.")
        return

    def on_reply(reply: Any) -> None:
        if isinstance(reply, Failure):
            dialogs.warn(window, reply.message, reply.details)
        elif reply.fits:
            FormulaDialog(window, session, reply).open()
        else:
            session.said.emit(f"No short formula is close to {reply.function}.")

    session.results.solver.ask(FitFormulas(solution.job, names[0]), on_reply)


class FormulaDialog(QDialog):
    """The formulas grow longer and closer down the list."""

    def __init__(self, parent: QWidget, session: Session, formulas: Formulas) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"A formula for {formulas.function}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(620, 280)
        self._document, self._formulas = session.document, formulas
        self.list, self._fault = QListWidget(), label(role="error")
        # Else its rows are measured before the theme pads them, and overlap.
        self.list.setParent(self)
        self.list.ensurePolished()
        for text, error in formulas.fits:
            self.list.addItem(f"{formulas.function} = {text}      (off by {100 * error:.2g} %)")
        close = [index for index, (_, error) in enumerate(formulas.fits) if error < 0.01]
        self.list.setCurrentRow(close[0] if close else len(formulas.fits) - 1)
        buttons, self.use = closing_buttons(self, "Replace the red arrow")
        words = "Errors are RMS distances from the recovered law, over the range of the data."
        solution = session.results.solution
        caveat = CaveatLabel(self, solution.caveat if solution else None, "Nor on these formulas.")
        packed(QVBoxLayout(self), caveat, label(words), self.list, self._fault, buttons, margin=12)

    def accept(self) -> None:
        text = self._formulas.fits[self.list.currentRow()][0]
        try:
            diagram = with_known_law(self._document.diagram, self._formulas.function, text)
        except InputError as error:
            self._fault.setText(str(error))
        else:
            self._document.edit("Replace by a formula", diagram)
            super().accept()
