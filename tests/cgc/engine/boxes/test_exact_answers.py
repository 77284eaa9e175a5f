"""Fields on a mesh of boxes, against closed forms and published values."""

from functools import cache

import numpy as np
import pytest
from field_problems import PROBLEMS

import cgc
from cgc._engine.strategies.fields import refinement

SLOW = {"charge near a cube", "cooling rod", "Fisher's wave", "boundary layer", "four holes"}
SQUARE = "box(x=[0, 1], y=[0, 1])"


def solve(*lines, data=None):
    return cgc.solve(cgc.parse("\n".join(lines)), data)


def on_square(equation, edge, *more):
    tables = f"table inside on {SQUARE}", f"table edge on boundary({SQUARE}) with {edge}"
    return solve("unknown u(x, y)", equation, *tables, *more)


@cache
def solved(name):
    return cgc.solve(PROBLEMS[name].model())


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name not in SLOW])
def test_the_error_is_within_the_tolerance_and_the_band(name):
    errors, deviations = PROBLEMS[name].errors(solved(name), 1000)
    assert solved(name).status == "converged" and not solved(name).warnings
    assert rms(errors) < 1e-3 and rms(errors) < 3 * rms(deviations) < 4e-3
    assert np.mean(np.abs(errors) <= 1.96 * deviations) >= 0.9


def test_a_finer_tolerance_is_met():
    corner = PROBLEMS["re-entrant corner"]
    assert rms(corner.errors(cgc.solve(corner.model(2e-5)))[0]) < 2e-5


def test_three_inputs():
    cube = "box(x=[0, 1], y=[0, 2], t=[0, 0.1])"
    u = solve(
        "unknown u(x, y, t)",
        "d(u, t) = laplacian(u)",
        f"table inside on {cube}",
        f"table known on boundary({cube}) with u = exp(-2*t)*sin(x)*cos(y)",
    ).functions["u"]
    assert u(0.6, 0.7, 0.1) == pytest.approx(np.exp(-0.2) * np.sin(0.6) * np.cos(0.7), abs=1e-4)


def test_a_long_unstable_record_is_marched_and_every_step_covers_it():
    steps = list(cgc.iterate(PROBLEMS["Nagumo's front"].model()))
    marching = [step for step in steps if step.stage == "marching"]
    assert marching
    assert all(np.isfinite(step.solution.functions["u"](50, 59)) for step in marching)


def test_a_coefficient_from_a_table(tmp_path):
    (tmp_path / "k.csv").write_text("x,k\n0,1\n0.5,2\n1,6\n")
    value = "if(x < 0.5, log(1 + 2*x)/2, log(2)/2 + log(4*x - 1)/8)"
    known = f'known k(x) = "{(tmp_path / "k.csv").as_posix()}"'
    u = on_square(f"{known}\ndiv(k*grad(u)) = 0", f"u = {value}").functions["u"]
    assert u(0.75, 0.5) == pytest.approx(np.log(2) * 5 / 8, abs=1e-4)


def test_a_free_level_is_set_to_zero_and_said_to_be():
    equations = "-laplacian(u) = 2*pi^2*cos(pi*x)*cos(pi*y)\ndot(grad(u), [nx, ny]) = flux"
    solution = on_square(equations, "flux = 0")
    assert solution.functions["u"](0.0, 0.0) == pytest.approx(1, abs=1e-3)
    assert [f.severity for f in solution.findings if "level of u" in f.message] == ["note"]


def test_fluxes_that_do_not_balance_are_doubtful(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_WORK", 2e9)
    solution = on_square("laplacian(u) = 1\ndot(grad(u), [nx, ny]) = flux", "flux = 0")
    assert solution.status == "doubtful" and "balance the sources" in solution.warnings[0]


def test_a_tolerance_beyond_the_budget_is_doubtful_near_the_corner(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_WORK", 2e9)
    solution = cgc.solve(PROBLEMS["re-entrant corner"].model(1e-7))
    assert solution.status == "doubtful" and "no time or memory" in solution.warnings[0]


@pytest.mark.parametrize("length", [1, 3e-3])
def test_a_resonance_is_doubtful_and_its_neighbourhood_is_not(length):
    def forced(share):
        return solve(
            "unknown u(x)",
            f"d(u, x, x) + ({share}*pi/{length})^2*u = 1\nu(0) = 0\nu({length}) = 0",
            f"table inside on interval(x=[0, {length}])",
        )

    assert forced(1).status == "doubtful" and "resonance" in forced(1).warnings[0]
    near, k = forced(0.999), 0.999 * np.pi / length
    assert near.status == "converged"
    true = (1 - 1 / np.cos(k * length / 2)) / k**2
    assert near.functions["u"](length / 2) == pytest.approx(true, rel=1e-4)


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("div((1 + heaviside(u - 0.5))*grad(u)) = 0", "place is itself unknown"),
        ("laplacian(u) = d(x*heaviside(x - 0.5), x)", "a step alone"),
        ("laplacian(u) = d(heaviside(x - 0.5), x)", "0 except at a step"),
    ],
)
def test_a_jump_that_cannot_be_honoured_is_refused(equation, cause):
    with pytest.raises(cgc.InputError, match=cause):
        on_square(equation, "u = x")


def test_tables_keep_their_rows_and_given_values():
    edge = solved("triangle").tables["edge"]
    assert len(edge["u"]) == 160 and len(solved("triangle").tables["inside"]["u"]) == 600
    np.testing.assert_allclose(edge["u"], np.exp(edge["x"]) * np.sin(edge["y"]), atol=1e-12)


def test_a_saved_field_predicts_and_is_empty_outside_its_domain(tmp_path):
    solution = solved("re-entrant corner")
    solution.save(tmp_path / "solution.cgc")
    points = {"x": np.array([-0.5, 0.3, 0.5]), "y": np.array([0.5, -0.01, 0.5])}
    (found,) = cgc.load_solution(tmp_path).predict({"points": points}).tables.values()
    u = solution.functions["u"]
    np.testing.assert_allclose(found["u"], u(*points.values()))
    np.testing.assert_allclose(found["u_sd"], u.sd(*points.values()), rtol=1e-6)
    assert np.isnan([found["u"][2], found["u_sd"][2]]).all()


def test_the_flow_sample_conserves_mass_and_has_an_eddy():
    u = cgc.solve("flow").functions["u"]
    nodes, weights = np.polynomial.legendre.leggauss(40)
    assert u(3.0, 1 + nodes) @ weights == pytest.approx(2 / 3, rel=1e-3)
    assert u(1.5, 0.2) < 0
