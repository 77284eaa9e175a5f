"""The factorisations against dense NumPy, and the evidence's gradient against differences."""

import numpy as np
import pytest
from scipy import sparse

import cgc
from cgc._engine.compile.dulmage_mendelsohn import partition
from cgc._engine.hyperparameters.evidence_gradient import evidence_slopes
from cgc._engine.linalg.banded_qr import BandedQR, band_order
from cgc._engine.linalg.least_squares import LeastSquares
from cgc._kernels.covariance import Covariance, Site
from cgc._kernels.kernel import build_kernel


@pytest.mark.parametrize(("size", "band", "width"), [(7, 1, 0), (90, 4, 3), (150, 45, 5)])
def test_banded_least_squares_equals_the_dense_answer(size, band, width):
    rng = np.random.default_rng(size)
    local = np.zeros((2 * size, size))
    for row, start in zip(local, rng.integers(0, size - band + 1, 2 * size), strict=True):
        row[start : start + band] = rng.standard_normal(band)
    local, dense = local[:, rng.permutation(size)], rng.standard_normal((2 * size, width))
    precision, offset = rng.uniform(0.1, 1, (2, width + size))
    residual, whole = rng.standard_normal((2 * size, 1)), np.hstack([dense, local])
    rows = sparse.csr_array(local)
    factor = BandedQR(rows, precision[width:], band_order(rows))
    problem = LeastSquares(dense, factor, precision[:width])
    inverse = np.linalg.inv(whole.T @ whole + np.diag(precision))
    expected = -inverse @ (whole.T @ residual[:, 0] + precision * offset)
    np.testing.assert_allclose(problem.solve(residual, offset)[0][:, 0], expected, atol=1e-10)
    np.testing.assert_allclose(problem.leverage(), np.diag(whole @ inverse @ whole.T), atol=1e-10)
    assert problem.log_determinant == pytest.approx(-np.linalg.slogdet(inverse)[1])
    asked = rng.standard_normal((4, width + size))
    root, own = problem.spread(asked[:, :width], sparse.csr_array(asked[:, width:]))
    np.testing.assert_allclose((root**2).sum(axis=1) + own, np.diag(asked @ inverse @ asked.T))


@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("gaussian", 4),
        ("matern92", 4),
        ("matern72", 3),
        ("matern52", 2),
        ("matern32", 1),
        ("periodic", 3),
        ("polynomial(degree=4)", 2),
        ("linear * gaussian + matern52", 2),
    ],
)
def test_kernel_derivatives_equal_differences_and_stay_positive(text, order):
    kernel = build_kernel(text, 2)
    covariance = Covariance(kernel, tuple(np.linspace(0.9, 1.6, len(kernel.parameters))))
    points = np.random.default_rng(0).uniform(-1, 1, (6, 2))
    right, step = [Site(points, ((order - 1, 1),))], np.array([1e-6, 0])
    above, below = (
        covariance.matrix([Site(points + s, ((order - 1, 0),))], right) for s in (step, -step)
    )
    exact = covariance.matrix([Site(points, ((order, 0),))], right)
    np.testing.assert_allclose(exact, (above - below) / 2e-6, atol=1e-4 * np.abs(exact).max())
    gram = covariance.matrix([Site(points, ((0, 0), (order, 0), (order - 1, 1)))])
    assert np.linalg.eigvalsh(gram).min() > -1e-10 * gram.max()


@pytest.mark.parametrize("route", ["weights", "residuals"])
def test_the_gradient_of_the_evidence_equals_differences(route):
    rng = np.random.default_rng(0)
    x = np.sort(rng.uniform(0, 4, 30))
    data = {"x": x, "y": np.sin(x) + 0.1 * rng.standard_normal(30), "z": np.sin(x) ** 2 + np.cos(x)}
    text = f"unknown f(x), g(f), c\ny = f\nz = g + c*d(f, x) ; slack = 0.1\noption route = {route}"
    estimate = cgc.solve(cgc.parse(text), data)._estimate
    hyperparameters = estimate.hyperparameters.with_values(
        {k: 1.3 * v for k, v in estimate.hyperparameters.values.items()}
    )
    objective = estimate.objective(precise=True)
    model, keys = (
        objective.linear_model(estimate.state, hyperparameters),
        list(hyperparameters.values),
    )

    def evidence(key, step):
        moved = hyperparameters.with_values({key: hyperparameters.values[key] * np.exp(step)})
        return objective.with_hyperparameters(model, moved).evidence

    differences = [(evidence(key, 1e-3) - evidence(key, -1e-3)) / 2e-3 for key in keys]
    np.testing.assert_allclose(evidence_slopes(model, keys).gradient, differences, atol=2e-3)


def test_partition_agrees_with_the_rank_of_a_random_matrix():
    rng = np.random.default_rng(0)
    for _ in range(200):
        pattern = rng.random(rng.integers(1, 7, 2)) < 0.3
        matrix = pattern * rng.standard_normal(pattern.shape)
        rank, (rows, columns) = np.linalg.matrix_rank(matrix), pattern.shape
        surplus, loose = partition(
            [np.flatnonzero(row).tolist() for row in pattern], range(columns)
        )
        assert surplus == {
            r
            for r in range(rows)
            if np.linalg.matrix_rank(matrix * (np.arange(rows) != r)[:, None]) == rank
        }
        assert loose == {
            c
            for c in range(columns)
            if np.linalg.matrix_rank(matrix * (np.arange(columns) != c)) == rank
        }
