"""What the application remembers between runs."""

from pathlib import Path

from PySide6.QtCore import QSettings

_RECENT = 8


def preferences() -> QSettings:
    """An INI file in the user's configuration folder, on every system."""
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "cgc-studio", "window")


def recent_files() -> list[Path]:
    """The documents last opened or saved that are still there, the newest first."""
    lines = str(preferences().value("recent", "")).splitlines()
    return [Path(line) for line in lines if Path(line).is_file()]


def remember_file(path: Path) -> None:
    """Put a document at the head of the recent ones."""
    paths = list(dict.fromkeys([path, *recent_files()]))[:_RECENT]
    preferences().setValue("recent", "\n".join(map(str, paths)))
