"""The limits of a plot's axes, and the size at which it is exported."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import (
    QDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from cgc._errors import InputError
from cgc_studio._files.figures import DPI
from cgc_studio._files.preferences import preferences
from cgc_studio._look.widgets import closing_buttons, label, named, packed
from cgc_studio._solving.pictures import Curve, Picture
from cgc_studio._state.cells import read_number
from cgc_studio._state.plotting import Plotting
from cgc_studio._state.session import Session

_MM_TO_PIXELS = DPI / 25.4
_SIZES = {
    "Width": (140, 50, 600, " mm"),
    "Height": (90, 40, 600, " mm"),
    "Resolution": (300, 72, 1200, " dpi"),
}
"""The usual, the least, the most, and the unit."""


class LimitsDialog(QDialog):
    """An end that is left blank follows the data."""

    def __init__(
        self, parent: QWidget, plotting: Plotting, picture: Curve, present: list[list[float]]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Limits")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._plotting, self._picture, self._present = plotting, picture, present
        self.ends: list[list[QLineEdit]] = []
        rows = QFormLayout()
        for axis, given, shown in zip(
            (picture.across, picture.subject), picture.style.limits, present, strict=True
        ):
            low, high = (
                QLineEdit("" if end is None else f"{end:g}", placeholderText=f"{now:.4g}")
                for end, now in zip(given, shown, strict=True)
            )
            self.ends.append([named(low, f"Least {axis.name}"), named(high, f"Most {axis.name}")])
            rows.addRow(label(f"{axis.name} from"), packed(QHBoxLayout(), low, label("to"), high))
        self._fault = label(role="error")
        buttons, self.go = closing_buttons(self, "Set")
        note = label("An end that is left blank follows the data.", "note")
        packed(QVBoxLayout(self), rows, note, self._fault, buttons, margin=12)
        self.open()

    def accept(self) -> None:
        try:
            limits = tuple(tuple(read_number(end.text()) for end in pair) for pair in self.ends)
            for pair, shown, is_log in zip(limits, self._present, self._picture.logs, strict=True):
                low, high = (now if e is None else e for e, now in zip(pair, shown, strict=True))
                if not -1e300 < low < high < 1e300:
                    raise InputError("an axis must run from a smaller number to a larger one")
                if is_log and low <= 0:
                    raise InputError("a logarithmic axis must start above 0")
        except InputError as error:
            self._fault.setText(f"{error}.")
        else:
            self._plotting.restyle(self._picture.key, limits=limits)
            super().accept()


class SizeDialog(QDialog):
    """Letters keep their size on the page, whatever the plot's. The choice is remembered."""

    def __init__(self, parent: QWidget, session: Session, picture: Picture) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export the plot")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._picture = session, picture
        self.boxes: dict[str, QSpinBox] = {}
        rows = QFormLayout()
        for title, (_, least, most, unit) in _SIZES.items():
            box = named(QSpinBox(minimum=least, maximum=most, suffix=unit), title)
            box.setValue(_remembered(title))
            rows.addRow(title, box)
            self.boxes[title] = box
        buttons, self.go = closing_buttons(self, "Export…")
        note = label("As PNG, SVG or PDF. Only PNG has a resolution.", "note")
        packed(QVBoxLayout(self), rows, note, buttons, margin=12)
        self.accepted.connect(self._export)
        self.open()

    @staticmethod
    def usual() -> QSize:
        """The size last chosen, in the pixels of a screen."""
        return QSize(*(round(_remembered(side) * _MM_TO_PIXELS) for side in ("Width", "Height")))

    def _export(self) -> None:
        for title, box in self.boxes.items():
            preferences().setValue(f"plot/{title}", box.value())
        scale = self.boxes["Resolution"].value() / DPI
        self._session.plot_wanted.emit(self._picture.key, self.usual(), scale)


def _remembered(title: str) -> int:
    usual, least, most, _ = _SIZES[title]
    kept = str(preferences().value(f"plot/{title}", ""))
    return min(max(int(kept), least), most) if kept.isdecimal() else usual
