"""Give a variable a rate, and add to that rate."""

from PySide6.QtGui import QPainter

from cgc._errors import InputError
from cgc_studio._canvas.gestures.gesture import Sketch
from cgc_studio._look.pens import stroke
from cgc_studio._state.edits import add_element
from cgc_studio._state.elements import Ref
from cgc_studio._state.rates import with_rate, with_term


class Rate(Sketch):
    """A click makes a state. A drag adds the node where it starts to the rate where it ends."""

    def finish(self) -> None:
        canvas, diagram = self.canvas, self.document.diagram
        source, target = canvas.node_at(self.start), canvas.node_at(self.place)
        clock, is_first = canvas.session.data.clock(), not diagram.arrows
        if target:
            state = target.ref.name
        else:
            avoid = {*self.document.draft.reserved, clock}
            diagram, (_, state) = add_element(
                diagram, "variable", self.snapped(self.place), avoid=avoid
            )
        try:
            diagram = with_rate(diagram, state, clock)
            if source and source is not target:
                diagram = with_term(diagram, state, source.ref.name)
        except InputError as error:
            canvas.session.said.emit(error.cause)
            return
        if is_first:
            canvas.set_compact(True, in_place=True)
        canvas.add("Add rate", diagram, [Ref("nodes", state)], placed=[] if target else [state])
        self.document.select([Ref("nodes", state)])
        canvas.session.requested.emit("edit-equation")

    def paint(self, painter: QPainter) -> None:
        if self.dragged and self.canvas.node_at(self.start):
            painter.setPen(stroke(self.canvas.drawing.theme.ink, 1.8))
            painter.drawLine(self.start, self.place)
