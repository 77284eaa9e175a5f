"""Export a solution, and load or run what was written."""

import ctypes
import importlib.util
import shutil
import subprocess

import numpy as np
import pytest

from cgc._export import export

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")

STRICT_C = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-shared", "-fPIC"]


def python_module(results, folder):
    export(results, folder / "laws.py", "python")
    spec = importlib.util.spec_from_file_location("laws", folder / "laws.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def c_library(results, folder):
    export(results, folder / "laws.c", "c")
    subprocess.run([*STRICT_C, "laws.c", "-o", "laws.so", "-lm"], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "laws.so"))


def octave(results, folder, script):
    export(results, folder / "laws.m", "matlab")
    # Turning on this warning makes Octave refuse its own extensions of MATLAB's language.
    strict = "warning('error', 'Octave:language-extension'); m = laws(); warning('off', 'all');"
    command = ["octave-cli", "--norc", "--no-history", "--eval", strict + script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [np.array(line.split(), dtype=float) for line in done.stdout.splitlines()]
