"""A page of the inspector: rows that follow the document, and edit it."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QSizePolicy,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from cgc._diagram.document import Diagram
from cgc._diagram.unread import Entry
from cgc._errors import InputError
from cgc_studio._inspector.formula_box import FormulaBox
from cgc_studio._inspector.setting import Setting
from cgc_studio._look.widgets import button, label, named, packed, set_look
from cgc_studio._state.cells import read_number
from cgc_studio._state.elements import Ref
from cgc_studio._state.refused import entries_of, entry, without
from cgc_studio._state.session import Session

When = Callable[[], object] | None
"""A row shows only while this is true."""

_DISCARD = "Discard what was typed"
_NOTCHES = 20
"""Of a slider, to a factor of ten."""


def _written(value: Any) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


class Form(QWidget):
    """Refused text stays in its field, with the reason under it; the diagram is untouched."""

    def __init__(self, session: Session, owner: Ref | None = None) -> None:
        super().__init__()
        self.session, self.document = session, session.document
        self._owner = owner
        self._fields: dict[str, tuple[Setting, When]] = {}
        """Those that take text, each under a name of its own."""
        self.retired = False
        """Set when the page's element may be gone."""
        self._rows = QFormLayout()
        packed(QVBoxLayout(self), self._rows, None)
        self._rows.setContentsMargins(10, 8, 10, 10)
        self._rows.setVerticalSpacing(5)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._updates: list[Callable[[], None]] = []
        self._commits: list[Callable[[], None]] = []

    def value(self, setting: Setting) -> Any:
        """The setting in the document."""
        return setting.get(self.document.diagram)

    def apply(
        self, title: str, setting: Setting, value: Any, merge: bool = False, field: str = ""
    ) -> None:
        """Put a value in the document, in place of any refused text. Raises InputError."""
        if self.retired:
            return
        old = new = self.document.diagram
        select = None
        if value != self.value(setting):
            new = setting.put(old, value)
            select = [setting.select(value)] if setting.select else None
        refused = self._refused()
        if select:
            # The element has a new name, which its other entries follow.
            kept = [entry(select[0], *each[2:]) for n, each in refused.items() if n != field]
            entries = without(self.document.refused, self._owner, refused) + kept
        else:
            # Another control may have set what a field holds, as a slider does.
            held = {name: each for name, (each, _) in self._fields.items() if name in refused}
            altered = [name for name, each in held.items() if each.get(old) != each.get(new)]
            entries = without(self.document.refused, self._owner, [field, *altered])
        self.document.edit(f"Set {title.lower()}", new, select, merge, entries)

    def add_strays(self) -> None:
        """Rows for refused text that no field of the page shows, such as that of cells."""

        def strays() -> dict[str, Entry]:
            shown = [name for name, (_, when) in self._fields.items() if not when or when()]
            return {name: each for name, each in self._refused().items() if name not in shown}

        self.words(lambda: "\n\n".join(each.message for each in strays().values()), "error")
        self.buttons({_DISCARD: lambda: self._discard(strays())}, strays)

    def refresh(self) -> None:
        """Show the document's values."""
        for update in self._updates:
            update()

    def commit(self) -> None:
        """Apply what is being typed."""
        for commit in self._commits:
            commit()

    def add(self, title: str, widget: QWidget, when: When = None, update: When = None) -> None:
        """A row, across the page if it has no title."""
        if title:
            self._rows.addRow(label(title, wrap=False), named(widget, title))
        else:
            self._rows.addRow(widget)

        def refresh() -> None:
            shown = bool(when()) if when else True
            if when:
                self._rows.setRowVisible(widget, shown)
            if shown and update:
                update()

        self._updates.append(refresh)

    def words(self, text: str | Callable[[], str], role: str = "note", when: When = None) -> None:
        """Text, or a heading by its `role`. It takes no room while it is empty."""
        widget, get = label(role=role), text if callable(text) else lambda: text
        widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        widget.setMinimumWidth(60)
        self.add("", widget, lambda: (not when or when()) and get(), lambda: widget.setText(get()))

    def text(
        self,
        title: str,
        setting: Setting,
        blank: str = "",
        when: When = None,
        read: Callable[[str], Any] = str.strip,
    ) -> QLineEdit:
        """A line of text. `blank` says what leaving it empty means."""
        line = QLineEdit(placeholderText=blank)

        def show(text: str) -> None:
            if text != line.text():
                line.setText(text)
                line.setCursorPosition(0)

        def commit() -> None:
            if line.isModified():
                line.setModified(False)
                enter(line.text())

        enter = self._add_editor(title, title, line, setting, read, show, when)
        line.returnPressed.connect(commit)
        line.editingFinished.connect(commit)
        self._commits.append(commit)
        return line

    def formula(self, title: str, setting: Setting) -> None:
        """A long formula, across the page."""
        box = named(FormulaBox(), title)

        def commit() -> None:
            if box.document().isModified():
                box.document().setModified(False)
                enter(box.toPlainText())

        enter = self._add_editor(title, "", box, setting, str.strip, box.setPlainText)
        box.editingFinished.connect(commit)
        self._commits.append(commit)

    def number(self, title: str, setting: Setting, blank: str = "", when: When = None) -> None:
        """A number, or None if it is left empty."""
        self.text(title, setting, blank, when, read_number)

    def paragraph(self, title: str, setting: Setting) -> None:
        """Several lines of text, applied as they are typed."""
        box = named(QPlainTextEdit(placeholderText=title, tabChangesFocus=True), title)
        box.setProperty("role", "formula")
        box.setFixedHeight(84)

        def show(text: str) -> None:
            if text != box.toPlainText():
                box.blockSignals(True)
                box.setPlainText(text)
                box.blockSignals(False)

        enter = self._add_editor(title, "", box, setting, str, show, merge=True)
        box.textChanged.connect(lambda: enter(box.toPlainText()))

    def choice(
        self, title: str, setting: Setting, options: Mapping[Any, str], when: When = None
    ) -> None:
        """One of some values, each with its words."""
        box, values = QComboBox(), list(options)
        box.addItems(list(options.values()))
        box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._ignore_wheel(box)

        def update() -> None:
            value = self.value(setting)
            box.setCurrentIndex(values.index(value) if value in values else -1)

        self.add(title, box, when, update)
        box.activated.connect(lambda index: self._apply_or_say(title, setting, values[index]))

    def check(self, title: str, setting: Setting, when: When = None) -> None:
        """Yes or no."""
        box = named(QCheckBox(title), title)
        self.add("", box, when, lambda: box.setChecked(bool(self.value(setting))))
        box.clicked.connect(lambda on: self._apply_or_say(title, setting, on))

    def slider(self, title: str, setting: Setting, when: When = None) -> None:
        """Scales a positive number by up to 100 either way, and springs back to the middle."""
        slider = QSlider(Qt.Orientation.Horizontal)
        slider.setRange(-2 * _NOTCHES, 2 * _NOTCHES)
        slider.setToolTip(f"Drag to scale the {title.lower()}")
        self._ignore_wheel(slider)
        middle = [1.0]

        def update() -> None:
            if not slider.isSliderDown():
                middle[0] = self.value(setting)
                slider.blockSignals(True)
                slider.setValue(0)
                slider.blockSignals(False)

        def scale(notch: int) -> None:
            value = float(f"{middle[0] * 10 ** (notch / _NOTCHES):.3g}")
            if 0 < value < math.inf:
                self.apply(title, setting, value, merge=True)

        self.add(" ", slider, lambda: (not when or when()) and self.value(setting), update)
        named(slider, f"{title} slider")
        slider.valueChanged.connect(scale)
        slider.sliderReleased.connect(update)

    def buttons(self, actions: Mapping[str, Callable[[], object]], when: When = None) -> None:
        """Buttons side by side."""
        strip = QWidget()
        packed(QHBoxLayout(strip), *(button(text, act) for text, act in actions.items()), None)
        self.add("", strip, when)

    def commands(self, names: Mapping[str, str], when: When = None) -> None:
        """Buttons that run the window's commands."""
        request = self.session.requested.emit
        self.buttons({words: partial(request, name) for words, name in names.items()}, when)

    def edit(self, text: str, change: Callable[[Diagram], Diagram]) -> None:
        """Make an edit, or say why it cannot be made."""
        try:
            self.document.edit(text, change(self.document.diagram))
        except InputError as error:
            self.session.said.emit(str(error))

    def _refused(self) -> dict[str, Entry]:
        return entries_of(self.document.refused, self._owner)

    def _discard(self, fields: Collection[str]) -> None:
        entries = without(self.document.refused, self._owner, fields)
        self.document.edit("Discard typed text", self.document.diagram, refused=entries)

    def _add_editor(
        self,
        title: str,
        caption: str,
        editor: QWidget,
        setting: Setting,
        read: Callable[[str], Any],
        show: Callable[[str], None],
        when: When = None,
        merge: bool = False,
    ) -> Callable[[str], None]:
        """A row for text and one for its fault. Returns the function that enters a text."""
        field = title.removesuffix(" =")
        field += f" ({len(self._fields) + 1})" if field in self._fields else ""
        self._fields[field] = setting, when
        shown: list[Any] = []

        def cause() -> str:
            return self._refused()[field].cause if field in self._refused() else ""

        def update() -> None:
            refused = self._refused().get(field)
            if shown != [self.value(setting), refused]:
                shown[:] = self.value(setting), refused
                show(refused.text if refused else _written(shown[0]))
                set_look(editor, "faulty", bool(refused))

        def enter(text: str) -> None:
            try:
                self.apply(title, setting, read(text), merge, field)
            except InputError as error:
                if not self.retired:
                    entries = without(self.document.refused, self._owner, [field])
                    entries.append(entry(self._owner, field, text, error.cause))
                    diagram = self.document.diagram
                    self.document.edit(f"Set {title.lower()}", diagram, None, merge, entries)

        self.add(caption, editor, when, update)
        self.words(cause, "error", when)
        self.buttons(
            {_DISCARD: lambda: self._discard([field])}, lambda: (not when or when()) and cause()
        )
        return enter

    def _apply_or_say(self, title: str, setting: Setting, value: Any) -> None:
        try:
            self.apply(title, setting, value)
        except InputError as error:
            self.session.said.emit(str(error))
            self.refresh()

    def _ignore_wheel(self, widget: QWidget) -> None:
        """Scrolling down the page must not change what passes under the mouse."""
        widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel:
            event.ignore()
            return True
        return False
