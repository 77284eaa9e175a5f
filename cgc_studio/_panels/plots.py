"""The plots of the last solve, or of the one under way."""

import gc
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QFrame,
    QHBoxLayout,
    QScrollArea,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

from cgc._export.caveat import Caveat
from cgc_studio._look.caveats import CaveatLabel
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import button, label, named, packed
from cgc_studio._panels.plot_menu import PlotMenu
from cgc_studio._solving.pictures import Curve, Field, Picture
from cgc_studio._state.elements import find
from cgc_studio._state.plotting import DATA, FIT, PROFILES
from cgc_studio._state.session import Session

if TYPE_CHECKING:
    from cgc_studio._plots.card import Card

_INVITATION = "Press Solve, and the plots appear here."
_NOTHING = "There is nothing to plot: see Results and Table."
_PROFILING = "Profiling the constants…"
_KEYS = {
    FIT: "Dots are measured. A band holds the true value, at 95 %.",
    PROFILES: "How much worse the fit gets. The dashes end the 95 % interval.",
}
"""For plots that are too small to have legends."""
_COLUMN, _FLATTEST = 190, 0.34
"""The least width of a plot in pixels, and its least height over its width."""


class PlotsPanel(QWidget):
    """Makes and draws only the plots in view, one to a turn of the event loop, so that the window
    stays fluid."""

    drew = Signal(object)
    """A picture has reached the screen."""
    filled = Signal(bool)
    """It asks for the whole window, or gives it back."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._results = session, session.results
        self._plotting = session.plotting
        self.filling = False
        self.cards: dict[str, Card] = {}
        self._blank: Card | None = None
        self.enlarged: str | None = None
        self._places: dict[str, QRect] = {}
        self._taken: dict[str, QRect] = {}
        """The place that each card was last given."""
        self._board = named(QWidget(), "sheet")
        self._empty = label(role="note")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        packed(QVBoxLayout(self._board), self._empty)
        self._scroll = named(QScrollArea(), "plots")
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._scroll.setWidget(self._board)
        self._scroll.installEventFilter(self)
        # Or all the plots would be painted again, at once, whenever one more is added.
        for widget in (self._board, self._scroll.viewport()):
            widget.setAttribute(Qt.WidgetAttribute.WA_StaticContents)
        self.setFocusProxy(self._scroll)
        self.setMinimumWidth(_COLUMN)
        self.banner, self.caveat = label(role="banner"), CaveatLabel(self)
        self.compare = QCheckBox("Show the previous result")
        self._all = button("All plots", lambda: self.enlarge(None))
        self._back = button("Back to the solution", self._results.leave_prediction)
        self._bar = QWidget()
        packed(QHBoxLayout(self._bar), self._back, self._all, self.compare, None, margin=4)
        self.tabs = named(QTabBar(), "Pages")
        self.tabs.setExpanding(False)
        self.tabs.currentChanged.connect(self._turn_to)
        self._key = label(role="note")
        self._key.setContentsMargins(8, 2, 8, 2)
        parts = self.tabs, self.caveat, self.banner, self._scroll, self._key, self._bar
        packed(QVBoxLayout(self), *parts, spacing=0)
        self._turn = QTimer(self, singleShot=True, interval=1)
        self._turn.timeout.connect(self._draw_next)
        self._scroll.verticalScrollBar().valueChanged.connect(self._wake)
        self.compare.toggled.connect(self._plotting.show_previous)
        self._plotting.changed.connect(self._arrange)
        self._results.changed.connect(self._follow)
        session.document.selected.connect(self._on_selected)
        session.restyled.connect(self._wake)
        self._follow()

    def sizeHint(self) -> QSize:
        return QSize(420, 600)

    def warm_up(self) -> None:
        """Import pyqtgraph, which the window can open without."""
        import_module("cgc_studio._plots.card")
        # NumPy would import this for the first median, in mid-solve.
        import_module("numpy.ma")
        # Or a full collection would walk all the modules, and stall the window in mid-solve.
        gc.freeze()
        self._wake()

    def fill(self, key: str | None, on: bool) -> None:
        """Give one plot the whole window, or put the panels back."""
        if on != self.filling:
            self.filling = on
            self.filled.emit(on)
        if on != (self.enlarged is not None) or (on and key != self.enlarged):
            self.enlarge(key if on else None)
        self._scroll.setFocus()

    def foremost(self) -> str | None:
        """The key of the plot that is enlarged, or selected, or first."""
        pictures = sorted(self._plotting.pictures, key=lambda each: not self._is_selected(each))
        return self.enlarged or next((picture.key for picture in pictures), None)

    def reset_view(self, key: str) -> None:
        """Undo all that was asked of a plot."""
        if card := self.cards.get(key):
            card.plot.reset_view()
            card.drawn = None
        self._plotting.restyle(key)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.enlarged:
            self.enlarge(None)
        else:
            super().keyPressEvent(event)

    def _turn_to(self, index: int) -> None:
        if index >= 0:
            self._plotting.turn_to(self._plotting.pages[index])

    def _open_menu(self, key: str, place: QPoint) -> None:
        PlotMenu(self, self._session, self.cards[key]).popup(place)

    def enlarge(self, key: str | None) -> None:
        """Give one plot the whole panel; or, asked again, show them all."""
        self.enlarged = None if key == self.enlarged else key
        for card in self.cards.values():
            card.plot.reset_view()
            card.drawn = None
        self._arrange()

    def enlarge_selected(self) -> None:
        """Enlarge the plot of the selected element, or go back to all of them."""
        chosen = (picture.key for picture in self._plotting.pictures if self._is_selected(picture))
        self.enlarge(None if self.enlarged else next(chosen, None))

    @property
    def _caveat(self) -> Caveat | None:
        return None if self._plotting.page == DATA else self._results.caveat

    def _follow(self) -> None:
        results, words, page = self._results, "", self._plotting.page
        if page == DATA:
            words = ""
        elif results.stale and not results.running:
            words = "Stale: the diagram or its data have changed."
        elif results.prediction and results.simulated:
            words = "A simulation. No measurement is fitted here."
        elif results.prediction:
            words = "A prediction, with the recovered functions frozen."
        empty = _NOTHING if results.shown else "" if results.running else _INVITATION
        self._empty.setText(_PROFILING if page == PROFILES and results.appraising else empty)
        pages = self._plotting.pages
        first = ("Simulation" if results.simulated else "Prediction") if results.prediction else FIT
        titles = [first if each == FIT else each for each in pages]
        self.tabs.blockSignals(True)
        if titles != list(map(self.tabs.tabText, range(self.tabs.count()))):
            while self.tabs.count():
                self.tabs.removeTab(0)
            for each in titles:
                self.tabs.addTab(each)
        self.tabs.setCurrentIndex([*pages, page].index(page))
        self.tabs.blockSignals(False)
        self.tabs.setVisible(bool(self._plotting.pages))
        curves = sum(isinstance(picture, Curve) for picture in self._plotting.pictures)
        self._key.setText(_KEYS.get(page, ""))
        self._key.setVisible(page in _KEYS and curves > 3 and not self.enlarged)
        self.caveat.present(self._caveat)
        for card in self.cards.values():
            card.plot.sheet.set_caveat(self._caveat)
        self.banner.setText(words)
        self.banner.setVisible(bool(words))
        self._back.setVisible(results.prediction is not None)
        comparable = page == FIT and any(isinstance(picture, Curve) for picture in results.previous)
        self.compare.setVisible(comparable and not results.prediction)
        self._all.setVisible(self.enlarged is not None)
        self._bar.setVisible(bool(results.prediction or comparable or self.enlarged))

    def _arrange(self) -> None:
        pictures = {picture.key: picture for picture in self._plotting.pictures}
        for key, card in list(self.cards.items()):
            if type(pictures.get(key)) is not type(card.picture):
                self.cards.pop(key).deleteLater()
                card.hide()
        if self.enlarged not in pictures:
            self.enlarged = None
        if self.filling and not self.enlarged:
            self.filling = False
            self.filled.emit(False)
        self._empty.setVisible(not pictures)
        self._follow()
        self._tile()

    def _tile(self) -> None:
        """It runs within a layout's pass, which showing or hiding a label here would derail."""
        shown = [each for each in self._plotting.pictures if self.enlarged in (None, each.key)]
        # The scroll bar always has its room, so that no plot changes size when it appears.
        room = self._scroll.size() - QSize(self._scroll.verticalScrollBar().sizeHint().width(), 0)
        self._places = _tiled(shown, room)
        bottom = max((place.bottom() for place in self._places.values()), default=0)
        self._board.resize(room.width(), max(room.height(), bottom))
        for key, card in self.cards.items():
            # Those in view move in their turns, or all would be painted again at once.
            if not self._is_in_view(key) and self._taken[key] != self._places.get(key):
                card.hide()
        self._wake()

    def _is_in_view(self, key: str) -> bool:
        view = self._scroll.rect().translated(-self._board.pos())
        return self._places.get(key, QRect()).intersects(view)

    def _wake(self) -> None:
        if not self._turn.isActive():
            self._turn.start()

    def _draw_next(self) -> None:
        theme = current_theme()
        # The data can wait for `warm_up`, so that the window opens without pyqtgraph.
        if self._plotting.page == DATA and "pyqtgraph" not in sys.modules:
            return
        for picture in self._plotting.pictures:
            if not self._is_in_view(picture.key):
                continue
            wanted = picture, theme, self._plotting.overlay(picture)
            card, place = self.cards.get(picture.key), self._places[picture.key]
            is_placed = card and self._taken[picture.key] == place and not card.isHidden()
            if card and is_placed and card.drawn == wanted:
                continue
            self._turn.start()
            card = card or self._ready_card(picture)
            if card is None:
                return
            card.setGeometry(place)
            self._taken[picture.key] = place
            if card.drawn != wanted:
                card.draw(*wanted)
            card.show()
            self.drew.emit(picture)
            return

    def _ready_card(self, picture: Picture) -> "Card | None":
        """Making a card takes a whole turn, so it joins `cards` only in the next, to be drawn."""
        card, self._blank = self._blank, None
        if card and card.picture.key == picture.key and type(card.picture) is type(picture):
            card.chosen = self._is_selected(picture)
            card.plot.sheet.set_caveat(self._caveat)
            self.cards[picture.key] = card
            return card
        if card:
            card.deleteLater()
        self._blank = self._new_card(picture)
        return None

    def _new_card(self, picture: Picture) -> "Card":
        from cgc_studio._plots.card import Card

        card = Card(picture, self._board)
        card.hide()
        card.enlarged.connect(self.enlarge)
        card.menu_wanted.connect(self._open_menu)
        card.read.connect(self._session.said)
        if isinstance(picture, Field):
            card.plot.cut.connect(self._results.cut)
        return card

    def _is_selected(self, picture: Picture) -> bool:
        document = self._session.document
        if len(document.selection) != 1:
            return False
        ref = document.selection[0]
        if ref.kind == "arrows":
            return (
                bool(picture.arguments) and find(document.diagram, ref).function in picture.elements
            )
        return ref.kind == "nodes" and ref.name in picture.elements

    def _on_selected(self) -> None:
        chosen = [picture.key for picture in self._plotting.pictures if self._is_selected(picture)]
        for key, card in self.cards.items():
            card.chosen = key in chosen
            card.update()
        if chosen and self.enlarged and self.enlarged not in chosen:
            self.enlarge(chosen[0])
        elif chosen and chosen[0] in self._places:
            place = self._places[chosen[0]]
            self._scroll.ensureVisible(0, place.center().y(), 0, place.height() // 2)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._tile()
        return False


def _tiled(pictures: list[Picture], room: QSize) -> dict[str, QRect]:
    """The fewest columns that show all plots, in a pleasant shape; else as many as fit."""
    most = max(1, room.width() // _COLUMN)
    for columns in range(1, most + 1):
        rows = _in_rows(pictures, columns)
        heights = [max(picture.height for picture in row) for row in rows]
        if len(rows) * _FLATTEST * room.width() / columns <= room.height() >= sum(heights):
            break
    stretch = max(1.0, room.height() / (sum(heights) or 1))
    places, top = {}, 0
    for row, least in zip(rows, heights, strict=True):
        left, unit = 0, room.width() // max(columns, row[0].columns)
        tallest = unit * row[0].columns * (1.3 if len(pictures) == 1 else 1)
        height = int(max(least, min(least * stretch, tallest)))
        for picture in row:
            places[picture.key] = QRect(left, top, unit * picture.columns, height)
            left += unit * picture.columns
        top += height
    return places


def _in_rows(pictures: list[Picture], columns: int) -> list[list[Picture]]:
    rows: list[list[Picture]] = []
    for picture in pictures:
        if not rows or sum(each.columns for each in rows[-1]) + picture.columns > columns:
            rows.append([])
        rows[-1].append(picture)
    return rows
