"""The special functions and their slopes, against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import cgc
from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import symbol, walk
from cgc._algebra.parser import parse_formula
from cgc._algebra.program import Program
from cgc._diagram.flatten import flatten
from cgc._diagram.formulas import _Columns, evaluate_formula


def voigt(x, sigma, gamma):
    z = (x + 1j * gamma) / (sigma * mp.sqrt(2))
    return (mp.exp(-z * z) * mp.erfc(-1j * z)).real / (sigma * mp.sqrt(2 * mp.pi))


CASES = {
    "erf(x*y)": lambda x, y: mp.erf(x * y),
    "erfc(x + y)": lambda x, y: mp.erfc(x + y),
    "gamma(x - 3*y)": lambda x, y: mp.gamma(x - 3 * y),
    "lgamma(x - 3*y)": lambda x, y: mp.log(abs(mp.gamma(x - 3 * y))),
    "expint(x*y)": lambda x, y: mp.e1(x * y),
    "lambertw(x - y^2)": lambda x, y: mp.lambertw(x - y**2).real,
    "coth(x*y)": lambda x, y: mp.coth(x * y),
    "besselj(1, x)*besselj(0, y)": lambda x, y: mp.besselj(1, x) * mp.besselj(0, y),
    "bessely(1/3, x*y)": lambda x, y: mp.bessely(mp.mpf(1) / 3, x * y),
    "besseli(2, x*y)": lambda x, y: mp.besseli(2, x * y),
    "besselk(0.5, x*y)": lambda x, y: mp.besselk(0.5, x * y),
    "voigt(x, y, 0.2*x)": lambda x, y: voigt(x, y, 0.2 * x),
    "voigt(x, 1e-7, y)": lambda x, y: voigt(x, mp.mpf(1e-7), y),
    "abs(erf(x + 1j*y))": lambda x, y: abs(mp.erf(x + 1j * y)),
    "imag(besselj(0, x + 1j*y))": lambda x, y: mp.besselj(0, x + 1j * y).imag,
    "real(besselk(1.5, x - 1j*y))": lambda x, y: mp.besselk(1.5, x - 1j * y).real,
}
AT = {"x": 1.3, "y": 0.7}


def with_slopes(text):
    (value,) = _Columns(AT).expand(parse_formula(text))
    dx, dy = (differentiate([value], {symbol(name): 1})[0] for name in AT)
    return Program([value, dx, dy, *differentiate([dx], {symbol("y"): 1})])(AT)


@pytest.mark.parametrize("text", CASES)
def test_values_and_two_derivatives(text):
    with mp.workdps(50):
        orders = (0, 0), (1, 0), (0, 1), (1, 1)
        expected = [float(mp.diff(CASES[text], tuple(AT.values()), n)) for n in orders]
    assert with_slopes(text) == pytest.approx(expected, rel=1e-11)


def test_the_order_of_a_bessel_function_may_vary():
    with mp.workdps(30):
        expected = mp.diff(lambda n: mp.besselk(n, 0.7), 1.3)
    assert with_slopes("besselk(x, y)")[1] == pytest.approx(float(expected), rel=1e-10)


def test_what_is_not_real_is_undefined():
    for text in ("lambertw(x)", "expint(x)", "besselk(0, x)", "besselj(0.5, x)"):
        assert np.isnan(evaluate_formula(text, {"x": np.array([-1.0])})).all()


def test_a_pumping_test_needs_no_guess():
    t = np.geomspace(30, 3e4, 25)
    s = 0.02 / (4 * np.pi * 4e-3) * special.exp1(60**2 * 2e-4 / (4 * 4e-3 * t))
    model = cgc.parse("unknown T > 0, S > 0\ns = 0.02/(4*pi*T)*expint(60^2*S/(4*T*t))")
    solution = cgc.solve(model, {"t": t, "s": s + 1e-3 * np.cos(t)})
    assert solution.status == "converged"
    assert [c.value for c in solution.constants.values()] == pytest.approx([4e-3, 2e-4], rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "unknown gamma, erf\ny = gamma*x + erf",
        "unknown function gamma\ny = gamma(x)",
        "unknown voigt(x)\ny = voigt(x + 0)",
        "unknown gamma, b\ny = gamma*gamma(2)*x + b",
    ],
)
def test_a_users_own_name_wins(text):
    x = np.linspace(1, 2, 12)
    solution = cgc.solve(cgc.parse(text), {"x": x, "y": 3 * x + 1 + 1e-3 * np.cos(40 * x)})
    assert solution.evaluate({"x": [1.5]})["y"] == pytest.approx(5.5, abs=0.01)


def test_a_column_named_like_a_function_is_still_delayed():
    def operations(forcing):
        system = flatten(cgc.parse(f"unknown x(t), a > 0\nd(x, t) = -x + {forcing}"))
        return {node.op for node in walk([system.equations[0].expression])}

    assert "delayed" in operations("angle(t - a)") & operations("gamma(t - a)")
    assert "erf" in operations("erf(t - a)")
    assert "gamma" in operations("gamma(a + 1)")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("y = exq(x)", "did you mean 'exp'"),
        ("y = besel_j(0, x)", "did you mean 'besselj'"),
        ("y = besselj(x)", r"write besselj\(order, x\)"),
        ("unknown gamma\ny = gamma(x - 1)", r"multiply with gamma\*"),
    ],
)
def test_slips(text, advice):
    with pytest.raises(cgc.InputError, match=advice):
        cgc.parse(text)
