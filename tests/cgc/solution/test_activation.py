"""Which functions are idle, and what pruning them leaves."""

import numpy as np
import pytest

import cgc
from cgc._diagram.pruning import prune

RANDOM = np.random.default_rng(0)
A, B, C = RANDOM.uniform(-2, 2, (3, 120))
Y = 3 + np.sin(2 * A) + 0.3 * B**2 + 0.05 * RANDOM.standard_normal(120)
SUM = "unknown f(a), g(b), h(c)\ny = f + g + h"


@pytest.mark.parametrize("settings", ["", "f, g, h: kernel = gaussian(length=1, amplitude=50)"])
def test_the_function_that_the_data_do_not_need_is_idle(settings):
    activation = cgc.solve(
        cgc.parse(f"{SUM}\n{settings}"), {"a": A, "b": B, "c": C, "y": Y}
    ).activation
    energies = [each.energy for each in activation.values()]
    assert energies == sorted(energies, reverse=True)
    # Under a prior that is far too wide, fitting the noise takes as much energy as the signal.
    assert settings or list(activation)[-1] == "h"
    assert [name for name, each in activation.items() if each.idle] == ["h"]


def test_a_function_that_keeps_to_its_mean_is_not_idle():
    model = cgc.parse("unknown k(b)\ny = k*a\nk: mean = 2")
    activation = cgc.solve(model, {"a": A, "b": B, "y": 2 * A + 0.01 * C}).activation["k"]
    assert activation.energy < 3
    assert not activation.idle


def test_the_state_of_a_differential_equation_has_an_energy():
    t = np.linspace(0, 3, 30)
    model = cgc.parse("unknown x(t), k\nd(x, t) = -k*x")
    activation = cgc.solve(model, {"t": t, "x": np.exp(-t) + 0.01 * A[:30]}).activation["x"]
    assert 0 < activation.energy < np.inf
    assert not activation.idle


@pytest.mark.parametrize(
    ("text", "observed", "left"),
    [
        ("unknown f(a), h(c)\ny = f + h", (), "unknown f(a)\nvariable c\ny = f"),
        ("unknown f(a), h(a)\nv = h*cos(a)\ny = f + v", (), "unknown f(a)\ny = f"),
        ("unknown f(a), h(a)\nv = 2*h\ny = f + v", ("v",), "unknown f(a)\nv = 0\ny = f"),
        ("unknown f(a), h(a)\ny = f*exp(h)", (), "unknown f(a)\nh = 0\ny = f*exp(h)"),
        ("unknown function f, h\ny = f(a) - 2*h(a^2)", (), "unknown function f\ny = f(a)"),
        ("unknown f(a), h(a)\ny = f + d(h, a)", (), "unknown f(a)\ny = f"),
    ],
)
def test_pruning_sets_a_function_to_zero(text, observed, left):
    pruned = prune(cgc.parse(text), ["h"], observed)
    lines = [set(filter(None, cgc.equations(d).splitlines())) for d in (pruned, cgc.parse(left))]
    assert lines[0] == lines[1]
    assert not [finding for finding in cgc.check(pruned) if finding.severity == "error"]
