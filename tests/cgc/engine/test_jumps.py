"""States that jump, against closed forms and SciPy's integrator."""

import csv
import runpy
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cgc
from cgc._algebra.expression import number
from cgc._engine.checks import integration

NAN = np.nan
DECAY = "unknown x(t), k > 0\nd(x, t) = -k*x\njump x by amt\n"


def solve(text, **columns):
    return cgc.solve(cgc.parse(text), {"data": columns})


def decayed(t, doses, k=0.4, start=1.0):
    """Just before any dose at the same time."""
    t = np.asarray(t, float)
    later = (size * (t > at) * np.exp(-k * np.maximum(t - at, 0)) for at, size in doses.items())
    return start * np.exp(-k * t) + sum(later)


def column(t, doses):
    return np.array([doses.get(time, NAN) for time in t])


def first(t, value):
    return np.where(t == t[0], value, NAN)


T, DOSES = np.arange(21) / 2, {0.0: 2.0, 3.0: 5.0, 6.5: -1.0, 10.0: 4.0}


@pytest.fixture(scope="module")
def fitted():
    noise = 1e-3 * np.random.default_rng(0).standard_normal(len(T))
    return solve(DECAY, t=T, amt=column(T, DOSES), x=decayed(T, DOSES) + noise)


@pytest.mark.parametrize(
    ("origin", "second", "unit"), [(0, 1, 1), (0, 1e-6, 1e9), (-5e5, 1e5, 1e-9), (1.7e9, 60, 1)]
)
def test_doses_in_any_units_are_seen_just_after_their_rows(origin, second, unit):
    x = decayed(T, DOSES) + 1e-3 * np.random.default_rng(0).standard_normal(len(T))
    solution = solve(DECAY, t=origin + second * T, amt=unit * column(T, DOSES), x=unit * x)
    assert solution.status == "converged" and not solution.warnings
    assert solution.constants["k"].value * second == pytest.approx(0.4, rel=2e-3)
    assert solution.tables["data"]["x"] / unit == pytest.approx(decayed(T, DOSES), abs=4e-3)
    (check,) = [c for c in solution.summary()["checks"] if c["name"] == "integration"]
    assert check["passed"]


def test_the_jumps_of_a_run_are_listed_with_their_cells_put_in(fitted):
    listed = [(j.time, j.state, j.amount) for j in fitted._estimate.compiled.jumps["t", 0]]
    assert listed == [(at, ("x", 0), number(size)) for at, size in DOSES.items() if at < 10]


def test_each_run_has_its_own_doses_and_an_unknown_share_of_them_arrives():
    plans = [{0.0: 2.0, 4.0: 3.0}, {}, {2.5: 6.0}]
    x = np.concatenate([decayed(T, {at: 0.7 * d for at, d in p.items()}) for p in plans])
    solution = solve(
        "unknown x(t), k > 0, F > 0\nd(x, t) = -k*x\njump x by F*amt",
        run=np.repeat([1, 2, 3], len(T)),
        t=np.tile(T, 3),
        amt=np.concatenate([column(T, plan) for plan in plans]),
        x=x + 1e-3 * np.random.default_rng(1).standard_normal(len(x)),
    )
    assert solution.status == "converged"
    assert solution.constants["F"].value == pytest.approx(0.7, rel=2e-3)


