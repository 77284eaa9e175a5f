"""Tones, peaks and steps with no guesses, against the values that made the data."""

import numpy as np
import pytest

import cgc

X = np.linspace(0, 1, 300)
TURN = 2 * np.pi
CURVES = {
    "two tones, in rising order": (
        "a*sin(2*pi*f*x + p) + b*sin(2*pi*g*x + q)",
        0.4 * np.sin(TURN * 7.3 * X + 2) + np.sin(TURN * 103 * X - 1),
        {"a": 0.4, "f": 7.3, "p": 2, "b": 1, "g": 103, "q": -1},
    ),
    "a fading tone by its period": (
        "c + a*exp(-x/tau)*cos(2*pi*x/T - p)",
        3 + 2 * np.exp(-X / 0.3) * np.cos(TURN * X / 0.024 - 2.5),
        {"c": 3, "a": 2, "tau": 0.3, "T": 0.024, "p": 2.5},
    ),
    "a peak and a dip": (
        "a*exp(-((x - c)/w)^2) - b/(1 + ((x - m)/v)^2)",
        np.exp(-(((X - 0.81) / 0.012) ** 2)) - 0.7 / (1 + ((X - 0.23) / 0.03) ** 2),
        {"a": 1, "c": 0.81, "w": 0.012, "b": 0.7, "m": 0.23, "v": 0.03},
    ),
    "a step on a slope": (
        "s*x + h*heaviside(x - c)",
        2 * X - 0.5 * (X > 0.87),
        {"s": 2, "h": -0.5, "c": 0.87},
    ),
}


def fitted(formula, names, x, y):
    noisy = y + 0.01 * np.ptp(y) * np.random.default_rng(0).standard_normal(len(y))
    return cgc.solve(cgc.parse(f"unknown {names}\ny = {formula}"), {"x": x, "y": noisy})


def values(solution):
    assert solution.status == "converged"
    return {name: constant.value for name, constant in solution.constants.items()}


@pytest.mark.parametrize(("formula", "y", "truth"), CURVES.values(), ids=CURVES)
def test_the_tidy_truth_is_found(formula, y, truth):
    assert values(fitted(formula, ", ".join(truth), X, y)) == pytest.approx(truth, rel=0.04)


@pytest.mark.parametrize(("along", "up"), [(1e-7, 1e5), (1e6, 1e-9)])
def test_in_any_units_on_uneven_rows(along, up):
    x = np.sort(np.random.default_rng(1).random(250))
    found = values(fitted("a*sin(w*x + p)", "a, w, p", along * x, up * np.sin(310 * x + 1)))
    assert [found["a"] / up, found["w"] * along, found["p"]] == pytest.approx([1, 310, 1], 0.01)


@pytest.mark.parametrize(("declared", "cycles"), [("f", 41), ("f ~ 340", 340)])
def test_only_a_guess_chooses_a_higher_alias(declared, cycles):
    found = values(fitted("a*sin(2*pi*f*x)", f"a, {declared}", X, np.sin(TURN * 340 * X)))
    assert found["f"] == pytest.approx(cycles, abs=0.01)


def test_a_red_baseline_leaves_the_peaks():
    found = values(cgc.solve("spectrum"))
    assert [found[f"c{k}"] for k in "1234"] == pytest.approx([620, 1001, 1032, 1602], abs=0.5)
    assert [found[f"h{k}"] for k in "1234"] == pytest.approx([420, 1500, 560, 640], abs=25)
