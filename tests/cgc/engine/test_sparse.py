"""The sparse route for rough fields, against dense NumPy, scikit-learn and known solutions."""

import runpy

import numpy as np
import problems
import pytest
from scipy import sparse
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

import cgc
from cgc._engine.bases.nodal.functionals import NodalFunctionals
from cgc._engine.bases.nodal.kd_tree import grow_tree
from cgc._engine.bases.nodal.kl_factor import SparsePrior
from cgc._engine.bases.nodal.sparsity import Pattern, tiling
from cgc._engine.hyperparameters.evidence_gradient import evidence_slopes
from cgc._engine.linalg.elements import times
from cgc._engine.linalg.multifrontal_cholesky import MultifrontalCholesky
from cgc._engine.linalg.nested_dissection import Dissection
from cgc._kernels.covariance import Covariance, Site
from cgc._kernels.kernel import build_kernel

MAP = """
unknown f(x, y)
z = f
z: noise = 0.05
f: kernel = matern32(length=0.2, amplitude=1), mean = 0
option route = sparse
"""


def prior_on(points, orders=((0, 0),), near=27):
    knots = NodalFunctionals([Site(points, orders)])
    pattern = Pattern(knots, grow_tree(knots.points, np.ones(2)), near)
    return SparsePrior(Covariance(build_kernel("matern32", 2), (0.2, 0.2, 1.0)), pattern, 1e-13)


def dense_factor(prior):
    return times(prior.elements, np.eye(len(prior.pattern.knots)))


def survey(points, seed=0):
    noise = 0.05 * np.random.default_rng(seed).standard_normal(len(points))
    return {"x": points[:, 0], "y": points[:, 1], "z": problems.matern(0, 0.2)(*points.T) + noise}


def test_the_divergence_from_the_kernel_falls_with_more_neighbours():
    points, divergences = np.random.default_rng(0).random((900, 2)), []
    for near in (8, 27, 80):
        prior = prior_on(points, near=near)
        factor, kernel = dense_factor(prior), prior.covariance.matrix(prior.pattern.knots.sites)
        # At the optimum of each pattern, every row has unit variance.
        np.testing.assert_allclose(np.diag(factor @ kernel @ factor.T), 1, rtol=1e-5)
        divergences.append((prior.log_determinant - np.linalg.slogdet(kernel)[1]) / 2)
    assert divergences[0] > 3 * divergences[1] > 9 * divergences[2] > 0
    assert divergences[1] < 2e-3 * len(points)


def test_the_multifrontal_factor_equals_the_dense_answer():
    rng = np.random.default_rng(0)
    prior = prior_on(rng.random((350, 2)), ((0, 0), (1, 0)))
    knots, rows = len(prior.pattern.knots), np.arange(350)
    # Each row has a value, a derivative and a latent; one latent has no row, and some rows no knot.
    matrix = np.zeros((400, knots + 401))
    for columns in (rows, 350 + rows, knots + rows):
        matrix[rows, columns] = rng.standard_normal(350)
    matrix[350:, knots + 350 : -1] = np.eye(50) + np.eye(50, k=1)
    precision = np.concatenate([np.zeros(knots), rng.uniform(0.5, 1, 401)])
    whole = matrix.T @ matrix + np.diag(precision)
    whole[:knots, :knots] += 1.5 * dense_factor(prior).T @ dense_factor(prior)
    inverse, matrix = np.linalg.inv(whole), sparse.csr_array(matrix)
    order = Dissection(matrix, tiling([(0, prior.pattern)], len(whole)))
    factor = MultifrontalCholesky(matrix, precision, prior.elements, 1.5, order)

    assert len(order.fronts) > 4
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(whole)[1])
    right = rng.standard_normal((len(whole), 3))
    np.testing.assert_allclose(factor.solve(right), inverse @ right, atol=1e-6)
    for element, spread in zip(prior.elements, factor.spreads, strict=True):
        wanted = inverse[np.ix_(element.columns, element.columns)]
        np.testing.assert_allclose(spread, wanted, atol=1e-7)
    asked = sparse.vstack([matrix, sparse.random_array((40, len(whole)), density=0.003, rng=rng)])
    wanted = (asked @ inverse * asked.toarray()).sum(axis=1)
    np.testing.assert_allclose(factor.quadratic(sparse.csr_array(asked)), wanted, rtol=1e-6)


