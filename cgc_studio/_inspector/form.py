"""A page of the inspector: rows that follow the document, and edit it."""

import math
from collections.abc import Callable, Mapping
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
from cgc._errors import InputError
from cgc_studio._inspector.setting import Setting
from cgc_studio._look.widgets import button, label, named, packed, set_look
from cgc_studio._state.cells import read_number
from cgc_studio._state.session import Session

When = Callable[[], object] | None
"""A row shows only while this is true."""

_NOTCHES = 20
"""Of a slider, to a factor of ten."""


def _written(value: Any) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


class Form(QWidget):
    """A refused value stays in its field, with the reason under it; the document is untouched."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.document = session, session.document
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

    def apply(self, title: str, setting: Setting, value: Any, merge: bool = False) -> None:
        """Put a value in the document. Raises InputError."""
        if not self.retired and value != self.value(setting):
            select = [setting.select(value)] if setting.select else None
            diagram = setting.put(self.document.diagram, value)
            self.document.edit(f"Set {title.lower()}", diagram, select, merge)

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
        shown: list[Any] = []

        def commit() -> None:
            if line.isModified():
                line.setModified(False)
                try:
                    self.apply(title, setting, read(line.text()))
                    report("")
                except InputError as error:
                    report(error.cause)

        def update() -> None:
            if shown != [self.value(setting)]:
                shown[:] = [self.value(setting)]
                line.setText(_written(shown[0]))
                line.setCursorPosition(0)
                report("")

        self.add(title, line, when, update)
        report = self._add_fault(line)
        line.returnPressed.connect(commit)
        line.editingFinished.connect(commit)
        self._commits.append(commit)
        return line

    def number(self, title: str, setting: Setting, blank: str = "", when: When = None) -> None:
        """A number, or None if it is left empty."""
        self.text(title, setting, blank, when, read_number)

    def paragraph(self, title: str, setting: Setting) -> None:
        """Several lines of text, applied as they are typed."""
        box = named(QPlainTextEdit(placeholderText=title, tabChangesFocus=True), title)
        box.setFixedHeight(66)
        shown: list[Any] = []

        def commit() -> None:
            try:
                shown[:] = [box.toPlainText()]
                self.apply(title, setting, shown[0], merge=True)
                report("")
            except InputError as error:
                shown[:] = [self.value(setting)]
                report(error.cause)

        def update() -> None:
            if shown != [self.value(setting)]:
                shown[:] = [self.value(setting)]
                box.blockSignals(True)
                box.setPlainText(shown[0])
                box.blockSignals(False)
                report("")

        self.add("", box, update=update)
        report = self._add_fault(box)
        box.textChanged.connect(commit)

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

    def _add_fault(self, editor: QWidget) -> Callable[[str], None]:
        """A hidden row, and the function that shows a cause in it."""
        fault = label(role="error")
        self._rows.addRow(fault)
        self._rows.setRowVisible(fault, False)

        def report(cause: str) -> None:
            fault.setText(cause)
            self._rows.setRowVisible(fault, bool(cause))
            set_look(editor, "faulty", bool(cause))

        return report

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
