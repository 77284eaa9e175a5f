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
from cgc._diagram.document import Constant
from cgc._engine.compile.problem import NO_GROUP, Block, Problem, label_input
from cgc._engine.initialise.curves.curve import Curve, Unknown
from cgc._engine.linearise.jacobians import evaluate
from cgc._engine.linearise.state import State
from cgc._engine.optimise.per_row_lm import at_perfect_fit
from cgc._engine.step.estimate import Estimate

_MOST_ROWS = 6000
"""More are sampled at random, which aliases no frequency. A search then takes a few seconds."""
_MOST_FORMULAS, _MOST_UNKNOWNS = 24, 80
"""Every formula is evaluated on every row, and every unknown is a column of each step."""
_LEAST_AMPLITUDE = 1e-3
"""As a share of its size, for a positive constant that a search has left at zero."""
_LEAST_DEVIATION = 0.05
"""As a share of the mean one, where the noise follows the value. A cell near zero would otherwise
outweigh all the others."""
_MOST_GROUPS = 8
"""Each has its own unknowns. More are pooled, and get one start for all."""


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
    if compiled.dynamics or estimate.meshes.blocks or (estimate.frozen and compiled.problem.groups):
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
        name: _unknown(estimate, constant, value, rows)
        for name, (constant, value) in _named_values(estimate, estimate.state).items()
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
    named = _named_values(estimate, state)
    return np.array([named[n][1] if n in named else u.start for n, u in curve.unknowns.items()])


def with_values(estimate: Estimate, curve: Curve, values: np.ndarray) -> State:
    """The estimate's state, with a curve's values for its constants."""
    problem, state = estimate.compiled.problem, estimate.state
    constants, latents = state.constants.copy(), state.latents.copy()

    def raw(name: str, positive: bool, old: float) -> float:
        if name not in curve.place or values[curve.place[name]] == curve.unknowns[name].start:
            return old
        # An amplitude of zero has no logarithm, and no slope by which to return.
        value, least = values[curve.place[name]], _LEAST_AMPLITUDE * curve.unknowns[name].size
        return float(np.log(value if value > 0 else least) if positive else value)

    for k, (name, constant) in enumerate(problem.system.constants.items()):
        constants[k] = raw(name, constant.positive, constants[k])
        if name in problem.groups and name not in curve.place:
            places = problem.groups[name].places
            old = enumerate(constants[k] + np.append(latents, 0.0)[places])
            own = np.array([raw(_in_group(name, code), constant.positive, v) for code, v in old])
            offset = places != NO_GROUP
            constants[k] = own.mean() if offset.all() else own[~offset][0]
            latents[places[offset]] = own[offset] - constants[k]
    return replace(state, constants=constants, latents=latents)


def _in_group(name: str, code: int) -> str:
    return f"{name} in group {code}"


def _named_values(estimate: Estimate, state: State) -> dict[str, tuple[Constant, float]]:
    """Of each constant, and of each of its groups."""
    problem, found = estimate.compiled.problem, dict[str, tuple[Constant, float]]()
    for (name, constant), raw in zip(
        problem.system.constants.items(), state.constants, strict=True
    ):
        own = {name: raw}
        if name in problem.groups:
            offsets = np.append(state.latents, 0.0)[problem.groups[name].places]
            own |= {_in_group(name, code): raw + offset for code, offset in enumerate(offsets)}
        found |= {n: (constant, np.exp(v) if constant.positive else v) for n, v in own.items()}
    return found


def _parts(estimate: Estimate) -> Iterator[_Part]:
    """Latents are taken where they are, and so is all that is frozen."""
    compiled, state = estimate.compiled, estimate.state
    constants, plain = compiled.system.constants, {}
    for (name, constant), raw in zip(constants.items(), state.constants, strict=True):
        if name in estimate.frozen:
            plain[symbol(name)] = number(raw)
        elif constant.positive:
            plain[apply("exp", symbol(name))] = symbol(name)
    for block in compiled.problem.blocks:
        columns: dict[Any, np.ndarray] = dict(block.inputs)
        columns |= {n: state.latents[p] for n, p in block.latents.items() if n not in block.free}
        for residual in (r for r in block.residuals if r.kind in ("measurement", "equation")):
            known = _frozen_calls(estimate, block, residual.expression)
            (formula,) = substitute([residual.expression], plain | {n: symbol(n) for n in known})
            names, given = symbols(formula), columns | known
            if not set(names).isdisjoint(block.free) or set(names).isdisjoint(constants):
                continue
            response = at_perfect_fit(residual, estimate.hyperparameters, compiled.scales)
            deviations = np.sqrt(response.variances)
            if residual.likelihood.reweights:
                deviations = np.maximum(deviations, _LEAST_DEVIATION * deviations.mean())
            for own, renamed in _by_group(compiled.problem, block, residual.rows, names):
                inputs = {name: given[name][residual.rows[own]] for name in names if name in given}
                cells = response.targets[own].astype(float), 1 / deviations[own]
                yield _Part(substitute([formula], renamed)[0], inputs, *cells)


def _by_group(
    problem: Problem, block: Block, rows: np.ndarray, names: list[Any]
) -> Iterator[tuple[np.ndarray, dict[Expr, Expr]]]:
    """Which of the rows each combination of groups has, and the names of its constants."""
    grouped = [name for name in names if name in problem.groups]
    if not grouped or max(len(problem.groups[name].labels) for name in grouped) > _MOST_GROUPS:
        yield np.arange(len(rows)), {}
        return
    codes = np.array([block.inputs[label_input(name)][rows] for name in grouped], int).T
    for each in np.unique(codes, axis=0):
        renamed = {symbol(n): symbol(_in_group(n, c)) for n, c in zip(grouped, each, strict=True)}
        yield np.flatnonzero((codes == each).all(axis=1)), renamed


def _frozen_calls(estimate: Estimate, block: Block, formula: Expr) -> dict[Expr, np.ndarray]:
    nodes = [
        node
        for node in calls(formula)
        if node.data.function in estimate.frozen and block.inputs.keys() >= set(symbols(node))
    ]
    at = estimate.compiled.problem, block, estimate.state, estimate.hyperparameters
    return dict(zip(nodes, evaluate(*at, nodes), strict=True)) if nodes else {}


def _unknown(estimate: Estimate, constant: Constant, value: float, rows: np.ndarray) -> Unknown:
    size, bounds = estimate.compiled.scales.sizes[constant.name].spread, _bounds(estimate, constant)
    return Unknown(float(value), size, rows, constant.guess, constant.positive, *bounds)


def _bounds(estimate: Estimate, constant: Constant) -> tuple[float, float]:
    """Those of the inequalities that are linear in this constant, and hold nothing else."""
    name, own = constant.name, symbol(constant.name)
    low, high = 0.0 if constant.positive else -np.inf, np.inf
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
