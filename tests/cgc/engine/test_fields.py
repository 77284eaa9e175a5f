"""Partial differential equations, against manufactured solutions and finite differences."""

import numpy as np
import problems
import pytest
import sympy
from scipy import sparse
from scipy.sparse.linalg import spsolve

import cgc
from cgc._engine.strategies.fields import refinement

x, y = sympy.symbols("x y")
GRID = problems.grid(15)


def on(formula, points):
    return sympy.lambdify((x, y), formula)(*points) + 0 * points[0]


def laplacian(u):
    return u.diff(x, 2) + u.diff(y, 2)


def tables(u, f, count):
    rng = np.random.default_rng(0)
    inside, edge = rng.random((2, count * 4 // 5)), problems.square_boundary(count // 5, rng)
    return {
        "interior": {"x": inside[0], "y": inside[1], "f": on(f, inside)},
        "boundary": {"x": edge[0], "y": edge[1], "u": on(u, edge)},
    }


@pytest.mark.parametrize(
    ("name", "limit"), [("elliptic", 5e-7), ("burgers", 5.5e-3), ("darcy", 5.5e-4)]
)
def test_the_samples_meet_their_published_errors(name, limit):
    solution, truth = cgc.solve(name), getattr(problems, name)(0)["truth"]
    u = solution.functions["u"]
    assert (solution.status, solution.warnings) == ("converged", [])
    assert problems.rms(u(*(truth[n] for n in u.inputs)), truth["u"]) <= limit
    if "a" in truth:
        assert problems.error(solution.functions["a"](truth["x"], truth["y"]), truth["a"]) <= 0.175


@pytest.mark.parametrize(("name", "limit"), [("elliptic", 1e-6), ("darcy", 6e-4)])
def test_with_no_settings_the_samples_need_few_iterations(name, limit):
    solution, truth = cgc.solve(name, auto=True), getattr(problems, name)(0)["truth"]
    u, points = solution.functions["u"], (truth["x"], truth["y"])
    assert solution.status == "converged" and solution.iterations < 40
    assert problems.rms(u(*points), truth["u"]) <= limit
    assert np.mean(abs(u(*points) - truth["u"]) < 1.96 * u.sd(*points)) > 0.9


def test_boundary_values_that_are_zero_but_for_rounding_are_no_missed_signal():
    u = sympy.sin(sympy.pi * x) * sympy.sin(2 * sympy.pi * y)
    given = tables(u, -laplacian(u), 400)
    edge = problems.square_boundary(600, np.random.default_rng(0))
    given["boundary"] = {"x": edge[0], "y": edge[1], "u": on(u, edge)}
    solution = cgc.solve(cgc.parse("unknown u(x, y)\n-laplacian(u) = f"), given)
    assert solution.status == "converged"
    assert "second opinion" not in solution.summary()["plan"]["stages"]
    assert problems.rms(solution.functions["u"](*GRID), on(u, GRID)) < 1e-6


@pytest.mark.parametrize(
    ("text", "operator"),
    [
        ("-laplacian(u) + sin(u)", lambda u: -laplacian(u) + sympy.sin(u)),
        (
            "-div((1 + u^2)*grad(u))",
            lambda u: -sum(((1 + u**2) * u.diff(a)).diff(a) for a in (x, y)),
        ),
    ],
)
def test_with_no_settings_the_error_falls_as_points_are_added(text, operator):
    u, errors = sympy.exp(x) * sympy.sin(3 * y) + x * y, []
    for count in (100, 600):
        solution = cgc.solve(
            cgc.parse(f"unknown u(x, y)\n{text} = f"), tables(u, operator(u), count)
        )
        errors.append(problems.error(solution.functions["u"](*GRID), on(u, GRID)))
    assert errors[1] < min(1e-4, errors[0] / 10)


def test_a_fourth_order_equation_with_clamped_edges():
    model = """
        unknown u(x, y)
        laplacian(laplacian(u)) = f
        dot(grad(u), [nx, ny]) = slope
        table inside on interior(box(x=[0, 1], y=[0, 1]), points=150) with f = 4*exp(x + y)
        table edge on boundary(box(x=[0, 1], y=[0, 1]), points=60) with u = exp(x + y),
            slope = (nx + ny)*exp(x + y)
    """
    solution = cgc.solve(cgc.parse(model))
    assert solution.warnings == []
    assert problems.error(solution.functions["u"](*GRID), np.exp(sum(GRID))) < 1e-4


def test_an_unknown_nonlinearity_is_recovered_from_sensors():
    u = 1.5 * sympy.sin(sympy.pi * x) * sympy.sin(sympy.pi * y)
    at = np.random.default_rng(1).random((2, 30))
    data = tables(u, -laplacian(u) + 5 * u**3, 250) | {
        "sensors": {"x": at[0], "y": at[1], "u": on(u, at)}
    }
    solution = cgc.solve(cgc.parse("unknown u(x, y), tau(u)\n-laplacian(u) + tau = f"), data)
    levels = np.linspace(0.1, 1.4, 9)
    assert problems.error(solution.functions["tau"](levels), 5 * levels**3) < 0.02


def test_the_eikonal_sample_equals_its_cole_hopf_transform():
    n = 99
    second = sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)) * (n + 1) ** 2
    operator = 0.01 * sparse.kronsum(second, second) - sparse.eye_array(n * n)
    true = -0.1 * np.log(1 + spsolve(operator.tocsc(), np.ones(n * n)))
    inner = problems.grid(n, (0.01, 0.99), (0.01, 0.99))
    found = cgc.solve("eikonal").functions["u"](inner[0][::37], inner[1][::37])
    assert problems.error(found, true[::37]) < 2e-3


