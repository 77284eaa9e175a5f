"""The linear step where the Jacobian is too large to hold.

Row latents are eliminated exactly. The step in the functions is found by conjugate gradients,
preconditioned by the diagonal blocks of that Schur complement, one for each component. Those
blocks alone stand for the Hessian in the evidence and the bands: each component is uncertain
jointly with the latents, but given the other components.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cgc._engine.bases.pivoted_cholesky import Features
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linalg.whitening import Diagonal
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.solvers.solver import LinearSolver, PosteriorCovariance

_MOST_ITERATIONS = 30
"""The error that remains lies along directions that are nearly gauge freedoms, in which a short
step does no harm."""
_DRAWS = 200
"""They give a deviation to about 5 %."""
_FIRST_JITTER, _JITTER_RISE = 1e-14, 100
"""As a share of the diagonal. It starts at some tens of roundings, and passes 1 within nine
tries."""
_LEAST_CURVATURE = 1e-10
"""Search directions have unit curvature. A combination with less than this is linearly dependent,
and normalising it would amplify rounding."""
_LEAST_GAIN, _LARGE_GAIN = 1e-3, 50
"""Iteration stops when it adds less than this share to the gain so far. For a single step that gain
is capped, so that it goes on while it gains 0.05 in χ²."""


class _DiagonalBlock:
    """One block: unknowns u that change the whitened residuals by `action` @ `design` @ u."""

    def __init__(
        self,
        action: sparse.csr_array,
        absorbed: sparse.csr_array,
        reduced: sparse.csr_array,
        design: np.ndarray,
        precision: np.ndarray,
    ) -> None:
        self.absorbed, self.reduced, self.design = absorbed, reduced, design
        self.weight = sparse.csr_array(action.T @ reduced)
        hessian = design.T @ (self.weight @ design)
        diagonal, jitter = np.abs(np.diag(hessian)) + precision, _FIRST_JITTER
        while True:
            np.fill_diagonal(hessian, diagonal * (1 + jitter))
            upper, failed = lapack.dpotrf(hessian)
            if not failed:
                break
            if jitter > 1:
                raise np.linalg.LinAlgError("the Hessian is not positive definite")
            jitter *= _JITTER_RISE
        self.log_determinant = 2 * float(np.log(np.diag(upper)).sum())
        self.root = lapack.dtrtri(upper)[0]

    @cached_property
    def white(self) -> np.ndarray:
        """F with FFᵀ the covariance at the sites."""
        return self.design @ self.root

    def variance(self, action: sparse.csr_array) -> np.ndarray:
        """Of each row of `action` times the values at the sites. Only the covariances of sites that
        share a row are computed."""
        pairs = sparse.coo_array(abs(action).T @ abs(action))
        entries = np.einsum("ij,ij->i", self.white[pairs.row], self.white[pairs.col])
        covariance = sparse.csr_array((entries, (pairs.row, pairs.col)), pairs.shape)
        return (action @ covariance).multiply(action).sum(axis=1)


class BlockCGSolver(LinearSolver):
    """For models in which every function has a basis of features."""

    def _factor(self, variances: np.ndarray) -> None:
        layout, self.whitener = self.layout, Diagonal(variances)
        rows, columns = layout.linearisation, layout.columns
        whiten = sparse.diags_array(variances**-0.5)
        self._width, self._columns = layout.dense_width, columns
        self._constants = layout.step_scales.constants
        self._features = {p: b for p, b in layout.bases.items() if isinstance(b, Features)}
        self._local = sparse.csr_array(whiten @ rows.latents)
        self._inverse, self.log_determinant = _invert_rows(
            self._local.T @ self._local + sparse.diags_array(self.precision[self._width :])
        )
        self.parts: dict[ProcessId | str, _DiagonalBlock] = {}
        groups: dict[int, list[ProcessId | str]] = {}
        actions = {}
        for key, (action, design) in self._blocks(rows).items():
            actions[key] = action = sparse.csr_array(whiten @ action)
            absorbed = self._inverse @ (self._local.T @ action)
            reduced = action - self._local @ absorbed
            self.parts[key] = _DiagonalBlock(
                action, absorbed, reduced, design, self.precision[columns[key]]
            )
            self.log_determinant += self.parts[key].log_determinant
            groups.setdefault(id(design), []).append(key)
        self.log_determinant += self.whitener.log_determinant
        self._groups = [
            (
                self.parts[keys[0]].design,
                np.array([np.arange(self._width)[columns[key]] for key in keys]).T,
                _interleaved([actions[key] for key in keys]),
            )
            for keys in groups.values()
        ]

    def _blocks(
        self, rows: Linearisation
    ) -> dict[ProcessId | str, tuple[sparse.csr_array, np.ndarray]]:
        blocks: dict[ProcessId | str, tuple[sparse.csr_array, np.ndarray]] = {
            process: (rows.terms[process].action, basis.design)
            for process, basis in self._features.items()
            if basis.size
        }
        if count := len(self._constants):
            jacobian = sparse.csr_array(rows.constants[:, self._constants])
            blocks["constants"] = jacobian, np.eye(count)
        return blocks

    def _forward(self, step: np.ndarray) -> np.ndarray:
        result = np.zeros((self._local.shape[0], step.shape[1]))
        for design, places, action in self._groups:
            at_sites = design @ step[places].reshape(len(places), -1)
            result += action @ at_sites.reshape(-1, step.shape[1])
        return result

    def _backward(self, residual: np.ndarray) -> np.ndarray:
        result = np.empty((self._width, residual.shape[1]))
        for design, places, action in self._groups:
            pulled = design.T @ (action.T @ residual).reshape(len(design), -1)
            result[places] = pulled.reshape(*places.shape, -1)
        return result

    def _precondition(self, gradient: np.ndarray) -> np.ndarray:
        result = np.empty(gradient.shape)
        for key, part in self.parts.items():
            result[self._columns[key]] = part.root @ (part.root.T @ gradient[self._columns[key]])
        return result

    def _absorbed(self, residual: np.ndarray) -> np.ndarray:
        return self._inverse @ (self._local.T @ residual)

    def _pull(self, residual: np.ndarray) -> np.ndarray:
        return self._backward(residual - self._local @ self._absorbed(residual))

    def _hessian_times(self, step: np.ndarray) -> np.ndarray:
        return self._pull(self._forward(step)) + self.precision[: self._width, None] * step

    @cached_property
    def constants_root(self) -> np.ndarray:
        """The constants are few enough to be solved for with all the blocks together."""
        places = self._columns["constants"]
        pulls = np.zeros((self._width, len(self._constants)))
        pulls[places] = np.linalg.inv(self.parts["constants"].root).T
        moves = _conjugate_gradients(self._hessian_times, self._precondition, pulls)
        variances, axes = np.linalg.eigh(pulls.T @ moves)
        return moves[places] @ axes / np.sqrt(np.maximum(variances, 1e-300))

    def _solve_whitened(
        self, residuals: np.ndarray, offset: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Latents have no offset."""
        precision = self.precision[: self._width, None]
        of_prior = 0 if offset is None else precision * offset[: self._width, None]
        gradient = self._pull(residuals) + of_prior
        step = -_conjugate_gradients(self._hessian_times, self._precondition, gradient)
        residual = residuals + self._forward(step)
        latents = -self._absorbed(residual)
        return np.vstack([step, latents]), residual + self._local @ latents

    def leverage(self) -> np.ndarray:
        result = (self._local @ self._inverse).multiply(self._local).sum(axis=1)
        return result + sum(part.variance(part.reduced) for part in self.parts.values())

    def trace_blocks(self, process: ProcessId) -> Iterator[np.ndarray]:
        part = self.parts[process]
        yield part.weight @ (part.white @ part.root.T)

    def draws(self, rows: Linearisation) -> np.ndarray:
        random, result = np.random.default_rng(0), np.zeros((len(rows.values), _DRAWS))
        for key, part in self.parts.items():
            weights = part.root @ random.standard_normal((len(part.root), _DRAWS)) / np.sqrt(_DRAWS)
            action, design = self._direct(key, rows)
            result += action @ (design @ weights)
        return result

    def covariance(self, rows: Linearisation) -> PosteriorCovariance:
        """Only the variances."""
        result = (rows.latents @ self._inverse).multiply(rows.latents).sum(axis=1)
        for key, part in self.parts.items():
            through = -(rows.latents @ part.absorbed)
            direct, design = self._direct(key, rows)
            action = sparse.hstack([through, direct], format="csr")
            used = np.flatnonzero(np.diff(action.indptr))
            root = action[used] @ np.vstack([part.white, design @ part.root])
            result[used] += np.einsum("ij,ij->i", root, root)
        none = np.zeros((len(result), 0))
        return PosteriorCovariance(none, result, none)

    def _direct(
        self, key: ProcessId | str, rows: Linearisation
    ) -> tuple[sparse.csr_array, np.ndarray]:
        if isinstance(key, str):
            return sparse.csr_array(rows.constants[:, self._constants]), self.parts[key].design
        basis = self._features[key]
        if key not in rows.terms:
            return sparse.csr_array((len(rows.values), 0)), np.zeros((0, basis.size))
        return rows.terms[key].action, basis.design_at(rows.terms[key].sites)


