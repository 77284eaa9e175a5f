"""A field that is solved on a tree of boxes, in each language."""

import ctypes
from functools import cache

import numpy as np
from exported import c_library, needs_gcc, needs_octave, octave, python_module
from numpy.testing import assert_allclose

import cgc
from cgc._engine.bases.patches import Patches

CORNER = "polygon(x=[0, 1, 1, -1, -1, 0], y=[0, 0, 1, 1, -1, -1])"
MODEL = f"""unknown u(x, y)
    -laplacian(u) = f
    slope = d(u, x)
    table inside on {CORNER} with f = 1
    table edge on boundary({CORNER}) with u = 0"""
# Inside, near the re-entrant corner, on a face between boxes, and in the quarter that is cut out.
X, Y = np.array([[-0.61, 0.37], [-0.003, 0.002], [-0.5, -0.5], [0.8, 0.9], [0.6, -0.6]]).T


@cache
def solved():
    solution = cgc.solve(cgc.parse(MODEL))
    u = solution.functions["u"]
    assert any(isinstance(part, Patches) for part in u._portable[0].parts)
    values, slopes = u(X, Y), (u(X + 1e-7, Y) - u(X - 1e-7, Y)) / 2e-7
    assert np.isfinite(values).tolist() == [True] * 4 + [False]
    return solution, values, slopes


def assert_agrees(values, slopes):
    assert_allclose(values, solved()[1], 1e-10)
    # A difference across a face would see the small jump there.
    assert_allclose(np.delete(slopes, 2), np.delete(solved()[2], 2), 1e-6)


def test_python(tmp_path):
    laws = python_module(solved()[0], tmp_path)
    assert_agrees(laws.u(X, Y), laws.slope(X, Y))
    on_its_grid = np.array([[-19, 7, -1], [11, 23, 1]]) / 30
    assert_allclose(laws.u.sd(*on_its_grid), solved()[0].functions["u"].sd(*on_its_grid), 1e-5)


@needs_gcc
def test_c(tmp_path):
    library = c_library(solved()[0], tmp_path)
    calls = library.cgc_u, library.cgc_slope
    for call in calls:
        call.restype, call.argtypes = ctypes.c_double, [ctypes.c_double] * 2
    assert_agrees(*(list(map(call, X, Y)) for call in calls))


@needs_octave
def test_matlab(tmp_path):
    calls = (f"m.{name}({X.tolist()}, {Y.tolist()})" for name in ("u", "slope"))
    script = "".join(f"fprintf('%.17g ', {call}); fprintf('\\n');" for call in calls)
    assert_agrees(*octave(solved()[0], tmp_path, script))
