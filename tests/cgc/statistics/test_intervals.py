"""Intervals, priors, bands and R², against closed forms and profiles by brute force."""

import numpy as np
import pytest
import statsmodels.api as sm
from experiments import EXPERIMENTS
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

import cgc

X = np.linspace(0, 10, 12)
Y = 1 + 2 * X + np.random.default_rng(0).normal(size=12)
LINE = "unknown a, b\ny = a + b*x\n"


def solve(text, **columns):
    return cgc.solve(cgc.parse(text), columns or {"x": X, "y": Y})


def test_a_line_has_the_classical_intervals_bands_and_fit():
    solution, peer = solve(LINE), sm.OLS(Y, sm.add_constant(X)).fit()
    assert_allclose([solution.intervals[name] for name in "ab"], peer.conf_int(), 1e-3)
    assert_allclose([*solution.fit["y"].values()], [peer.rsquared, np.sqrt(peer.ssr / 12), 12])
    bands = solution.evaluate({"x": [3.0, 14.0]}, bands=True)
    ends = [bands[f"y_{end}"] for end in ("low", "high", "new_low", "new_high")]
    wanted = peer.get_prediction([[1, 3], [1, 14]]).summary_frame().iloc[:, 2:]
    assert_allclose(np.transpose(ends), wanted, 1e-4)
    assert solution.summary()["constants"]["b"]["low"] == solution.intervals["b"][0]


def test_a_skewed_interval_is_that_of_the_profile():
    text, _, draw = EXPERIMENTS["saturation, 12 rows"]
    s, v = draw(np.random.default_rng(0)).values()
    solution = solve(text, s=1e-6 * s, v=1e4 * v)

    def squares(k):
        return np.linalg.lstsq((s / (k + s))[:, None], v)[1][0]

    best = minimize_scalar(squares, bounds=(1, 50))
    limit = best.fun * (1 + stats.t.ppf(0.975, 10) ** 2 / 10)
    ends = [brentq(lambda k: squares(k) - limit, best.x, far) for far in (0.1, 1e3)]
    assert_allclose(solution.intervals["K"], 1e-6 * np.array(ends), 3e-3)
    profile = solution.profile("K")
    rises = 10 * (np.array([squares(1e6 * k) for k in profile["value"]]) / best.fun - 1)
    assert_allclose(profile["deviance"], rises, atol=0.03)


def test_a_rate_of_few_counts_has_the_likelihood_ratio_interval():
    solution = solve("unknown rate > 0\nn = rate\nn: noise = counts", n=[0.0, 2, 0, 1])

    def excess(rate):
        return 2 * (4 * rate - 3 - 3 * np.log(rate / 0.75)) - stats.chi2.ppf(0.95, 1)

    assert_allclose(
        solution.intervals["rate"], [brentq(excess, 0.75, far) for far in (0.01, 9)], 5e-3
    )


def test_a_curve_that_never_saturates_has_open_intervals():
    solution = solve("unknown V > 0, K > 0\ny = V*x/(K + x)", x=X, y=Y - 1 - 0.01 * X**2)
    low, high = solution.intervals["K"]
    assert 10 < low < solution.constants["K"].value and high == np.inf
    assert solution.summary()["constants"]["K"]["high"] is None


@pytest.mark.parametrize(("bound", "side"), [("b >= 2", 0), ("2*b <= 4", 1)])
def test_an_interval_ends_at_a_bound(bound, side):
    solution = solve(LINE + bound)
    assert solution.intervals["b"][side] == 2
    assert solution.intervals["b"][0] <= solution.constants["b"].value <= solution.intervals["b"][1]


def test_a_normal_prior_is_one_more_measurement():
    solution = solve(LINE + "y: noise = 1\nb: prior = normal(2.1, 0.05)")
    peer = sm.WLS([*Y, 2.1], [*sm.add_constant(X), [0, 1]], [1] * 12 + [400]).fit()
    wanted = np.c_[peer.params, np.sqrt(np.diag(peer.normalized_cov_params))]
    assert_allclose([solution.constants[name] for name in "ab"], wanted, 1e-5)
    assert not solution.findings


def test_a_lognormal_prior_alone_gives_its_own_interval():
    solution = solve("unknown a, b, c\ny = c + a*b*x\nb: prior = lognormal(3e-5, 0.4)")
    assert_allclose(solution.intervals["b"], stats.lognorm(0.4, scale=3e-5).interval(0.95), 5e-3)


def test_a_prior_that_the_data_contradict_is_reported():
    (finding,) = solve(LINE + "y: noise = 1\nb: prior = normal(1.3, 0.1)").findings
    assert (finding.kind, finding.element) == ("contradiction", "b")
    assert "the prior of b" in finding.message
