"""Small solved models of each kind that exports must hold, with data from SciPy."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

import cgc

T = np.linspace(0, 6, 31)
STEPS = np.repeat([0.0, 1.0, -0.5, 0.7], 8)[:31]


def noisy(values, sd=0.002):
    return values + sd * np.random.default_rng(0).normal(size=np.shape(values))


def held(t):
    return STEPS[np.searchsorted(T[1:], t, "right")]


def integrated(rates, start):
    return solve_ivp(rates, T[[0, -1]], start, t_eval=T, rtol=1e-8, atol=1e-10, max_step=0.05).y


def static():
    x, z = np.random.default_rng(1).uniform(0.2, 2, (2, 30))
    text = """unknown f(x), a, b > 0
        random w
        w: sd = 0.01
        y = f + a*z + w
        pair = [d(f, x), if(z < 1, erf(b*z), f(z) - f(1))]
        Z = f/(1 + 1j*b*z)
        cube := z - b*cube^3
        ratio = a/b
        v = b*z"""
    return text, {"x": x, "z": z, "y": noisy(np.sin(2 * x) + 0.5 * z, 0.02), "v": noisy(1.5 * z)}


def groups():
    dose, drug = np.tile(np.geomspace(0.1, 30, 8), 3), np.repeat(["a", "b b", "7"], 8)
    y = 2 * dose / (np.repeat([1, 2, 5], 8) + dose)
    text = "unknown top, half > 0 per drug\ny = top*dose/(half + dose)"
    return text, {"dose": dose, "drug": drug, "y": noisy(y, 0.03)}


def flasks():
    """Counts, in runs whose rates are drawn from a population."""
    t, run = np.tile(T[::4], 4), np.repeat([f"flask {k}" for k in range(1, 5)], 8)
    mean = np.repeat([400, 900, 600, 300], 8) * np.exp(-np.repeat([0.3, 0.4, 0.6, 0.35], 8) * t)
    text = """unknown x(t), k > 0 per run
        k: spread = learn
        d(x, t) = -k*x
        n = 2*x
        n: noise = counts"""
    return text, {"t": t, "run": run, "n": np.random.default_rng(0).poisson(mean)}


def masses():
    """Rates that come through a mass matrix, a positive state, and a jump at a stated time."""
    text = """unknown x(t), p(t) > 0, k > 0
        2*d(x, t, t) + d(p, t) = u - k*x - d(x, t)
        d(p, t) + 0.5*d(x, t, t) = 1 - p + if(t < 4.05, 0, 0.3)
        jump d(x, t) by 0.1*k at t = 2.1
        push = 2*d(x, t, t)
        u: between = hold"""
    inverse = np.linalg.inv([[2, 1], [0.5, 1]])

    def rates(t, y):
        kick = 0.3 / 1e-3 * np.maximum(1 - abs(t - 2.1) / 1e-3, 0)
        a, q = inverse @ [held(t) - 3 * y[0] - y[1], 1 - y[2] + 0.3 * (t >= 4.05)]
        return y[1], a + kick, q

    edges = [0, 2.099, 2.101, 6]
    y, start = [], [0.2, 0, 1]
    for span in pairwise(edges):
        part = solve_ivp(rates, span, start, dense_output=True, rtol=1e-8, atol=1e-10)
        y += [part.sol(t) for t in T if span[0] <= t <= span[1]]
        start = part.y[:, -1]
    x, _, p = noisy(np.transpose(y))
    return text, {"t": T, "u": STEPS, "x": x, "p": p}


def diode():
    """A state that a nonlinear algebraic equation drives."""
    text = """unknown v(t), i(t), C > 0
        C*d(v, t) = i - v
        i + i^3 = u - v
        u: between = hold"""

    def current(gap):
        return 2 / np.sqrt(3) * np.sinh(np.arcsinh(1.5 * np.sqrt(3) * gap) / 3)

    (v,) = integrated(lambda t, y: (current(held(t) - y) - y) / 0.8, [0.3])
    return text, {"t": T, "u": STEPS, "v": noisy(v)}


def dead_time():
    (x,) = integrated(lambda t, y: held(t - 0.5) - 1.3 * y, [0.3])
    text = "unknown x(t), k, theta > 0\nd(x, t) = u(t - theta) - k*x"
    return text, {"t": T, "u": STEPS, "x": noisy(x)}


def delayed_state():
    """x' = -k x(t - 1) from a constant past is a sum of powers."""
    n = np.arange(8)[:, None]
    terms = (-0.9) ** n * np.maximum(T - n + 1, 0) ** n / np.cumprod(np.maximum(n, 1), axis=0)
    return "unknown x(t), k\nd(x, t) = -k*x(t - 1)", {"t": T, "x": noisy(terms.sum(axis=0))}


def doses():
    dose = np.where(np.isin(np.arange(31), [0, 12]), 2.0, np.nan)
    c = sum(2 * np.exp(-0.6 * (T - at)) * (at < T) for at in T[[0, 12]]) + 0.1 * np.exp(-0.6 * T)
    text = "unknown c(t), k > 0\nd(c, t) = -k*c\njump c by dose"
    return text, {"t": T, "dose": dose, "c": noisy(c)}


def difference():
    x = [0.3, 0.1]
    for k in range(2, 31):
        x.append(1.1 * x[-1] - 0.4 * x[-2] + STEPS[k - 1] + 0.2 * STEPS[k])
    text = "unknown x(k), a, b\nx == a*x(k - 1) + b*x(k - 2) + u(k - 1) + 0.2*u"
    return text, {"k": np.arange(31.0), "u": STEPS, "x": noisy(x)}


@cache
def solved(name):
    text, data = globals()[name]()
    solution = cgc.solve(cgc.parse(text), data)
    assert solution.status == "converged", solution.warnings
    return solution


def simulated(solution, columns, start):
    (table,) = solution.simulate(columns, start=start).tables.values()
    return table
