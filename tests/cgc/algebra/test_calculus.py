"""Expressions, their derivatives and their evaluation, against SymPy."""

import operator
import random

import numpy as np
import pytest
import sympy as sp

from cgc._algebra.calculus import differentiate, gradient
from cgc._algebra.expression import (
    ONE,
    ZERO,
    Callee,
    apply,
    call,
    calls,
    number,
    profile,
    substitute,
    symbol,
    symbols,
    walk,
)
from cgc._algebra.operations import FUNCTIONS
from cgc._algebra.program import Program

x, y = symbol("x"), symbol("y")
X, Y = sp.symbols("x y", real=True)
ORACLES = {
    "log10": lambda a: sp.log(a, 10),
    "log2": lambda a: sp.log(a, 2),
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
}


def run(expressions, at, caller=None):
    return Program(expressions)(dict(zip("xy", at, strict=True)), caller)


def exact(expression, at):
    return float(expression.subs(dict(zip((X, Y), at, strict=True))))


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"floor", "sign"}))
def test_each_function_and_its_slopes(name):
    count, at = FUNCTIONS[name].nin, (1.4 if name == "acosh" else 0.4, 0.7)
    ours = apply(name, *(x, y)[:count])
    theirs = (ORACLES.get(name) or getattr(sp, name))(*(X, Y)[:count])
    slopes = [differentiate([ours], {v: 1})[0] for v in (x, y)]
    expected = [exact(e, at) for e in (theirs, theirs.diff(X), theirs.diff(Y))]
    assert run([ours, *slopes], at) == pytest.approx(expected, rel=1e-13)


def test_steps_are_flat():
    assert differentiate([apply("floor", x), apply("sign", x)], {x: 1}) == [ZERO, ZERO]


def random_pair(rng, depth):
    """One expression twice: ours and SymPy's."""
    if depth == 0:
        value = rng.choice([0, 1, -1, 2, 3])
        return rng.choice([(x, X), (y, Y), (x, X), (number(value), sp.Integer(value))])
    (a, p), (b, q) = (random_pair(rng, rng.randrange(depth)) for _ in range(2))
    match choice := rng.choice(
        ["sin", "atan", "/", "^", "-", operator.add, operator.sub, operator.mul]
    ):
        case "sin" | "atan":
            return apply(choice, a), getattr(sp, choice)(p)
        case "/":
            return a / (1 + b**2), p / (1 + q**2)
        case "^":
            return (2 + a * a) ** apply("cos", b), (2 + p * p) ** sp.cos(q)
        case "-":
            return -a, -p
    return choice(a, b), choice(p, q)


def test_random_expressions_forward_and_in_reverse():
    rng = random.Random(0)
    for _ in range(80):
        (ours, theirs), at = random_pair(rng, 4), (rng.uniform(-1, 1), rng.uniform(-1, 1))
        (slope,) = differentiate([ours], {x: 1})
        (mixed,) = differentiate([slope], {y: 1})
        reverse = gradient(ours, lambda node: True)
        found = run([ours, slope, mixed, reverse.get(x, ZERO), reverse.get(y, ZERO)], at)
        wanted = (theirs, theirs.diff(X), theirs.diff(X, Y), theirs.diff(X), theirs.diff(Y))
        assert found == pytest.approx([exact(e, at) for e in wanted], rel=1e-10, abs=1e-12)


def test_the_chain_rule_passes_through_calls():
    body = sp.sin(X) * sp.exp(X * Y)

    def caller(node, arguments):
        return exact(body.diff(X, node.data.orders[0], Y, node.data.orders[1]), arguments)

    f = call(Callee("f", 0, (0, 0)), [x * y, x**2])
    ours, theirs = y * f**2, Y * body.subs({X: X * Y, Y: X**2}, simultaneous=True) ** 2
    (curvature,) = differentiate(differentiate([ours], {x: 1}), {x: 1})
    reverse, at = gradient(ours, lambda node: True), (0.3, 0.8)
    found = run([curvature, reverse[y], reverse[f], 2 * y * f], at, caller)
    assert found[:2] == pytest.approx([exact(theirs.diff(X, 2), at), exact(theirs.diff(Y), at)])
    assert found[2] == pytest.approx(found[3])


def test_gradient_leaves_out_what_is_fixed():
    assert gradient(x * y, lambda node: node is x) == {x: y}


def test_a_power_of_zero_has_a_finite_slope_in_its_exponent():
    assert run(differentiate([x**y], {y: 1}), (0.0, 2.0)) == [0]


def test_a_profile_gives_its_own_slope():
    sinc = profile(apply("sin", x) / x, x, lambda argument: -argument / 3)
    assert run([sinc, *differentiate([sinc], {x: 2})], (0.3, 0)) == pytest.approx(
        [np.sin(0.3) / 0.3, -0.2]
    )


def test_equal_expressions_are_one_object():
    assert apply("sin", x + y) is apply("sin", symbol("x") + symbol("y"))
    assert (x * 1 + 0, x - x, x**0, 0 * x) == (x, ZERO, ONE, ZERO)
    assert (number(9) ** number(9) ** number(9) ** 9).data == np.inf


def test_substitution_is_simultaneous_and_reaches_into_calls():
    callee = Callee("f", 0, (0,))
    (swapped,) = substitute([call(callee, [x]) - y], {x: y, y: x})
    assert swapped is call(callee, [y]) - x
    assert symbols(swapped) == ["y", "x"]
    assert calls(swapped) == [call(callee, [y])]


def test_a_deep_expression_needs_no_recursion():
    deep = x
    for _ in range(3000):
        deep = deep + y
    assert len(walk([deep])) == 3002
    assert run([deep, *differentiate([deep], {y: 1})], (1.0, 2.0)) == [6001, 3000]


def test_a_program_broadcasts_and_shares_its_steps():
    seen = []
    f = call(Callee("f", 0, (0,)), [x])
    at = np.arange(3.0)[:, None], np.arange(2.0)

    def caller(node, arguments):
        seen.append(node)
        return 2 * arguments[0]

    product, inner = run([f * y + f, f], at, caller)
    np.testing.assert_array_equal(product, 2 * at[0] * (at[1] + 1))
    np.testing.assert_array_equal(inner, 2 * at[0])
    assert seen == [f]
