"""The settings of a function known from a table, on the pages of its arrows and of its square."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from cgc._diagram.document import Link, Tabulation
from cgc._diagram.known import known_tables
from cgc._errors import InputError
from cgc._tables.known import known_rows
from cgc._tables.names import find_columns
from cgc._tables.table import Table
from cgc_studio._files import dialogs
from cgc_studio._inspector.form import Form
from cgc_studio._inspector.setting import Setting, choices, field
from cgc_studio._look.words import counted
from cgc_studio._state.elements import Ref
from cgc_studio._state.known_tables import known_file, with_file
from cgc_studio._state.session import Session

_BETWEEN = {"hold": "Holds its value", "linear": "Changes linearly", "smooth": "Changes smoothly"}


def rows_needed(session: Session) -> Any:
    """Which functions are known, and the columns that each may choose from."""
    names = known_tables(session.document.diagram)
    return [(name, list(_file(session, name) or ())) for name in names]


def add_table(form: Form, name: str) -> None:
    """Its file, its two columns, and how it passes from row to row."""
    known, table = field(Ref("functions", name), "table"), _file(form.session, name)

    def choose() -> None:
        if path := dialogs.choose_table(form, f"The table of {name}"):
            read = None
            # The fault is shown on this page, once the function has the file.
            with suppress(InputError):
                read = form.session.data.reader.table(Link(name=name, path=str(path)))
            form.edit("Set table", lambda d: with_file(d, name, str(path), read))

    form.words(f"The table of {name}", "section")
    form.words(lambda: _summary(form.session, name), "")
    form.buttons({"Choose a file…": choose})
    if table is not None:
        columns = {column: column for column in table}
        form.choice("Input column", _column(known.part("input"), table), columns)
        form.choice("Value column", _column(known.part("output"), table), columns)
    form.choice("Between rows", known.part("between"), choices(Tabulation, "between", _BETWEEN))
    form.words("Outside the table it keeps the value at the nearer end.")


def _column(setting: Setting, table: Table) -> Setting:
    """Shown as the header that it matches, which may have a unit or another case."""
    return Setting(lambda d: next(iter(find_columns(setting.get(d) or "", table)), ""), setting.put)


def _file(session: Session, name: str) -> Table | None:
    with suppress(InputError):
        return known_file(session.data.reader, session.document.diagram, name)
    return None


def _summary(session: Session, name: str) -> str:
    known = known_tables(session.document.diagram)[name]
    rows, table = known.rows, _file(session, name)
    with suppress(InputError):
        rows = rows if table is None else known_rows(name, known, table)
    place = Path(known.path).name if known.path else "In the document" if rows else ""
    if not rows:
        return place
    return f"{place}: {counted(len(rows), 'row')}, from {rows[0][0]:.4g} to {rows[-1][0]:.4g}"
