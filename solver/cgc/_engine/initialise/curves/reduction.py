"""From an estimate to its `Curve`, and back."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import (
    ZERO,
    Expr,
    apply,
    calls,
    number,
    select,
    substitute,
    symbol,
    symbols,
    total,
)
from cgc._algebra.program import Program
from cgc._engine.compile.problem import Block, Residual
from cgc._engine.initialise.curves.curve import Curve, Unknown
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.linearise.state import State
from cgc._engine.step.estimate import Estimate

_MOST_ROWS = 6000
"""More are sampled at random, which aliases no frequency. A search then takes a few seconds."""
_MOST_FORMULAS, _MOST_UNKNOWNS = 24, 80
"""Every formula is evaluated on every row, and every unknown is a column of each step."""
_LEAST_AMPLITUDE = 1e-3
"""As a share of its size, for a positive constant that a search has left at zero."""
_LEAST_RELATIVE = 0.05
"""A relative noise is taken of a cell, or of this share of the mean cell if that is more."""


class _Part(NamedTuple):
    """One residual on its own rows."""

    formula: Expr
    inputs: dict[Any, np.ndarray]
    targets: np.ndarray
    weights: np.ndarray


def as_curve(estimate: Estimate, degree: int = 0) -> Curve | None:
    """Each unknown function becomes a polynomial of this `degree` in each input. None if the fit
    has differential equations, or applies a function to something unknown."""
    compiled = estimate.compiled
    if compiled.dynamics or estimate.meshes.blocks:
        return None
    parts = list(_parts(estimate))
    formulas = list(dict.fromkeys(part.formula for part in parts))
    if not 0 < len(formulas) <= _MOST_FORMULAS:
        return None
    which = np.concatenate([np.full(len(p.targets), formulas.index(p.formula)) for p in parts])
    kept = np.sort(np.random.default_rng(0).permutation(len(which))[:_MOST_ROWS])
    which = which[kept]
    inputs = {
        name: np.concatenate([p.inputs.get(name, p.targets * np.nan) for p in parts])[kept]
        for name in dict.fromkeys(name for part in parts for name in part.inputs)
    }
    formula = formulas[0]
    for k, other in enumerate(formulas[1:], 1):
        inputs["formula", k] = (which == k).astype(float)
        formula = select(symbol(("formula", k)), other, formula)
    held = [set(symbols(each)) for each in formulas]
    unknowns = {
        name: _unknown(estimate, name, rows)
        for name in compiled.system.constants
        if len(rows := np.flatnonzero(np.array([name in each for each in held])[which]))
    }
    polynomials = {}
    for node in calls(formula):
        if any(node.data.orders) or calls(*node.args) or set(symbols(*node.args)) - set(inputs):
            return None
        polynomials[node] = _polynomial(estimate, node, degree, inputs, unknowns)
    (formula,) = substitute([formula], polynomials)
    if not 0 < len(unknowns) <= _MOST_UNKNOWNS or set(symbols(formula)) - {*inputs, *unknowns}:
        return None
    targets = np.concatenate([part.targets for part in parts])[kept]
    weights = np.concatenate([part.weights for part in parts])[kept]
    return Curve(formula, inputs, targets, weights, unknowns)


def values_of(estimate: Estimate, curve: Curve, state: State) -> np.ndarray:
    """A curve's start, with the constants of another state."""
    values, constants = curve.start.copy(), estimate.compiled.system.constants
    for (name, constant), raw in zip(constants.items(), state.constants, strict=True):
        if name in curve.place:
            values[curve.place[name]] = np.exp(raw) if constant.positive else raw
    return values


def with_values(estimate: Estimate, curve: Curve, values: np.ndarray) -> State:
    """The estimate's state, with a curve's values for its constants."""
    constants = estimate.state.constants.copy()
    for k, (name, constant) in enumerate(estimate.compiled.system.constants.items()):
        if (
            name in curve.place
            and (value := values[curve.place[name]]) != curve.unknowns[name].start
        ):
            # An amplitude of zero has no logarithm, and no slope by which to return.
            least = _LEAST_AMPLITUDE * curve.unknowns[name].size
            constants[k] = np.log(value if value > 0 else least) if constant.positive else value
    return replace(estimate.state, constants=constants)


