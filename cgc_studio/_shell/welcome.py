"""The first page: a new diagram, recent files, the samples and a legend."""

from functools import partial

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QPixmap, QShowEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from cgc._diagram.storage import load
from cgc._errors import InputError
from cgc._samples import sample_models
from cgc_studio._canvas.scene import Scene
from cgc_studio._files.preferences import recent_files
from cgc_studio._inspector.legend import Legend
from cgc_studio._look.theme import current_theme
from cgc_studio._look.widgets import button, label, named, packed
from cgc_studio._shell.gallery import Gallery
from cgc_studio._shell.sample_tile import MODEL, THUMBNAIL
from cgc_studio._state.outline import outline
from cgc_studio._state.session import Session

_PURPOSE = (
    "Draw what you know of a system, and mark in red what you do not. Attach your measurements "
    "and press Solve."
)


class Welcome(QWidget):
    """Draws its thumbnails one by one, after it has appeared."""

    chosen = Signal(str)
    """A sample's name, or a path."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.gallery, self.recent = Gallery(), QListWidget()
        self.search = named(QLineEdit(clearButtonEnabled=True), "Search")
        self.search.setPlaceholderText("Search the samples")
        self.search.setFixedWidth(260)
        self.search.textChanged.connect(self._search)
        self.search.returnPressed.connect(self._choose_first)
        self._none = label("No sample has those words.", "note")
        self._none.hide()
        for listing, name in ((self.gallery, "Samples"), (self.recent, "Recent files")):
            listing.setAccessibleName(name)
            listing.setFrameShape(QFrame.Shape.NoFrame)
            listing.setMouseTracking(True)
            listing.viewport().setAutoFillBackground(False)
            listing.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            listing.itemClicked.connect(self._choose)
            listing.itemActivated.connect(self._choose)
        request = session.requested.emit
        starts = {"New diagram": "new", "Open…": "open", "From a table…": "attach"}
        buttons = (button(words, partial(request, name)) for words, name in starts.items())
        side = QWidget()
        side.setFixedWidth(340)
        packed(
            QVBoxLayout(side),
            label("CGC Studio", "title"),
            label(_PURPOSE),
            packed(QHBoxLayout(), *buttons),
            label("Recent", "section"),
            self.recent,
            label("What the shapes mean", "section"),
            Legend(session, without=["jump", "rate"]),
            spacing=10,
        )
        head = packed(QHBoxLayout(), label("Samples", "title", wrap=False), None, self.search)
        samples_side = packed(QVBoxLayout(), head, self._none, self.gallery)
        packed(QHBoxLayout(self), side, samples_side, margin=24, spacing=28)
        self._drawn: set[str] = set()
        self._turn = QTimer(self, singleShot=True, interval=15)
        self._turn.timeout.connect(self._draw_next)
        session.restyled.connect(self._restyle)

    def showEvent(self, event: QShowEvent) -> None:
        self.recent.clear()
        for path in recent_files():
            item = QListWidgetItem(f"{path.name}  ·  {path.parent.name}", self.recent)
            item.setData(MODEL, str(path))
        if not self.recent.count():
            QListWidgetItem("Nothing yet", self.recent).setFlags(Qt.ItemFlag.NoItemFlags)
        self._turn.start()

    def _choose(self, item: QListWidgetItem) -> None:
        if self.isVisible() and item.data(MODEL):
            self.chosen.emit(item.data(MODEL))

    def _choose_first(self) -> None:
        for item in self.gallery.tiles[:1]:
            self._choose(item)

    def _restyle(self) -> None:
        self._drawn = set()
        self._turn.start()

    def _search(self, text: str) -> None:
        self.gallery.search(text)
        self._none.setVisible(not self.gallery.tiles)
        self._turn.start()

    def _draw_next(self) -> None:
        waiting = (item for item in self.gallery.tiles if item.data(MODEL) not in self._drawn)
        if self.isVisible() and (item := next(waiting, None)):
            self._drawn.add(item.data(MODEL))
            self._turn.start()
            item.setData(Qt.ItemDataRole.DecorationRole, self._thumbnail(item.data(MODEL)))

    def _thumbnail(self, name: str) -> QPixmap:
        pixmap = QPixmap(THUMBNAIL * 2)
        pixmap.fill(Qt.GlobalColor.transparent)
        try:
            diagram = load(sample_models()[name])
        except InputError:
            return pixmap
        scene = Scene(current_theme(), self)
        bare = diagram.model_copy(update={"links": (), "notes": ()})
        scene.present(bare, {}, {} if outline(bare).is_needed else None)
        area, room = scene.extent(), QRectF(pixmap.rect())
        target = QRectF(0, 0, area.width(), area.height())
        target.setSize(
            area.size() * min(room.width() / area.width(), room.height() / area.height(), 1.6)
        )
        target.moveCenter(room.center())
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            scene.render(painter, target, area)
        scene.deleteLater()
        return pixmap
