import numpy as np
import pytest

from cgc._diagram.formulas import evaluate_formula
from cgc._diagram.notation import equations, parse
from cgc_studio._solving.closed_form import fit_formulas
from cgc_studio._state.known_law import with_known_law


class Known:
    """A recovered function that happens to be exact."""

    inputs, outputs = ("v",), 1

    def __init__(self, formula, bounds):
        self.formula, self.bounds = formula, (bounds,)

    def __call__(self, v):
        return evaluate_formula(self.formula, {"v": v})

    def sd(self, v):
        return np.zeros_like(v)


@pytest.mark.parametrize(
    ("law", "bounds"),
    [
        ("0.3*sqrt(v)", (0, 9)),
        ("1.1 + 0.2*v^2", (-1, 1)),
        ("5*exp(-0.002*v)", (0, 1000)),
        ("2 - 3*tanh(1.5*v)", (-2, 2)),
        ("4*v^1.7", (1, 3)),
    ],
)
def test_a_short_law_is_found_again(law, bounds):
    fits = fit_formulas(Known(law, bounds))
    assert fits[-1].text == law
    assert [fit.error for fit in fits] == sorted((fit.error for fit in fits), reverse=True)


def test_the_formula_replaces_every_use_of_the_function():
    diagram = with_known_law(parse("unknown f(x)\ny = d(f, x)\nu = f(v)"), "f", "1 + x^2")
    lines = equations(diagram).splitlines()
    assert {"f = 1 + x^2", "y = d(1 + x^2, x)", "u = 1 + v^2"} <= set(lines)
