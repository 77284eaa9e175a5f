"""The posterior's spread as plain data.

A function with a kernel k is ψ(x)ᵀw plus a rest, where ψ = L⁻¹ k(centres, x) are its features.
The data see only w, so the rest keeps its prior variance, k(x, x) − |ψ(x)|². With the weights and
the constants written as a matrix times a standard normal vector, the variance of any formula
follows from its slopes. Each function is tried against the solver's own bands. One that fails, or
has no kernel, has its standard deviation tabulated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from cgc._algebra.calculus import gradient
from cgc._algebra.expression import ZERO, Callee, Expr, apply, call, calls, substitute, symbol
from cgc._engine.bases.basis import Term
from cgc._engine.bases.pivoted_cholesky import Features, choose_features
from cgc._engine.bases.representers import KernelExpansion
from cgc._engine.compile.problem import Block, ProcessId
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.posterior.offset_covariance import local_covariance
from cgc._engine.posterior.quantities import quantities, raw_values
from cgc._export.model.explicit import ROOT
from cgc._export.model.formula import Formula
from cgc._kernels.covariance import Site

_MOST_FEATURES, _MOST_IN_ALL = 600, 1500
"""Of one function, and of all. Their matrices then take 3 MB and 6 MB of text."""
_MOST_QUANTITIES = 600
"""Of constants and their values in groups, which are as dear."""
_TOLERANCE = 1e-14
"""The share of the prior variance that features may leave out at the data: nearly rounding."""
_PROBES, _AGREEMENT, _ROUNDING = 40, 0.02, 1e-6
"""At so many points a deviation must be the solver's within this share, or within the last share
of the prior's, which the solver does not resolve either."""
GRID = {1: 2001, 2: 61, 3: 15}
"""Points along each input of a table, by their number. Each table has a few thousand."""


@dataclass(frozen=True)
class Expansion:
    """The features are `whitening` times the kernel at `centres`, and the weights are `root` times
    the standard normal vector."""

    features: Features
    whitening: np.ndarray
    root: np.ndarray


class Slopes(NamedTuple):
    constants: dict[str, Expr]
    calls: dict[Expr, Expr]


class Deviations:
    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._system = posterior, posterior.estimate.compiled.system
        source = posterior.trained or posterior
        frozen = posterior.estimate.frozen if posterior.trained else None
        self.widening = source._hyperparameter_variance.widening
        """Of the variance of the rest."""
        features = {p: f for p, f in _features(source).items() if frozen is None or p[0] in frozen}
        wanted = quantities(source.estimate)
        if len(wanted) > _MOST_QUANTITIES:
            wanted = [each for each in wanted if not each.constant.per]
        raw = raw_values(source.estimate, wanted)
        constants, expansions = _roots(source, raw, features)
        known = [
            (each, row * (each.natural(value) if each.constant.positive else 1))
            for each, value, row in zip(wanted, raw.values, constants, strict=True)
            if frozen is None or each.constant.name in frozen
        ]
        self.constants = {each.name: row for each, row in known}
        """The row of the root for each constant, and for each of its groups."""
        self._declared = {each.constant.name for each, _ in known}
        self.expansions = {p: e for p, e in expansions.items() if self._agrees(source, p, e)}

    def process(self, node: Expr, run: int) -> ProcessId:
        return self._posterior.estimate.compiled.problem.process(node.data, run)

    def slopes(self, formula: Formula) -> list[Slopes] | None:
        """Of each output. None if it rests on something that has no expansion."""
        found = []
        for output in formula.outputs.values():
            slopes = gradient(output, self._is_uncertain)
            flat = {c: ZERO for c in calls(*slopes.values()) if _is_root(c) and any(c.data.orders)}
            slopes = dict(zip(slopes, substitute(list(slopes.values()), flat), strict=True))
            constants = {node.data: s for node, s in slopes.items() if node.op == "symbol"}
            called = {node: s for node, s in slopes.items() if node.op == "call"}
            processes = {self.process(node, formula.run) for node in called}
            if constants.keys() - self._declared or processes - self.expansions.keys():
                return None
            found.append(Slopes(constants, called))
        return found

    def table(self, formula: Formula, axes: Sequence[np.ndarray]) -> np.ndarray | None:
        """The solver's own deviations on a grid, with the outputs along a last axis."""
        if any(map(_is_root, calls(*formula.outputs.values()))):
            return None
        logarithms = (symbol(n) for n, c in self._system.constants.items() if c.positive)
        outputs = substitute(
            list(formula.outputs.values()), {s: apply("exp", s) for s in logarithms}
        )
        points = np.array(list(product(*axes)))
        found = _queried(self._posterior, formula.arguments, outputs, formula.run, points)
        return found.reshape(*map(len, axes), -1)

    def _is_uncertain(self, node: Expr) -> bool:
        return not _is_root(node) if node.op == "call" else node.data in self._system.constants

    def _agrees(self, source: Posterior, process: ProcessId, expansion: Expansion) -> bool:
        low, high = np.transpose(source.bounds(process))
        points = np.random.default_rng(0).uniform(low, high, (_PROBES, len(low)))
        orders, names = (0,) * len(low), [f"input {axis}" for axis in range(len(low))]
        value = call(Callee(*process[:2], orders), list(map(symbol, names)))
        expected = _queried(source, names, [value], process.run or 0, points)[:, 0]
        sites, features = [Site(points, (orders,))], expansion.features
        design, prior = features.design_at(sites), features.covariance.diagonal(sites)[0]
        rest = np.maximum(prior - np.square(design).sum(axis=1), 0)
        found = np.sqrt(np.square(design @ expansion.root).sum(axis=1) + self.widening * rest)
        slack = _AGREEMENT * expected + _ROUNDING * np.sqrt(prior)
        return bool((np.abs(found - expected) <= slack).all())


