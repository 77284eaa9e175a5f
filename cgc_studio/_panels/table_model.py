"""A table's cells for a view: as read, or as the solver completed them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QFont

from cgc._diagram.unread import Entry
from cgc._tables.table import Table
from cgc_studio._look.theme import current_theme
from cgc_studio._look.words import estimate
from cgc_studio._state.refused import cell_field

Index = QModelIndex | QPersistentModelIndex

# Views ask for these by the thousand, and plain integers compare fastest.
_ROLE = Qt.ItemDataRole
_DISPLAY, _EDIT, _TIP = _ROLE.DisplayRole.value, _ROLE.EditRole.value, _ROLE.ToolTipRole.value
_BACK, _FORE, _FONT = _ROLE.BackgroundRole.value, _ROLE.ForegroundRole.value, _ROLE.FontRole.value
_ALIGN = _ROLE.TextAlignmentRole.value
_RIGHT = (Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter).value
_FIXED = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _FIXED | Qt.ItemFlag.ItemIsEditable


@dataclass(frozen=True, eq=False)
class Column:
    """A column of the table, a variable of the diagram, or the two matched."""

    name: str
    """In the table, if it is there."""
    variable: str | None = None
    unit: str = ""
    cells: np.ndarray | None = None
    words: tuple[str, ...] = ()
    excluded: frozenset[int] = frozenset()
    recovered: np.ndarray | None = None
    sd: np.ndarray | None = None
    sides: np.ndarray | None = None
    """-1 or 1 where a cell is only a limit."""

    def is_observed(self, row: int) -> bool:
        """Whether the table has a number here that the solver uses."""
        known = (
            self.cells is not None and row < len(self.cells) and self.cells[row] == self.cells[row]
        )
        return bool(known and self.variable and row not in self.excluded)


def columns_of(
    table: Table,
    matches: dict[str, str],
    excluded: dict[str, tuple[int, ...]],
    completed: Table | None = None,
) -> list[Column]:
    """The table's own columns, then the variables that only the solver gave."""
    variables = {column: variable for variable, column in matches.items()}
    done: Any = completed or {}
    extra = [name for name in done if f"{name}_sd" in done and name not in matches]
    own = [(name, variables.get(name), table[name]) for name in table]
    return [
        Column(
            name,
            variable,
            table.units.get(name, ""),
            cells,
            table.text.get(name, ()) if cells is not None else (),
            frozenset(excluded.get(name, ())),
            done.get(variable),
            done.get(f"{variable}_sd"),
            table.censored.get(name) if cells is not None else None,
        )
        for name, variable, cells in (*own, *((name, name, None) for name in extra))
    ]


class TableModel(QAbstractTableModel):
    """Formats only the cells in view, so that a million rows cost no more than a hundred."""

    typed = Signal(int, int, str)
    """Text was entered at a row and a column."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.columns: list[Column] = []
        self.refused: dict[str, Entry] = {}
        """Text that was typed in place of a number, by `cell_field`."""
        self.flagged: frozenset[int] = frozenset()
        """Rows that are not to be relied on."""
        self._rows, self._editable = 0, False
        self._looks: dict[str, dict[int, Any]] = {}

    def present(self, columns: list[Column], rows: int, editable: bool = False) -> None:
        """Show other cells. The view keeps its place if the shape is the same."""
        theme, struck = current_theme(), QFont()
        struck.setStrikeOut(True)
        self._looks = {
            "observed": {_BACK: theme.tint(theme.data, 0.2), _FORE: theme.ink},
            "recovered": {_BACK: theme.tint(theme.red, 0.06), _FORE: theme.muted},
            "excluded": {_FORE: theme.muted, _FONT: struck},
            "refused": {_BACK: theme.tint(theme.error, 0.13), _FORE: theme.error},
            "flagged": {_BACK: theme.alarm, _FORE: theme.ink},
            "unused": {_FORE: theme.muted},
        }
        if (len(columns), rows) != (len(self.columns), self._rows):
            self.beginResetModel()
            self.columns, self._rows, self._editable = columns, rows, editable
            self.endResetModel()
        elif columns:
            self.columns, self._editable = columns, editable
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(columns) - 1)
            self.dataChanged.emit(self.index(0, 0), self.index(rows - 1, len(columns) - 1))

    def rowCount(self, parent: Index | None = None) -> int:
        return self._rows

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.columns)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE if self._editable else _FIXED

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if role != _DISPLAY:
            return None
        if orientation == Qt.Orientation.Vertical:
            return section + 1
        column = self.columns[section]
        said = re.search(rf"\W{re.escape(column.unit)}\W*$", column.name)
        title = f"{column.name} [{column.unit}]" if column.unit and not said else column.name
        renamed = column.variable and not column.name.startswith(column.variable)
        return f"{title} → {column.variable}" if renamed else title

    def cell(self, row: int, column: Column) -> tuple[str, float]:
        """What kind of cell this is, and its number."""
        if column.cells is not None and row < len(column.cells):
            value = float(column.cells[row])
            if value == value:
                used = "observed" if column.variable else "unused"
                return "excluded" if row in column.excluded else used, value
        if column.recovered is not None and row < len(column.recovered):
            value = float(column.recovered[row])
            return "recovered" if value == value else "unused", value
        return "unused", math.nan

    def text(self, row: int, column: Column, whole: bool) -> str:
        """A cell as it is shown; or, if `whole`, with all its digits."""
        if row < len(column.words):
            return column.words[row]
        kind, value = self.cell(row, column)
        digits = 15 if whole else 5 if kind == "recovered" else 6
        sides = column.sides if column.sides is not None and kind != "recovered" else ()
        sign = ("", ">", "<")[sides[row]] if row < len(sides) else ""
        return f"{sign}{value:.{digits}g}" if value == value else ""

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _ALIGN:
            return _RIGHT
        if role not in (_DISPLAY, _BACK, _FORE, _FONT, _EDIT, _TIP):
            return None
        row, column = index.row(), self.columns[index.column()]
        if self.refused and (typed := self.refused.get(cell_field(column.name, row))):
            words = {_DISPLAY: typed.text, _EDIT: typed.text, _TIP: typed.cause}
            return (words | self._looks["refused"]).get(role)
        if role in (_DISPLAY, _EDIT):
            return self.text(row, column, whole=role == _EDIT)
        if role != _TIP:
            kind = "flagged" if row in self.flagged else self.cell(row, column)[0]
            return self._looks[kind].get(role)
        if column.recovered is None or column.sd is None or row >= len(column.sd):
            return None
        return f"Recovered: {estimate(column.recovered[row], column.sd[row])}"

    def setData(self, index: Index, value: Any, role: int = _EDIT) -> bool:
        if value != self.data(index, _EDIT):
            self.typed.emit(index.row(), index.column(), value)
        return True
