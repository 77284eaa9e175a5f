"""The routes agree wherever they overlap, on seeded random diagrams."""

import numpy as np
import pytest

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


@pytest.mark.parametrize("seed", range(12))
def test_weights_and_residuals_agree(seed):
    rng = np.random.default_rng(seed)
    x, z = rng.uniform(0, 4, (2, 30))
    f, y = np.sin(x) + 0.1 * rng.standard_normal((2, 30))
    data = {"x": x, "z": z, "f": np.where(rng.random(30) < 0.4, f, np.nan), "y": y + 0.3 * x}
    text = random_model(rng)
    first, second = (
        cgc.solve(cgc.parse(f"{text}\noption route = {route}"), data)
        for route in ("weights", "residuals")
    )
    assert first.status == second.status == "converged"
    for name, cells in first.tables["data"].items():
        np.testing.assert_allclose(cells, second.tables["data"][name], atol=1e-4, err_msg=name)


def test_the_sparse_route_agrees_with_a_kernel_on_the_state():
    t = np.linspace(0, 6, 40)
    x = np.exp(-0.2 * t) * np.cos(2 * t) + 0.01 * np.random.default_rng(0).standard_normal(40)
    text = "unknown x(t), c, k\nd(x, t, t) + c*d(x, t) + k*x = 0\nx: noise = 0.01\n"
    broad = "x: kernel = gaussian(length=0.7, amplitude=30), mean = 0"
    sparse, dense = (cgc.solve(cgc.parse(text + more), {"t": t, "x": x}) for more in ("", broad))
    assert sparse.route == "sparse" != dense.route
    for name, (value, sd) in sparse.constants.items():
        assert dense.constants[name].value == pytest.approx(value, abs=0.1 * sd)
        assert dense.constants[name].sd == pytest.approx(sd, rel=0.1)


def test_a_problem_too_large_for_its_route_is_refused():
    x = np.linspace(0, 1, 40_000)
    with pytest.raises(cgc.InputError, match="GB, and the limit is 12 GB"):
        cgc.solve(cgc.parse("unknown f(x)\ny = f\noption route = residuals"), {"x": x, "y": x})


def test_many_rows_are_learned_on_a_part_and_fitted_whole():
    rng = np.random.default_rng(0)
    x, new = rng.uniform(0, 6, 60_000), np.linspace(0.1, 5.9, 50)
    data = {"x": x, "y": np.sin(x) + 0.5 * rng.standard_normal(len(x))}
    f = cgc.solve(cgc.parse("unknown f(x)\ny = f"), data).functions["f"]
    assert np.all(np.abs(f(new) - np.sin(new)) < 3 * f.sd(new))
    assert np.median(f.sd(new)) < 0.5 * np.sqrt(10 / len(x))
