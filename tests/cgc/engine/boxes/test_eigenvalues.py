"""Eigenvalues, against closed forms and published values."""

import numpy as np
import pytest
from scipy import special

import cgc


def along(equation, low, high, constant="E"):
    line = f"interval(x=[{low}, {high}])"
    text = f"""
        unknown u(x), {constant}
        {equation}
        integral(u^2, x, {low}, {high}) = 1
        table inside on {line}
        table ends on boundary({line}) with u = 0
    """
    return cgc.solve(cgc.parse(text))


@pytest.mark.parametrize(
    ("equation", "ends", "constant", "true"),
    [
        ("-d(u, x, x)/2 + x^2/2*u = E*u", (-10, 10), "E ~ 3.4", 3.5),
        ("-d(u, x, x)/2 - 6/cosh(x)^2*u = E*u", (-12, 12), "E", -4.5),
        ("-d(u, x, x)/2 - u/x = E*u", (0, 40), "E", -0.5),
        ("-6.1e-39*d(u, x, x) = E*u", (0, 1e-9), "E", 6.1e-21 * np.pi**2),
        ("340^2*d(u, x, x) + E^2*u = 0", (0, 2), "E > 0", 170 * np.pi),
    ],
)
def test_the_least_is_found_unless_a_guess_picks_another(equation, ends, constant, true):
    solution = along(equation, *ends, constant)
    found, x = solution.constants["E"], np.linspace(*ends, 4001)
    assert solution.status == "converged"
    assert abs(found.value - true) < 2 * found.sd < 1e-4 * abs(true)
    assert np.trapezoid(solution.functions["u"](x) ** 2, x) == pytest.approx(1, abs=1e-4)


def test_a_drum_by_its_radius_needs_no_condition_on_the_axis():
    text = """
        unknown u(r), lam
        d(u, r, r) + d(u, r)/r + lam*u = 0
        u(0) = 1
        u(1) = 0
        table inside on interval(r=[0, 1])
    """
    found = cgc.solve(cgc.parse(text)).constants["lam"].value
    assert found == pytest.approx(special.jn_zeros(0, 1)[0] ** 2, rel=1e-6)


def test_the_l_shaped_membrane_has_fox_henrici_and_molers_eigenvalue():
    region = "polygon(x=[0, 0, -1, -1, 1, 1], y=[0, 1, 1, -1, -1, 0])"
    text = f"""
        unknown u(x, y), lam
        -laplacian(u) = lam*u
        integral(integral(u^2, x, -1, 1), y, -1, 1) = 1
        table inside on {region}
        table edge on boundary({region}) with u = 0
    """
    found = cgc.solve(cgc.parse(text)).constants["lam"]
    assert abs(found.value - 9.6397238) < 2 * found.sd < 0.01
