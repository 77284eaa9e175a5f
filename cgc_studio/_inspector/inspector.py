"""The inspector: the page of whatever is selected."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QApplication, QFrame, QLineEdit, QPlainTextEdit, QScrollArea, QWidget

from cgc._diagram.graph import Graph
from cgc_studio._canvas.tools import TOOLS
from cgc_studio._inspector import arrow_page, link_page, node_page, other_pages, table_section
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.formula_box import FormulaBox
from cgc_studio._state.data import UNREAD
from cgc_studio._state.elements import Ref, find
from cgc_studio._state.outline import outline
from cgc_studio._state.session import Session

_PAGES: dict[str, Callable[[Form, Ref], None]] = {
    "nodes": node_page.build,
    "arrows": arrow_page.build,
    "links": link_page.build,
    "notes": other_pages.build_note,
    "groups": other_pages.build_group,
}
_ROLES = {"state": "State", "law": "Function"}


class Inspector(QScrollArea):
    """A page is built anew only when it needs other rows, so that typing in it is not disturbed."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shape: Any = None
        self.form = Form(session)
        self.setWidget(self.form)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(270)
        self._follow()
        document = session.document
        for signal in (document.changed, document.selected, session.results.changed):
            signal.connect(self._follow)
        session.flushing.connect(self._commit)

    def sizeHint(self) -> QSize:
        return QSize(290, 400)

    def begin_editing(self, then: QWidget, equation: bool = False) -> None:
        """Put the cursor in the first field. Return hands the keyboard back to `then`."""
        if equation and (formula := self.form.findChild(FormulaBox)):
            formula.returnPressed.connect(then.setFocus)
            formula.begin()
        elif line := self.form.findChild(QLineEdit):
            line.returnPressed.connect(then.setFocus)
            line.setFocus()
            line.selectAll()
        elif box := self.form.findChild(QPlainTextEdit):
            box.setFocus()

    def _commit(self) -> None:
        self.form.commit()

    def _rows_needed(self) -> Any:
        diagram, selection = self._session.document.diagram, self._session.document.selection
        if len(selection) != 1:
            return len(selection)
        ref = selection[0]
        element = find(diagram, ref)
        if ref.kind == "links":
            return ref, link_page.rows_needed(self._session, element)
        joints = [(a.id, a.source, a.target, a.function) for a in diagram.arrows]
        return ref, getattr(element, "kind", ""), joints, table_section.rows_needed(self._session)

    def _follow(self) -> None:
        shape = self._rows_needed()
        if shape == self._shape:
            self.form.refresh()
            return
        focus = QApplication.focusWidget()
        focused = focus.objectName() if focus and self.form.isAncestorOf(focus) else ""
        old, self._shape = self.form, shape
        old.retired = True
        self.form = self._build()
        # The old page may be in the middle of one of its own signals.
        self.takeWidget()
        old.setParent(self)
        old.hide()
        old.deleteLater()
        self.setWidget(self.form)
        if focused and (successor := self.form.findChild(QWidget, focused)):
            successor.setFocus()

    def _build(self) -> Form:
        selection = self._session.document.selection
        form = Form(self._session, selection[0] if len(selection) == 1 else None)
        if len(selection) == 1:
            form.words(self._heading(selection[0]), "heading")
            for severity in ("error", "warning", "note"):
                self._add_findings(form, selection[0], severity)
            form.add_strays()
            _PAGES[selection[0].kind](form, selection[0])
        elif selection:
            form.words(f"{len(selection)} elements", "heading")
            other_pages.build_several(form)
        else:
            form.words("Diagram", "heading")
            other_pages.build_diagram(form)
        form.refresh()
        return form

    def _add_findings(self, form: Form, ref: Ref, severity: str) -> None:
        def messages() -> str:
            function = getattr(find(self._session.document.diagram, ref), "function", None)
            about = {ref.name, function} - {None}
            findings = [f for f in self._session.results.findings if f.element in about]
            return "\n\n".join(
                f.message for f in findings if f.severity == severity and f.kind != UNREAD
            )

        form.words(messages, severity)

    def _heading(self, ref: Ref) -> str:
        element = find(self._session.document.diagram, ref)
        if ref.kind == "nodes":
            card = outline(self._session.document.diagram).cards.get(ref.name)
            return _ROLES.get(card.role if card else "", TOOLS[element.kind].title)
        if ref.kind == "arrows":
            unknown = Graph(self._session.document.diagram).is_unknown(element)
            return TOOLS["unknown" if unknown else "known"].title
        return {"links": "Data link", "notes": "Note", "groups": "Group"}[ref.kind]
