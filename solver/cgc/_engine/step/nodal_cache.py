"""Make the bases of the sparse route, keeping whatever still serves from one step to the next."""

from collections.abc import Sequence

import numpy as np

from cgc._engine.bases.basis import Basis
from cgc._engine.bases.nodal.basis import Nodal
from cgc._engine.bases.nodal.functionals import NodalFunctionals
from cgc._engine.bases.nodal.kd_tree import Tree, grow_tree
from cgc._engine.bases.nodal.sparsity import Pattern, neighbours
from cgc._engine.bases.representers import ROUNDING
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.jacobians import Evaluator
from cgc._kernels.covariance import Covariance, Site

_MOST_FIELDS = 4
"""Fields share their fronts, whose time is cubic in their width: four take 64 times that of one."""
_LARGEST_NUGGET = 1e-8
"""Of the prior variance. It is white noise of 1e-4 of the field's size, however noisy the data."""
_NUGGET_EXCESS = 30
"""A basis is kept until its nugget is this many times too large, as features are with their
truncation. A new one costs a factorisation of every tile."""
_MOST_DISTORTION = 2
"""A tree is kept until the ratio of two lengths has changed by this factor. Halving cells leaves
their sides that unequal anyway."""


class NodalCache:
    """Functions of the same inputs share one tree, so that they are cut in the same places."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._trees: dict[tuple[str, ...], Tree] = {}
        self._knots: dict[ProcessId, NodalFunctionals] = {}
        self._patterns: dict[tuple[ProcessId, int], Pattern] = {}

    def are_local(self, processes: Sequence[ProcessId]) -> bool:
        """Whether each row evaluates all these functions at a single point. Otherwise rows would
        cross every separator, and the factor of the posterior would be dense."""
        if len(processes) > _MOST_FIELDS or len(set(map(self._inputs, processes))) != 1:
            return False
        return all(
            len({arguments for process, arguments in program.uses if process in processes}) <= 1
            for program in self._evaluator.block_programs
        )

    def basis(
        self,
        process: ProcessId,
        covariance: Covariance,
        sites: Sequence[Site],
        tolerance: np.ndarray,
        old: Basis,
    ) -> Nodal:
        """`tolerance` is the variance that would go unnoticed in each functional of the sites."""
        if process not in self._knots:
            self._knots[process] = NodalFunctionals(sites)
            if isinstance(old, Nodal) and old.knots.same_as(self._knots[process]):
                self._trees.setdefault(self._inputs(process), old.pattern.tree)
        knots, near = self._knots[process], neighbours(covariance)
        tree, known = self._tree(process, covariance), self._patterns.get((process, near))
        if known is None or known.tree is not tree:
            self._patterns[process, near] = known = Pattern(knots, tree, near)
        # White noise on values keeps the step well conditioned, but hides their derivatives.
        unnoticed = np.min(tolerance / (covariance.diagonal(sites)[0] + 1e-300))
        nugget = float(np.clip(unnoticed * (len(knots.orders) == 1), ROUNDING, _LARGEST_NUGGET))
        same = isinstance(old, Nodal) and (old.pattern, old.covariance) == (known, covariance)
        if same and isinstance(old, Nodal) and old.prior.nugget < _NUGGET_EXCESS * nugget:
            return old
        return Nodal(covariance, known, nugget, sites)

    def _inputs(self, process: ProcessId) -> tuple[str, ...]:
        return self._evaluator.problem.system.functions[process.function].inputs

    def _tree(self, process: ProcessId, covariance: Covariance) -> Tree:
        """A new one only when the field that it was made for has changed its proportions, since
        evidences are best compared on one pattern."""
        inputs, points = self._inputs(process), self._knots[process].points
        tree, scale = self._trees.get(inputs), _scale(covariance, points)
        owner = next(p for p in self._knots if self._inputs(p) == inputs)
        if tree is None or (owner == process and _is_distorted(tree, scale)):
            self._trees[inputs] = tree = grow_tree(points, scale)
        return tree


def _is_distorted(tree: Tree, scale: np.ndarray) -> bool:
    return bool(np.ptp(np.log(scale / tree.scale)) > np.log(_MOST_DISTORTION))


def _scale(covariance: Covariance, points: np.ndarray) -> np.ndarray:
    """The kernel's shortest length along each input, or else the extent of the points."""
    extent = np.ptp(points, axis=0)
    lengths = np.full(len(extent), np.inf)
    for parameter, value in zip(covariance.kernel.parameters, covariance.values, strict=True):
        if parameter.role == "length":
            lengths[parameter.axis] = min(lengths[parameter.axis], value)
    return np.where(np.isfinite(lengths), lengths, np.where(extent > 0, extent, 1.0))
