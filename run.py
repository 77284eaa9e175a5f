#!/usr/bin/env python3
"""Set up CGC Studio in .venv, with nothing but Python, and run it.

    python3 run.py studio [MODEL]    open the window
    python3 run.py cgc ARGUMENTS     run the command line
    python3 run.py test [ARGUMENTS]  run the tests, with pytest's arguments
    python3 run.py lint              check style, types and the direction of imports

On Debian and Ubuntu it also installs the system packages that are missing, through sudo.
"""

from __future__ import annotations

import ctypes
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST = (3, 11)

# The libraries that Qt loads, and their Debian packages.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libwayland-cursor.so.0": "libwayland-cursor0",
}


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        print(__doc__)
        return 0 if arguments[:1] in (["-h"], ["--help"]) else 2
    if sys.version_info < OLDEST:
        newer = next(filter(None, (shutil.which(f"python3.{n}") for n in range(11, 20))), None)
        if newer is None:
            sys.exit("CGC Studio needs Python {}.{} or newer.".format(*OLDEST))
        return subprocess.call([newer, __file__, *arguments])
    return COMMANDS[arguments[0]](arguments[1:])


def studio(arguments: list[str]) -> int:
    install_qt_needs()
    install_project()
    return hand_over(["cgc_studio", *arguments])


def cgc(arguments: list[str]) -> int:
    install_project()
    return hand_over(["cgc", *arguments])


def test(arguments: list[str]) -> int:
    install_qt_needs()
    install_project("test")
    os.chdir(ROOT)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    return hand_over(["pytest", "-n", "2", *arguments])


def lint(arguments: list[str]) -> int:
    install_project("lint")
    checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
    statuses = [
        subprocess.call([str(PYTHON.parent / tool), *rest], cwd=ROOT) for tool, *rest in checks
    ]
    return int(any(statuses))


COMMANDS = {"studio": studio, "cgc": cgc, "test": test, "lint": lint}


def hand_over(module_and_arguments: list[str]) -> int:
    # -P keeps a user's own numpy.py or cgc.py from standing in for the real one.
    command = [str(PYTHON), "-P", "-m", *module_and_arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    return subprocess.call(command)


def install_project(extra: str = "") -> None:
    """Install into .venv, unless that was done since pyproject.toml or the folder last changed."""
    stamp = VENV / f"installed-{extra or 'project'}"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == state:
        return
    if not succeeds(str(PYTHON), "-m", "pip", "--version"):
        make_environment()
    say("Installing CGC Studio and its Python packages. The first time, this takes a minute.")
    target = f".[{extra}]" if extra else "."
    if subprocess.call([str(PYTHON), "-m", "pip", "install", "--quiet", "-e", target], cwd=ROOT):
        sys.exit("pip failed; its message is above. Check the network, and run this again.")
    # pip compiles what it copies, but not a project that it installs in place. Where Python may not
    # save bytecode as it goes, every launch would compile it all again.
    succeeds(str(PYTHON), "-m", "compileall", str(ROOT / "solver"), str(ROOT / "cgc_studio"))
    stamp.write_text(state)


def make_environment() -> None:
    say(f"Making the environment {VENV}")
    venv = [sys.executable, "-m", "venv", "--clear", str(VENV)]
    # Debian ships Python without the part that puts pip into an environment.
    if importlib.util.find_spec("ensurepip") is None:
        pip = [sys.executable, "-m", "pip", "--python", str(PYTHON), "install", "pip"]
        if succeeds(*venv, "--without-pip") and succeeds(*pip):
            return
        install_packages(["python{}.{}-venv".format(*sys.version_info)])
    if subprocess.call(venv):
        sys.exit(f"Python could not make {VENV}; its message is above.")


def install_qt_needs() -> None:
    if sys.platform != "linux":
        return
    packages = [package for library, package in QT_LIBRARIES.items() if not loads(library)]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]t[fc]")):
        packages.append("fonts-dejavu-core")
    if packages:
        install_packages(packages)


def install_packages(packages: list[str]) -> None:
    """Install Debian packages. If that fails, say how to, and go on: they may not be needed."""
    names = " ".join(packages)
    if not shutil.which("apt-get"):
        say(f"Install your system's equivalents of these Debian packages: {names}")
        return
    say(f"Installing system packages with apt-get: {names}")
    sudo = ["sudo"] if os.geteuid() else []
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    if shutil.which(apt[0]):
        subprocess.call([*apt, "update"])
        install = [*apt, "install", "-y", "--no-install-recommends", *packages]
        if not subprocess.call(install, stdout=subprocess.DEVNULL):
            return
    say(f"That failed. As an administrator, run: apt-get install {names}")


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def succeeds(*command: str) -> bool:
    try:
        return not subprocess.run(command, capture_output=True).returncode
    except OSError:
        return False


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
