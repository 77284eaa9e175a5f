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
from cgc._engine.checks.check import Answer, Retry, Verdict, percent, share_of
from cgc._engine.checks.probes import Probe, probes
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.meshes.added_rows import AddedRows

NAME = "fresh points"
_VISIBLE, _VISIBLE_IN_HOLES = 0.01, 0.02
"""As a share of a field's spread. The true error is usually one to ten times the estimate, so this
passes what looks right in a plot, and fails what does not. A file is probed where its rows are
furthest apart, which about doubles the estimate."""
_AFTER_A_RETRY = 1e-4
"""More points make a smooth field far better. One that only just passes with them has a corner or
a front, where the probes see least."""
_LEVEL_SHARE, _LEAST_SHARE = 1e-3, 1e-9
"""The spread of a field that hardly varies, as shares of its level and of its expected size."""
_ADDED_SHARE = 0.75
"""A retry adds this share of the probes, the worst first: about half as many rows again."""
_AS_BADLY = 0.5
"""The share of its error at fresh points that a fit may have on its own, if points are to help."""
_ADVICE = {
    True: "A smooth function cannot follow a corner, a jump or a thin layer: round it off, or give"
    " the table more points.",
    False: "The equation is only made to hold on the table's rows: add rows there, with empty cells"
    " where nothing was measured.",
}
"""By whether the table is generated."""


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
    sample, probe, error = samples[worst], samples[worst].probe, totals[worst]
    allowed = _VISIBLE if probe.cells else max(_VISIBLE_IN_HOLES, answer.lost_in_noise)
    if answer.estimate.meshes[AddedRows].cells:
        allowed = _AFTER_A_RETRY
    if error <= allowed:
        text = f"The equations hold at fresh points, to about {percent(error)} of the solution."
        yield Verdict(NAME, True, text, excess=error / allowed, settles_mesh=True)
        return
    row = np.nan_to_num(np.abs(sample.errors), nan=np.inf).argmax()
    place = ", ".join(f"{n} = {probe.block.inputs[n][row]:.3g}" for n in probe.coordinates)
    field = max(sample.slopes, key=lambda node: sum(node.data.orders)).data.function
    equation = probe.residual.in_words(answer.estimate.compiled.system)
    advice = _ADVICE[bool(probe.cells)]
    text = (
        f"Between the points of {probe.table}, {equation} misses by {abs(sample.errors[row]):.3g}"
        f" near {place}, so {field} may be off by {share_of(error, 'its spread')}. {advice}"
    )
    yield Verdict(
        NAME,
        False,
        text,
        field,
        probe.table,
        excess=error / allowed,
        retries=lambda: _with_more_rows(answer, samples, sample),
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
    inside = _fills(unit)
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
    """Whether points fill a volume: with four times as many boxes a side, nearly 4ᵈ times as many
    are then occupied."""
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


def _with_more_rows(answer: Answer, samples: list[_Sampled], worst: _Sampled) -> Iterator[Retry]:
    """Unless the fit misses its own rows as badly, and so lacks freedom and not points."""
    own = (
        r
        for b, r in answer.residuals()
        if b.table == worst.probe.table and r.expression is worst.probe.residual.expression
    )
    if any(np.mean(answer.errors(r) ** 2) > _AS_BADLY**2 * np.mean(worst.errors**2) for r in own):
        return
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
