"""if(x < a, p, q)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cgc
from cgc._algebra.calculus import gradient
from cgc._algebra.expression import symbol
from cgc._algebra.program import Program
from cgc._diagram.flatten import flatten
from cgc._diagram.formulas import evaluate_formula
from cgc._diagram.notation import equations, parse
from cgc._errors import InputError
from cgc._kernels import parse_kernel

X = np.array([-2.0, 0.0, 1.0, 3.0])


@pytest.mark.parametrize(
    ("sign", "holds"), [("<", X < 1), ("<=", X <= 1), (">", X > 1), (">=", X >= 1), ("≤", X <= 1)]
)
def test_each_comparison_at_its_edge(sign, holds):
    found = evaluate_formula(f"if(x {sign} 1, 2*x, 7)", {"x": X})
    assert_array_equal(found, np.where(holds, 2 * X, 7))


def test_an_empty_cell_decides_nothing():
    assert np.isnan(evaluate_formula("if(x < 1, 2, 3)", {"x": np.array([np.nan])})).all()


@pytest.mark.parametrize("copies", [1, 1000])
def test_the_branch_not_taken_spoils_no_derivative(copies):
    text = "y = a*if(x > 0, sqrt(a*x), if(x < -1, a/x, a^2)) + a*x"
    formula = flatten(parse(text)).scalars["y"].definition
    slopes = gradient(formula, lambda _: True)
    again = gradient(slopes[symbol("x")], lambda _: True)[symbol("x")]
    program = Program([formula, slopes[symbol("a")], slopes[symbol("x")], again])
    found = program({"x": np.tile(X, copies), "a": 4.0})
    root = np.sqrt(3)
    wanted = [
        [-16, 64, 12, 8 * root + 12],
        [-6, 48, 4, 3 * root + 3],
        [0, 4, 8, 4 / root + 4],
        [-4, 0, -2, -2 / root**3],
    ]
    assert_allclose(found, np.tile(wanted, copies))
    assert_allclose(
        evaluate_formula("d(if(x > 0, x*log(x), x), x)", {"x": X}), [1, 1, 1, np.log(3) + 1]
    )


def test_it_is_written_back():
    text = 'y = 2*if(x + 1 <= a, -x, if(x > 3, 1, 0))\n\ntable t = "t.csv" with a = if(x<0, 1, 2)\n'
    assert equations(parse(text)) == text


@pytest.mark.parametrize("text", ["y = if*2", "unknown if(x)\ny = if(2*x)", "known = 2*x"])
def test_no_word_is_reserved(text):
    flatten(parse(equations(parse(text))))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("if(x, 1, 2)", "needs a comparison"),
        ("if(x < 1, 2)", "a condition and two values"),
        ("if(x == 1, 2, 3)", "compares with"),
        ("if(0 < x < 1, 2, 3)", "one comparison"),
    ],
)
def test_slips(formula, words):
    with pytest.raises(InputError, match=words):
        parse(f"y = {formula}")


def test_a_kernel_takes_none():
    with pytest.raises(InputError, match="cannot hold an if"):
        parse_kernel("if(x < y, x, y)")


def test_every_row_is_fitted_though_a_branch_is_undefined_on_it():
    x = np.linspace(-2, 3, 51)
    logarithm = np.log(np.where(x > 0, x, 1))
    y = np.where(x > 0, 2 * logarithm, -x) + np.random.default_rng(0).normal(0, 0.02, 51)
    solution = cgc.solve(cgc.parse("unknown a, b\ny = if(x > 0, a*log(x), b*x)"), {"x": x, "y": y})
    wanted = np.linalg.lstsq(np.c_[logarithm, x * (x <= 0)], y)[0]
    assert_allclose([solution.constants[name].value for name in "ab"], wanted, 1e-5)
    assert (solution.status, solution.warnings) == ("converged", [])


def test_a_break_point_is_found():
    x = np.linspace(0, 10, 60)
    y = 1.5 * np.minimum(x, 6.2) + np.random.default_rng(0).normal(0, 0.02, 60)
    solution = cgc.solve(cgc.parse("unknown a, s ~ 4\ny = if(x < s, a*x, a*s)"), {"x": x, "y": y})
    assert solution.constants["s"].value == pytest.approx(6.2, abs=0.03)


TWO_MATERIALS = """unknown u(x)
    d(if(x < 0.5, 1, 10)*u', x) = f
    table inside on interval(x=[0, 1]) with f = 0
    table ends on boundary(interval(x=[0, 1])) with u = x"""


def test_a_mesh_carries_the_flux_over_the_jump():
    solution = cgc.solve(cgc.parse(TWO_MATERIALS))
    assert solution.status == "converged"
    assert_allclose(solution.functions["u"]([0.25, 0.5, 0.75]), np.array([10, 20, 21]) / 22, 1e-6)


def test_a_given_kernel_cannot_and_is_doubted():
    checks = cgc.solve(cgc.parse(TWO_MATERIALS + "\nu: kernel = matern52")).summary()["checks"]
    assert "jumps" in [check["name"] for check in checks if not check["passed"]]
