"""Draw a dashed link."""

from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QMenu

from cgc._diagram.graph import is_helper
from cgc_studio._canvas.gestures.gesture import Sketch
from cgc_studio._look.pens import stroke
from cgc_studio._state.cells import blank_table, with_column
from cgc_studio._state.edits import add_element
from cgc_studio._state.elements import Ref, changed, find


class Observe(Sketch):
    """From variable to variable makes a table of the two; between a table and a variable, gives
    the variable a column; a click on empty canvas makes a table with no data yet."""

    def finish(self) -> None:
        items = (self.canvas.item_at(self.start), self.canvas.item_at(self.place))
        refs = list(dict.fromkeys(item.ref for item in items if item))
        links = [ref for ref in refs if ref.kind == "links"]
        nodes = [ref.name for ref in refs if ref.kind == "nodes"]
        scalars = self.canvas.session.data.system.scalars.values()
        names = [
            s.name for node in nodes for s in scalars if s.node == node and not is_helper(node)
        ]
        if nodes and not names:
            self.canvas.session.said.emit("A table observes black squares that have a name.")
        elif links and names:
            self._join(links[0], nodes[0], names)
        elif not links:
            between = (self.start + self.place) / 2 + QPointF(0, 100)
            place = between if items[1] and items[1].ref.kind == "nodes" else self.place
            at, avoid = self.snapped(place), self.document.draft.reserved
            diagram, ref = add_element(self.document.diagram, "link", at, avoid=avoid)
            if names:
                diagram = changed(diagram, ref, cells=blank_table(names))
            self.canvas.add("Add table", diagram, [ref])

    def _join(self, ref: Ref, node: str, scalars: list[str]) -> None:
        diagram = self.document.diagram
        link, table = find(diagram, ref), self.canvas.session.data.table(ref.name)
        if table is None or link.cells is not None:
            if link.path is None and link.domain is None:
                self.document.edit("Link variable", with_column(diagram, ref, scalars), [ref])
            return

        def choose(column: str) -> None:
            joined = changed(self.document.diagram, ref, columns=link.columns | {node: column})
            self.document.edit("Link variable", joined, [ref])

        menu = QMenu(self.canvas)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.addAction(f"The column that observes {node}").setEnabled(False)
        for column in table:
            action = menu.addAction(column.replace("&", "&&"))
            action.triggered.connect(lambda _=False, column=column: choose(column))
        menu.popup(self.canvas.mapToGlobal(self.canvas.mapFromScene(self.place)))

    def paint(self, painter: QPainter) -> None:
        painter.setPen(stroke(self.canvas.drawing.theme.data, 1.6, dashed=True))
        painter.drawLine(self.start, self.place)
