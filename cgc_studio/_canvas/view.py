"""The canvas: shows the document, and turns the mouse and the keys into gestures."""

from collections.abc import Collection
from html import escape

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import QToolTip

from cgc._diagram.document import Diagram, Position
from cgc._diagram.layout import place_new
from cgc._errors import Finding
from cgc_studio._canvas.arrow_item import ArrowItem
from cgc_studio._canvas.card_item import CardItem
from cgc_studio._canvas.gestures.gesture import GRID, Gesture
from cgc_studio._canvas.gestures.pan import Pan
from cgc_studio._canvas.item import Item
from cgc_studio._canvas.link_item import LinkItem
from cgc_studio._canvas.node_item import NodeItem
from cgc_studio._canvas.tools import TOOLS, begin
from cgc_studio._canvas.view_switch import ViewSwitch
from cgc_studio._canvas.viewport import Viewport
from cgc_studio._look.pens import text_font
from cgc_studio._look.theme import current_theme
from cgc_studio._look.words import estimate
from cgc_studio._state.edits import moved
from cgc_studio._state.elements import Ref, concerned, elements
from cgc_studio._state.session import Session
from cgc_studio._state.view import Places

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
        self.energies = False
        self.switch = ViewSwitch(self, self.set_compact)
        self.switch.hide()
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
        document = self.session.document
        places = document.places if document.compact else None
        self.drawing.present(document.diagram, self.session.data.captions(), places)
        self.switch.buttons[document.compact].setChecked(True)
        self.switch.setVisible(bool(document.diagram.nodes))
        self._mark()
        self.viewport().update()

    def set_compact(self, compact: bool, in_place: bool = False) -> None:
        """Show cards, or the paper's picture. `in_place` keeps each node where it is now."""
        document = self.session.document
        if in_place and not document.compact:
            document.places = self._places()
        document.wants_compact = compact
        self.refresh()
        self.tool_changed.emit(self.tool)
        if not in_place:
            self.fit()

    def show_energies(self, shown: bool) -> None:
        """Put each function's energy on its red arrows, or take it off."""
        self.energies = shown
        self._mark()

    def put(self, text: str, positions: Places, merge: bool = False) -> None:
        """Move things, as a step of the history. Each view has positions of its own."""
        document = self.session.document
        if document.compact:
            places = self._places() | dict(positions)
            document.edit(text, document.diagram, merge=merge, places=places)
        else:
            document.edit(text, moved(document.diagram, positions), merge=merge)

    def add(
        self, text: str, diagram: Diagram, select: list[Ref], placed: Collection[str] | None = None
    ) -> None:
        """Go to a diagram whose new elements have the positions at which they were drawn: all of
        them, or only those that are `placed`."""
        document = self.session.document
        document.wants_compact = document.compact
        if not document.compact:
            document.edit(text, diagram, select)
            return
        old = {ref for ref, _ in elements(document.diagram)}
        drawn = {
            ref: element.position
            for ref, element in elements(diagram)
            if ref not in old and getattr(element, "position", None)
            if placed is None or ref.name in placed
        }
        known = {n.name: n.position for n in diagram.nodes if Ref("nodes", n.name) not in drawn}
        diagram = place_new(diagram, known) if known else diagram
        document.edit(text, diagram, select, places=self._places() | drawn)

    def reach(self, ref: Ref) -> None:
        """Scroll until an element is in view."""
        if item := self.drawing.item(ref):
            self.ensureVisible(item, 10, 10)

    def _places(self) -> dict[Ref, Position]:
        drawing = self.drawing
        items = (*drawing.nodes.values(), *drawing.links.values(), *drawing.notes.values())
        return {item.ref: (item.x(), item.y()) for item in items}

    def item_at(self, place: QPointF) -> Item | None:
        """The item at a place in the scene."""
        return self.drawing.item_at(place, 6 / self.zoom)

    def node_at(self, place: QPointF) -> NodeItem | None:
        """The node at a place in the scene."""
        nodes = self.drawing.nodes.values()
        return next((n for n in nodes if n.is_at(place, 0) and n.isVisible()), None)

    def tip(self, item: Item) -> str:
        """The findings on an element, and what the number on a red arrow is."""
        findings = self._findings().get(item, [])
        lines = [finding.message for finding in findings]
        if isinstance(item, ArrowItem) and item.activation:
            lines.append(_IDLE if item.activation[1] else _ENERGY)
        if isinstance(item, LinkItem) and item.observed:
            lines.append(f"It observes {', '.join(item.observed)}.")
        if isinstance(item, CardItem) and (solution := self.session.results.fresh):
            found = solution.constants_of(item.constants)
            lines += [f"{name} = {estimate(*each[:2])}" for name, each in found.items()]
        return "".join(f"<p>{escape(line)}</p>" for line in lines)

    def selected_positions(self) -> dict[Ref, Position]:
        """Where the selected things that can move are. A group stands for its members."""
        refs: list[Ref] = []
        for ref in self.session.document.selection:
            if ref.kind == "groups":
                refs += [Ref("nodes", name) for name in self.drawing.groups[ref.name].members]
            elif ref.kind != "arrows":
                refs.append(ref)
        items = filter(None, map(self.drawing.item, refs))
        return {item.ref: (item.x(), item.y()) for item in items}

    def free_place(self, width: float = 0, height: float = 0) -> Position:
        """Where to add something: under the mouse or in the middle, clear of what is there."""
        area = QRectF(0, 0, width + 40, height + 40)
        area.moveCenter((self.underMouse() and self._pointer) or self.visible_area().center())
        taken = [item.sceneBoundingRect() for item in self.drawing.shown() if item.zValue() > 2]
        while any(area.intersects(other) for other in taken):
            area.translate(*((0, 60) if width > height else (120, 0)))
        place = area.center()
        return float(round(place.x() / GRID) * GRID), float(round(place.y() / GRID) * GRID)

    def _findings(self) -> dict[Item, list[Finding]]:
        """Those on each item, the gravest first."""
        found: dict[Item, list[Finding]] = {}
        for finding in self.session.results.findings:
            refs = concerned(self.session.document.diagram, finding.element)
            for item in dict.fromkeys(filter(None, map(self.drawing.item, refs))):
                found.setdefault(item, []).append(finding)
        return found

    def _mark(self) -> None:
        document, results = self.session.document, self.session.results
        selection, findings = set(document.selection), self._findings()
        for item in self.drawing.shown():
            severity = findings[item][0].severity if item in findings else None
            item.set_state(chosen=item.ref in selection, severity=severity)
            if isinstance(item, CardItem):
                picked = (name for name in item.constants if ("nodes", name) in selection)
                item.set_state(picked=frozenset(picked))
        self.drawing.show_values(results.values, results.stale)
        activation = results.activation if self.energies else {}
        functions = {Ref("arrows", a.id): a.function or "" for a in document.diagram.arrows}
        for line in self.drawing.arrows.values():
            line.set_activation(activation.get(functions.get(line.ref, "")))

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
            item = self.item_at(place := self._place(event))
            self.session.document.select([item.ref_at(place)] if item else [])
            if item and item.ref.kind == "groups":
                self.session.requested.emit("collapse")
            elif item and self.session.document.compact:
                self.session.requested.emit("edit-equation")
            else:
                self.session.requested.emit("edit" if item else "add")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.switch.adjustSize()
        self.switch.move(self.width() - self.switch.width() - 6, 4)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space:
            self._space_held = True
        elif event.key() == Qt.Key.Key_Escape:
            self._escape()
        elif event.key() in _STEPS:
            x, y = (GRID * step for step in _STEPS[Qt.Key(event.key())])
            positions = {r: (a + x, b + y) for r, (a, b) in self.selected_positions().items()}
            if positions:
                self.put("Nudge", positions, merge=True)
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
