import numpy as np
import pytest

from cgc._diagram.formulas import evaluate_formula
from cgc._errors import InputError

x, y = np.array([0.2, 0.5, 0.9]), np.array([-1.0, 2.0, 0.3])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2*y + 2^-x", -(x**2) * y + 2**-x),
        ("2*pi", np.full(3, 2 * np.pi)),
        ("ln(x) + arctan(y) + arctan2(y, x)", np.log(x) + np.arctan(y) + np.arctan2(y, x)),
        ("min(x, y, 0.25) + max([x, y])", np.min([x, y, 0 * x + 0.25], 0) + np.maximum(x, y)),
        ("norm([x, y]) - hypot(x, y) + norm(y)", np.abs(y)),
        ("dot([x, 1], [y, 2]) + sum(x*[1, 2])", x * y + 2 + 3 * x),
        ("ceil(y) + heaviside(y) + pow(x, y)", np.ceil(y) + (y > 0) + x**y),
        ("cot(x)*sec(x) - csc(x) + sech(y)", 1 / np.cosh(y)),
        ("laplacian(sin(x)*y^3, x, y)", np.sin(x) * (6 * y - y**3)),
        ("integral(s^15*y, s, 0, x)", y * x**16 / 16),
    ],
)
def test_values(text, expected):
    found = evaluate_formula(text, {"x": x, "y": y})
    assert found.shape == (3,)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_column_named_pi_wins_and_is_not_shared():
    found = evaluate_formula("pi", {"pi": x})
    np.testing.assert_array_equal(found, x)
    assert not np.shares_memory(found, x)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("X + 1", "no column 'X' (did you mean 'x'?)"),
        ("sinn(x)", "did you mean 'sin'"),
        ("exec(x)", "not a known function"),
        ("sin(x, x)", "takes 1 argument, not 2"),
        ("[x, x]", "vector of 2"),
        ("sum([x, x] + [1, 2, 3])", "2 and 3"),
        ("d(x, 2*x)", "name of a variable"),
        ("d(x, pi)", "is a number"),
        ("grad(x)", "grad(u, x, y)"),
    ],
)
def test_errors(text, words):
    with pytest.raises(InputError) as caught:
        evaluate_formula(text, {"x": x})
    assert words in str(caught.value)