def layouts():
    rng, line = np.random.default_rng(0), np.linspace(0, 1, 30)
    return {
        "scattered": rng.random((900, 2)),
        "grid": np.array(np.meshgrid(line, line)).reshape(2, -1).T,
        "tracks": np.column_stack([rng.integers(0, 8, 900) / 7, rng.random(900)]),
        "clusters": rng.random((6, 2))[rng.integers(0, 6, 900)] + rng.normal(0, 0.03, (900, 2)),
        "repeats": rng.random((300, 2))[rng.integers(0, 300, 900)],
        "line": np.column_stack([rng.random(900), np.full(900, 0.5)]),
        "one point": np.full((3, 2), 0.5),
    }


@pytest.mark.parametrize("layout", layouts())
def test_a_map_and_its_bands_equal_those_of_scikit_learn(layout):
    points, new = layouts()[layout], np.random.default_rng(1).random((300, 2))
    data = survey(points)
    peer = GaussianProcessRegressor(Matern(0.2, nu=1.5), alpha=0.05**2, optimizer=None)
    mean, sd = peer.fit(points, data["z"]).predict(np.vstack([points, new]), return_std=True)
    f = cgc.solve(cgc.parse(MAP), data).functions["f"]
    errors = (f(*np.vstack([points, new]).T) - mean) / sd
    assert problems.rms(errors[: len(points)], 0) < 0.05
    assert problems.rms(errors[len(points) :], 0) < 0.3
    assert problems.rms(f.sd(*np.vstack([points, new]).T) / sd, 1) < 0.02


def test_the_gradient_of_the_evidence_equals_differences():
    rng = np.random.default_rng(0)
    data = survey(rng.random((400, 2))) | {"a": rng.random(400), "s": rng.normal(0, 5, 400)}
    text = "unknown f(x, y), g(x, y), c\nz = f + g*a + c*x\ns = d(f, x)\noption route = sparse\n"
    text += "f: kernel = matern32(length=0.2, amplitude=1)\nz: noise = 0.1\ns: noise = 4\n"
    text += "g: kernel = matern12(length=0.4, amplitude=0.3)"
    estimate = cgc.solve(cgc.parse(text), data)._estimate
    objective, hyperparameters = estimate.objective(), estimate.hyperparameters
    model, keys = (
        objective.linear_model(estimate.state, hyperparameters),
        list(hyperparameters.values),
    )

    def evidence(key, step):
        moved = hyperparameters.with_values({key: hyperparameters.values[key] * np.exp(step)})
        return objective.with_hyperparameters(model, moved).evidence

    differences = [(evidence(key, 1e-3) - evidence(key, -1e-3)) / 2e-3 for key in keys]
    assert len(model.layout.placed("tiled")) == 2
    np.testing.assert_allclose(evidence_slopes(model, keys).gradient, differences, atol=2e-3)


@pytest.mark.parametrize("criterion", ["evidence", "empirical-bayes", "cross-validation"])
def test_learning_ends_where_it_does_by_residuals(criterion):
    data, new = survey(np.random.default_rng(0).random((350, 2))), np.linspace(0.1, 0.9, 30)
    text = f"unknown f(x, y)\nz = f\nf: kernel = matern32\noption learning = {criterion}, route = "
    exact, found = (cgc.solve(cgc.parse(text + route), data) for route in ("residuals", "sparse"))
    f, g = exact.functions["f"], found.functions["f"]
    assert problems.rms((g(new, new) - f(new, new)) / f.sd(new, new), 0) < 0.1
    np.testing.assert_allclose(g.sd(new, new), f.sd(new, new), rtol=0.05)
    assert found.held_out["z"] == pytest.approx(exact.held_out["z"], rel=0.01)
    assert found.learned.functions[0].mean == pytest.approx(
        exact.learned.functions[0].mean, abs=0.1
    )


