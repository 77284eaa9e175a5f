"""Offer short formulas for a recovered law, and put one in place of its red arrows."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QListWidget, QVBoxLayout, QWidget

from cgc._errors import InputError
from cgc_studio._files import dialogs
from cgc_studio._look.caveats import CaveatLabel
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import closing_buttons, label, packed
from cgc_studio._solving.messages import Failure, FitFormulas, Formulas
from cgc_studio._solving.pictures import NO_POINTS, Curve, Series
from cgc_studio._state.elements import find
from cgc_studio._state.known_law import with_fitted_law, with_known_law
from cgc_studio._state.session import Session


def offer_formulas(window: QWidget, session: Session) -> None:
    """For the function of the selected arrow or square, or else the only law that there is."""
    document, solution = session.document, session.results.fresh
    names = [
        getattr(find(document.diagram, r), "function", None) or r.name for r in document.selection
    ]
    laws = (
        [name for name, inputs in solution.functions.items() if len(inputs) == 1]
        if solution
        else []
    )
    sole = [name for name in laws if solution and name not in solution.initial_values]
    names = [name for name in names if name in laws] or sole * (len(sole) == 1)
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
    """The formulas grow longer and closer down the list. The chosen one is drawn over the law."""

    def __init__(self, parent: QWidget, session: Session, formulas: Formulas) -> None:
        from cgc_studio._plots.curve import CurvePlot

        super().__init__(parent)
        self.setWindowTitle(f"A formula for {formulas.function}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(QSize(660, 600).boundedTo(parent.size()))
        self._session, self._formulas = session, formulas
        self.list, self._fault, self.plot = QListWidget(), label(role="error"), CurvePlot()
        # Else its rows are measured before the theme pads them, and overlap.
        self.list.setParent(self)
        self.list.ensurePolished()
        self.list.setMaximumHeight(10 * self.fontMetrics().height())
        for fit in formulas.fits:
            self.list.addItem(
                f"{formulas.function} = {fit.text}      (off by {100 * fit.error:.2g} %)"
            )
        self.list.currentRowChanged.connect(self._preview)
        self.list.setCurrentRow(formulas.best)
        self.refit = QCheckBox("Make its numbers constants, and fit them to the data")
        self.refit.setChecked(True)
        buttons, self.use = closing_buttons(self, "Replace the red arrow")
        words = "Errors are RMS distances from the recovered law, over the range of the data."
        solution = session.results.solution
        caveat = CaveatLabel(self, solution.caveat if solution else None, "Nor on these formulas.")
        parts = caveat, self.plot, self.list, label(words, "note"), self.refit, self._fault, buttons
        packed(QVBoxLayout(self), *parts, margin=12).setStretch(1, 1)

    def _preview(self, row: int) -> None:
        law, fit = self._formulas.law, self._formulas.fits[row]
        curve = Series(fit.text, fit.x, fit.values, fit.values, fit.values, NO_POINTS)
        assert isinstance(law, Curve)
        words = law.words[0], "the recovered law", law.words[2]
        self.plot.draw(replace(law, words=words), current_theme(), replace(law, series=(curve,)))

    def accept(self) -> None:
        fit, document = self._formulas.fits[self.list.currentRow()], self._session.document
        function, refit = self._formulas.function, self.refit.isChecked()
        try:
            if refit:
                diagram = with_fitted_law(document.diagram, function, fit.template, fit.numbers)
            else:
                diagram = with_known_law(document.diagram, function, fit.text)
        except InputError as error:
            self._fault.setText(str(error))
            return
        document.edit("Replace by a formula", diagram, [])
        super().accept()
        self._session.grew.emit()
        if refit:
            self._session.results.fits.suggestion = f"A formula for {function}"
            self._session.requested.emit("show-results")
            self._session.requested.emit("solve")