def _interleaved(actions: list[sparse.csr_array]) -> sparse.csr_array:
    """The actions side by side, with their columns ordered by site and then by component."""
    order = np.arange(len(actions) * actions[0].shape[1]).reshape(len(actions), -1).T.ravel()
    return sparse.hstack(actions, format="csc")[:, order].tocsr()


def _invert_rows(hessian: sparse.csr_array) -> tuple[sparse.csr_array, float]:
    """The inverse and log determinant of a matrix of many small blocks, one for each row."""
    size = hessian.shape[0]
    if not size:
        return sparse.csr_array((0, 0)), 0.0
    labels = connected_components(hessian, directed=False)[1]
    order, counts = np.argsort(labels, kind="stable"), np.bincount(labels)
    firsts = np.cumsum(counts) - counts
    ranks = np.empty(size, int)
    ranks[order] = np.arange(size) - firsts[labels[order]]
    factor = splu(sparse.csc_array(hessian))
    # Blocks do not touch, so one solve gives the same column of them all.
    columns = factor.solve(np.eye(counts.max())[ranks])
    row, rank = np.nonzero(np.arange(counts.max()) < counts[labels, None])
    places = row, order[firsts[labels[row]] + rank]
    inverse = sparse.csr_array((columns[row, rank], places), (size, size))
    return inverse, float(np.log(np.abs(factor.U.diagonal())).sum())


