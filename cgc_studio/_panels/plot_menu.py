"""What the right button offers on a plot."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QMenu, QWidget

from cgc_studio._files.figures import plots_figure
from cgc_studio._panels.plot_dialogs import LimitsDialog, SizeDialog
from cgc_studio._solving.pictures import MOST_RUNS, Curve, Field
from cgc_studio._state.plotting import DATA, FIT
from cgc_studio._state.session import Session
from cgc_studio._state.styling import as_text

if TYPE_CHECKING:
    from cgc_studio._panels.plots import PlotsPanel
    from cgc_studio._plots.card import Card


class PlotMenu(QMenu):
    """Made afresh for each press."""

    def __init__(self, panel: "PlotsPanel", session: Session, card: "Card") -> None:
        super().__init__(panel)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._panel, self._session, self._plotting = panel, session, session.plotting
        self._picture = picture = card.picture
        self._size = card.size()
        _switch(self, "Fill the window", panel.filling, lambda on: panel.fill(picture.key, on))
        if isinstance(picture, Curve):
            self._add_axes(picture, card)
            self._add_runs(picture)
            self._add_layers(picture, card)
        _item(self, "Reset the view", partial(panel.reset_view, picture.key))
        self.addSeparator()
        _item(self, "Copy as a picture", self._copy_picture)
        if isinstance(picture, Curve | Field):
            _item(self, "Copy as data", self._copy_data)
        _item(self, "Export…", partial(SizeDialog, panel, session, picture))

    def _set(self, field: str, value: Any) -> None:
        self._plotting.restyle(self._picture.key, **{field: value})

    def _add_axes(self, picture: Curve, card: "Card") -> None:
        self.addSeparator()
        for field, axis, on in zip(
            ("log_x", "log_y"), (picture.across, picture.subject), picture.logs, strict=True
        ):
            _switch(self, f"Logarithmic {axis.name} axis", on, partial(self._set, field))
        limits = card.plot.axes.limits()
        _item(self, "Limits…", partial(LimitsDialog, self._panel, self._plotting, picture, limits))

    def _add_runs(self, picture: Curve) -> None:
        results = self._session.results
        if len(labels := self._plotting.series_of(picture.key)) > 1:
            menu = self.addMenu("Show only")
            for name in labels:
                choose = partial(lambda name, on: self._set("only", name if on else None), name)
                _switch(menu, name, picture.style.only == name, choose)
        if picture.runs:
            menu = self.addMenu("Runs")
            for first in range(0, picture.runs, MOST_RUNS):
                title = f"{first + 1} to {min(first + MOST_RUNS, picture.runs)}"
                is_shown = first == results.viewpoint.first_run
                _switch(menu, title, is_shown, partial(lambda n, _: results.show_runs(n), first))

    def _add_layers(self, picture: Curve, card: "Card") -> None:
        style, partners = picture.style, self._plotting.partners(picture.key)
        against = self.addMenu("Plot against")
        for name in partners:
            choose = partial(lambda name, on: self._set("against", name if on else None), name)
            _switch(against, name, style.against == name, choose)
        overlay = self.addMenu("Overlay")
        for name in partners:
            others = tuple(each for each in style.beside if each != name)
            beside = others if name in style.beside else (*others, name)
            _switch(overlay, name, name in style.beside, lambda _, b=beside: self._set("beside", b))
        overlay.addSeparator()
        fits, solution = self._session.results.fits, self._session.results.solution
        for fit in fits.all if self._plotting.page == FIT else ():
            if not (solution and fit.job == solution.job):
                _switch(overlay, fit.name, fit.overlaid, partial(fits.set_overlaid, fit))
        for menu in (against, overlay):
            menu.setEnabled(any(not action.isSeparator() for action in menu.actions()))
        self.addSeparator()
        if any((s.high > s.low).any() for s in picture.series):
            _switch(self, "Band of the true value", picture.has_band, partial(self._set, "band"))
        if picture.measured:
            _switch(self, "Band of a new measurement", style.scatter, partial(self._set, "scatter"))
        _switch(self, "Legend", bool(card.plot.key.entries), partial(self._set, "legend"))

    @property
    def _caveat(self) -> Any:
        return None if self._plotting.page == DATA else self._session.results.caveat

    def _copy_picture(self) -> None:
        scratch = QWidget(self._panel, Qt.WindowType.Tool)
        size = self._size.expandedTo(SizeDialog.usual())
        figure = plots_figure([self._picture], scratch, self._caveat, size, self._plotting.overlay)
        QApplication.clipboard().setImage(figure.image(2))
        scratch.deleteLater()
        self._session.said.emit("The plot is on the clipboard.")

    def _copy_data(self) -> None:
        picture = self._picture
        assert isinstance(picture, Curve | Field)
        last = f"\n# {self._caveat.text}" if self._caveat else ""
        QApplication.clipboard().setText(as_text(picture) + last)
        self._session.said.emit("The plot's numbers are on the clipboard.")


def _item(menu: QMenu, title: str, run: Callable[[], object]) -> None:
    menu.addAction(title).triggered.connect(lambda: run())


def _switch(menu: QMenu, title: str, on: bool, run: Callable[..., object]) -> None:
    action = QAction(title.replace("&", "&&"), menu, checkable=True, checked=on)
    action.triggered.connect(lambda: run(not on))
    menu.addAction(action)
