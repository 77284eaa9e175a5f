"""The icons, themes and manual: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = _PACKAGE / "_resource_files"

RESOURCES = _BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parent / "resources"
MANUAL = _PACKAGE / "_manual_files" if _BUNDLED.is_dir() else _PACKAGE.parent / "docs"
