"""Put down a node or a note."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF

from cgc_studio._canvas.gestures.gesture import Gesture
from cgc_studio._state.edits import add_element

if TYPE_CHECKING:
    from cgc_studio._canvas.view import Canvas


class Place(Gesture):
    """The new element is selected, ready for its name."""

    def __init__(self, canvas: "Canvas", start: QPointF, kind: str) -> None:
        super().__init__(canvas, start)
        self._kind = kind

    def finish(self) -> None:
        place, avoid = self.snapped(self.place), self.document.draft.reserved
        diagram, ref = add_element(self.document.diagram, self._kind, place, avoid=avoid)
        self.canvas.add(f"Add {self._kind}", diagram, [ref])