def piecewise(rates, start, t, jumps):
    """`jumps` maps each time to a function from the state before to that after."""
    y, found, ends = np.array(start, float), [np.array(start, float)], np.union1d(t, [*jumps])
    for a, b in pairwise(ends):
        y = jumps[a](y) if a in jumps else y
        y = solve_ivp(rates, (a, b), y, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
        found += [y] * int(b in t)
    return np.array(found).T


@pytest.mark.parametrize(
    ("line", "at", "after"),
    [
        ("jump v by -2*v at t = 3.14", 3.14, lambda y: y * [1, -1]),
        ("jump d(x, t) by 1 at t = 0", 0.0, lambda y: y + np.array([0, 1])),
        ("jump x by x^2 at t = 3", 3.0, lambda y: y + np.array([y[0] ** 2, 0])),
        ("jump x by 1 at t = 3.0000001", 3.0000001, lambda y: y + np.array([1, 0])),
        ("jump x by 1 at t = 0.00001", 0.00001, lambda y: y + np.array([1, 0])),
        ("jump x by 1 at t = 4\njump v by x at t = 4", 4.0, lambda y: y + np.array([1, y[0]])),
    ],
)
def test_a_second_order_state_keeps_what_does_not_jump(line, at, after):
    text = f"unknown x(t)\nd(x, t, t) = -sin(x) - 0.1*v\nv = d(x, t)\n{line}"
    solution = solve(text, t=T, x=first(T, 1.0), v=first(T, 0.0))
    truth = piecewise(lambda _, y: [y[1], -np.sin(y[0]) - 0.1 * y[1]], [1, 0], T, {at: after})
    assert solution.status == "converged"
    table = solution.tables["data"]
    assert np.array([table["x"], table["v"]]) == pytest.approx(truth, abs=1e-4)


def test_a_positive_state_and_its_rate_are_from_before_the_jump():
    text = "unknown x(t) > 0\nd(x, t) == -0.4*x\nrate := d(x, t)\njump x by amt"
    doses = {0.0: 2.0, 3.0: 5.0}
    table = solve(text, t=T, amt=column(T, doses), x=first(T, 1.0)).tables["data"]
    assert table["x"] == pytest.approx(decayed(T, doses), rel=1e-4)
    assert table["rate"] == pytest.approx(-0.4 * decayed(T, doses), rel=1e-2)


def test_a_long_record_is_marched_through_hundreds_of_doses():
    t = np.arange(600.0)
    doses = {at: 1 + at % 7 for at in t[::2]}
    text = "unknown x(t)\nd(x, t) = -3*x/(1 + x)\njump x by amt"
    solution = solve(text, t=t, amt=column(t, doses), x=first(t, 0.0))
    jumps = {at: lambda y, size=size: y + size for at, size in doses.items()}
    (truth,) = piecewise(lambda _, y: -3 * y / (1 + y), [0], t, jumps)
    assert solution.status == "converged"
    assert solution.tables["data"]["x"] == pytest.approx(truth, abs=5e-3)


def test_rows_at_one_time_add_up():
    t = np.array([0, 1, 1, 2, 3.0])
    text = "unknown x(t)\nd(x, t) = -0.4*x\njump x by amt"
    solution = solve(text, t=t, amt=[0, 1, 2, 0, 0], x=first(t, 1.0))
    assert solution.tables["data"]["x"] == pytest.approx(decayed(t, {1: 3}), abs=1e-5)


def test_the_integration_check_sees_a_jump_of_the_wrong_size(fitted):
    other = solve(
        DECAY + "x: noise = 0.001", t=T, amt=2 * column(T, DOSES), x=2 * decayed(T, DOSES)
    )
    for estimate, right in [(fitted._estimate, True), (other._estimate, False)]:
        mixed = replace(fitted._estimate, state=estimate.state)
        found = integration._compare(integration._System(mixed, mixed.compiled.dynamics[0], 0), 0)
        assert (found.errors.max() < 1e-3) if right else (found.errors.max() > 0.2)


def test_jumps_survive_saving_and_exports(fitted, tmp_path):
    fitted.save(tmp_path / "solution.cgc")
    loaded = cgc.load_solution(tmp_path / "solution.cgc")
    t = np.array([0, 1e-9, 1, 3, 3 + 1e-9, 6.5, 6.5 + 1e-9, 10])
    assert loaded.functions["x"](t) == pytest.approx(decayed(t, DOSES), abs=4e-3)
    assert loaded.functions["x"].sd(t) == pytest.approx(fitted.functions["x"].sd(t), rel=1e-2)
    loaded.export(tmp_path / "model.py")
    exported = runpy.run_path(str(tmp_path / "model.py"))["x"]
    assert exported(t) == pytest.approx(fitted.functions["x"](t))
    loaded.export(tmp_path / "lookup.csv")
    rows = list(csv.DictReader((tmp_path / "lookup.csv").read_text().splitlines()))
    times, values = ([float(row[name]) for row in rows] for name in ("t", "value"))
    assert np.interp(t, times, values) == pytest.approx(decayed(t, DOSES), abs=4e-3)


def test_a_forecast_applies_old_and_new_doses_once_each(fitted):
    t = np.arange(31) / 2
    doses = DOSES | {12.0: 3.0}
    table = fitted.predict({"t": t, "amt": column(t, doses)}).tables["data"]
    assert table["x"] == pytest.approx(decayed(t, doses), abs=5e-3)
    for later in ([1.0, 3.2], [11.0, 12.0]):
        table = fitted.predict({"t": later}).tables["data"]
        assert table["x"] == pytest.approx(decayed(later, DOSES), abs=5e-3)
    with pytest.raises(cgc.InputError, match=r"no such jump at t = 1, .* simulate"):
        fitted.predict({"t": [1.0, 2.0], "amt": [1.0, 0.0]})


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("jump x amt", "line 3, column 8: expected 'by'"),
        ("jump x by 1 at 3", "line 3.*'at t = 3'"),
        ("jump x by 1 at s = 3", "line 3.*varies with t, not with s"),
        ("jump x by 1 at t = k", "line 3.*is a number"),
        ("jump k by amt", "line 3.*only a state"),
        ("jump y by amt", "jump y by amt: only a state can jump"),
        ("y = 2*x\njump y by amt", "jump y by amt: only a state or its derivative"),
        ("jump d(x, t) by amt", "fix this at every moment"),
        ("jump x by 2", "jump x by 2: nothing says when"),
        ("jump x by dose", "no table has a column dose"),
        ("jump x by amt\namt: noise = 0.1", "amt can have no noise"),
        ("jump x by amt\nx: kernel = gaussian()", "x has a kernel"),
        ("random w\njump x by amt + w", "the random w"),
        ("jump x by log(amt)", "undefined in row 14 of data"),
        ("jump x by [amt, 1]", "2 components"),
    ],
)
def test_a_bad_jump_names_place_and_cause(lines, cause):
    with pytest.raises(cgc.InputError, match=cause):
        text = f"unknown x(t), k\nd(x, t) = -k*x\n{lines}"
        solve(text, t=T, amt=column(T, DOSES), x=decayed(T, DOSES))