def test_the_plate_is_symmetric_and_its_hole_insulates():
    solution = cgc.solve("plate")
    temperature, angle = solution.functions["T"], np.linspace(0, 6, 20)
    assert solution.warnings == []
    middle = 1.0, [0.1, 0.25, 0.9]
    assert np.all(np.abs(temperature(*middle) - 60) < 2 * temperature.sd(*middle))
    assert temperature.sd(*middle).max() < 0.3
    near, far = (temperature(1 + r * np.cos(angle), 0.5 + r * np.sin(angle)) for r in (0.2, 0.201))
    assert np.abs(far - near).max() / 0.001 < 2


@pytest.mark.parametrize(
    ("sides", "bare"), [("left", "y = 0"), ("[left, right]", "y = 0 and y = 1"), (None, "x = 0")]
)
def test_too_few_boundary_conditions_are_reported(sides, bare):
    box = "box(x=[0, 1], y=[0, 1])"
    text = (
        f"unknown u(x, y)\nlaplacian(u) = f\ntable inside on interior({box}, points=150) with f = 1"
    )
    if sides:
        text += f"\ntable edge on boundary({box}, side={sides}, points=30) with u = 0"
    (finding,) = [f for f in cgc.solve(cgc.parse(text)).findings if f.kind == "conditions"]
    assert finding.element == "u"
    assert bare in finding.message


def test_an_equation_with_no_solution_is_not_called_converged(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_WORK", 1e10)
    box = "box(x=[0, 1], y=[0, 1])"
    text = f"""
        unknown u(x, y)
        laplacian(u) + 20*exp(u) = f
        table inside on interior({box}, points=150) with f = 0
        table edge on boundary({box}, points=60) with u = 0
        option max_iterations = 60
    """
    assert any("cannot be trusted" in warning for warning in cgc.solve(cgc.parse(text)).warnings)


def test_a_kernel_that_is_too_rough_is_refused_by_name():
    model = cgc.parse("unknown u(x, y)\nlaplacian(u) = f\nu: kernel = matern32")
    with pytest.raises(cgc.InputError, match="matern32 is too rough for a derivative of order 2"):
        cgc.solve(model, tables(x, x, 50))


def test_a_boundary_value_problem_on_an_interval_keeps_its_conditions():
    model = """
        unknown u(x)
        -d(u, x, x) + u = f
        table inside on interior(interval(x=[0, 1]), points=40) with f = 1
        table ends on boundary(interval(x=[0, 1])) with u = 0
    """
    at = np.linspace(0, 1, 11)
    found = cgc.solve(cgc.parse(model)).functions["u"](at)
    np.testing.assert_allclose(found, 1 - np.cosh(at - 0.5) / np.cosh(0.5), atol=1e-6)


def test_a_sharp_pulse_on_the_boundary_is_not_taken_for_noise():
    box = "box(t=[0, 1], x=[0, 1])"
    model = f"""
        unknown u(t, x)
        d(u, t) + 0.5*d(u, x) = f
        table inside on interior({box}) with f = 0
        table start on boundary({box}, side=[left, t_min]) with u = exp(-100*(x - t/2 - 0.3)^2)
    """
    solution = cgc.solve(cgc.parse(model))
    true = np.exp(-100 * (GRID[1] - GRID[0] / 2 - 0.3) ** 2)
    assert solution.warnings == []
    assert problems.error(solution.functions["u"](*GRID), true) < 1e-3


def test_naming_a_family_does_not_bias_an_unknown_constant():
    rng, box = np.random.default_rng(3), "box(t=[0, 1], x=[0, 1])"
    t, x = rng.random((2, 40))
    u = np.sin(np.pi * x) * np.exp(-0.1 * np.pi**2 * t) + 0.005 * rng.standard_normal(40)
    text = f"""
        unknown u(t, x), k
        d(u, t) - k*d(u, x, x) = f
        u: kernel = matern72
        table inside on interior({box}) with f = 0
        table sides on boundary({box}, side=[left, right]) with u = 0
    """
    k = cgc.solve(cgc.parse(text), {"sensors": {"t": t, "x": x, "u": u}}).constants["k"]
    assert abs(k.value - 0.1) < 2 * k.sd < 0.02
