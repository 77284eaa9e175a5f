"""Trajectories are judged by a fresh integration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cgc
from cgc._engine.checks.check import Answer
from cgc._engine.checks.integration import check_integration


def simulate(text, t, **start):
    cells = {name: np.where(t == t[0], value, np.nan) for name, value in start.items()}
    return cgc.solve(cgc.parse(text), {"t": t} | cells)


def verdict_on(estimate):
    with np.errstate(all="ignore"):
        (verdict,) = check_integration(Answer(estimate, estimate, lambda table, level: None))
    return verdict


@pytest.mark.parametrize("detuning", [1e-4, 1e-3, 1e-2])
def test_small_defects_add_up_to_the_true_drift_of_phase(detuning):
    t = np.linspace(0, 60, 400)
    solution = cgc.solve(cgc.parse("unknown x(t), k\nd(x, t, t) = -k*x"), {"t": t, "x": np.cos(t)})
    estimate = solution._estimate
    detuned = replace(estimate.state, constants=np.array([(1 + detuning) ** 2]))
    verdict = verdict_on(replace(estimate, state=detuned))
    drift = np.abs(np.cos((1 + detuning) * t) - np.cos(t)).max() / 2
    assert verdict.excess * 0.01 == pytest.approx(drift, rel=0.1)
    assert verdict.passed == (drift < 0.01)
    assert verdict.passed or (verdict.element == "x" and "near t = " in verdict.text)


@pytest.mark.parametrize("fast, unit", [(1e4, 1), (1e6, 3600)])
def test_a_stiff_transient_is_refined_until_it_passes(fast, unit):
    t = np.linspace(0, 3, 31)
    text = f"unknown x(t), y(t)\nd(x, t) = -{fast / unit}*(x - y)\nd(y, t) = -y/{unit}"
    solution = simulate(text, t * unit, x=0, y=1)
    assert solution.status == "converged" and not solution.warnings
    exact = fast / (fast - 1) * (np.exp(-t) - np.exp(-fast * t))
    np.testing.assert_allclose(solution.tables["data"]["x"], exact, atol=0.01)


def test_chaos_is_checked_in_stretches():
    def lorenz(t, u):
        return [10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]

    t = np.linspace(0, 20, 1000)
    clean = solve_ivp(lorenz, (0, 20), [-8, 7, 27], t_eval=t, rtol=1e-10, atol=1e-10).y
    cells = dict(
        zip("xyz", clean + np.random.default_rng(0).normal(0, 0.3, clean.shape), strict=True)
    )
    text = "unknown x(t), y(t), z(t), r\nd(x, t) = 10*(y - x)\nd(y, t) = x*(r - z) - y\n"
    solution = cgc.solve(cgc.parse(text + "d(z, t) = x*y - 8/3*z"), {"t": t} | cells)
    assert (
        solution.status == "converged" and "stretches" in solution.summary()["checks"][-1]["text"]
    )
    assert solution.constants["r"].value == pytest.approx(28, abs=0.1)


def test_a_switch_that_integrates_rightly_gets_no_warning():
    t = np.linspace(0, 4, 21)
    solution = simulate("unknown x(t)\nd(x, t) = heaviside(t - 1.37) - x", t, x=0)
    assert solution.status == "converged" and not solution.warnings
    exact = (t > 1.37) * (1 - np.exp(1.37 - t))
    np.testing.assert_allclose(solution.tables["data"]["x"], exact, atol=1e-3)


def test_a_solution_that_blows_up_is_not_called_converged():
    text = "unknown x(t)\nd(x, t) = x^2\noption max_iterations = 150"
    assert simulate(text, np.linspace(0, 2, 21), x=1).status != "converged"


def test_a_state_with_a_kernel_is_integrated_too():
    t = np.linspace(0, 3, 30)
    solution = simulate("unknown x(t)\nd(x, t) = -x\nx: kernel = gaussian", t, x=1)
    assert solution.summary()["checks"][-1]["name"] == "integration"
    assert solution.status == "converged"
