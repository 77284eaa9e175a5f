"""Where the icons and themes are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_BUNDLED = _PACKAGE / "_resource_files"

RESOURCES = _BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parent / "resources"
