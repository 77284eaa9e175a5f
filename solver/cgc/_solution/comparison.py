"""Rank fits of the same cells, and say whether their differences mean anything."""

import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cgc._atomic import FilePath
from cgc._engine.front import Scores, cell_scores, correlation_time, learned_settings
from cgc._errors import InputError
from cgc._solution.solution import Solution
from cgc._solution.storage import load_solution
from cgc._tables.table import Table
from cgc._words import listed

_LESS_SUPPORT, _NO_SUPPORT = 4.0, 10.0
"""Differences in AICc, after Burnham and Anderson (2002)."""
_LIKELY, _CLEAR = 1.0, 2.0
"""Differences in held-out loss, in their standard errors. They come from the cells' own scatter,
so they hold even if neither model is right, which the criterion takes for granted."""
_SAME_CELL = 1e-9


class _Fit(NamedTuple):
    name: str
    status: str
    scores: dict[str, Scores]
    parameters: float

    def all(self, field: str) -> np.ndarray:
        return np.concatenate([getattr(each, field) for each in self.scores.values()])

    @property
    def aicc(self) -> float:
        count, spare = self.parameters, len(self.all("cells")) - self.parameters - 1
        small_sample = 2 * count * (count + 1) / spare if spare > 0 else np.inf
        return float(self.all("losses").sum() + 2 * count + small_sample)


def compare(solutions: Mapping[str, Solution | FilePath] | Sequence[Solution | FilePath]) -> Table:
    """A row for each fit of the same cells, the best first.

    The columns `model`, `status` and `verdict` are in its `text`. `parameters` counts what the data
    determine. `aicc` is Akaike's corrected criterion, `delta` its excess over the best, and
    `weight` the share of the evidence. `held_out` is the RMS error of predicting each cell from the
    others; `held_out_loss` is −2 log of the density of those predictions, less that of the best,
    and `held_out_loss_sd` its standard error.
    """
    fits = [_fit(name, solution) for name, solution in _named(solutions).items()]
    fits = [fit._replace(scores=_matched(fit, fits[0])) for fit in fits]
    known = np.all([np.isfinite(fit.all("held_out_losses")) for fit in fits], axis=0)
    by_criterion = all(np.isfinite(fit.aicc) for fit in fits) or not known.any()

    def held_out(fit: _Fit) -> np.ndarray:
        return fit.all("held_out_losses")[known]

    fits.sort(
        key=lambda f: (f.status != "converged", f.aicc if by_criterion else held_out(f).sum())
    )
    aicc = np.array([fit.aicc for fit in fits])
    with np.errstate(invalid="ignore"):
        delta = aicc - aicc[0]
        weights = np.exp(-(aicc - aicc.min()) / 2)
    excess, errors = np.array([_total(held_out(fit) - held_out(fits[0])) for fit in fits]).T
    numbers = {
        "parameters": np.array([fit.parameters for fit in fits]),
        "aicc": aicc,
        "delta": delta,
        "weight": weights / weights.sum(),
        **_held_out_errors(fits),
        "held_out_loss": excess,
        "held_out_loss_sd": errors,
    }
    verdicts = map(_verdict, fits, delta if by_criterion else excess, excess, errors)
    text = {
        "model": tuple(fit.name for fit in fits),
        "status": tuple(fit.status for fit in fits),
        "verdict": ("best" if fits[0].status == "converged" else "unreliable", *list(verdicts)[1:]),
    }
    codes = {n: np.array([float([*dict.fromkeys(c)].index(w)) for w in c]) for n, c in text.items()}
    return Table({"model": codes["model"]} | numbers | codes, text=text)


def _named(
    solutions: Mapping[str, Solution | FilePath] | Sequence[Solution | FilePath],
) -> dict[str, Solution | FilePath]:
    if isinstance(solutions, Solution | str | os.PathLike) or not solutions:
        raise InputError("give a list of solutions, or a mapping from names to solutions")
    if isinstance(solutions, Mapping):
        return {str(name): solution for name, solution in solutions.items()}
    names = [s.diagram.title if isinstance(s, Solution) else str(s) for s in solutions]
    return {
        name if name and names.count(name) == 1 else f"{name} {k}".strip(): solution
        for k, (name, solution) in enumerate(zip(names, solutions, strict=True), 1)
    }


def _fit(name: str, given: Solution | FilePath) -> _Fit:
    solution = given if isinstance(given, Solution) else load_solution(given)
    if solution._trained is not None:
        raise InputError("this is a prediction, and only fits can be compared", name)
    if not (scores := cell_scores(solution._posterior)):
        raise InputError("it fits no measurement that has a noise, so it has no score", name)
    leverage = sum(each.leverages.sum() for each in scores.values())
    parameters = round(leverage + learned_settings(solution._posterior), 3)
    return _Fit(name, solution.status, scores, parameters)


def _matched(fit: _Fit, first: _Fit) -> dict[str, Scores]:
    """Its scores under the names of the first fit. Models may call a column as they like."""
    spare, matched = dict(fit.scores), {}
    for name, wanted in first.scores.items():
        for other in sorted(spare, key=lambda other: other != name):
            cells = spare[other].cells
            if len(cells) == len(wanted.cells) and np.allclose(cells, wanted.cells, _SAME_CELL, 0):
                matched[name] = spare.pop(other)
                break
    if spare or len(matched) < len(first.scores):
        own, theirs = (
            listed([f"{len(s.cells)} of {name}" for name, s in each.scores.items()])
            for each in (fit, first)
        )
        cause = (
            f"it does not fit the same cells as {first.name} ({own}, against {theirs}). Use the"
            " same tables, and noise = lognormal in place of a column of logarithms"
        )
        raise InputError(cause, fit.name)
    return matched


def _held_out_errors(fits: list[_Fit]) -> dict[str, np.ndarray]:
    """A column for each variable, named after it if there are several."""
    found = {}
    for name in fits[0].scores:
        errors = np.array([fit.scores[name].held_out_errors for fit in fits])
        errors = errors[:, np.isfinite(errors).all(axis=0)]
        rms = np.sqrt(np.mean(errors**2, axis=1)) if errors.size else np.full(len(fits), np.nan)
        found["held_out" if len(fits[0].scores) == 1 else f"held_out[{name}]"] = rms
    return found


def _total(differences: np.ndarray) -> tuple[float, float]:
    """Their sum and its standard error, which allows for neighbours that are alike."""
    if len(differences) < 2 or not np.ptp(differences):
        return float(differences.sum()), 0.0
    centred = differences - differences.mean()
    variance = len(centred) * centred.var(ddof=1) * correlation_time(centred)
    return float(differences.sum()), float(np.sqrt(variance))


def _verdict(fit: _Fit, delta: float, excess: float, error: float) -> str:
    if fit.status != "converged":
        return "unreliable"
    if delta > _NO_SUPPORT and excess > _CLEAR * error:
        return "clearly worse"
    return (
        "probably worse" if delta > _LESS_SUPPORT and excess > _LIKELY * error else "about as good"
    )
