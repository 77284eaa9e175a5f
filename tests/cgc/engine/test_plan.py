"""One budget for a whole solve, honest stops, and interfaces that a single file can extend."""

import numpy as np
import pytest
from scipy.optimize import minimize

import cgc
from cgc._engine.compile import problem
from cgc._engine.likelihoods.likelihood import Likelihood, WorkingResponse
from cgc._engine.optimise.levenberg_marquardt import LevenbergMarquardt
from cgc._engine.step.estimate import Stop
from cgc._engine.strategies import plan
from cgc._engine.strategies.stage import Progress, Strategy

X = np.linspace(0, 5, 60)


def limited(name, limit):
    diagram = cgc.load(name)
    options = diagram.options.model_copy(update={"max_iterations": limit})
    return diagram.model_copy(update={"options": options})


@pytest.mark.parametrize("limit", [1, 3, 7])
@pytest.mark.parametrize("name", ["decay", "lynx-hare", "cycle", "active-subspace", "tanks"])
def test_max_iterations_limits_all_the_work(name, limit, monkeypatch):
    taken, iterate = [], LevenbergMarquardt._iterate
    monkeypatch.setattr(LevenbergMarquardt, "_iterate", lambda *a: taken.append(1) or iterate(*a))
    *_, last = steps = list(cgc.iterate(limited(name, limit)))
    assert last.iteration == len(steps) - 1 == limit
    # A composition is seeded by a short regression before its first iteration.
    assert len(taken) <= limit + 8 * (name == "active-subspace")
    assert last.solution.status == "not converged"
    assert "max_iterations" in " ".join(last.solution.warnings)


def test_a_budget_that_ends_among_other_starts_keeps_the_answer():
    text = "unknown a, k\ny = a*exp(-k*x)\ny: noise = heavy_tails"
    data = {"x": X, "y": np.exp(-X) + 0.01 * np.random.default_rng(0).standard_normal(60)}
    whole = cgc.solve(cgc.parse(text), data)
    limit = whole.summary()["plan"]["stages"]["fit"] + 3
    short = cgc.solve(cgc.parse(f"{text}\noption max_iterations = {limit}"), data)
    assert short.status == "converged" and short.iterations < whole.iterations
    assert short.constants == whole.constants


def test_the_plan_names_its_traits_and_accounts_for_every_iteration():
    solution = cgc.solve("lynx-hare")
    found = solution.summary()["plan"]
    assert {"constants", "trajectories"} <= set(found["traits"]) and "composition" not in found[
        "traits"
    ]
    assert sum(found["stages"].values()) == solution.iterations


def test_finding_no_step_is_not_convergence():
    """The slope in a is 1, but the value falls as a rises, so every step is uphill."""
    text = "unknown a ~ 1\ny = (a - 2e-9*floor(1e9*a))*x\ny: noise = 0.1"
    solution = cgc.solve(cgc.parse(text), {"x": X, "y": -400 * X})
    assert solution._estimate.stop is Stop.NO_STEP and solution.status == "not converged"
    assert "no way to improve" in " ".join(solution.warnings)


def test_a_minimum_on_a_kink_is_convergence():
    y = -0.01 * X + 0.1 * np.random.default_rng(0).standard_normal(60)
    solution = cgc.solve(cgc.parse("unknown a, b\ny = abs(a)*x + b"), {"x": X, "y": y - 0.005 * X})
    assert abs(solution.constants["a"].value) < 1e-2
    assert solution._estimate.stop is Stop.CONVERGED


class Poisson(Likelihood):
    reweights = True

    def working_response(self, cells):
        return WorkingResponse(cells.stated.targets, np.maximum(cells.values, 1e-3))

    def loss(self, cells):
        return 2 * (cells.values - cells.stated.targets * np.log(cells.values))


def test_a_new_likelihood_is_one_class(monkeypatch):
    monkeypatch.setattr(problem, "likelihood_of", lambda *_: Poisson())
    counts = np.random.default_rng(0).poisson(30 * np.exp(-0.8 * X))
    text = "unknown a > 0, k\ny = a*exp(-k*x)\ny: noise = 1"
    found = cgc.solve(cgc.parse(text), {"x": X, "y": counts}).constants

    def deviance(p):
        return np.sum(np.exp(p[0] - p[1] * X) - counts * (p[0] - p[1] * X))

    wanted = minimize(deviance, [3, 1], tol=1e-10).x
    assert [np.log(found["a"].value), found["k"].value] == pytest.approx(wanted, rel=1e-5)


def test_a_new_strategy_is_one_entry_and_shares_the_budget(monkeypatch):
    def idle(search, best):
        while search.budget.left:
            search.budget.spend()
            yield Progress("idling", 0.0, best)
        return best

    strategy = Strategy("idle", lambda traits: traits.constants, idle)
    monkeypatch.setattr(plan, "FINISHES", [*plan.FINISHES, strategy])
    assert cgc.solve(limited("decay", 200)).iterations == 200
    assert "idle" not in cgc.solve("regression").summary()["plan"]["stages"]


@pytest.mark.parametrize(
    "text, y",
    [
        ("unknown a > 0, b > 0\ny = a*x/(b + x)", X**2),
        ("unknown a > 0, k\ny = 1/a + exp(k*x)", -np.exp(X)),
        ("unknown a, k\ny = a*log(k*x - 9)", 1e140 * X),
        ("unknown y(x), k > 0, f(y) > 0\nd(y, x) = f/k\noption max_iterations = 40", -X),
    ],
)
def test_no_numpy_warning_reaches_the_user(text, y, tmp_path):
    """The test run turns every RuntimeWarning into an error."""
    solution = cgc.solve(cgc.parse(text), {"x": X, "y": y})
    solution.write(tmp_path)
    solution.predict({"x": X / 2}).write(tmp_path)
    solution.evaluate({"x": 1e3 * X})
    for function in solution.functions.values():
        function.band(1e300 * X), function.bound(X), function.influence(X)
    assert solution.status != "converged" and solution.learned and solution.activation is not None