def test_a_long_rough_record_goes_by_knots_and_is_learned():
    rng, truth = np.random.default_rng(0), problems.matern(0, 0.002, inputs=1)
    x, new = rng.random(31_000), rng.random(2000)
    data = {"x": x, "y": truth(x) + 0.05 * rng.standard_normal(len(x))}
    solution = cgc.solve(cgc.parse("unknown f(x)\ny = f"), data)
    f = solution.functions["f"]
    assert (solution.status, solution.route, solution.warnings) == ("converged", "sparse", [])
    assert solution.learned.functions[0].kernel.startswith("matern32")
    assert 0.92 < np.mean(np.abs(f(new) - truth(new)) < 1.96 * f.sd(new)) < 0.98


def test_a_few_thousand_rows_with_nothing_to_learn_stay_exact(tmp_path):
    data = survey(np.random.default_rng(0).random((3000, 2)))
    solution = cgc.solve(cgc.parse(MAP.replace("sparse", "auto")), data)
    solution.save(tmp_path / "solution.cgc")
    assert solution.route == cgc.load_solution(tmp_path).route == "residuals"


def test_a_smooth_function_of_as_many_rows_stays_with_weights():
    data = survey(np.random.default_rng(0).random((9000, 2)))
    text = MAP.replace("matern32", "gaussian").replace("sparse", "auto")
    assert cgc.solve(cgc.parse(text), data).route == "weights"


@pytest.mark.parametrize("kernel", ["odd({})", "{} + periodic(period=1, length=1, amplitude=1)"])
def test_a_kernel_that_ties_distant_points_is_kept_off_knots(kernel):
    x = np.random.default_rng(0).random(2000)
    text = "unknown f(x)\ny = f\nf: mean = 0, kernel = "
    text += kernel.format("matern32(length=0.01, amplitude=1)")
    data = {"x": x, "y": np.sin(40 * x) + np.random.default_rng(1).normal(0, 0.01, 2000)}
    assert cgc.solve(cgc.parse(text), data).route == "residuals"
    forced = cgc.solve(cgc.parse(text + "\noption route = sparse"), data)
    assert "loses the symmetry, period or trend" in forced.warnings[0]


def test_a_rough_part_on_knots_leaves_a_season_its_forecast():
    rng, t = np.random.default_rng(0), np.linspace(0, 5, 8000)
    rough = 0.1 * problems.matern(0, 0.01, inputs=1)(t)
    data = {"t": t, "y": np.exp(np.sin(2 * np.pi * t)) + rough + rng.normal(0, 0.01, len(t))}
    text = """
        unknown rough(t), season(t)
        y = rough + season
        y: noise = 0.01
        rough: kernel = matern32(length=0.01, amplitude=0.1), mean = 0
        season: kernel = periodic(period=1, length=1, amplitude=2)
    """
    solution, later = cgc.solve(cgc.parse(text), data), np.linspace(6, 7, 20)
    assert solution.route == "sparse"
    assert (
        problems.rms(solution.functions["season"](later), np.exp(np.sin(2 * np.pi * later))) < 0.1
    )


@pytest.mark.parametrize("route", ["residuals", "sparse"])
def test_an_empty_input_cell_changes_neither_the_route_nor_the_bands(route):
    data = survey(np.random.default_rng(0).random((600, 2)))
    diagram, new = cgc.parse(MAP.replace("sparse", route)), np.linspace(0, 1, 20)
    without = cgc.solve(diagram, {name: cells[1:] for name, cells in data.items()})
    data["x"][0] = np.nan
    solution = cgc.solve(diagram, data)
    assert solution.route == route
    found, wanted = (s.functions["f"].sd(new, new) for s in (solution, without))
    np.testing.assert_allclose(found, wanted, rtol=0.01)