@pytest.mark.parametrize(
    "line",
    [
        "jump x by amt",
        "jump x by k*amt/weight + 1",
        "jump x by 2 at t = -1.5",
        "jump d(x, t) by -2*d(x, t) at t = 3",
        "jump x by -2*x at t = 3\njump x by by at t = 4",
        "jump x by f(x) at t = 1",
    ],
)
def test_a_jump_converts_both_ways(line, tmp_path):
    diagram = cgc.parse(f"unknown x(t), k\nunknown function f\nd(x, t, t) = -k*f(x)\n{line}")
    assert not [finding for finding in cgc.check(diagram) if finding.kind != "no-table"]
    text = cgc.equations(diagram)
    assert line in text and "variable" not in text
    assert cgc.equations(cgc.parse(text)) == text
    cgc.save(diagram, tmp_path / "model.cgc")
    assert cgc.load(tmp_path / "model.cgc") == diagram


def test_no_word_is_reserved():
    text = "unknown jump(t), at\nd(jump, t) = -at*jump\nby = 2*jump\njump jump by at at t = 1\n"
    assert "jump jump by at at t = 1" in cgc.equations(cgc.parse(text + "jump: noise = 1"))
    assert "jump = 2*x" in cgc.equations(cgc.parse("jump = 2*x"))


def test_a_condition_holds_just_before_a_jump_ahead_of_the_first_row():
    text = "unknown x(t), k > 0\nd(x, t) = -k*x\nx(0) = 1\njump x by 2 at t = 0"
    x = decayed(T[2:], {0: 2}) + 1e-3 * np.random.default_rng(0).standard_normal(len(T) - 2)
    solution = solve(text, t=T[2:], x=x)
    assert solution.status == "converged"
    assert solution.constants["k"].value == pytest.approx(0.4, rel=2e-3)
    simulated = solution.simulate({"t": T}, start="x = 5").tables["data"]["x"]
    assert simulated == pytest.approx(decayed(T, {0: 2}, start=5), abs=5e-3)
