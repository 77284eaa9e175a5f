"""Sums of unknown functions, and empty inputs of which their rows say little."""

import numpy as np
import pytest

import cgc

RNG = np.random.default_rng(0)
A, B = RNG.uniform(0, 3, (2, 120))
NOISE = RNG.standard_normal(120)


def solve(text, **columns):
    return cgc.solve(cgc.parse(text), columns)


@pytest.mark.parametrize(
    "text, factor, unit",
    [
        ("unknown f(a), g(b)\ny = f + g", 1, 1),
        ("unknown f(a), g(b), c\ny = c + f - 2*g", -2, 1e-6),
    ],
)
def test_a_part_is_centred_and_its_band_shows_its_shape(text, factor, unit, tmp_path):
    shape = unit * (B**2 - np.mean(B**2)) / 3
    y = unit * (50 + np.sin(2 * A) + 0.1 * NOISE) + factor * shape
    solution = solve(text, a=A, b=B, y=y)
    f, g = solution.functions["f"], solution.functions["g"]
    assert solution.status == "converged" and not solution.warnings
    assert abs(g(B).mean()) < 1e-6 * unit
    assert max(f.sd(A).mean(), g.sd(B).mean()) < 0.05 * unit
    assert np.mean(np.abs(g(B) - shape) < 2 * g.sd(B)) > 0.85
    level = solution.constants["c"].value if "c" in solution.constants else 0
    assert np.std(level + f(A) + factor * g(B) - y) < 0.11 * unit
    assert abs(np.mean(level + f(A) + factor * g(B) - y)) < 0.01 * unit
    solution.write(tmp_path)
    predicted = cgc.load_solution(tmp_path).predict({"a": A, "b": B}).tables["data"]
    np.testing.assert_allclose(predicted["g_sd"], g.sd(B), rtol=0.02)


@pytest.mark.parametrize("more", ["\ng(0) = 4", "\ng: mean = 5"])
def test_a_level_that_the_user_states_is_kept(more):
    solution = solve("unknown f(a), g(b)\ny = f + g" + more, a=A, b=B, y=A + np.sin(B) + NOISE / 20)
    assert solution.functions["g"](B).mean() > 3


def test_an_empty_input_of_a_flat_law_gets_the_posterior_of_its_column():
    a = np.where(np.arange(120) < 6, np.nan, A)
    y = 0.2 * A + NOISE
    solution = solve("unknown k, c\ny = k*a + c\ny: noise = 1", a=a, y=y)
    table, (k, c) = solution.tables["data"], (each.value for each in solution.constants.values())
    assert (k, c) == pytest.approx(np.polyfit(A[6:], y[6:], 1))
    for row in range(6):
        weights = np.exp(-((k * A[6:] + c - y[row]) ** 2) / 2)
        mean = np.average(A[6:], weights=weights)
        deviation = np.average((A[6:] - mean) ** 2, weights=weights) ** 0.5
        assert (table["a"][row], table["a_sd"][row]) == pytest.approx((mean, deviation), rel=0.05)


def test_an_input_that_its_row_fixes_may_lie_outside_the_column():
    solution = solve("unknown k\ny = k*a", a=[np.nan, *A], y=[20, *(2 * A + 0.05 * NOISE)])
    assert solution.tables["data"]["a"][0] == pytest.approx(10, rel=0.01)
