"""What cannot be known is said, on the element concerned."""

import json

import numpy as np
import pytest

import cgc

X = np.linspace(0, 5, 50)
NOISE = 0.05 * np.random.default_rng(0).standard_normal(50)


def solve(text, **columns):
    return cgc.solve(cgc.parse(text), columns)


def kinds(solution):
    return {(finding.kind, finding.element) for finding in solution.findings}


def test_redundant_and_idle_constants(tmp_path):
    solution = solve("unknown a, b, c, e\ny = a*b*x + c", x=X, y=2 * X + NOISE)
    assert kinds(solution) == {("combination", "a"), ("combination", "b"), ("undetermined", "e")}
    assert solution.constants["a"].value * solution.constants["b"].value == pytest.approx(
        2, abs=0.02
    )
    solution.write(tmp_path)
    written = json.loads((tmp_path / "summary.json").read_text("utf-8"))["constants"]
    assert written["a"]["sd"] is None
    assert written["c"]["sd"] < 0.05


def test_functions_that_only_add_up():
    solution = solve("unknown f(x), g(x)\ny = f + g", x=X, y=np.sin(X) + NOISE)
    assert kinds(solution) == {("combination", "f"), ("combination", "g")}


def test_an_outlying_cell_is_named():
    solution = solve("unknown f(x)\ny = f", x=X, y=np.sin(X) + NOISE + (np.arange(50) == 7))
    (finding,) = solution.findings
    assert (finding.kind, finding.element, finding.rows) == ("outlier", "y", (7,))
    assert "row 8" in finding.message


def test_a_missing_term_and_an_understated_noise_are_contradictions():
    assert kinds(solve("unknown a\ny = a*x", x=X, y=X**2 + NOISE)) == {("contradiction", "y")}
    understated = solve("unknown a\ny = a*x\ny: noise = 0.005", x=X, y=X + NOISE)
    assert ("contradiction", "y") in kinds(understated)


def test_exact_equations_that_cannot_hold_are_inconsistent():
    solution = solve("unknown a\ny = a*x\ny: noise = 0", x=X, y=X + NOISE * 10)
    assert solution.status == "inconsistent"


def test_running_out_of_iterations_is_said():
    diagram = cgc.load("circuit")
    options = diagram.options.model_copy(update={"max_iterations": 2})
    solution = cgc.solve(diagram.model_copy(update={"options": options}))
    assert solution.status == "not converged"
    assert kinds(solution) == {("not-converged", None)}


def test_a_free_variable_is_only_defined():
    y, z = 2 * X + NOISE, np.where(X < 4, 0.0, np.nan)
    y[X >= 4] += 100
    solution = solve("unknown a\ny = a*x + z", x=X, y=y, z=z)
    a = solution.constants["a"].value
    assert a == pytest.approx(X[X < 4] @ y[X < 4] / (X[X < 4] @ X[X < 4]))
    np.testing.assert_allclose(solution.tables["data"]["z"][X >= 4], (y - a * X)[X >= 4])


def test_an_unobserved_input_is_found_unless_it_is_ambiguous():
    rising = solve("unknown f(x)\ny = f", x=X, y=np.sqrt(1 + X))
    new = rising.predict({"y": [1.5, 2.0]}).tables["data"]
    np.testing.assert_allclose(new["x"], [1.25, 3], atol=1e-3)
    arch = solve("unknown f(x)\ny = f", x=X, y=X * (5 - X)).predict({"y": [4.0, 500.0]})
    assert np.isnan(arch.tables["data"]["x"]).all()
    assert {("ambiguous", "x"), ("no-solution", "x")} <= kinds(arch)


def test_extrapolation_is_said_and_widens_the_band():
    solution = solve("unknown f(x)\ny = f", x=X, y=np.sin(X) + NOISE)
    assert solution.predict({"x": [1.0, 4.0]}).findings == []
    far = solution.predict({"x": [2.0, 9.0]})
    assert kinds(far) == {("extrapolation", "f")}
    assert far.tables["data"]["y_sd"][1] > 10 * far.tables["data"]["y_sd"][0]


def test_a_formula_that_is_undefined_names_its_rows():
    with pytest.raises(cgc.InputError, match="row 1: the equation for y is undefined"):
        solve("unknown a\ny = a*log(x)", x=X, y=X)


@pytest.mark.parametrize(
    "name", ["regression", "circuit", "cycle", "lynx-hare", "runs", "double-well"]
)
def test_a_saved_solution_gives_the_same_tables_and_bands(name, tmp_path):
    solution = cgc.solve(name)
    solution.save(tmp_path / "solution.cgc")
    loaded = cgc.load_solution(tmp_path / "solution.cgc")
    assert loaded.status == "converged"
    for table, columns in solution.tables.items():
        for column, cells in columns.items():
            size = np.nanmax(np.abs(columns[column.removesuffix("_sd")]))
            tolerance = (
                {"rtol": 0.05, "atol": 1e-3 * size} if column.endswith("_sd") else {"atol": 1e-8}
            )
            np.testing.assert_allclose(loaded.tables[table][column], cells, **tolerance)


@pytest.mark.parametrize(
    ("equation", "element", "hint"),
    [("dy/dt = -k*y", "dy", r"d(x, t)"), ("d(y, x) = -k*y + c", "c", "`unknown c`")],
)
def test_a_name_that_is_neither_observed_nor_declared(equation, element, hint):
    findings = solve(f"unknown y(x), k\n{equation}", x=X, y=np.exp(-X)).findings
    assert any(
        f.kind == "undeclared" and f.element == element and hint in f.message for f in findings
    )


def test_runs_stacked_without_a_run_column():
    t = np.tile(X, 2)
    solution = solve("unknown y(t), k\nd(y, t) = -k*y", t=t, y=np.exp(-t) * np.repeat([1, 2], 50))
    assert ("runs", "t") in kinds(solution)


def test_errors_that_grow_with_the_value():
    solution = solve("unknown a, b\ny = a*exp(b*x)", x=X, y=np.exp(2 * X) * (1 + NOISE))
    assert any("noise = relative" in warning for warning in solution.warnings)


def test_rows_to_be_filled_beyond_the_measurements_are_extrapolation():
    solution = solve("unknown f(x)\ny = f", x=X, y=np.where(X < 3, np.sin(X) + NOISE, np.nan))
    assert ("extrapolation", "f") in kinds(solution)
    assert solution.functions["f"].bounds == ((0, X[X < 3].max()),)
