"""Rankings of fits, against statsmodels' criteria and against leaving each cell out."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import cgc
from cgc._cli import main

X = np.linspace(0, 4, 30)
Y = 1 + X + 0.4 * X**2 + 0.3 * np.random.default_rng(0).normal(size=30)
POLYNOMIALS = {
    "line": "unknown a, b\ny = a + b*x",
    "parabola": "unknown a, b, c\ny = a + b*x + c*x^2",
    "cubic": "unknown a, b, c, e\ny = a + b*x + c*x^2 + e*x^3",
}


def solve(text, **columns):
    return cgc.solve(cgc.parse(text), columns or {"x": X, "y": Y})


def aicc(log_likelihood, parameters, cells):
    return -2 * log_likelihood + 2 * parameters * cells / (cells - parameters - 1)


@pytest.fixture(scope="module")
def fits():
    return {name: solve(text) for name, text in POLYNOMIALS.items()}


def test_polynomials_are_scored_as_by_least_squares(fits):
    ranking = cgc.compare(fits)
    assert ranking.text["model"] == ("parabola", "cubic", "line")
    assert ranking.text["verdict"] == ("best", "about as good", "clearly worse")
    for row, terms in enumerate([3, 4, 2]):
        peer = sm.OLS(Y, np.vander(X, terms)).fit()
        assert ranking["parameters"][row] == pytest.approx(terms + 1, abs=0.01)
        assert ranking["aicc"][row] == pytest.approx(aicc(peer.llf, terms + 1, 30), abs=0.02)
        press = peer.get_influence().resid_press
        assert ranking["held_out"][row] == pytest.approx(np.sqrt(np.mean(press**2)), 1e-3)
    assert_allclose(ranking["delta"], ranking["aicc"] - ranking["aicc"][0])
    assert_allclose(ranking["weight"] / ranking["weight"][0], np.exp(-ranking["delta"] / 2))


def test_an_unknown_function_counts_as_much_as_the_data_determine(fits):
    ranking = cgc.compare({"line": fits["line"], "free": solve("unknown f(x)\ny = f")})
    assert ranking.text["model"][0] == "free"
    assert 4 < ranking["parameters"][0] < 9


def test_counts_are_scored_by_their_own_likelihood():
    counts = np.random.default_rng(1).poisson(np.exp(2.5 - 0.6 * X)).astype(float)
    ranking = cgc.compare(
        [solve("unknown a, b\nn = exp(a + b*x)\nn: noise = counts", x=X, n=counts)]
    )
    peer = sm.GLM(counts, np.vander(X, 2), sm.families.Poisson()).fit()
    assert ranking["aicc"][0] == pytest.approx(aicc(peer.llf, 2, 30), abs=0.01)


def test_laws_of_noise_are_compared_on_the_cells_own_scale():
    y = np.exp(3 - 1.5 * X + 0.2 * np.random.default_rng(2).normal(size=30))
    model = "unknown A > 0, k\ny = A*exp(-k*x)\ny: noise = "
    ranking = cgc.compare({n: solve(model + n, x=X, y=y) for n in ("learn", "lognormal")})
    assert ranking.text["model"] == ("lognormal", "learn")
    assert ranking.text["verdict"][1] == "clearly worse"
    log_likelihood = sm.OLS(np.log(y), np.vander(X, 2)).fit().llf - np.log(y).sum()
    assert ranking["aicc"][0] == pytest.approx(aicc(log_likelihood, 3, 30), abs=0.02)


def test_models_may_name_a_column_as_they_like(fits):
    renamed = solve("unknown a, b\nheight = a + b*time", time=X, height=Y)
    assert_allclose(cgc.compare([fits["line"], renamed])["delta"], 0, atol=1e-6)


@pytest.mark.parametrize("columns", [{"x": X, "y": np.log(Y)}, {"x": X[1:], "y": Y[1:]}])
def test_fits_of_other_cells_are_refused(fits, columns):
    with pytest.raises(cgc.InputError, match="other: it does not fit the same cells as line"):
        cgc.compare({"line": fits["line"], "other": solve(POLYNOMIALS["line"], **columns)})


def test_a_prediction_is_refused(fits):
    with pytest.raises(cgc.InputError, match="only fits can be compared"):
        cgc.compare([fits["line"], fits["line"].predict({"x": X})])


def test_the_command_ranks_saved_solutions(fits, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, solution in fits.items():
        solution.write(name)
    assert main(["compare", "line", "cubic", "parabola/solution.cgc", "--out", "ranking.csv"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[:4]] == [
        "model",
        "parabola/solution.cgc",
        "cubic",
        "line",
    ]
    written = cgc.read_table("ranking.csv")
    assert written.text["verdict"] == cgc.compare(fits).text["verdict"]
    assert_allclose(written["aicc"], cgc.compare(fits)["aicc"], atol=1e-6)
    assert main(["compare", "line", "missing"]) == 2
