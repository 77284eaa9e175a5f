"""Exported code is run, and compared with the solver's arithmetic and with SciPy's splines."""

import ctypes
import tracemalloc
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from exported import c_library, needs_gcc, needs_octave, octave, python_module
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline

import cgc
from cgc._algebra.expression import apply, number, profile, symbol
from cgc._algebra.operations import OPERATIONS
from cgc._algebra.program import Program
from cgc._algebra.special import SPECIAL
from cgc._engine.bases.patches import BoxTree, Patches, evaluate_patches
from cgc._engine.bases.portable import Cuts, KernelSum, PortableFunction, Spline, TiledSum
from cgc._errors import InputError
from cgc._export import export

X0, X1, Y0, Y1 = (symbol((side, i)) for side in "xy" for i in (0, 1))
RNG = np.random.default_rng(0)
POINTS = np.vstack(
    [RNG.uniform(-0.3, 1.3, (40, 2)), [[0, 0], [1, 1], [0.4, 0.5], [0.7, 0.5 + 1e-12], [np.nan, 0]]]
)


def kernel_sum(kernel, count=30):
    return KernelSum(kernel, RNG.random((count, 2)), RNG.normal(size=count))


def spline(degree):
    knots = np.pad([0, 0.1, 0.4, 0.45, 1], degree, mode="edge")
    return Spline(knots, RNG.normal(size=len(knots) - degree - 1), degree)


def function(*recipes, inputs=("a", "b")):
    return SimpleNamespace(inputs=inputs, bounds=((0, 1),) * len(inputs), _portable=recipes)


def plain(*parts):
    return function(PortableFunction(0.25, parts, False))


def on_every_operation(name):
    first = (
        apply("tanh", X0 - Y0)
        if name not in ("log", "log2", "log10", "sqrt", "pow", "acosh")
        else 1.5 + (X0 - Y0) ** 2
    )
    return plain(kernel_sum(apply(name, *[first, X1 - Y1][: OPERATIONS[name].nin]), 3))


GAUSSIAN = apply("exp", -0.5 * ((X0 - Y0) ** 2 + ((X1 - Y1) / 0.3) ** 2))
# The unit square without the part above (0.4, 0.5), and with two patches in the leaf below that.
TREE = [0, -1, 1, -1, -1], [0.4, 0, 0.5, 0, 0], [1, 0, 3, 1, 3], [2, 1, 4, 3, 3]
PATCHES = Patches(
    BoxTree(np.zeros(2), np.ones(2), *map(np.array, TREE)),
    np.array([[0.2, 0.5], [0.7, 0.25], [0.8, 0.2]]),
    np.array([[0.2, 0.5], [0.3, 0.25], [0.1, 0.2]]),
    RNG.normal(size=(3, 4, 4)),
    np.array([[[0, 0], [0, 0]], [[0, 1], [0, 0]], [[0, 0], [1, 0.3]]]),
)
FUNCTIONS = {
    "smooth": plain(kernel_sum(GAUSSIAN), kernel_sum(profile(GAUSSIAN, X0 * Y1, abs))),
    "level": plain(kernel_sum(number(-2)), kernel_sum(GAUSSIAN, 0)),
    "empty": plain(),
    "tiled": plain(
        TiledSum(
            kernel_sum(GAUSSIAN),
            Cuts(np.array([0, 1, 1]), np.array([0.4, 0.5, 0.2])),
            np.array([0, 9, 9, 20, 30]),
        ),
        TiledSum(kernel_sum(GAUSSIAN), Cuts(np.zeros(0, int), np.zeros(0)), np.array([0, 30])),
    ),
    "pair": function(
        PortableFunction(-1, (kernel_sum(GAUSSIAN),), True),
        PortableFunction(2, (spline(3),), False),
    ),
    **{f"spline{degree}": plain(spline(degree)) for degree in (0, 1, 5)},
    **{f"with_{name}": on_every_operation(name) for name in OPERATIONS if name not in SPECIAL},
    "patched": plain(PATCHES),
}
RESULTS = SimpleNamespace(
    status="converged", functions=FUNCTIONS, constants={"θ": SimpleNamespace(value=0.1, sd=1)}
)
HOSTILE = [
    "lambda",
    "lambda_",
    "np",
    "_np",
    "range",
    "a b",
    "a_b",
    "2x",
    'x"""\n*/%',
    "end",
    "é",
    "e",
]
NAMED = SimpleNamespace(
    status="converged",
    functions={
        name: function(PortableFunction(i, (), False), inputs=(name, "int"))
        for i, name in enumerate(HOSTILE)
    }
    | {"max": FUNCTIONS["pair"]},
    constants={"FUNCTIONS": SimpleNamespace(value=-np.inf, sd=np.nan)},
)