def test_a_nonlinear_equation_is_solved_within_its_bands():
    tables = problems.elliptic(0, 1500, 160)
    truth = {name: values[::7] for name, values in tables.pop("truth").items()}
    text = "unknown u(x, y)\n-laplacian(u) + u^3 = f\nu, f: noise = 0\n"
    text += "u: kernel = matern92(length=0.3, amplitude=1), mean = 0\noption route = "
    exact, found = (cgc.solve(cgc.parse(text + route), tables) for route in ("residuals", "sparse"))
    u, points = found.functions["u"], (truth["x"], truth["y"])
    assert (found.status, found.warnings) == ("converged", [])
    least = problems.rms(exact.functions["u"](*points), truth["u"])
    assert problems.rms(u(*points), truth["u"]) < 2 * least
    assert np.mean(np.abs(u(*points) - truth["u"]) < 1.96 * u.sd(*points)) > 0.95


def test_a_field_is_saved_and_exported_to_the_bit(tmp_path):
    solution = cgc.solve(cgc.parse(MAP), survey(layouts()["scattered"]))
    solution.save(tmp_path / "solution.cgc")
    solution.export(tmp_path / "laws.py")
    loaded, f = cgc.load_solution(tmp_path / "solution.cgc"), solution.functions["f"]
    new = np.random.default_rng(1).uniform(-0.2, 1.2, (2, 200))
    np.testing.assert_array_equal(loaded.functions["f"](*new), f(*new))
    np.testing.assert_array_equal(runpy.run_path(tmp_path / "laws.py")["f"](*new), f(*new))
    np.testing.assert_allclose(loaded.functions["f"].sd(*new), f.sd(*new), rtol=1e-5)
    assert np.isnan([f(np.nan, 0.5), f.sd(np.nan, 0.5)]).all()


@pytest.mark.parametrize("coupling", ["curl_free", "rotations(order=3)", "correlated(0.5)"])
def test_a_coupled_field_is_exported(coupling, tmp_path):
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 150))
    text = f"""
        unknown v(x, y)
        v: size = 2, coupling = {coupling}
        v: noise = 0.05, kernel = matern52(length=0.5, amplitude=1)
        option route = sparse
    """
    data = {"x": x, "y": y, "v_1": np.sin(3 * x), "v_2": np.sin(3 * y)}
    solution = cgc.solve(cgc.parse(text), data)
    solution.export(tmp_path / "laws.py")
    exported = runpy.run_path(tmp_path / "laws.py")["v"](y, 0.9 * x)
    assert solution.route == "sparse"
    np.testing.assert_allclose(exported, solution.functions["v"](y, 0.9 * x), atol=1e-9)


@pytest.mark.parametrize("route", ["residuals", "sparse"])
def test_a_prediction_inherits_the_uncertainty_of_a_field(route):
    rng = np.random.default_rng(0)
    points, others = rng.random((500, 2)), rng.random((800, 2))
    data, new = survey(points) | {"a": np.zeros(500)}, survey(others, 1) | {"a": np.ones(800)}
    new["z"][40:] = np.nan
    text = MAP.replace("z = f", "unknown c\nz = f + c*a").replace("sparse", route)
    found = cgc.solve(cgc.parse(text), data).predict(new, refit=["c"])
    # c is the mean of what the frozen field leaves of 40 cells, and takes on their errors.
    peer = GaussianProcessRegressor(Matern(0.2, nu=1.5), alpha=0.05**2, optimizer=None)
    errors = peer.fit(points, data["z"]).predict(others, return_cov=True)[1]
    of_c = errors[:40, :40].mean() + 0.05**2 / 40
    of_z = np.diag(errors) - 2 * errors[:40].mean(axis=0) + of_c
    assert found.constants["c"].sd == pytest.approx(np.sqrt(of_c), rel=0.05)
    assert problems.rms(found.tables["data"]["z_sd"] / np.sqrt(of_z), 1) < 0.05
