"""On Linux, name what Qt lacks and the command that installs it. Qt itself would only abort."""

import ctypes
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

_DEBIAN = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libOpenGL.so.0": "libopengl0",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
}
"""The packages whose names do not follow from their library's by Debian's rule."""


def obstacle() -> str | None:
    """Why no window can open, in words for the terminal; or None."""
    if not sys.platform.startswith("linux"):
        return None
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if not (platform or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return "there is no display to open a window on. `cgc solve` works without one."
    spec = find_spec("PySide6")
    qt = Path(spec.origin).parent / "Qt" if spec and spec.origin else Path()
    on_x11 = platform == "xcb" or not (platform or os.environ.get("WAYLAND_DISPLAY"))
    needed = qt / ("plugins/platforms/libqxcb.so" if on_x11 else "lib/libQt6Gui.so.6")
    missing = missing_libraries(needed) if needed.exists() else []
    if not missing:
        return None
    return f"Qt needs {', '.join(missing)}. To install:\n\n    {install_command(missing)}"


def missing_libraries(library: Path) -> list[str]:
    """What a shared library needs and the system lacks."""
    try:
        ctypes.CDLL(str(library))
    except OSError as error:
        # The loader stops at the first one, and ldd lists them all.
        first = re.findall(r"^(\S+): cannot open shared object", str(error))
        if not shutil.which("ldd"):
            return first
        listing = subprocess.run(["ldd", str(library)], capture_output=True, text=True).stdout
        return sorted({*first, *re.findall(r"(\S+) => not found", listing)})
    return []


def install_command(libraries: list[str]) -> str:
    """For this system's package manager; Debian's, if it is none that is known here."""
    if shutil.which("dnf") or shutil.which("zypper"):
        provided = " ".join(f"'{name}()(64bit)'" for name in libraries)
        return f"sudo {'dnf' if shutil.which('dnf') else 'zypper'} install {provided}"
    if shutil.which("pacman"):
        return f"sudo pacman -S $(pacman -Fq {' '.join(libraries)})"
    return "sudo apt-get install " + " ".join(dict.fromkeys(map(_debian_package, libraries)))


def _debian_package(library: str) -> str:
    stem, _, version = library.lower().partition(".so.")
    return _DEBIAN.get(library, stem + "-" * stem[-1].isdigit() + version)
