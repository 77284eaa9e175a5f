"""Each language's special functions, against SciPy's over their whole range."""

import ctypes
from types import SimpleNamespace

import numpy as np
from exported import c_library, needs_gcc, needs_octave, octave, python_module

from cgc._algebra.expression import apply, symbol
from cgc._algebra.program import Program
from cgc._algebra.special import BESSEL, SPECIAL
from cgc._engine.bases.portable import KernelSum, PortableFunction

X, Y = symbol(("x", 0)), symbol(("x", 1))
SIZES = np.array([1e-9, 1e-3, 0.2, 0.36, 0.9, 1.1, 2.5, 6.1, 7.3, 19.7, 140.2])
LINE = np.concatenate([SIZES, -SIZES, [np.nan]])
REAL = np.column_stack([np.append(LINE, [0, 3, 1e4]), np.zeros(len(LINE) + 3)])
PLANE = np.outer(SIZES[:-1], np.exp(1j * np.array([0, 0.8, np.pi / 2, 2.2, 3.1, -0.3, -2]))).ravel()
PLANE = np.column_stack([PLANE.real, PLANE.imag])
ORDERS = 0, 1, 7, -2, 1 / 3, -0.75, 24.5


def cases():
    for name, function in SPECIAL.items():
        arguments, points = ((X, Y), PLANE) if function.part else ((X,), REAL)
        orders = ORDERS if name[:7] in BESSEL else (0, 1, 2)
        for k, order in enumerate(
            [(n,) for n in orders] if function.nin > len(arguments) else [()]
        ):
            # A part that is nearly 0 is known only as well as the modulus.
            parts = [name[:-4] + part for part in ("real", "imag")] if function.part else [name]
            sizes = Program([apply(p, *order, *arguments) for p in parts])(given(points))
            yield (
                f"{name}_{k}",
                (apply(name, *order, *arguments), points, np.abs(sizes).max(axis=0)),
            )


def given(points):
    return {("x", axis): column for axis, column in enumerate(points.T)}


def function(formula):
    recipe = PortableFunction(0.0, (KernelSum(formula, np.zeros((1, 2)), np.ones(1)),), False)
    return SimpleNamespace(inputs=("a", "b"), bounds=((0, 1),) * 2, _portable=[recipe])


CASES = dict(cases())
RESULTS = SimpleNamespace(
    status="converged", functions={n: function(case[0]) for n, case in CASES.items()}, constants={}
)


def assert_all_agree(found):
    faults = {}
    for values, (name, (formula, points, sizes)) in zip(found, CASES.items(), strict=True):
        (expected,) = Program([formula])(given(points))
        with np.errstate(all="ignore"):
            is_near = np.abs(values - expected) <= 2e-11 * sizes + 1e-300
        is_right = np.where(np.isfinite(expected), is_near, ~np.isfinite(values))
        if not is_right.all():
            faults[name] = points[~is_right][0], np.array(values)[~is_right], expected[~is_right]
    assert not faults, "\n".join(map(str, faults.items()))


def test_python(tmp_path):
    module = python_module(RESULTS, tmp_path)
    assert_all_agree([getattr(module, name)(*case[1].T) for name, case in CASES.items()])


@needs_gcc
def test_c(tmp_path):
    library, found = c_library(RESULTS, tmp_path), []
    for name, (_, points, _) in CASES.items():
        call = getattr(library, f"cgc_{name}")
        call.restype = ctypes.c_double
        found.append([call(*map(ctypes.c_double, point)) for point in points])
    assert_all_agree(found)


@needs_octave
def test_matlab(tmp_path):
    np.savetxt(tmp_path / "r.txt", REAL), np.savetxt(tmp_path / "p.txt", PLANE)
    calls = (f"m.{n}({p}(:, 1), {p}(:, 2))" for n, c in CASES.items() for p in "rp"[c[1] is PLANE])
    script = "".join(f"fprintf('%.17g ', {call}); fprintf('\\n');" for call in calls)
    assert_all_agree(octave(RESULTS, tmp_path, "r = load('r.txt'); p = load('p.txt');" + script))
