"""Likelihoods and mixed models beside statsmodels, and a large population of trajectories."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from experiments import DOSING, EXPERIMENTS, dosed_population
from harness import alone, table, timed
from numpy.random import Generator
from scipy.special import expit

import cgc

SEEDS, SUBJECTS = 10, 200


class Pair(NamedTuple):
    """One model in both programs. The peer gives its values and their standard errors, and then
    any spreads."""

    text: str
    names: list[str]
    draw: Callable[[Generator], dict[str, Any]]
    peer: Callable[[pd.DataFrame], tuple[np.ndarray, np.ndarray, list[float]]]


def _trials(rng: Generator) -> dict[str, Any]:
    x, z, n = rng.uniform(0, 50, 80), rng.normal(0, 1e-3, 80), rng.integers(1, 20, 80)
    rate = 0.05 * x + 400 * z - 1
    outcomes = {"count": rng.poisson(np.exp(rate)), "hits": rng.binomial(n, expit(rate))}
    return {"x": x, "z": z, "n": n, "hit": 1.0 * (rng.random(80) < expit(rate))} | outcomes


def _glm(column: str, family: Any) -> Callable[[pd.DataFrame], Any]:
    def fit(rows: pd.DataFrame) -> Any:
        cells = np.c_[rows.hits, rows.n - rows.hits] if column == "hits" else rows[column]
        result = sm.GLM(cells, sm.add_constant(rows[["x", "z"]]), family).fit(tol=1e-12)
        return result.params.to_numpy(), result.bse.to_numpy(), []

    return fit


def _mixed(slopes: bool) -> Callable[[pd.DataFrame], Any]:
    def fit(rows: pd.DataFrame) -> Any:
        parts = {"a": "1", "b": "0 + day"} if slopes else {"a": "1"}
        model = sm.MixedLM.from_formula("y ~ day", rows, groups="subject", vc_formula=parts)
        with warnings.catch_warnings(action="ignore"):
            result = model.fit(reml=True, method="powell", xtol=1e-8, ftol=1e-12)
        return result.fe_params.to_numpy(), result.bse_fe.to_numpy(), list(np.sqrt(result.vcomp))

    return fit


_RATE, _LINES = "a + b*x + c*z", EXPERIMENTS["population of lines"]
PAIRS = {
    "Poisson regression": Pair(
        f"unknown a, b, c\ncount = exp({_RATE})\ncount: noise = counts",
        ["a", "b", "c"],
        _trials,
        _glm("count", sm.families.Poisson()),
    ),
    "logistic regression": Pair(
        f"unknown a, b, c\nhit = 1/(1 + exp(-({_RATE})))\nhit: noise = yes_no",
        ["a", "b", "c"],
        _trials,
        _glm("hit", sm.families.Binomial()),
    ),
    "binomial regression": Pair(
        f"unknown a, b, c\nhits = n/(1 + exp(-({_RATE})))\nhits: noise = binomial(n)",
        ["a", "b", "c"],
        _trials,
        _glm("hits", sm.families.Binomial()),
    ),
    "random intercepts": Pair(
        "unknown a per subject, b\na: spread = learn\ny = a + b*day",
        ["a", "b", "a.spread"],
        _LINES.draw,
        _mixed(slopes=False),
    ),
    "random intercepts and slopes": Pair(
        _LINES.text, ["a", "b", "a.spread", "b.spread"], _LINES.draw, _mixed(slopes=True)
    ),
}


def differences(pair: Pair, seed: int) -> tuple[float, float]:
    """The largest of the values, in standard errors, and of the errors, as a share."""
    rows = pd.DataFrame(pair.draw(np.random.default_rng(seed)))
    constants = cgc.solve(cgc.parse(pair.text), rows).constants
    own, own_sds = np.transpose([constants[name] for name in pair.names])
    values, sds, spreads = pair.peer(rows)
    apart = np.abs(own - [*values, *spreads]) / own_sds
    return apart.max(), np.abs(own_sds[: len(sds)] / sds - 1).max()


def agreement() -> Iterator[list[object]]:
    for name, pair in PAIRS.items():
        values, errors = np.max([differences(pair, seed) for seed in range(SEEDS)], axis=0)
        yield [name, f"{values:.1g} standard errors", f"{100 * errors:.1g} %"]


def population() -> list[object]:
    columns, rates = dosed_population(SUBJECTS)
    solution = cgc.solve(cgc.parse(DOSING), columns)
    _, reporting = timed(lambda: (solution.summary(), solution.tables))
    truth = {"ka": 1.5, "ka.spread": 0.5, "ke": 0.1, "ke.spread": 0.25, "V": 30}
    found = [f"{n} {solution.constants[n].value:.3g} ({v:g})" for n, v in truth.items()]
    labels = dict.fromkeys(columns["subject"])
    inside = [
        low <= rate <= high
        for name, own in rates.items()
        for label, rate in zip(labels, own, strict=True)
        for low, high in [solution.intervals[f"{name}[{label}]"]]
    ]
    times = f"{solution.seconds:.0f} s", f"{reporting:.0f} s"
    return [solution.status, ", ".join(found), f"{100 * np.mean(inside):.0f} %", *times]


if __name__ == "__main__":
    header = ["model", "values differ by", "standard errors differ by"]
    table(f"Beside statsmodels: the worst of {SEEDS} seeds", header, agreement())
    header = ["status", "constants (truth)", "subjects' rates covered", "time", "results", "memory"]
    row, memory = alone(population)
    table(f"{SUBJECTS} subjects of a two-state dosing model", header, [[*row, f"{memory:.0f} MB"]])
