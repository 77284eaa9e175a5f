"""The samples, grouped by the job that they do, with a search."""

import json

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from cgc._samples import sample_texts
from cgc_studio._look.resources import RESOURCES
from cgc_studio._shell.sample_tile import MODEL, SampleTile

_SEARCHED = Qt.ItemDataRole.UserRole + 1
_OTHERS = "More"


class Gallery(QListWidget):
    """resources/gallery.json has the groups. A sample that is in none comes last."""

    def __init__(self) -> None:
        super().__init__()
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setItemDelegate(SampleTile(self))
        texts = sample_texts()
        groups = json.loads((RESOURCES / "gallery.json").read_text(encoding="utf-8"))
        groups[_OTHERS] = [name for name in texts if all(name not in g for g in groups.values())]
        self._groups: list[tuple[QListWidgetItem, list[QListWidgetItem]]] = []
        for job, names in groups.items():
            heading = QListWidgetItem(job, self)
            heading.setFlags(Qt.ItemFlag.NoItemFlags)
            self._groups.append((heading, []))
            for name in filter(texts.__contains__, names):
                title, line, rest = texts[name]
                item = QListWidgetItem(title, self)
                item.setData(MODEL, name)
                item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, line)
                item.setData(_SEARCHED, " ".join((name, job, title, line, rest)).lower())
                self._groups[-1][1].append(item)
        self.search("")

    @property
    def tiles(self) -> list[QListWidgetItem]:
        """The samples that the search has left."""
        return [item for _, items in self._groups for item in items if not item.isHidden()]

    def search(self, text: str) -> None:
        """Show the samples that have all these words in their names or on their pages."""
        for heading, items in self._groups:
            for item in items:
                item.setHidden(
                    not all(word in item.data(_SEARCHED) for word in text.lower().split())
                )
            heading.setHidden(all(item.isHidden() for item in items))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.scheduleDelayedItemsLayout()
