"""Nested polynomials, against the expressions that they were made from."""

import operator
import random

import numpy as np
import pytest

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import apply, number, symbol, walk
from cgc._algebra.horner import nested
from cgc._algebra.program import Program

x, y, p = map(symbol, "xyp")
INPUTS = {"x": np.linspace(0.5, 2, 7), "y": np.linspace(3, 2.2, 7), "p": 0.7}


def is_scalar(name):
    return name == "p"


@pytest.mark.parametrize("seed", range(20))
def test_values_are_kept(seed):
    rng, parts = random.Random(seed), [x, y, p, x - y, number(-1.5), apply("exp", x * p)]
    for _ in range(8):
        a, b = rng.sample(parts, 2)
        combine = rng.choice([operator.add, operator.sub, operator.mul, lambda a, b: a**2 - b / y])
        parts.append(combine(a, b) / rng.choice([1, p, 2 + x**2]))
    plain, rewritten = Program([parts[-1], nested(parts[-1], is_scalar)])(INPUTS)
    assert rewritten == pytest.approx(plain, rel=1e-9, abs=1e-9)


def test_a_high_derivative_is_short_and_exact_far_from_the_origin():
    formula = apply("exp", -(((x - y) / p) ** 2) / 2)
    for _ in range(4):
        (formula,) = differentiate([formula], {x: 1})
    short, z = nested(formula, is_scalar), np.arange(8) / 4
    (found,) = Program([short])({"x": 1e9 + z / 2, "y": 1e9, "p": 0.5})
    assert found == pytest.approx(16 * (z**4 - 6 * z**2 + 3) * np.exp(-(z**2) / 2), rel=1e-13)
    assert len(walk([short])) < len(walk([formula]))


def test_a_given_node_is_read_and_not_computed():
    inner = apply("exp", p)
    assert Program([inner * x], {inner: "e"})({"e": 2.0, "x": 3.0}) == [6.0]