def _conjugate_gradients(
    times: Callable[[np.ndarray], np.ndarray],
    precondition: Callable[[np.ndarray], np.ndarray],
    right: np.ndarray,
) -> np.ndarray:
    """H⁻¹ right, by block conjugate gradients. All columns share one search space, so the estimate
    of rightᵀ H⁻¹ right is symmetric and never too large."""
    solution, residual = np.zeros(right.shape), right.copy()
    directions = images = np.zeros((len(right), 0))
    gained = np.zeros(right.shape[1])
    for _ in range(_MOST_ITERATIONS):
        fresh = precondition(residual)
        fresh -= directions @ (images.T @ fresh)
        image = times(fresh)
        gram = fresh.T @ image
        scale = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-300))
        if not np.isfinite(gram).all():
            break
        curvatures, axes = np.linalg.eigh(gram * scale * scale[:, None])
        kept = curvatures > _LEAST_CURVATURE
        turn = scale[:, None] * axes[:, kept] / np.sqrt(curvatures[kept])
        directions, images = fresh @ turn, image @ turn
        shares = directions.T @ residual
        solution += directions @ shares
        residual -= images @ shares
        gain = np.square(shares).sum(axis=0)
        gained += gain
        reference = gained if len(gain) > 1 else np.minimum(gained, _LARGE_GAIN)
        if np.all(gain <= _LEAST_GAIN * reference):
            break
    return solution
