"""Fields with kernels are judged at fresh points, and across steps."""

import numpy as np
import pytest

import cgc


def solve(*lines, data=None):
    return cgc.solve(cgc.parse("\n".join(lines)), data)


def failed(solution):
    return [check["name"] for check in solution.summary()["checks"] if not check["passed"]]


def on_a_square(size, source, edge, points=200):
    box = f"box(x=[0, {size}], y=[0, {size}])"
    return solve(
        "unknown u(x, y)",
        "laplacian(u) = f",
        "u: kernel = gaussian",
        f"table inside on interior({box}, points={points}) with f = {source}",
        f"table edge on boundary({box}, points=60) with u = {edge}",
    )


@pytest.mark.parametrize("size, level", [(1, 1), (2e-3, 400)])
def test_a_smooth_field_passes_and_one_with_a_jump_is_doubted(size, level):
    smooth = on_a_square(size, 0, f"{level}*exp(x/{size})*sin(y/{size})")
    assert smooth.status == "converged" and not smooth.warnings
    broken = on_a_square(size, 0, f"{level}*heaviside(x - {0.37 * size})")
    first = broken.findings[0]
    assert broken.status == "doubtful" and failed(broken) == ["fresh points"]
    assert (
        first.element == "u" and first.table in ("inside", "edge") and "near x = " in first.message
    )


def test_a_source_between_the_points_is_not_called_converged():
    solution = on_a_square(1, "1e3*exp(-((x - 0.43)^2 + (y - 0.61)^2)/0.002)", 0, 100)
    assert solution.status == "doubtful"


def test_too_few_points_are_added_to_and_saved(tmp_path):
    solution = solve(
        "unknown u(x)",
        "d(u, x, x) = f",
        "u: kernel = gaussian(length=0.08, amplitude=1), noise = 0",
        "f: noise = 0",
        "table inside on interior(interval(x=[0, 1]), points=12) with f = -25*sin(5*x)",
        "table ends on boundary(interval(x=[0, 1])) with u = sin(5*x)",
    )
    x = np.linspace(0, 1, 50)
    assert solution.status == "converged" and solution.summary()["plan"]["stages"]["second opinion"]
    np.testing.assert_allclose(solution.functions["u"](x), np.sin(5 * x), atol=1e-3)
    solution.save(tmp_path / "solution.cgc")
    loaded = cgc.load_solution(tmp_path).functions["u"]
    np.testing.assert_allclose(loaded.sd(x), solution.functions["u"].sd(x), rtol=0.2, atol=1e-6)


def test_points_from_a_file_are_probed_between_them():
    rng, side = np.random.default_rng(0), np.linspace(0, 1, 15)
    inside = {"x": rng.random(150), "y": rng.random(150), "f": np.ones(150)}
    edge = {
        "x": np.r_[side, side, 0 * side, 0 * side + 1],
        "y": np.r_[0 * side, 0 * side + 1, side, side],
    }
    data = {"inside": inside, "edge": edge | {"u": np.zeros(60)}}
    text = "unknown u(x, y)\n-laplacian(u) = f\nu, f: noise = 1e-4\n"
    text += "u: kernel = gaussian(length={}, amplitude=1)"
    assert solve(text.format(0.4), data=data).status == "converged"
    assert failed(solve(text.format(0.03), data=data)) == ["fresh points"]


def rod(equation, coefficient):
    return solve(
        "unknown u(x, y)",
        "u: kernel = matern72",
        f"k = {coefficient}",
        f"{equation} = f",
        "table inside on interior(box(x=[0, 3], y=[0, 1]), points=150) with f = 0",
        "table edge on boundary(box(x=[0, 3], y=[0, 1]), points=60) with u = 5*x",
    )


@pytest.mark.parametrize(
    "coefficient", ["1 + 9*heaviside(x - 2)", "2 + sign(x - 2)", "1 + floor(x/2)"]
)
def test_a_flux_that_jumps_across_a_step_is_doubted(coefficient):
    solution = rod("div(k*grad(u))", coefficient)
    assert failed(solution) == ["jumps"] and "passes over a step near x = " in solution.warnings[0]


def test_a_step_that_no_flux_crosses_or_no_derivative_passes_is_sound():
    assert rod("div(k*grad(u))", "1 + 9*heaviside(y - 0.5)").status == "converged"
    assert rod("k*laplacian(u)", "1 + 9*heaviside(x - 2)").status == "converged"
