"""Kernels that are written, warped, modulated or averaged, against their definitions."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cgc
from cgc._kernels.covariance import Covariance, Site
from cgc._kernels.kernel import build_kernel

POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (7, 3))
UNIT = "gaussian(length=1, amplitude=1)"
STRETCHED = "gaussian(length=[1, 0.5], amplitude=1)"


def covariance(text, inputs):
    kernel = build_kernel(text, inputs)
    return Covariance(kernel, tuple(p.given or 0.7 for p in kernel.parameters))


def matrix(text, left, right=None, orders=None):
    plain = (0,) * left.shape[1]
    sites = Site(left, (orders or plain,)), Site(left if right is None else right, (plain,))
    return covariance(text, len(plain)).matrix([sites[0]], [sites[1]])


def gauss(x, y):
    return np.exp(-0.5 * np.sum(np.square(x - y)))


def turned(x, k):
    z = complex(*x) * np.exp(2j * np.pi * k / 3)
    return np.array([z.real, 2 * z.imag])


CASES = [
    ("formula(1 + x*y + exp(-(x - y)^2/4), amplitude=1)", 1,
     lambda x, y: 1 + x @ y + gauss(x, y) ** 0.5),
    ("formula(exp(-sum(((x - y)/length)^2)), length=[1, 2], amplitude=3)", 2,
     lambda x, y: 9 * gauss(x / [1, 2], y / [1, 2]) ** 2),
    (f"warp({UNIT}, log(x))", 2, lambda x, y: gauss(np.log(x), np.log(y))),
    (f"warp({UNIT}, [x3, x1*x2])", 3,
     lambda x, y: gauss(np.array([x[2], x[0] * x[1]]), np.array([y[2], y[0] * y[1]]))),
    (f"modulate({UNIT}, [cos(9*x), sin(9*x)])", 1,
     lambda x, y: gauss(x, y) * np.cos(9 * (x - y))[0]),
    (f"even({UNIT})", 2, lambda x, y: (gauss(x, y) + gauss(x, -y)) / 2),
    (f"odd({UNIT}, [x2, x1])", 2, lambda x, y: (gauss(x, y) - gauss(x, y[::-1])) / 2),
    (f"permutations({UNIT})", 3,
     lambda x, y: np.mean([gauss(x, np.array(p)) for p in itertools.permutations(y)])),
    (f"shifts({UNIT})", 3, lambda x, y: np.mean([gauss(x, np.roll(y, k)) for k in range(3)])),
    (f"rotations({STRETCHED}, order=3)", 2,
     lambda x, y: np.mean([gauss(turned(x, j), turned(y, k)) for j in range(3) for k in range(3)])),
    ("harmonics(period=2, first=2, last=9, amplitude=1)", 1,
     lambda x, y: sum(np.cos(np.pi * k * (x - y))[0] / k**3 for k in range(2, 10))),
    ("warp(green(amplitude=1), x^2)", 1, lambda x, y: (np.minimum(x, y) ** 2 - (x * y) ** 2)[0]),
]  # fmt: skip


@pytest.mark.parametrize(("text", "inputs", "definition"), CASES, ids=[case[0] for case in CASES])
def test_a_kernel_is_its_definition(text, inputs, definition):
    points = POINTS[:, :inputs]
    found = matrix(text, points)
    assert_allclose(found, [[definition(x, y) for y in points] for x in points], atol=1e-13)
    assert np.linalg.eigvalsh(found)[0] > -1e-12
    step = 1e-6 * np.eye(inputs)[0]
    here = points + 0.01
    slope = (matrix(text, here + step, points) - matrix(text, here - step, points)) / 2e-6
    assert_allclose(matrix(text, here, points, (1, 0, 0)[:inputs]), slope, atol=1e-6)


def test_learned_settings_are_written_back():
    text = "warp(matern52, x2) + shifts(gaussian)*formula(exp(-sum((x - y)^2)/length^2))"
    learned = covariance(text, 2)
    assert len(learned.values) == 6
    written = learned.kernel.text(learned.values)
    assert all(p.given for p in build_kernel(written, 2).parameters)
    assert_allclose(matrix(written, POINTS[:, :2]), matrix(text, POINTS[:, :2]))


def test_a_recovered_function_has_the_symmetry_and_gains_by_it():
    x, dense = np.linspace(0.1, 3, 15), np.linspace(-3, 3, 50)
    data = {"x": x, "f": np.sin(x) + x + 0.01 * np.cos(40 * x)}
    odd, plain = (
        cgc.solve(cgc.parse(f"unknown f(x)\nf: kernel = {kernel}"), data, auto=True).functions["f"]
        for kernel in ("odd(gaussian)", "gaussian")
    )
    assert_allclose(odd(dense), -odd(-dense), atol=1e-10)
    misses = [np.abs(f(dense) - np.sin(dense) - dense).max() for f in (odd, plain)]
    assert misses[0] < 0.02 < 0.2 < misses[1]


@pytest.mark.parametrize(
    ("text", "inputs", "words"),
    [
        ("formula(x - y)", 1, "not symmetric"),
        ("formula((x - y)^2)", 1, "positive definite"),
        ("formula(x*y)", 2, "one number"),
        ("formula(s*t)", 1, "'s' means nothing"),
        ("formula(x*y, length=2)", 1, "no setting length"),
        ("warp(gaussian)", 1, "write warp"),
        ("warp(gaussian, x3)", 2, "no x3"),
        ("warp(gaussian, y)", 1, "'y' means nothing"),
        ("modulate(gaussian, cosine(x))", 1, "not a known function"),
        ("even(gaussian, x + 1)", 1, "no group"),
        ("even(gaussian, x/2)", 1, "no group"),
        ("even(gaussian, x1)", 2, "2 input"),
        ("odd(gaussian, [x2, x3, x1])", 3, "only the function 0"),
        ("permutations(gaussian)", 8, "no group"),
        ("rotations(gaussian, order=4)", 3, "2 inputs"),
        ("rotations(gaussian, order=2.5)", 2, "whole number"),
        ("harmonics(first=5, last=2)", 1, "after the last"),
        ("+".join(["white"] * 900), 1, "at most"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_kernel_is_explained(text, inputs, words):
    with pytest.raises(cgc.InputError, match=words):
        build_kernel(text, inputs)
