"""The routes agree wherever they overlap, on seeded random diagrams."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cgc

KERNELS = ["gaussian", "matern52", "matern92", "periodic"]
TERMS = ["f", "c*x", "g*cos(x)", "d(f, x)", "0.3*f*g", "h", "0.1*w", "f(x/2)"]


def random_model(rng):
    terms = ["f", *rng.choice(TERMS[1:], 3, replace=False)]
    lines = [
        "unknown f(x), g(x, z), h(f), c\nrandom w",
        f"y = {' + '.join(terms)} ; slack = {rng.choice([0, 0.1])}",
        f"x: noise = {rng.choice([0, 0.01], p=[0.8, 0.2])}",
        "y, f: noise = 0.1",
    ]
    for name, family in zip("fgh", rng.choice(KERNELS, 3), strict=True):
        period = ", period=9" * (family == "periodic")
        lines.append(f"{name}: kernel = {family}(length=2, amplitude=0.5{period}), mean = 0")
    return "\n".join(lines)


def by_routes(text, data, *routes):
    found = [cgc.solve(cgc.parse(f"{text}\noption route = {route}"), data) for route in routes]
    assert {solution.status for solution in found} == {"converged"}
    return found


def assert_agree(exact, other, values, deviations):
    """The RMS differences, as shares of the standard deviation."""
    table = exact.tables["data"]
    for name in (n for n in table if np.nanmax(table.get(f"{n}_sd", 0)) > 1e-4):
        sd, found = table[f"{name}_sd"], other.tables["data"]
        assert np.sqrt(np.nanmean(((found[name] - table[name]) / sd) ** 2)) < values, name
        assert np.sqrt(np.nanmean((found[f"{name}_sd"] / sd - 1) ** 2)) < deviations, name
    for name, (value, sd) in exact.constants.items():
        assert other.constants[name].value == pytest.approx(value, abs=values * sd)
        assert other.constants[name].sd == pytest.approx(sd, rel=deviations)


@pytest.mark.parametrize("seed", range(12))
def test_all_routes_agree_on_a_small_diagram(seed):
    rng = np.random.default_rng(seed)
    x, z = rng.uniform(0, 4, (2, 30))
    f, y = np.sin(x) + 0.1 * rng.standard_normal((2, 30))
    data = {"x": x, "z": z, "f": np.where(rng.random(30) < 0.4, f, np.nan), "y": y + 0.3 * x}
    first, second, third = by_routes(random_model(rng), data, "weights", "residuals", "sparse")
    for name, cells in first.tables["data"].items():
        np.testing.assert_allclose(cells, second.tables["data"][name], atol=1e-4, err_msg=name)
    assert_agree(second, third, 0.05, 0.03)


FIELD_TERMS = ["c*x", "g", "0.05*d(f, x)", "0.2*tanh(f)", "0.3*e*a", "0.02*w", "0.1*h"]


@pytest.mark.parametrize("seed", range(10))
def test_knots_agree_with_residuals_on_a_field_of_many_tiles(seed):
    rng, rows = np.random.default_rng(seed), 700
    inputs = ["x", "x, z", "x, z, t"][seed % 3]
    terms = rng.choice(FIELD_TERMS, 3, replace=False)
    data = dict(zip("xzta", rng.random((4, rows)), strict=True))
    f = np.sin(6 * data["x"] + 3 * data["z"] * (seed % 3 > 0))
    data["f"] = np.where(rng.random(rows) < 0.3, f + 0.1 * rng.standard_normal(rows), np.nan)
    data["y"] = f + 0.1 * rng.standard_normal(rows)
    first, second = rng.choice(["matern32", "matern52", "matern72"], 2)
    text = f"""
        unknown f({inputs}), e({inputs}), g(x), h(f), c
        random w
        y = f + {" + ".join(terms)} ; slack = {rng.choice([0, 0.05])}
        y, f: noise = 0.1
        f: kernel = {first}(length=0.3, amplitude=1)
        e: kernel = {second}(length=0.5, amplitude=1), mean = 0
        g, h: kernel = matern52(length=1, amplitude=0.5), mean = 0
    """
    exact, sparse = by_routes(text, data, "residuals", "sparse")
    assert (exact.route, sparse.route) == ("residuals", "sparse")
    assert_agree(exact, sparse, 0.1, 0.03)


@pytest.mark.parametrize("seed", range(6))
def test_splines_agree_with_a_broad_kernel_on_the_state(seed):
    rng = np.random.default_rng(seed)
    terms = {"k*x": lambda t, x, v: 3 * x, "c*d(x, t)": lambda t, x, v: 0.4 * v}
    extras = {
        "b*x^3": lambda t, x, v: 0.5 * x**3,
        "b*sin(t)": lambda t, x, v: 0.7 * np.sin(t),
        "b": lambda t, x, v: 0.5,
        "b*x*cos(t)": lambda t, x, v: 0.5 * x * np.cos(t),
    }
    extra = list(extras)[seed % 4]
    terms[extra] = extras[extra]
    t = np.sort(rng.uniform(0, 6, 50))

    def rates(t, state):
        return state[1], -sum(term(t, *state) for term in terms.values())

    x = solve_ivp(rates, (0, 6), rng.uniform(0.5, 1, 2), t_eval=t, rtol=1e-9).y[0]
    data = {"t": t, "x": x + 0.01 * rng.standard_normal(len(t))}
    text = f"unknown x(t), b, c, k\nd(x, t, t) + {' + '.join(terms)} = 0\nx: noise = 0.01\n"
    broad = "x: kernel = gaussian(length=0.5, amplitude=30), mean = 0"
    sparse, dense = (cgc.solve(cgc.parse(text + more), data) for more in ("", broad))
    assert sparse.route == "sparse" != dense.route
    assert_agree(sparse, dense, 0.1, 0.1)


def test_knots_and_splines_are_eliminated_together():
    rng, t = np.random.default_rng(0), np.linspace(0, 40, 400)
    data = {"t": t, "x": np.sin(t) * np.cos(0.3 * t) + 0.02 * rng.standard_normal(len(t))}
    text = """
        unknown x(t), w(t), k
        d(x, t, t) + 0.3*d(x, t) + k*x = w
        x: noise = 0.02
        w: kernel = matern32(length=1, amplitude=1), mean = 0
    """
    assert_agree(*by_routes(text, data, "weights", "sparse"), 0.02, 0.02)


def test_a_problem_too_large_for_its_route_is_refused():
    x = np.linspace(0, 1, 40_000)
    with pytest.raises(cgc.InputError, match="GB, and the limit is 12 GB"):
        cgc.solve(cgc.parse("unknown f(x)\ny = f\noption route = residuals"), {"x": x, "y": x})


def test_many_rows_are_learned_on_a_part_and_fitted_whole():
    rng = np.random.default_rng(0)
    x, new = rng.uniform(0, 6, 60_000), np.linspace(0.1, 5.9, 50)
    data = {"x": x, "y": np.sin(x) + 0.5 * rng.standard_normal(len(x))}
    x[7] = np.nan
    f = cgc.solve(cgc.parse("unknown f(x)\ny = f"), data).functions["f"]
    assert np.all(np.abs(f(new) - np.sin(new)) < 3 * f.sd(new))
    assert np.median(f.sd(new)) < 0.5 * np.sqrt(10 / len(x))
