"""Whether the fit explains most of what a regression that knows no model explains.

The errors of each measured variable are regressed on the given inputs. What that explains, the fit
has missed. A differential equation that was given a slack lets its states follow any data, so there
the rates are judged, and the slack is regressed on the states.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import calls
from cgc._engine.checks.check import Answer, Retry, Verdict, percent
from cgc._engine.checks.other_minima import rescanned
from cgc._engine.checks.smoothers import by_polynomial, explainable
from cgc._engine.compile.problem import Block, HyperparameterId, Residual
from cgc._engine.linearise.jacobians import evaluate

NAME = "plain regression"
_FEWEST_CELLS = 8
"""Fewer cannot show a pattern that chance would not."""
_ROUNDING = 1e-12
"""Of a variable's size. Cells that vary by less, as sin πx does at whole x, are one value."""
_LITTLE = 0.5
"""A fit fails if it explains less than this share of what can be explained. An imperfect model of
real data explains far more, and a wrong minimum next to nothing."""
_NEXT_TO_NONE = 0.1
"""That share is the mean over the measured variables. Any one of them fails below this."""
_ENOUGH = 0.75
"""With so large a share of the whole variance explained, no regression is needed."""
_WITHIN_NOISE = 1.2
"""Errors with less than this multiple of the variance that the user stated are just that noise."""
_PATTERN = 0.25
"""Errors are a pattern, not noise, if a regression explains this share of them."""
_UNCLIPPED = 0.95
"""Larger errors are clipped for that, so that one gross error cannot hide the pattern
of the rest."""
_NEGLIGIBLE = 1e-3
"""As a share of a variable's size. Errors below it are no lack of fit, whatever their pattern."""
_SYSTEMATIC = 0.5
"""A slack is a missing term, not a disturbance, if the states explain this share of it."""
_SHORTER = 8
"""Learning finds a length from within a factor of about three, so the retries are this
far apart."""

_Key = tuple[str, str | None]
"""A variable, and a table."""


class _Column(NamedTuple):
    """One measured scalar in one table, over all its blocks."""

    residual: Residual
    table: str | None
    points: np.ndarray
    runs: np.ndarray
    cells: np.ndarray
    errors: np.ndarray


def check_plain_regression(answer: Answer) -> Iterator[Verdict]:
    estimate, system = answer.estimate, answer.estimate.compiled.system
    if estimate.frozen.issuperset([*system.functions, *system.constants]):
        return
    groups: dict[_Key, list[_Column]] = {}
    for column in _columns(answer):
        groups.setdefault((column.residual.element, column.table), []).append(column)
    shares = {key: _explained_share(group) for key, group in groups.items()}
    failure = _too_little(answer, groups, shares) or next(_judge_rates(answer), None)
    if failure:
        yield replace(failure, retries=lambda: _retries(answer))
    elif groups:
        yield Verdict(NAME, True, "A plain regression finds no large signal that the fit missed.")


def lacks_fit(answer: Answer) -> bool:
    """Whether some errors are a pattern, or an equation needed a slack."""
    return any(_slack_equations(answer)) or any(map(_is_patterned, _columns(answer)))


def _is_patterned(column: _Column) -> bool:
    most = np.quantile(np.abs(column.errors), _UNCLIPPED)
    errors = np.clip(column.errors, -most, most)
    if most <= _NEGLIGIBLE * column.cells.std():
        return False
    return bool(explainable(column.points, column.runs, errors) > _PATTERN * np.mean(errors**2))


def _columns(answer: Answer) -> Iterator[_Column]:
    found: dict[_Key, list[tuple[Block, Residual]]] = {}
    for block, residual in answer.residuals():
        if residual.kind == "measurement" and not residual.is_exact:
            found.setdefault((residual.subject, block.table), []).append((block, residual))
    for (_, table), parts in found.items():
        cells = np.concatenate([np.broadcast_to(r.target, len(r.rows)) for _, r in parts])
        size = answer.estimate.compiled.scales.sizes[parts[0][1].subject].spread
        if len(cells) < _FEWEST_CELLS or np.ptp(cells) <= _ROUNDING * size:
            continue
        names = [n for n in parts[0][0].inputs if all(n in block.inputs for block, _ in parts)]
        inputs = [np.concatenate([b.inputs[name][r.rows] for b, r in parts]) for name in names]
        # A variable that is also an input, as in an autoencoder, would explain itself.
        if not any(np.array_equal(values, cells) for values in inputs):
            runs = np.concatenate([np.full(len(r.rows), b.run) for b, r in parts])
            errors = np.concatenate([answer.errors(r) for _, r in parts])
            yield _Column(
                parts[0][1],
                table,
                np.reshape(inputs, (len(names), len(cells))).T,
                runs,
                cells,
                errors,
            )


