"""The questions and messages that stop the user."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from cgc._tables.formats import FORMATS
from cgc_studio._files.preferences import preferences


def _folder() -> Path:
    return Path(str(preferences().value("folder", ".")))


def _chosen(name: str) -> Path | None:
    if not name:
        return None
    preferences().setValue("folder", str(Path(name).parent))
    return Path(name)


def choose_file(parent: QWidget, title: str, filters: str) -> Path | None:
    """A file to read."""
    filters += ";;All files (*)"
    return _chosen(QFileDialog.getOpenFileName(parent, title, str(_folder()), filters)[0])


def _table_filter() -> str:
    patterns = " ".join(f"*{suffix}" for each in FORMATS for suffix in each.suffixes)
    return f"Tables ({patterns})"


def choose_table(parent: QWidget, title: str) -> Path | None:
    """A file of data."""
    return choose_file(parent, title, _table_filter())


def choose_tables(parent: QWidget, title: str) -> list[Path]:
    """Any number of files of data."""
    filters = f"{_table_filter()};;All files (*)"
    names = QFileDialog.getOpenFileNames(parent, title, str(_folder()), filters)[0]
    return list(filter(None, map(_chosen, names)))


def choose_target(parent: QWidget, title: str, stem: str, kinds: Mapping[str, str]) -> Path | None:
    """A file to write, whose name ends in one of the suffixes that `kinds` describes."""
    filters = {f"{words} (*{suffix})": suffix for suffix, words in kinds.items()}
    start = str(_folder() / (stem + next(iter(kinds))))
    name, picked = QFileDialog.getSaveFileName(parent, title, start, ";;".join(filters))
    if name and Path(name).suffix.lower() not in kinds:
        name += filters.get(picked, next(iter(kinds)))
        # The dialog asked about the name as it was typed, and this is another.
        if Path(name).exists() and not ask(parent, f"Replace {name}?", "Replace"):
            return None
    return _chosen(name)


def choose_folder(parent: QWidget, title: str) -> Path | None:
    """A folder to write into."""
    return _chosen(QFileDialog.getExistingDirectory(parent, title, str(_folder())))


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "CGC Studio", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box


def warn(parent: QWidget, text: str, details: str = "") -> None:
    """Say what went wrong. It returns at once."""
    box = _box(parent, QMessageBox.Icon.Warning, text)
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask(parent: QWidget, text: str, accept: str, discard: str = "", cancel: str = "Cancel") -> str:
    """The words of the button pressed; nothing for `cancel`."""
    box, role = _box(parent, QMessageBox.Icon.Question, text), QMessageBox.ButtonRole
    box.setDefaultButton(box.addButton(accept, role.AcceptRole))
    if discard:
        box.addButton(discard, role.DestructiveRole)
    box.addButton(cancel, role.RejectRole)
    box.exec()
    answer = box.clickedButton().text() if box.clickedButton() else ""
    box.deleteLater()
    return answer if answer != cancel else ""


def about(parent: QWidget) -> None:
    """The version, the method and the licences."""
    # It takes a while to import, and the window opens without it.
    from importlib.metadata import version

    text = (
        f"CGC Studio {version('cgc-studio')}\n\nThe method is Owhadi's Computational Graph "
        "Completion (arXiv 2110.10323).\n\nThe licence is MIT. It uses Qt, under the LGPL."
    )
    box = _box(parent, QMessageBox.Icon.NoIcon, text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
