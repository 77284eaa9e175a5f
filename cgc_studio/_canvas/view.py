"""The canvas: shows the document, and turns the mouse and the keys into gestures."""

from html import escape

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QToolTip

from cgc._diagram.document import Position
from cgc_studio._canvas.arrow_item import ArrowItem
from cgc_studio._canvas.gestures.gesture import GRID, Gesture
from cgc_studio._canvas.gestures.pan import Pan
from cgc_studio._canvas.item import Item
from cgc_studio._canvas.node_item import NodeItem
from cgc_studio._canvas.tools import TOOLS, begin
from cgc_studio._canvas.viewport import Viewport
from cgc_studio._look.pens import text_font
from cgc_studio._look.theme import current_theme
from cgc_studio._state.edits import moved
from cgc_studio._state.elements import Ref
from cgc_studio._state.session import Session

_STEPS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_EXTEND = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
_ENERGY = "The number is this function's energy: how far the data moved it from its prior."
_IDLE = f"{_ENERGY} It is idle: it cannot be told from zero."
_INVITATION = (
    "Drop a table of data here, or type equations below.\n"
    "To draw an unknown function, press R and drag."
)
_WAITING = "The diagram is drawn once the marked line\nof the equations is corrected."


class Canvas(Viewport):
    """The drawing of the open document."""

    tool_changed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.tool = session, "select"
        self._gesture: Gesture | None = None
        self._space_held = False
        self._pointer: QPointF | None = None
        # Files are dropped on the window, wherever they land.
        self.setAcceptDrops(False)
        self.setMouseTracking(True)
        self.setAccessibleName("Canvas")
        session.document.changed.connect(self.refresh)
        session.document.replaced.connect(self.fit)
        session.document.selected.connect(self._mark)
        session.data.reloaded.connect(self.refresh)
        session.data.arrived.connect(self.refresh)
        session.data.arrived.connect(self.reveal)
        session.results.changed.connect(self._mark)
        session.grew.connect(self.reveal)
        session.lit.connect(self._light)
        session.restyled.connect(self._restyle)

    def set_tool(self, name: str) -> None:
        """Choose one of TOOLS."""
        self.tool, shapes = name, Qt.CursorShape
        self.viewport().setCursor(shapes.ArrowCursor if name == "select" else shapes.CrossCursor)
        self.tool_changed.emit(name)
        self.session.said.emit(TOOLS[name].hint)

    def refresh(self) -> None:
        """Show the document as it is, ending any gesture that began on an older one."""
        self._gesture = None
        self.drawing.present(self.session.document.diagram, self.session.data.captions())
        self._mark()
        self.viewport().update()
        self.viewport().update()

    def item_at(self, place: QPointF) -> Item | None:
        """The item at a place in the scene."""
        return self.drawing.item_at(place, 6 / self.zoom)

    def node_at(self, place: QPointF) -> NodeItem | None:
        """The node at a place in the scene."""
        nodes = self.drawing.nodes.values()
        return next((n for n in nodes if n.is_at(place, 0) and n.isVisible()), None)

    def tip(self, item: Item) -> str:
        """The findings on an element, and what the number on a red arrow is."""
        findings = self.session.findings_by_element().get(item.ref, [])
        lines = [finding.message for finding in findings]
        if isinstance(item, ArrowItem) and item.activation:
            lines.append(_IDLE if item.activation[1] else _ENERGY)
        return "".join(f"<p>{escape(line)}</p>" for line in lines)

    def selected_positions(self) -> dict[Ref, Position]:
        """Where the selected things that can move are. A group stands for its members."""
        refs: list[Ref] = []
        for ref in self.session.document.selection:
            if ref.kind == "groups":
                refs += [Ref("nodes", name) for name in self.drawing.groups[ref.name].members]
            elif ref.kind != "arrows":
                refs.append(ref)
        return {ref: (self.drawing.item(ref).x(), self.drawing.item(ref).y()) for ref in refs}

    def free_place(self, width: float = 0, height: float = 0) -> Position:
        """Where to add something: under the mouse or in the middle, clear of what is there."""
        area = QRectF(0, 0, width + 40, height + 40)
        area.moveCenter((self.underMouse() and self._pointer) or self.visible_area().center())
        taken = [item.sceneBoundingRect() for item in self.drawing.shown() if item.zValue() > 2]
        while any(area.intersects(other) for other in taken):
            area.translate(*((0, 60) if width > height else (120, 0)))
        place = area.center()
        return float(round(place.x() / GRID) * GRID), float(round(place.y() / GRID) * GRID)

    def _mark(self) -> None:
        selection, findings = (
            set(self.session.document.selection),
            self.session.findings_by_element(),
        )
        for item in self.drawing.shown():
            severity = findings[item.ref][0].severity if item.ref in findings else None
            item.set_state(chosen=item.ref in selection, severity=severity)
        activation = self.session.results.activation
        for arrow in self.session.document.diagram.arrows:
            if line := self.drawing.arrows.get(arrow.id):
                line.set_activation(activation.get(arrow.function or ""))

    def _light(self, names: list[str]) -> None:
        for name, node in self.drawing.nodes.items():
            node.set_state(lit=name in names)

    def _restyle(self) -> None:
        self.drawing.theme = current_theme()
        for item in self.drawing.shown():
            item.theme = self.drawing.theme
        self.viewport().update()

    def _place(self, event: QMouseEvent) -> QPointF:
        return self.mapToScene(event.position().toPoint())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        self.session.flushing.emit()
        place = self._pointer = self._place(event)
        if event.button() == Qt.MouseButton.MiddleButton or self._space_held:
            self._gesture = Pan(self, place)
        elif event.button() == Qt.MouseButton.LeftButton:
            self._gesture = begin(self, place, bool(event.modifiers() & _EXTEND))
        else:
            item = self.item_at(place)
            if not item or item.ref not in self.session.document.selection:
                self.session.document.select([item.ref] if item else [])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = self._place(event)
        if self._gesture:
            self._gesture.move(self._pointer)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture:
            before = self.session.document.diagram
            gesture.move(self._place(event))
            gesture.finish()
            # The view must not shift under someone who is drawing.
            self.fitted &= self.session.document.diagram is before
            self.viewport().update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            item = self.item_at(self._place(event))
            self.session.document.select([item.ref] if item else [])
            on_group = item and item.ref.kind == "groups"
            self.session.requested.emit("collapse" if on_group else "edit" if item else "add")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:
            self._space_held = True
        elif event.key() == Qt.Key.Key_Escape:
            self._escape()
        elif event.key() in _STEPS:
            x, y = (GRID * step for step in _STEPS[Qt.Key(event.key())])
            positions = {r: (a + x, b + y) for r, (a, b) in self.selected_positions().items()}
            document = self.session.document
            if positions:
                document.edit("Nudge", moved(document.diagram, positions), merge=True)
            else:
                self.scroll_by(QPointF(4 * x, 4 * y))
        else:
            event.ignore()

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and not event.isAutoRepeat():
            self._space_held = False

    def _escape(self) -> None:
        gesture, self._gesture = self._gesture, None
        if gesture:
            gesture.abandon()
            self.viewport().update()
        elif self.session.results.running:
            self.session.results.cancel()
        elif self.tool != "select":
            self.set_tool("select")
        else:
            self.session.document.select([])

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            item = self.item_at(self.mapToScene(event.pos()))
            QToolTip.showText(event.globalPos(), self.tip(item) if item else "", self)
            return True
        return super().viewportEvent(event)

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        if self._gesture:
            self._gesture.paint(painter)
        elif not (self.drawing.nodes or self.drawing.links or self.drawing.notes):
            painter.resetTransform()
            painter.setPen(self.drawing.theme.muted)
            painter.setFont(text_font(15))
            words = _WAITING if self.session.document.draft.slip else _INVITATION
            painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, words)
