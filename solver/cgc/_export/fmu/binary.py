"""Compile a unit for this machine, if it has a C compiler."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

_COMPILERS = ("cc", "gcc", "clang", "cl")
_PATIENCE = 300
"""Seconds. A field of 40,000 points compiles in a small part of them."""


class NoBinaryError(Exception):
    """Its message says why, as the start of a sentence."""


def compiled(name: str, source: str) -> tuple[str, bytes]:
    """The binary's path within the unit, and its content. Raises NoBinaryError."""
    system, suffix = {"win32": ("win", ".dll"), "darwin": ("darwin", ".dylib")}.get(
        sys.platform, ("linux", ".so")
    )
    compiler, library = _compiler(), name + suffix
    if Path(compiler[0]).stem.lower() == "cl":
        flags = ["/nologo", "/O2", "/LD", "unit.c", f"/Fe{library}"]
    else:
        flags = ["-std=c99", "-O2", "-shared", "-fPIC", "unit.c", "-o", f"./{library}", "-lm"]
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "unit.c").write_text(source, "ascii")
        try:
            subprocess.run(
                [*compiler, *flags],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=_PATIENCE,
                check=True,
            )
            content = Path(folder, library).read_bytes()
        except (OSError, subprocess.SubprocessError) as error:
            said = (getattr(error, "output", None) or b"").decode(errors="replace").splitlines()
            first = next((line for line in said if "error" in line), "".join(said[:1]))
            detail = f" ({first.strip()})" if first else ""
            raise NoBinaryError(f"The C compiler {compiler[0]} failed{detail}") from error
    return f"binaries/{system}{64 if sys.maxsize > 2**32 else 32}/{library}", content


def _compiler() -> list[str]:
    """That of the variable CC, with its flags, or else the first on the path."""
    chosen = os.environ.get("CC", "").strip()
    try:
        words = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=os.name != "nt")
    except ValueError:
        words = [chosen]
    for program, *flags in [words] if words else ([name] for name in _COMPILERS):
        if found := shutil.which(program):
            return [os.path.abspath(found), *flags]
    tried = f"CC is {chosen}" if chosen else f"none of {', '.join(_COMPILERS)} is on the path"
    raise NoBinaryError(f"No C compiler was found ({tried})")