def expected(function, points):
    def value(part):
        if isinstance(part, TiledSum):
            x, y = points.T
            cell = np.where(x + 0 * y > 0.4, 2 + (y > 0.2), y + 0 * x > 0.5) * bool(
                len(part.cuts.axes)
            )
            return np.choose(cell, [value(part.tile(k)) for k in range(len(part.starts) - 1)])
        if isinstance(part, Patches):
            return evaluate_patches(part, points)
        if isinstance(part, Spline):
            return BSpline(part.knots, part.coefficients, part.degree)(points[:, 0].clip(0, 1))
        inputs = {("x", i): points[:, i, None] for i in (0, 1)}
        (matrix,) = Program([part.kernel])(inputs | {("y", i): part.centres[:, i] for i in (0, 1)})
        return (np.broadcast_to(matrix, (len(points), len(part.weights))) * part.weights).sum(
            axis=1
        )

    totals = [sum(map(value, r.parts), np.full(len(points), r.mean)) for r in function._portable]
    outputs = [
        np.exp(t) if r.positive else t for t, r in zip(totals, function._portable, strict=True)
    ]
    return np.stack(outputs, axis=1).squeeze()


def test_python_gives_the_same_bits(tmp_path):
    module = python_module(RESULTS, tmp_path)
    for name, function in FUNCTIONS.items():
        exact = not name.startswith(("spline", "pair"))
        found = getattr(module, name)(*POINTS.T)
        assert_allclose(found, expected(function, POINTS), 0, 0 if exact else 1e-13, err_msg=name)
    assert module.θ == module.CONSTANTS["θ"] == 0.1


def test_python_broadcasts_in_bounded_memory(tmp_path):
    module = python_module(RESULTS, tmp_path)
    assert isinstance(module.smooth(1, b=0), float)
    assert module.pair(np.zeros((4, 1)), [1, 2, 3]).shape == (4, 3, 2)
    assert module.smooth([], 1).shape == (0,)
    points = RNG.random((100_000, 2))
    tracemalloc.start()
    found = module.smooth(*points.T)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6  # One whole kernel matrix is 24 MB.
    assert_array_equal(found[-9:], expected(FUNCTIONS["smooth"], points[-9:]))


def test_no_name_breaks_python(tmp_path):
    module = python_module(NAMED, tmp_path)
    assert [module.FUNCTIONS[name](0, 0) for name in HOSTILE] == list(range(len(HOSTILE)))
    assert (module.lambda_2(0, 0), module.lambda_(0, 0), module.np(0, 0)) == (0, 1, 2)
    assert_allclose(module.max(*POINTS.T), expected(FUNCTIONS["pair"], POINTS))
    assert {"FUNCTIONS": -np.inf} == module.CONSTANTS


@needs_gcc
def test_c(tmp_path):
    library = c_library(RESULTS, tmp_path)
    for name, function in FUNCTIONS.items():
        call, out = getattr(library, f"cgc_{name}"), (ctypes.c_double * 2)()
        call.restype, found = ctypes.c_double, []
        for point in POINTS:
            arguments = list(map(ctypes.c_double, point))
            if name == "pair":
                call(*arguments, out)
            found.append(list(out) if name == "pair" else call(*arguments))
        assert_allclose(found, expected(function, POINTS), 1e-12, 1e-12, err_msg=name)
    assert ctypes.c_double.in_dll(library, "cgc_theta").value == 0.1


