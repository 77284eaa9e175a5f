import numpy as np
import pytest

import cgc
from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.evidence_gradient import evidence_slopes
from cgc._engine.step import composition_objective
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.solvers import block_cg
from cgc._engine.step.solvers.block_cg import BlockCGSolver

MODEL = """
unknown function g
unknown f(z), c
z = g(x) ; slack = 0.05
y = f + c*t
x: size = 3
f: size = 4
"""


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x, t = rng.uniform(-1, 1, (3, 80)), rng.uniform(-1, 1, 80)
    y = np.sin(np.outer([0.5, 1, 1.5, 2], x.sum(axis=0)) + np.c_[[0, 1, 2, 3]]) + 0.1 * t
    y += 0.03 * rng.standard_normal(y.shape)
    columns = {f"x_{k}": c for k, c in enumerate(x, 1)} | {f"y_{k}": c for k, c in enumerate(y, 1)}
    return columns | {"t": t}


@pytest.fixture(scope="module")
def exact(data):
    return cgc.solve(cgc.parse(MODEL), data)


def in_blocks(model, hyperparameters=None):
    hyperparameters = hyperparameters or model.hyperparameters
    return LinearModel(model.layout, model.noise_weights, hyperparameters, BlockCGSolver)


def test_conjugate_gradients_take_the_exact_step(exact):
    model = exact._posterior.model
    residuals = model.residuals + np.sqrt(model.variances) * np.random.default_rng(1).normal(
        size=len(model.residuals)
    )
    wanted, found = model.propose(residuals), in_blocks(model).propose(residuals)
    assert found.loss == pytest.approx(
        wanted.loss, abs=0.02 * (model.loss(model.start, residuals) - wanted.loss)
    )
    assert found.loss >= wanted.loss - 1e-6


def test_many_columns_are_solved_together():
    rng = np.random.default_rng(0)
    root, right = rng.standard_normal((40, 12)), rng.standard_normal((12, 3))
    right = np.c_[right, right[:, 0], np.zeros(12)]
    found = block_cg._conjugate_gradients(lambda v: root.T @ (root @ v), np.copy, right)
    assert found == pytest.approx(np.linalg.solve(root.T @ root, right), abs=1e-3)


def test_leverages_are_the_slopes_of_the_blocks_own_determinant(exact):
    model, key = in_blocks(exact._posterior.model), HyperparameterId("noise", "y_2", "data")
    alpha, rows = model.proposal.multipliers, model.noise_weights.rows[key]
    misfit = alpha[rows] ** 2 @ model.variances[rows]

    def determinant(step):
        hyperparameters = model.hyperparameters.with_values(
            {key: model.hyperparameters.values[key] * np.exp(step)}
        )
        return in_blocks(model, hyperparameters).log_determinant

    wanted = (determinant(1e-4) - determinant(-1e-4)) / 4e-4
    assert evidence_slopes(model, [key]).gradient[0] + misfit == pytest.approx(wanted, rel=1e-3)


def test_a_solve_by_blocks_agrees_with_the_exact_one(exact, data, monkeypatch):
    monkeypatch.setattr(composition_objective, "DENSE_WORK", 1.0)
    solution = cgc.solve(cgc.parse(MODEL), data)
    assert solution.status == "converged"
    assert isinstance(solution._posterior.model.solver, BlockCGSolver)
    assert solution.constants["c"].value == pytest.approx(0.1, abs=0.01)
    assert solution.constants["c"].sd == pytest.approx(exact.constants["c"].sd, rel=0.3)
    new = {name: column[:30] for name, column in data.items() if name != "y_4"}
    for found, wanted in (
        (solution.tables["data"], exact.tables["data"]),
        (solution.predict(new).tables["data"], exact.predict(new).tables["data"]),
    ):
        assert np.std(found["y_4"] - wanted["y_4"]) < 0.5 * np.median(wanted["y_4_sd"])
        assert np.median(found["y_4_sd"] / wanted["y_4_sd"]) == pytest.approx(1, abs=0.3)
