"""The controls that correct how a table's file is read."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QSpinBox, QWidget

from cgc._diagram.document import Reading
from cgc._tables.read import make_reading
from cgc_studio._look.widgets import label, named

_YEAR_FIRST = "year"
_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "separator": (
        "Separator",
        {",": "comma", ";": "semicolon", "\t": "tab", " ": "spaces", "|": "bar"},
    ),
    "decimal": ("Decimal mark", {".": "point", ",": "comma"}),
    "encoding": (
        "Encoding",
        {
            e: e
            for e in (
                "utf-8",
                "utf-16",
                "cp1252",
                "cp1250",
                "cp1251",
                "shift_jis",
                "gb18030",
                "mac_roman",
            )
        },
    ),
    "day_first": ("Dates", {True: "day first", False: "month first", _YEAR_FIRST: "year first"}),
    "transposed": ("Samples are", {False: "rows", True: "columns"}),
}
_LINES = {
    "header_line": ("Names on line", 0),
    "first_line": ("First line", 1),
    "last_line": ("Last line", 1),
}


def _choice(reading: Reading | None, name: str) -> Any:
    is_year_first = name == "day_first" and reading is not None and reading.year_first
    return _YEAR_FIRST if is_year_first else getattr(reading, name, None)


class ReadingOptions(QWidget):
    """Each starts as "detected", and shows what was."""

    changed = Signal()

    def __init__(self, reading: Reading, sheets: list[str]) -> None:
        super().__init__()
        self._start = reading
        self._choices = _CHOICES | ({"sheet": ("Sheet", {s: s for s in sheets})} if sheets else {})
        self._boxes: dict[str, QComboBox] = {}
        self._spins: dict[str, QSpinBox] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        for name, (title, options) in self._choices.items():
            box, value = QComboBox(), _choice(reading, name)
            box.addItem("detected", None)
            own = {} if value is None else {value: str(value)}
            for option, words in (own | options).items():
                box.addItem(words, option)
            box.setCurrentIndex(0 if value is None else 1)
            box.currentIndexChanged.connect(self.changed)
            self._boxes[name] = self._placed(title, box)
        for name, (title, lowest) in _LINES.items():
            spin = QSpinBox(minimum=lowest - 1, maximum=2**31 - 1)
            spin.setSpecialValueText("detected")
            spin.setKeyboardTracking(False)
            spin.setValue(lowest - 1 if getattr(reading, name) is None else getattr(reading, name))
            spin.valueChanged.connect(self.changed)
            self._spins[name] = self._placed(title, spin)
        self._spins["header_line"].setToolTip("0 if the columns have no names")
        self._missing = QLineEdit(" ".join(reading.missing), placeholderText="such as -9999")
        self._mask = QLineEdit(reading.mask or "", placeholderText="none")
        self._mask.setToolTip("A file beside this one, with 1 where a cell is observed")
        for title, line in (("Marks of no value", self._missing), ("Mask file", self._mask)):
            self._placed(title, line).editingFinished.connect(self.changed)

    def _placed(self, title: str, widget: Any) -> Any:
        row, column = divmod(self._grid.count() // 2, 3)
        named(widget, title)
        self._grid.addWidget(label(title, wrap=False), row, 2 * column)
        self._grid.addWidget(widget, row, 2 * column + 1)
        self._grid.setColumnStretch(2 * column + 1, 1)
        return widget

    def reading(self) -> Reading:
        """What the controls say."""
        options = {name: box.currentData() for name, box in self._boxes.items()}
        for name, spin in self._spins.items():
            options[name] = spin.value() if spin.value() > spin.minimum() else None
        options |= {"missing": self._missing.text().split(), "mask": self._mask.text() or None}
        options["year_first"] = options["day_first"] == _YEAR_FIRST or None
        if options["year_first"]:
            options["day_first"] = None
        return make_reading(**dict(self._start) | options)

    def show_detected(self, detected: Reading | None) -> None:
        """Say what "detected" came to."""
        for name, box in self._boxes.items():
            value: Any = _choice(detected, name)
            if box.currentIndex() == 0:
                words = self._choices[name][1].get(value, value)
                box.setItemText(0, "detected" if value is None else f"detected: {words}")
        for name, spin in self._spins.items():
            value = getattr(detected, name, None)
            if spin.value() == spin.minimum():
                spin.setSpecialValueText("detected" if value is None else f"detected: {value}")