@needs_gcc
def test_no_name_breaks_c(tmp_path):
    call = c_library(NAMED, tmp_path).cgc_a_b
    call.restype = ctypes.c_double
    assert call(ctypes.c_double(), ctypes.c_double()) == HOSTILE.index("a_b")


@needs_octave
def test_matlab(tmp_path):
    np.savetxt(tmp_path / "points.txt", POINTS)
    calls = [f"m.{name}(p(:, 1), p(:, 2))'" for name in FUNCTIONS]
    calls += ["m.theta", "size(m.smooth(zeros(4, 1), [1 2 3]))", "m.spline5(0.3, 0)"]
    script = "".join(f"fprintf('%.17g ', {call}); fprintf('\\n');" for call in calls)
    *found, theta, shape, single = octave(RESULTS, tmp_path, "p = load('points.txt');" + script)
    for values, (name, function) in zip(found, FUNCTIONS.items(), strict=True):
        assert_allclose(values, expected(function, POINTS).ravel(), 1e-12, 1e-12, err_msg=name)
    assert (list(theta), list(shape)) == ([0.1], [4, 3])
    assert_allclose(single, expected(FUNCTIONS["spline5"], np.array([[0.3, 0]])))


@needs_octave
def test_no_name_breaks_matlab(tmp_path):
    assert octave(NAMED, tmp_path, "disp(m.end_(0, 0))") == [HOSTILE.index("end")]


def test_what_cannot_be_exported_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="by its file's name"):
        export(RESULTS, tmp_path / "my laws.m", "matlab")
    with pytest.raises(InputError, match="there are python, c"):
        export(RESULTS, tmp_path / "a", "fortran")
    assert not list(tmp_path.iterdir())


@cache
def solved(name):
    """A solution, and for each function some points in and around its range, with its values."""
    if name == "decay":  # The state of a differential equation is a spline.
        t = np.linspace(0, 2, 15)
        model = cgc.parse("unknown x(t), k\nd(x, t) = -k*x")
        solution = cgc.solve(model, {"t": t, "x": np.exp(-t) + 0.01 * np.cos(40 * t)})
    else:
        solution = cgc.solve(name)
    cases = {}
    for label, function in solution.functions.items():
        low, high = np.transpose(function.bounds)
        points = low + (high - low) * np.random.default_rng(1).uniform(-0.1, 1.1, (50, len(low)))
        cases[label] = points, function(*points.T)
    return solution, cases


solutions = pytest.mark.parametrize("name", ["interpolation", "cycle", "circuit", "decay"])


@solutions
def test_python_equals_the_solver(tmp_path, name):
    solution, cases = solved(name)
    module = python_module(solution, tmp_path)
    for label, (points, values) in cases.items():
        assert_allclose(getattr(module, label)(*points.T), values, 1e-10, 1e-10)


@needs_gcc
@solutions
def test_c_equals_the_solver(tmp_path, name):
    solution, cases = solved(name)
    library = c_library(solution, tmp_path)
    for label, (points, values) in cases.items():
        call = getattr(library, f"cgc_{label}")
        call.restype = ctypes.c_double
        assert_allclose([call(*map(ctypes.c_double, p)) for p in points], values, 1e-8, 1e-8)


@needs_octave
@solutions
def test_matlab_equals_the_solver(tmp_path, name):
    solution, cases = solved(name)
    calls = (f"m.{f}({str(points.T.tolist())[1:-1]})" for f, (points, _) in cases.items())
    script = "".join(f"fprintf('%.17g ', {call}); fprintf('\\n');" for call in calls)
    expected = [values for _, values in cases.values()]
    assert_allclose(octave(solution, tmp_path, script), expected, 1e-8, 1e-8)
