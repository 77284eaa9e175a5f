"""A constant that can be moved from its fitted value."""

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QSlider, QWidget

from cgc_studio._look.widgets import named, packed
from cgc_studio._simulation.input_editor import number_field, number_in

_NOTCHES, _FACTOR = 40, 4.0
"""To either side of the fitted value; and the factor that all of them make."""


class ConstantSlider(QWidget):
    """It scales the constant, or shifts one whose sign the data leave open."""

    changed = Signal()

    def __init__(self, name: str, value: float, sd: float, positive: bool) -> None:
        super().__init__()
        self._fitted, self._text = value, f"{value:.4g}"
        is_signed = not positive and abs(value) <= 2 * sd < float("inf")
        self._reach = 6 * sd if is_signed else 0.0
        self.slider = named(QSlider(Qt.Orientation.Horizontal), f"{name} slider")
        self.slider.setRange(-_NOTCHES, _NOTCHES)
        self.slider.setPageStep(_NOTCHES // 8)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.slider.installEventFilter(self)
        self.field = number_field(name, float(self._text), self.changed.emit)
        self.field.setFixedWidth(76)
        packed(QHBoxLayout(self), self.slider, self.field)
        self.slider.valueChanged.connect(self._on_slid)

    def value(self) -> float | None:
        """None while it is as fitted. Raises InputError."""
        number = number_in(self.field)
        return None if number == float(self._text) else number

    def reset(self) -> None:
        self.slider.setValue(0)
        self._on_slid(0)

    def _on_slid(self, notch: int) -> None:
        share = notch / _NOTCHES
        value = self._fitted + self._reach * share if self._reach else self._fitted * _FACTOR**share
        self.field.setText(f"{value:.4g}")
        self.changed.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Scrolling down the panel must not move what passes under the mouse."""
        if event.type() == QEvent.Type.Wheel:
            event.ignore()
        return event.type() == QEvent.Type.Wheel
