"""Whether an implicit equation still says something of its columns, and passes through them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgc._algebra.expression import Expr
from cgc._engine.checks.check import Answer, Verdict
from cgc._engine.checks.smoothers import explainable
from cgc._engine.compile.relations import Relation, relations, spreads
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.step.estimate import Estimate
from cgc._words import listed

NAME = "implicit equation"
_COLLAPSED = 1e-4
"""Of the size of its terms. An equation that changes by less, when its columns change by their
whole size, is on its way to 0 = 0."""
_FAR, _NEGLIGIBLE = 0.3, 1e-4
"""RMS distances, in spreads. Any curve through the middle of a cloud is within about 1."""
_REACH, _CROSSING = 2.0, 0.8
"""The equation must change sign within this multiple of the distance, in this share of the rows."""
_PATTERN = 0.5
"""The share of the distances that each column alone must explain, to show a pattern. Together
they explain even the noise, which is in them."""


def check_relations(answer: Answer) -> Iterator[Verdict]:
    estimate = answer.estimate
    advice = "Give rough guesses for its constants, and `> 0` for those that must be positive."
    if relation := next(collapsed(estimate), None):
        fault = f"has become 0 = 0, which holds whatever {listed(relation.columns)} may be."
    elif relation := next(astray(estimate), None):
        fault = f"passes beside the rows of {relation.block.table}, not through them."
        advice += " Otherwise it lacks a term."
    else:
        if estimate.compiled.distances:
            yield Verdict(NAME, True, "The rows scatter closely about the curve, with no pattern.")
        return
    text = f"{relation.residual.in_words(estimate.compiled.system)} {fault} {advice}"
    yield Verdict(NAME, False, text, relation.residual.element, relation.block.table)


def collapsed(estimate: Estimate) -> Iterator[Relation]:
    """Of those that are fitted as written."""
    compiled = estimate.compiled
    if estimate.frozen.issuperset(compiled.system.constants):
        return
    sizes = {name: float(np.hypot(*scale)) for name, scale in compiled.scales.sizes.items()}
    for relation in relations(compiled):
        residual = relation.residual
        if residual.element not in compiled.distances:
            steepness = _on_rows(estimate, relation, relation.steepness(sizes))
            if steepness.max() < _COLLAPSED * sizes[residual.subject]:
                yield relation


def astray(estimate: Estimate) -> Iterator[Relation]:
    """Of those that are fitted by distance."""
    compiled = estimate.compiled
    for relation in relations(compiled) if compiled.distances else ():
        if relation.residual.element in compiled.distances and _misses(estimate, relation):
            yield relation


def row_distances(estimate: Estimate, relation: Relation) -> tuple[np.ndarray, np.ndarray]:
    """F / |∇F| on each row, and |∇F|."""
    steepness = _on_rows(estimate, relation, relation.steepness(spreads(estimate.compiled)))
    return _on_rows(estimate, relation, relation.residual.expression) / steepness, steepness


@np.errstate(all="ignore")
def _misses(estimate: Estimate, relation: Relation) -> bool:
    (block, residual, columns), units = relation, spreads(estimate.compiled)
    distances, steepness = row_distances(estimate, relation)
    power, runs = np.mean(distances**2), np.zeros(len(distances), int)
    if not power < _FAR**2:
        return True

    slopes = relation.slopes(units).items()
    normal = {name: _on_rows(estimate, relation, slope) / steepness for name, slope in slopes}

    # A steep exponential is always near 0 to first order, and yet never gets there.
    def beyond(reach: np.ndarray) -> np.ndarray:
        inputs = {name: cells.astype(float) for name, cells in block.inputs.items()}
        for name, direction in normal.items():
            inputs[name][residual.rows] += reach * direction * units[name]
        moved = relation._replace(block=replace(block, inputs=inputs))
        return _on_rows(estimate, moved, residual.expression)

    reach = _REACH * np.abs(distances) + _NEGLIGIBLE
    if np.mean((beyond(-reach) < 0) & (beyond(reach) > 0)) < _CROSSING:
        return True
    along = (block.inputs[name][residual.rows, None] for name in columns)
    patterns = (explainable(x, runs, distances) > _PATTERN * power for x in along if np.ptp(x))
    return bool(power > _NEGLIGIBLE**2) and all(patterns)


def _on_rows(estimate: Estimate, relation: Relation, formula: Expr) -> np.ndarray:
    at = estimate.compiled.problem, relation.block, estimate.state, estimate.hyperparameters
    values: np.ndarray = evaluate(*at, [formula])[0][relation.residual.rows]
    return values