def _explained_share(group: list[_Column]) -> float:
    """Of what can be explained in the components of one variable; a lower bound, if that passes."""
    left = sum(np.mean(column.errors**2) for column in group)
    explained = max(sum(column.cells.var() for column in group) - left, 0.0)
    if explained >= _ENOUGH * (explained + left):
        return explained / (explained + left)
    if left < _WITHIN_NOISE * sum(map(_stated_variance, group)):
        return 1.0
    missed = sum(explainable(column.points, column.runs, column.errors) for column in group)
    return explained / (explained + missed) if missed else 1.0


def _stated_variance(column: _Column) -> float:
    residual = column.residual
    scale = np.mean(column.cells**2) if residual.noise.relative else 1.0
    given = sum((source.sd or 0) ** 2 for source in residual.sources)
    return float(scale * given + np.mean(np.square(residual.deviations)))


def _too_little(
    answer: Answer, groups: dict[_Key, list[_Column]], shares: dict[_Key, float]
) -> Verdict | None:
    worst = min(shares, key=shares.__getitem__, default=None)
    if worst is None or (shares[worst] >= _NEXT_TO_NONE and np.mean([*shares.values()]) >= _LITTLE):
        return None
    (element, table), group = worst, groups[worst]
    name = group[0].residual.subject if len(group) == 1 else element
    text = (
        f"The fit explains {_little(shares[worst])} of the signal that a plain regression finds in"
        f" {name}, in {table}. {_advice(answer)}"
    )
    return Verdict(NAME, False, text, element, table)


def _slack_equations(answer: Answer) -> Iterator[tuple[Block, Residual]]:
    sizes = answer.estimate.compiled.scales.sizes
    for block in answer.estimate.meshes.blocks:
        for residual in (r for r in block.residuals if r.kind == "collocation"):
            if answer.learned_noise(residual) > _NEGLIGIBLE * sizes[residual.subject].spread:
                yield block, residual


def _judge_rates(answer: Answer) -> Iterator[Verdict]:
    estimate, system = answer.estimate, answer.estimate.compiled.system
    for block, residual in () if estimate.frozen else _slack_equations(answer):
        slopes = gradient(residual.expression, lambda node: node.op == "call")
        used = calls(residual.expression)
        rate = max(slopes, key=lambda node: sum(node.data.orders))
        formulas = [residual.expression, slopes[rate] * rate, *(n for n in used if n is not rate)]
        at = estimate.compiled.problem, block, estimate.state, estimate.hyperparameters
        slack, rates, *states = evaluate(*at, formulas)
        left = np.mean(slack**2)
        missed = by_polynomial(np.reshape(states, (len(states), len(slack))).T, slack, 3)
        explained = max(np.mean(rates**2) - left, 0.0)
        if missed > _SYSTEMATIC * left and explained < _LITTLE * (explained + missed):
            text = (
                f"{residual.in_words(system)} explains {_little(explained / (explained + missed))}"
                " of the rates that a plain regression explains: a slack does its work."
                f" {_advice(answer)}"
            )
            yield Verdict(NAME, False, text, residual.element)


def _little(share: float) -> str:
    return f"only {percent(share)}" if share >= 0.01 else "none"


def _advice(answer: Answer) -> str:
    system = answer.estimate.compiled.system
    if answer.estimate.frozen:
        return (
            "The recovered model may not describe these rows. Refit more of it, and see that a"
            " condition such as x(0) = 5 is meant for them too."
        )
    if constants := [name for name in system.constants if name not in answer.estimate.frozen]:
        return (
            "The search may have missed the right constants: give rough guesses, as in"
            f" `unknown {constants[0]} ~ 2`, above all for a frequency or a position. Otherwise"
            " the model lacks a term."
        )
    return "Give the functions a shorter kernel length, or add the input or term that is missing."


def _retries(answer: Answer) -> Iterator[Retry]:
    yield from rescanned(answer)
    start = answer.start
    lengths = [
        HyperparameterId("kernel", name, j)
        for name, kernel in start.hyperparameters.kernels.items()
        for j, parameter in enumerate(kernel.parameters)
        if parameter.role == "length" and parameter.given is None
        if name not in {process.function for process in start.meshes.bases} | start.frozen
    ]
    for factor in (_SHORTER, _SHORTER**2) if lengths and not start.composition else ():
        shorter = {key: start.hyperparameters.values[key] / factor for key in lengths}
        hyperparameters = start.hyperparameters.with_values(shorter)
        yield Retry(replace(start, hyperparameters=hyperparameters), cold=True, competes=True)