def _is_root(node: Expr) -> bool:
    return node.data.function.startswith(ROOT)


def _queried(
    posterior: Posterior, names: Sequence[str], outputs: list[Expr], run: int, points: np.ndarray
) -> np.ndarray:
    block = Block(None, np.arange(len(points)), run, dict(zip(names, points.T, strict=True)), ())
    found = posterior.query(block, {str(k): (f, ZERO) for k, f in enumerate(outputs)})
    return np.column_stack([sd for _, sd in found.values()])


def _features(posterior: Posterior) -> dict[ProcessId, Features]:
    found, room = {}, _MOST_IN_ALL
    for process, basis in posterior.model.bases.items():
        if isinstance(basis, KernelExpansion) and (most := min(_MOST_FEATURES, room)):
            if not isinstance(basis, Features) or basis.size > most:
                tolerance = _TOLERANCE * basis.covariance.diagonal(basis.sites)[0]
                basis = choose_features(basis.covariance, basis.sites, tolerance, most)
            found[process], room = basis, room - basis.size
    return found


def _roots(
    posterior: Posterior, constants: Linearisation, features: dict[ProcessId, Features]
) -> tuple[np.ndarray, dict[ProcessId, Expansion]]:
    """The covariance is asked of the weights themselves. That of the values at the centres would
    lose them to rounding."""
    state, model = posterior.estimate.state, posterior.model
    whitenings = {p: f.whiten(np.eye(f.size)) for p, f in features.items()}
    count = len(constants.values)
    ends = np.cumsum([count, *(f.size for f in features.values())])
    terms = {}
    for (process, whitening), start in zip(whitenings.items(), ends, strict=False):
        action = np.zeros((ends[-1], len(whitening)))
        action[start : start + len(whitening)] = whitening
        sites = list(features[process].span.sites)
        terms[process] = Term(sites, sparse.csr_array(action), np.zeros(0))
    first = sparse.eye_array(ends[-1], count, format="csr")
    slopes = first @ constants.constants, sparse.csr_array(first @ constants.latents)
    rows = Linearisation(state, np.zeros(ends[-1]), terms, *slopes)
    spans = {process: slice(*ends[k : k + 2]) for k, process in enumerate(features)}
    joint = np.zeros((ends[-1], ends[-1]))
    if len(model.residuals) and len(joint):
        root, local, explained = model.solver.covariance(rows)
        if np.any(local):
            joint[:count, :count] = local_covariance(model, constants.latents)
        joint += root @ root.T - explained @ explained.T
    for process, span in spans.items():
        joint[span, span] += np.eye(features[process].size)
        if isinstance(basis := model.bases[process], Features):
            carried = basis.columns(terms[process])[span]
            joint[span, span] -= carried @ carried.T
    learned = posterior._hyperparameter_variance
    shifts = learned.shifts(rows)
    root = _triangular_root(learned.widening * joint + shifts @ shifts.T, count)
    expansions = {p: Expansion(features[p], whitenings[p], root[spans[p]]) for p in features}
    return root[:count], expansions


def _triangular_root(covariance: np.ndarray, constants: int) -> np.ndarray:
    """Half of it is zeros, which take no room once packed. The covariance may be singular.

    The `constants` come first. The weights need no scaling, since their prior is the identity.
    """
    if not len(covariance) or not np.isfinite(covariance).all():
        return np.full_like(covariance, np.nan)
    scale = np.ones(len(covariance))
    scale[:constants] = np.sqrt(np.diag(covariance)[:constants].clip(min=np.finfo(float).tiny))
    variances, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    (upper,) = linalg.qr((axes * np.sqrt(np.maximum(variances, 0))).T, mode="r")
    return scale[:, None] * upper.T
