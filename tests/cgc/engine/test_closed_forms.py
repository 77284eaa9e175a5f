"""Linear diagrams against the paper's formulas and scikit-learn."""

import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import cgc

ROUTES = ["weights", "residuals"]


def gaussian(a, b, length):
    return np.exp(-0.5 * np.subtract.outer(a, b) ** 2 / length**2)


def solve_sample(name, route):
    diagram = cgc.load(name)
    options = diagram.options.model_copy(update={"route": route})
    return cgc.solve(diagram.model_copy(update={"options": options}))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(("name", "variance"), [("interpolation", 0.0), ("regression", 0.01)])
def test_samples_equal_the_closed_form_and_scikit_learn(name, variance, route):
    solution = solve_sample(name, route)
    x, y = (solution.observed["points"][column] for column in "xy")
    new = np.linspace(-0.5, 8.5, 37)
    weights = np.linalg.solve(gaussian(x, x, 0.8) + variance * np.eye(len(x)), y)
    peer = GaussianProcessRegressor(kernels.RBF(0.8), alpha=variance or 1e-13, optimizer=None)
    mean, sd = peer.fit(x[:, None], y).predict(new[:, None], return_std=True)
    f = solution.functions["f"]
    assert solution.route == route
    np.testing.assert_allclose(f(new), gaussian(new, x, 0.8) @ weights, rtol=0, atol=1e-8)
    np.testing.assert_allclose(f(new), mean, rtol=0, atol=1e-8)
    np.testing.assert_allclose(f.sd(new), sd, rtol=0, atol=1e-8)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("text", "peer"),
    [
        *[
            (f"matern{k}2(length=[0.7, 2], amplitude=2)", 4 * kernels.Matern([0.7, 2], nu=k / 2))
            for k in (1, 3, 5, 7, 9)
        ],
        ("polynomial(length=1, degree=3, amplitude=1)", kernels.DotProduct(1) ** 3),
        (
            "linear(length=1, amplitude=1) * gaussian(length=2) + gaussian(length=0.5,"
            " amplitude=1)",
            kernels.DotProduct(0, "fixed") * kernels.RBF(2) + kernels.RBF(0.5),
        ),
    ],
)
def test_kernels_in_two_inputs_equal_scikit_learn(text, peer, route):
    rng = np.random.default_rng(0)
    points, new = rng.uniform(0, 2, (250, 2)), rng.uniform(0, 2, (20, 2))
    y = np.sin(points.sum(axis=1)) + 0.1 * rng.standard_normal(len(points))
    model = (
        f"unknown f(a, b)\ny = f\nf: kernel = {text}, mean = 0\ny: noise = 0.1\noption route ="
        f" {route}"
    )
    f = cgc.solve(cgc.parse(model), {"a": points[:, 0], "b": points[:, 1], "y": y}).functions["f"]
    regressor = GaussianProcessRegressor(peer, alpha=0.01, optimizer=None).fit(points, y)
    mean, sd = regressor.predict(new, return_std=True)
    np.testing.assert_allclose(f(*new.T), mean, rtol=0, atol=1e-8)
    np.testing.assert_allclose(f.sd(*new.T), sd, rtol=0, atol=1e-8)


def test_a_periodic_and_a_white_kernel_equal_scikit_learn():
    x = np.linspace(0, 7, 30)
    kernel = "periodic(period=2, length=1.5, amplitude=1) + white(amplitude=0.3)"
    model = cgc.parse(f"unknown f(x)\ny = f\nf: kernel = {kernel}, mean = 0\ny: noise = 0")
    f = cgc.solve(model, {"x": x, "y": np.cos(3 * x)}).functions["f"]
    peer = kernels.ExpSineSquared(1.5, 2) + kernels.WhiteKernel(0.09)
    regressor = GaussianProcessRegressor(peer, alpha=0, optimizer=None).fit(
        x[:, None], np.cos(3 * x)
    )
    mean, sd = regressor.predict(x[:, None] + 0.1, return_std=True)
    np.testing.assert_allclose([f(x + 0.1), f.sd(x + 0.1)], [mean, sd], rtol=0, atol=1e-8)


