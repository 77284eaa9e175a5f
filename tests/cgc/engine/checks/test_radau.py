"""The integrator of the second opinion, against SciPy's and closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from cgc._engine.checks.radau import Radau


def integrate(equations, orders, start, grid):
    """Every interval from the same start, with a path that knows nothing else."""
    radau = Radau(equations, orders, lambda t: np.tile(start, (len(t), 1)))
    with np.errstate(all="ignore"):
        return radau.integrate(grid[:-1], grid[1:], np.full(sum(orders), 1e-7))


@pytest.mark.parametrize("mu", [0.5, 5, 1000])
def test_van_der_pol_agrees_with_scipy(mu):
    def equations(t, z):
        x, v, a = z.T
        slopes = np.stack([2 * mu * x * v + 1, -mu * (1 - x**2), np.ones_like(x)], axis=1)
        return (a - mu * (1 - x**2) * v + x - np.sin(t))[:, None], slopes[:, None]

    def rates(t, y):
        return [y[1], mu * (1 - y[0] ** 2) * y[1] - y[0] + np.sin(t)]

    grid = np.array([0, 0.3, 1, 2.0])
    flow = integrate(equations, [2], [2.0, 0, 0], grid)
    for k, end in enumerate(flow.ends):
        wanted = solve_ivp(rates, grid[k : k + 2], [2, 0], "Radau", rtol=1e-11, atol=1e-12)
        np.testing.assert_allclose(end, wanted.y[:, -1], atol=2e-6)


def test_a_stiff_linear_system_with_an_algebraic_state_gives_the_matrix_exponential():
    # x' = -x + w, y' = 1e5 (x - y), 0 = w - y / 2, with z = (x, x', y, y', w).
    slopes = np.array([[1, 1, 0, 0, -1], [-1e5, 0, 1e5, 1, 0], [0, 0, -0.5, 0, 1]])

    def equations(t, z):
        return z @ slopes.T, np.tile(slopes, (len(t), 1, 1))

    flow = integrate(equations, [1, 1, 0], [1.0, 0, 3, 0, 0], np.array([0, 2.0]))
    wanted = expm(2 * np.array([[-1, 0.5], [1e5, -1e5]]))
    np.testing.assert_allclose(flow.jacobians[0], wanted, atol=1e-7)
    np.testing.assert_allclose(flow.ends[0], wanted @ [1, 3], atol=1e-7)
    assert flow.departures[0, 1] == pytest.approx(3 - flow.ends[0, 1])


def test_equations_that_become_undefined_end_as_nan():
    def equations(t, z):
        return (z[:, 1] - np.sqrt(1 - t))[:, None], np.tile([[0.0, 1]], (len(t), 1, 1))

    ends = integrate(equations, [1], [0.0, 0], np.array([0, 0.5, 2])).ends
    assert ends[0, 0] == pytest.approx(2 / 3 * (1 - 0.5**1.5)) and np.isnan(ends[1, 0])
