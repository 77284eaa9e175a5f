"""Whether a field meets its equations and conditions at points that the fit has not seen.

A residual is judged by the error that it implies in the field. One that varies over a length H is
cured by a change of about residual / Σ |∂r/∂Dᵅu| (π/H)ᵅ, so a rough residual matters far less than
a smooth one. The residual is therefore split into its means over boxes of halving size, each level
is divided by the operator's size at that scale, and the levels are added in squares. A condition on
a boundary reaches only about H into the domain, which weighs its levels by that share.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import Expr, call, symbols
from cgc._engine.checks.check import Answer, Retry, Verdict, percent
from cgc._engine.checks.probes import Probe, probes
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.meshes.added_rows import AddedRows

NAME = "fresh points"
_VISIBLE = 0.03
"""As a share of a field's spread. The estimate is good to a factor of about three, so answers that
are right to 1 % pass, and those that are 10 % off fail."""
_LEVEL_SHARE, _LEAST_SHARE = 1e-3, 1e-9
"""The spread of a field that hardly varies, as shares of its level and of its expected size."""
_ADDED_SHARE = 0.5
"""A retry adds this share of the probes, the worst first."""


class _Sampled(NamedTuple):
    """A probe's residual, and the `values` of the calls in it with its `slopes` in each."""

    probe: Probe
    errors: np.ndarray
    slopes: dict[Expr, np.ndarray]
    values: dict[tuple[str, int], np.ndarray]


def check_fresh_points(answer: Answer) -> Iterator[Verdict]:
    samples = [_sample(answer, probe) for probe in probes(answer)]
    if not samples:
        return
    spreads, spans = _spreads(answer, samples), _spans(samples)
    implied = [_implied_errors(sample, spreads, spans) for sample in samples]
    totals = [float(np.sqrt(np.mean(each**2))) for each in implied]
    worst = int(np.argmax(totals))
    probe, error = samples[worst].probe, totals[worst]
    if error <= _VISIBLE:
        text = f"At fresh points the equations and conditions imply an error of {percent(error)}."
        yield Verdict(NAME, True, text, excess=error / _VISIBLE, settles_mesh=True)
        return
    row = np.nan_to_num(np.abs(samples[worst].errors), nan=np.inf).argmax()
    place = ", ".join(f"{n} = {probe.block.inputs[n][row]:.3g}" for n in probe.coordinates)
    field = max(samples[worst].slopes, key=lambda node: sum(node.data.orders)).data.function
    text = (
        f"Between the points of {probe.table}, {probe.residual.in_words(answer.estimate.compiled.system)} does not"
        f" hold: it misses by {abs(samples[worst].errors[row]):.3g} near {place}, which suggests an"
        f" error in {field} of {percent(error)} its spread. A smooth function cannot follow a corner,"
        " a jump or a thin layer. Add points, or smooth the conditions and coefficients there."
    ).replace("% its", "% of its")
    yield Verdict(
        NAME,
        False,
        text,
        field,
        probe.table,
        excess=error / _VISIBLE,
        retries=lambda: _with_more_rows(answer, samples),
    )


def _sample(answer: Answer, probe: Probe) -> _Sampled:
    estimate, formula = answer.estimate, probe.residual.expression
    slopes = gradient(formula, lambda n: n.op == "call" and n.data.function not in estimate.frozen)
    plain = {n.data[:2]: call(n.data._replace(orders=(0,) * len(n.args)), n.args) for n in slopes}
    at = estimate.compiled.problem, probe.block, estimate.state, estimate.hyperparameters
    found = iter(evaluate(*at, [formula, *slopes.values(), *plain.values()]))
    errors = next(found) - probe.residual.target
    errors = np.sign(errors) * np.maximum(np.abs(errors) - probe.allowed, 0)
    return _Sampled(
        probe, errors, {n: next(found) for n in slopes}, {k: next(found) for k in plain}
    )