@pytest.mark.parametrize("route", ROUTES)
def test_a_composed_graph_minimises_the_reduced_loss(route):
    rng = np.random.default_rng(1)
    x = np.linspace(-2, 2, 12)
    z = np.tanh(x) + 0.1 * rng.standard_normal(12)
    y = np.sin(2 * np.tanh(x)) + 0.1 * rng.standard_normal(12)
    seen = np.arange(12) % 2 == 0
    model = f"""
        unknown function f, g
        z = g(x) ; slack = 0.2
        y = f(z)
        f, g: kernel = gaussian(length=1, amplitude=1), mean = 0
        y, z: noise = 0.1
        option route = {route}
    """
    solution = cgc.solve(cgc.parse(model), {"x": x, "z": np.where(seen, z, np.nan), "y": y})

    def reduced(latent):
        inner = latent @ np.linalg.solve(gaussian(x, x, 1) + 0.04 * np.eye(12), latent)
        outer = y @ np.linalg.solve(gaussian(latent, latent, 1) + 0.01 * np.eye(12), y)
        return inner + outer + np.sum((latent - z)[seen] ** 2) / 0.01

    best = minimize(reduced, np.tanh(x), method="BFGS", jac="3-point", options={"gtol": 1e-8})
    np.testing.assert_allclose(solution.tables["data"]["z"], best.x, rtol=0, atol=1e-4)
    assert reduced(solution.tables["data"]["z"]) == pytest.approx(best.fun, abs=1e-6)


def test_the_three_relaxations_add_in_variance():
    x, y = np.linspace(0, 3, 9), np.sin(np.linspace(0, 3, 9))
    model = """
        unknown function f
        y = f(x)
        f: kernel = gaussian(length=1, amplitude=1), mean = 0
        y: arrow_slack = 0.1, slack = 0.2, noise = 0.3
    """
    solution = cgc.solve(cgc.parse(model), {"x": x, "y": y})
    weights = np.linalg.solve(gaussian(x, x, 1) + 0.14 * np.eye(9), y)
    np.testing.assert_allclose(solution.functions["f"](x), y - 0.14 * weights, atol=1e-7)
    np.testing.assert_allclose(solution.tables["data"]["y"], y - 0.09 * weights, atol=1e-7)


def test_the_bound_holds_for_a_function_of_known_norm():
    centres, weights = np.array([0.5, 2.2, 3.1]), np.array([1.0, -2.0, 1.5])
    x, new = np.linspace(0, 4, 5), np.linspace(0.1, 3.9, 40)
    model = (
        "unknown f(x)\ny = f\nf: kernel = gaussian(length=0.6, amplitude=1), mean = 0\ny: noise = 0"
    )
    f = cgc.solve(cgc.parse(model), {"x": x, "y": gaussian(x, centres, 0.6) @ weights}).functions[
        "f"
    ]
    norm = np.sqrt(weights @ gaussian(centres, centres, 0.6) @ weights)
    errors = np.abs(f(new) - gaussian(new, centres, 0.6) @ weights)
    assert np.all(errors <= f.bound(new, norm=norm))
    assert np.all(f.bound(new) <= f.bound(new, norm=norm))
    assert errors.max() > 0.1 * f.bound(new).max()


def test_held_out_errors_are_those_of_leaving_each_row_out():
    solution = cgc.solve("regression")
    x, y = (solution.observed["points"][column] for column in "xy")
    errors = []
    for row in range(len(x)):
        rest = np.arange(len(x)) != row
        gram = gaussian(x[rest], x[rest], 0.8) + 0.01 * np.eye(len(x) - 1)
        errors.append(gaussian(x[row], x[rest], 0.8) @ np.linalg.solve(gram, y[rest]) - y[row])
    assert solution.held_out["y"] == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-8)


def test_gamblets_are_dual_to_their_cells_and_sum_to_the_recovery():
    solution = cgc.solve("gamblets")
    u, cells = solution.functions["u"], solution.observed["cells"]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    points = cells["left"][:, None] + np.outer(cells["right"] - cells["left"], (1 + nodes) / 2)
    gamblets = u.influence(points)
    np.testing.assert_allclose(np.einsum("cqg,q->cg", gamblets, weights / 2), np.eye(8), atol=1e-8)
    np.testing.assert_allclose(gamblets @ cells["mean"], u(points), atol=1e-8)
    assert np.abs(gamblets[-1, :, 0]).max() < 0.01
