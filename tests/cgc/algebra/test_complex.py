"""Complex formulas, against NumPy's complex arithmetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cgc
from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._diagram.flatten import flatten
from cgc._diagram.formulas import evaluate_formula

X, Y = np.random.default_rng(0).uniform(-2, 2, (2, 40))
Z = X + 1j * Y
NAMES = "exp log log10 log2 sqrt sin cos tan sinh cosh tanh abs angle conj"
CASES = {f"{name}(z)": getattr(np, name)(Z) for name in NAMES.split()}
CASES |= {f"{n}(z)": getattr(np, n)(Z) for n in (f"arc{f}" for f in ("sin", "cos", "tan"))}
CASES |= {f"{n}h(z)": getattr(np, n + "h")(Z) for n in (f"arc{f}" for f in ("sin", "cos", "tan"))}
CASES |= {
    "z^-3 - z^0.7 + 2^z * z^z": Z**-3 - Z**0.7 + 2**Z * Z**Z,
    "x/z + z/y - 1/(1j*x)": X / Z + Z / Y - 1 / (1j * X),
    "(1j*x)^0.8 + sqrt(x + 0j)": (1j * X) ** 0.8 + np.sqrt(X + 0j),
    "coth(1000*z)": np.sign(X),
    "if(x < 0, z, 2)": np.where(X < 0, Z, 2),
    "norm([z, 1]) + sum([z, 1j])": np.hypot(abs(Z), 1) + Z + 1j,
    "d(exp(z*x), x)": np.exp(Z * X) * (Z + X),
    "integral(z^2, x, 0, 1)": ((1 + 1j * Y) ** 3 - (1j * Y) ** 3) / 3,
}


@pytest.mark.parametrize("text", CASES)
def test_against_numpy(text):
    formula = text.replace("z", "(x + 1j*y)")
    real, imag = (evaluate_formula(f"{f}({formula})", {"x": X, "y": Y}) for f in ("real", "imag"))
    assert_allclose(real + 1j * imag, CASES[text], 1e-11, 1e-9)


def test_an_imaginary_number_is_written_as_it_was_read():
    assert format_formula(parse_formula("-2.5e-9j*x^1j + j")) == "-2.5e-9j*x^1j + j"
    model = cgc.parse("Z = 1 - 1j*x\ny = abs(Z)")
    assert "1j*x" in cgc.equations(model)


def test_a_complex_variable_is_two_scalars():
    text = "unknown a\nV = [1, 1j]*a*x\nP = V_2*conj(V_2)\nW = d(V_2*x, x)\nangle = angle(W)"
    names = [name for name in flatten(cgc.parse(text)).scalars if name[0] != "_"]
    assert sorted(names) == sorted(
        ["x", "P", "angle", *(v + p for v in ("V_1", "V_2", "W") for p in (".real", ".imag"))]
    )


@pytest.mark.parametrize(
    "ending",
    ["re = real(Z)\nim = imag(Z)", "modulus = abs(Z)\nangle = angle(Z)", "re + 1j*im == Z"],
)
def test_a_constant_phase_element_needs_no_guess(ending):
    w = np.geomspace(1, 1e6, 40)
    Z = 120 + 1 / (1 / 4700 + 2e-7 * (1j * w) ** 0.85)
    noisy = Z + [1, 1j] @ np.random.default_rng(0).normal(0, 2, (2, len(w)))
    data = {"re": noisy.real, "im": noisy.imag, "modulus": abs(noisy), "angle": np.angle(noisy)}
    text = "unknown Rs > 0, Rp > 0, Q > 0, n > 0\nZ = Rs + 1/(1/Rp + Q*(1j*w)^n)\n" + ending
    solution = cgc.solve(cgc.parse(text), {"w": w, **data})
    assert solution.status == "converged"
    assert_allclose([c.value for c in solution.constants.values()], [120, 4700, 2e-7, 0.85], 0.03)
    assert_allclose(solution.tables["data"]["Z.imag"], Z.imag, atol=10)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("y = max(1j*x, 1)", "the argument of max cannot be complex: take its real"),
        ("y = if(1j*x < 1, 0, 1)", "a comparison cannot be complex"),
        ("unknown a\na*1j >= x", "inequality cannot be complex"),
        ("unknown function f\ny = f(1j*x)", "an input of f cannot be complex"),
        ("unknown x(t)\nd(x, t) = -x\njump x by 1j*u", "jump cannot be complex"),
        ("y = 1i*x", "an imaginary number is 1j"),
    ],
)
def test_what_must_be_real(text, advice):
    with pytest.raises(cgc.InputError, match=advice):
        flatten(cgc.parse(text))


def test_a_real_column_cannot_measure_a_complex_variable():
    x = np.linspace(1, 2, 9)
    model = cgc.parse("unknown a\nZ = a + 1j*x\ny = real(Z)")
    solution = cgc.solve(model, {"x": x, "y": 1 + 0.01 * np.cos(9 * x), "Z": x})
    assert any("Z is complex" in warning for warning in solution.warnings)


def test_a_complex_column_measures_both_parts():
    x = np.linspace(1, 2, 9)
    data = {"x": x, "Z [Ω]": 3 + 2j * x + 0.01 * np.exp(9j * x)}
    solution = cgc.solve(cgc.parse("unknown a, b\nZ = a + 1j*b*x"), data)
    assert_allclose([c.value for c in solution.constants.values()], [3, 2], 0.01)
    assert solution.observed["data"].units["Z.imag"] == "Ω"
    with pytest.raises(cgc.InputError, match="column Z: it is complex, and the variable Z is real"):
        cgc.solve(cgc.parse("unknown a\nZ = a*x"), data)