def _spreads(answer: Answer, samples: list[_Sampled]) -> dict[tuple[str, int], float]:
    spreads = {}
    for key, (_, expected) in answer.estimate.compiled.scales.functions.items():
        values = np.concatenate([[], *(s.values[key] for s in samples if key in s.values)])
        if len(values):
            floor = _LEVEL_SHARE * np.abs(values).max() + _LEAST_SHARE * expected
            spreads[key] = float(values.std() + floor)
    return spreads


def _spans(samples: list[_Sampled]) -> dict[str, tuple[float, float]]:
    """The least value of each coordinate, and its range."""
    columns: dict[str, list[np.ndarray]] = {}
    for sample in samples:
        for name in sample.probe.coordinates:
            columns.setdefault(name, []).append(sample.probe.block.inputs[name])
    pooled = {name: np.concatenate(parts) for name, parts in columns.items()}
    return {name: (values.min(), np.ptp(values) or np.inf) for name, values in pooled.items()}


def _implied_errors(
    sample: _Sampled, spreads: dict[tuple[str, int], float], spans: dict[str, tuple[float, float]]
) -> np.ndarray:
    """At each point, as a share of the fields' spreads."""
    probe, count = sample.probe, len(sample.errors)
    unit = np.column_stack(
        [(probe.block.inputs[n] - spans[n][0]) / spans[n][1] for n in probe.coordinates]
    )
    highest = max((sum(node.data.orders) for node in sample.slopes), default=0)
    inside = unit.shape[1] == len(spans) and highest and _fills(unit)
    squares, coarser, boxes = np.zeros(count), np.zeros(count), 1
    while True:
        box = np.unique(
            np.minimum(unit * boxes, boxes - 1).astype(int), axis=0, return_inverse=True
        )[1].ravel()
        members = np.bincount(box)
        last = len(members) > count / 2 or boxes > count
        means = sample.errors if last else (np.bincount(box, sample.errors) / members)[box]
        size = (np.bincount(box, _operator_size(sample, spreads, spans, boxes)) / members)[box]
        squares += ((means - coarser) / (size + 1e-300)) ** 2 / (1 if inside else boxes)
        if last:
            return np.nan_to_num(np.sqrt(squares), nan=np.inf, posinf=np.inf)
        coarser, boxes = means, 2 * boxes


def _fills(unit: np.ndarray) -> bool:
    """Whether points fill a volume: four times as many boxes a side then hold 4^d times fewer."""
    few, many = (len(np.unique((unit * n * 0.999).astype(int), axis=0)) for n in (2, 8))
    return many >= min(len(unit) / 2, few * 4 ** (unit.shape[1] - 0.4))


def _operator_size(
    sample: _Sampled,
    spreads: dict[tuple[str, int], float],
    spans: dict[str, tuple[float, float]],
    boxes: int,
) -> np.ndarray:
    """How far the residual moves if each field moves by its spread, in half a wave to a box."""
    size = np.zeros(len(sample.errors))
    for node, slope in sample.slopes.items():
        lengths = [
            min((spans[n][1] for n in symbols(a) if n in spans), default=np.inf) for a in node.args
        ]
        waves = np.prod((np.pi * boxes / np.array(lengths)) ** np.array(node.data.orders))
        size += np.abs(np.nan_to_num(slope)) * waves * spreads[node.data[:2]]
    return size


def _with_more_rows(answer: Answer, samples: list[_Sampled]) -> Iterator[Retry]:
    scores: dict[str | None, np.ndarray] = {}
    for sample in (sample for sample in samples if sample.probe.cells):
        errors = np.nan_to_num(np.abs(sample.errors))
        scores[sample.probe.table] = scores.get(sample.probe.table, 0) + errors / (
            errors.max() + 1e-300
        )
    cells = {sample.probe.table: sample.probe.cells for sample in samples}
    marks = {
        (table, name): values[np.argsort(-score)[: int(np.ceil(_ADDED_SHARE * len(score)))]]
        for table, score in scores.items()
        for name, values in cells[table].items()
    }
    if mesh := answer.estimate.meshes[AddedRows].refined(marks):
        yield Retry(answer.start.on(mesh), cold=True)