def _parts(estimate: Estimate) -> Iterator[_Part]:
    """Latents are taken where they are, and so is all that is frozen."""
    system, state = estimate.compiled.system, estimate.state
    plain = {}
    for (name, constant), raw in zip(system.constants.items(), state.constants, strict=True):
        if name in estimate.frozen:
            plain[symbol(name)] = number(raw)
        elif constant.positive:
            plain[apply("exp", symbol(name))] = symbol(name)
    for block in estimate.compiled.problem.blocks:
        columns: dict[Any, np.ndarray] = dict(block.inputs)
        columns |= {n: state.latents[p] for n, p in block.latents.items() if n not in block.free}
        for residual in (r for r in block.residuals if r.kind in ("measurement", "equation")):
            known = _frozen_calls(estimate, block, residual.expression)
            (formula,) = substitute([residual.expression], plain | {n: symbol(n) for n in known})
            names, rows, given = symbols(formula), residual.rows, columns | known
            if set(names).isdisjoint(block.free) and not set(names).isdisjoint(system.constants):
                targets = np.broadcast_to(residual.target, len(rows)).astype(float)
                inputs = {name: given[name][rows] for name in names if name in given}
                yield _Part(formula, inputs, targets, 1 / _deviations(estimate, residual, targets))


def _frozen_calls(estimate: Estimate, block: Block, formula: Expr) -> dict[Expr, np.ndarray]:
    nodes = [
        node
        for node in calls(formula)
        if node.data.function in estimate.frozen and block.inputs.keys() >= set(symbols(node))
    ]
    at = estimate.compiled.problem, block, estimate.state, estimate.hyperparameters
    return dict(zip(nodes, evaluate(*at, nodes), strict=True)) if nodes else {}


def _deviations(estimate: Estimate, residual: Residual, targets: np.ndarray) -> np.ndarray:
    values = estimate.hyperparameters.values
    noise = np.full(len(targets), np.linalg.norm([values[s.key] for s in residual.sources]))
    if residual.noise.relative:
        noise *= np.maximum(np.abs(targets), _LEAST_RELATIVE * np.abs(targets).mean())
    found = np.hypot(noise, residual.deviations)
    return np.where(found > 0, found, estimate.compiled.scales.sizes[residual.subject].spread)


def _unknown(estimate: Estimate, name: str, rows: np.ndarray) -> Unknown:
    compiled = estimate.compiled
    constant = compiled.system.constants[name]
    raw = estimate.state.constants[list(compiled.system.constants).index(name)]
    low, high = _bounds(estimate, name)
    value, size = np.exp(raw) if constant.positive else raw, compiled.scales.sizes[name].spread
    return Unknown(float(value), size, rows, constant.guess, constant.positive, low, high)


def _bounds(estimate: Estimate, name: str) -> tuple[float, float]:
    """Those of the inequalities that are linear in this constant, and hold nothing else."""
    positive, own = estimate.compiled.system.constants[name].positive, symbol(name)
    low, high = 0.0 if positive else -np.inf, np.inf
    for equation in estimate.compiled.system.equations:
        if equation.inequality and symbols(equation.expression) == [name]:
            (slope,) = differentiate([equation.expression], {own: 1})
            (gap,) = substitute([equation.expression], {own: ZERO})
            if slope.op == gap.op == "number" and slope.data:
                edge = -gap.data / slope.data
                low, high = (max(low, edge), high) if slope.data > 0 else (low, min(high, edge))
    return low, high


def _polynomial(
    estimate: Estimate,
    node: Expr,
    degree: int,
    inputs: dict[Any, np.ndarray],
    unknowns: dict[str, Unknown],
) -> Expr:
    """What stands for a call. Its columns are added to `inputs`, and its coefficients to
    `unknowns`."""
    rows = np.arange(len(next(iter(inputs.values()))))
    centre, size = estimate.compiled.scales.functions[node.data[:2]]
    columns = [np.ones(len(rows))]
    for cells in Program(node.args)(inputs):
        finite = np.broadcast_to(cells, len(rows))[np.isfinite(cells + 0 * rows)]
        if distinct := max(len(np.unique(finite)) - 1, 0):
            unit = 2 * (cells - finite.min()) / np.ptp(finite) - 1
            columns += list(chebvander(unit, min(degree, distinct)).T[1:])
    terms = []
    for k, column in enumerate(columns):
        name = f"coefficient {len(unknowns)}"
        inputs[node, k], unknowns[name] = column, Unknown(0.0 if k else centre or size, size, rows)
        terms.append(symbol(name) * symbol((node, k)))
    return total(terms)
