"""A linear regression on some curves, which chooses their priors by the evidence."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from cgc._engine.linalg.least_squares import LeastSquares
from cgc._modes.curves import Curve

_SCALES = np.geomspace(1e-13, 1e3, 97)
_NEGLIGIBLE = 1e-2
"""A feature is left out if its prior moves the samples by less than this, in units of noise."""


class Posterior(NamedTuple):
    curves: list[Curve]
    complexity: float
    """The part of minus the logarithm of the evidence that is not misfit."""
    freedom: float
    """The number of parameters that the data determine."""


class Regression:
    """min |J δ − r|² + the priors, for a change δ of all the coefficients, given JᵀJ and Jᵀr.

    Both are in units of the noise. With UᵀU = JᵀJ, the rows of U stand for the samples.
    """

    def __init__(self, curves: Sequence[Curve], gram: np.ndarray, pull: np.ndarray) -> None:
        self._curves = list(curves)
        # As a damping of δ, this leaves the converged answer where it is.
        damping = 1e-12 * np.diag(gram) + 1e-14 * np.diag(gram).mean() + 1e-200
        upper = cholesky(gram + np.diag(damping), check_finite=False)
        self._target = solve_triangular(upper, pull, trans="T", check_finite=False)
        ends = list(accumulate(len(curve.coefficients) for curve in curves))
        blocks = list(zip(curves, np.split(upper, ends[:-1], axis=1), strict=True))
        self._free = np.hstack([block[:, : c.free] * c.reach for c, block in blocks])
        self._bound = [block[:, c.free :] for c, block in blocks]
        self._present = [block[:, c.free :] @ c.coefficients[c.free :] for c, block in blocks]
        self._features = [self._featured(index) for index in range(len(curves))]

    def _featured(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """What each whitened weight of a curve does to its coefficients, and to the samples."""
        curve = self._curves[index]
        root = curve.scale * curve.root(curve.rung)
        design = self._bound[index][:, : len(root)] @ root
        felt = np.linalg.norm(design, axis=0) > _NEGLIGIBLE
        return root[:, felt], design[:, felt]

    def _solved(self, held: int | None) -> tuple[LeastSquares, np.ndarray, np.ndarray]:
        """The problem, weights and misfit, with one curve held as it is but for its free terms."""
        others = [index for index in range(len(self._curves)) if index != held]
        design = np.hstack([self._free, *(self._features[index][1] for index in others)])
        problem = LeastSquares(design, None, np.ones(design.shape[1]))
        target = sum((self._present[index] for index in others), self._target)
        # The target can be 1e14 times the noise, which takes a second pass to resolve.
        weights, misfit = problem.solve(-target[:, None])
        correction, misfit = problem.solve(misfit, weights[:, 0])
        return problem, weights + correction, misfit

    def learn(self) -> None:
        """Give each curve in turn its best prior, with all the others integrated out."""
        for index, curve in enumerate(self._curves):
            problem, weights, misfit = self._solved(index)
            absorbed, left = problem.solve(self._bound[index])
            rows = triangle(np.block([[left, -misfit], [absorbed, -weights]]))
            design = rows[:-1, :-1]
            target = rows[:-1, -1] + design @ curve.coefficients[curve.free :]
            self._curves[index] = best_prior(curve, design, target)
            self._features[index] = self._featured(index)

    def posterior(self) -> Posterior:
        problem, solved, _ = self._solved(None)
        counts = [c.free for c in self._curves] + [root.shape[1] for root, _ in self._features]
        parts = np.split(solved[:, 0], np.cumsum(counts)[:-1])
        curves = []
        for index, curve in enumerate(self._curves):
            free = curve.coefficients[: curve.free] + curve.reach * parts[index]
            bound = self._features[index][0] @ parts[len(self._curves) + index]
            curves.append(replace(curve, coefficients=np.concatenate([free, bound])))
        complexity = (float(np.square(solved).sum()) + problem.log_determinant) / 2
        return Posterior(curves, complexity, len(solved) - float(np.square(problem.root).sum()))


def triangle(rows: np.ndarray) -> np.ndarray:
    """Fewer rows that make the same least-squares problem."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def best_prior(curve: Curve, design: np.ndarray, target: np.ndarray) -> Curve:
    """The curve with the best rung near its own, and the best scale, given that `design` times
    its bound coefficients is `target` plus standard noise. A tie goes to the coarser rung."""
    best, lowest = curve, np.inf
    for rung in range(min(curve.rung + 2, curve.finest), -1, -1):
        root = curve.root(rung)
        left, values, _ = np.linalg.svd(design[:, : len(root)] @ root)
        parts = (left.T @ target) ** 2
        variances = 1 + np.outer(_SCALES, values) ** 2
        costs = (np.log(variances) + parts[: len(values)] / variances).sum(axis=1)
        cost = costs.min() + parts[len(values) :].sum() + 0.5 * rung
        if cost < lowest:
            best, lowest = replace(curve, rung=rung, scale=float(_SCALES[costs.argmin()])), cost
        elif rung < curve.rung:
            break
    return best
