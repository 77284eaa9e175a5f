"""Learn the hyperparameters that the user left unset, by Newton's method on a
linearised problem."""

from collections.abc import Callable, Collection

import numpy as np
from scipy.optimize import Bounds, lsq_linear, minimize

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.evidence_gradient import evidence_slopes
from cgc._engine.hyperparameters.priors import Prior, Priors
from cgc._engine.linearise.state import Hyperparameters
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective

_DRAWS = 12
"""They give what the hyperparameters add to a band to about 20 %, at a linear solve each."""
_MOST_ROWS_FOR_DRAWS = 500
_WIDEST_DRAW = 2
"""In logarithm. Laplace's approximation says nothing further out."""
_TAIL = 2
"""In widths, where a prior turns from Gaussian to exponential."""
_LEAST_CURVATURE = 1e-9
"""It keeps the step finite along a hyperparameter that has no effect."""
_KERNEL_RADII, _NOISE_RADII = (0.7, 1.0), (1.2, 2.5)
"""The first and the largest limit on a step, in logarithm. The evidence is nearer to quadratic in
a noise than in a length."""
_LEAST_RADIUS, _RADIUS_FALL, _RADIUS_RISE = 0.02, 0.6, 1.5
"""A radius falls when its step turns round, and rises when the step reaches it."""
_TRIES, _RETREAT, _LEAST_SHARE = 4, 3, 0.05
"""A step that gains less than this share of its promise is shortened by that factor."""
_QUASI_NEWTON = {"maxiter": 8, "eps": 1e-3, "ftol": 1e-5, "maxls": 5}
"""A short run, since the linearisation is renewed after it. The criteria are noisy at 1e-6."""
_LEAST_GAIN_FOR_EACH = 0.02
"""A fifth of a deviation in each hyperparameter."""
_ALIKE = 0.7
"""How much the relative noises of a table's columns are expected to differ, in logarithm."""


class HyperPrior:
    """The priors as one function of the hyperparameters' logarithms.

    Each is √(1 + z²) − 1 scaled to be Gaussian near its centre. The noises of several columns
    also lean on one another, so that a column of three cells borrows from the rest.
    """

    def __init__(self, priors: dict[HyperparameterId, Prior]) -> None:
        self.keys = list(priors)
        self._centres, widths, self.low, self.high = (
            np.array(list(priors.values())).reshape(-1, 4).T
        )
        forms = [np.diag(1 / widths)]
        noises = np.array([key.kind == "noise" for key in priors], bool)
        if noises.sum() > 2:
            forms.append((np.eye(len(noises)) - noises / noises.sum())[noises] / _ALIKE)
        self._forms = np.vstack(forms)

    def position(self, hyperparameters: Hyperparameters) -> np.ndarray:
        return np.log([hyperparameters.values[key] for key in self.keys])

    def hyperparameters(
        self, hyperparameters: Hyperparameters, position: np.ndarray
    ) -> Hyperparameters:
        return hyperparameters.with_values(
            dict(zip(self.keys, np.exp(position).tolist(), strict=True))
        )

    def cost(self, hyperparameters: Hyperparameters) -> float:
        z = self._forms @ (self.position(hyperparameters) - self._centres)
        return float(_TAIL**2 * (np.hypot(1, z / _TAIL) - 1).sum())

    def slopes(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = self._forms @ (position - self._centres)
        weighted = self._forms.T / np.hypot(1, z / _TAIL)
        return weighted @ z, weighted @ self._forms


class Learner:
    """Each hyperparameter has its own limit on a step, which grows while it keeps its direction."""

    def __init__(self, priors: Priors) -> None:
        self.priors = priors
        self._radii: dict[HyperparameterId, float] = {}
        self._last: dict[HyperparameterId, float] = {}

    def hyperprior(
        self, model: LinearModel, functions: Collection[str] | None = None
    ) -> HyperPrior:
        if functions is None:
            functions = dict.fromkeys(p.function for p in model.layout.kernel_bases)
        return HyperPrior(
            self.priors.of(model.hyperparameters, functions, model.noise_weights.factors)
        )

    def cost(self, model: LinearModel) -> float:
        return model.evidence + self.hyperprior(model).cost(model.hyperparameters)

    def improve(
        self,
        objective: Objective,
        model: LinearModel,
        tolerance: float,
        functions: Collection[str] | None = None,
    ) -> LinearModel | None:
        """A model of better evidence, or None if no step gains `tolerance`."""
        hyperprior = self.hyperprior(model, functions)
        keys = hyperprior.keys
        if not keys:
            return None
        position = hyperprior.position(model.hyperparameters)
        slopes, (pull, stiffness) = evidence_slopes(model, keys), hyperprior.slopes(position)
        gradient = slopes.gradient + pull
        hessian = slopes.information + stiffness + _LEAST_CURVATURE * np.eye(len(keys))
        if not np.isfinite(gradient).all() or not np.isfinite(hessian).all():
            return None
        radii = np.array([self._radii.get(key, _radius_range(key)[0]) for key in keys])
        before = model.evidence + hyperprior.cost(model.hyperparameters)
        for _ in range(_TRIES):
            low = np.minimum(np.maximum(-radii, hyperprior.low - position), radii)
            high = np.maximum(np.minimum(radii, hyperprior.high - position), -radii)
            step = _bounded_newton(gradient, hessian, low, high)
            gain = -step @ (gradient + hessian @ step / 2)
            if gain < tolerance:
                return None
            hyperparameters = hyperprior.hyperparameters(model.hyperparameters, position + step)
            trial = objective.with_hyperparameters(model, hyperparameters)
            if trial.evidence + hyperprior.cost(hyperparameters) < before - _LEAST_SHARE * gain:
                self._adapt(keys, radii, step)
                return trial
            radii = np.minimum(radii, np.abs(step).max()) / _RETREAT
        return None

    def minimise(
        self, objective: Objective, model: LinearModel, criterion: Callable[[LinearModel], float]
    ) -> LinearModel | None:
        """A few quasi-Newton steps on any criterion, by differences; None if they gain little."""
        hyperprior = self.hyperprior(model)
        start = hyperprior.position(model.hyperparameters)
        seen: list[tuple[float, np.ndarray]] = []

        def at(position: np.ndarray) -> LinearModel:
            return objective.with_hyperparameters(
                model, hyperprior.hyperparameters(model.hyperparameters, position)
            )

        def cost(position: np.ndarray) -> float:
            trial = at(position)
            seen.append(
                (criterion(trial) + hyperprior.cost(trial.hyperparameters), position.copy())
            )
            return seen[-1][0]

        if not hyperprior.keys:
            return None
        limits = Bounds(
            np.clip(hyperprior.low, start - 1, start), np.clip(hyperprior.high, start, start + 1)
        )
        before = cost(start)
        minimize(cost, start, method="L-BFGS-B", bounds=limits, options=_QUASI_NEWTON)
        # After a failed line search SciPy returns the start, even if it has seen a better point.
        least, best = min(seen, key=lambda pair: pair[0])
        return at(best) if least < before - _LEAST_GAIN_FOR_EACH * len(start) else None

    def hyperparameter_draws(self, model: LinearModel) -> tuple[dict[HyperparameterId, float], ...]:
        """Seeded draws of the hyperparameters from their Laplace posterior. With many rows they are
        certain enough, and with no kernel to learn the classical errors are wanted."""
        hyperprior = self.hyperprior(model)
        rows = len(model.residuals)
        if model.solver.route != "residuals":
            rows -= model.count("collocation")
        if rows > _MOST_ROWS_FOR_DRAWS or not any(key.kind == "kernel" for key in hyperprior.keys):
            return ()
        position = hyperprior.position(model.hyperparameters)
        hessian = (
            evidence_slopes(model, hyperprior.keys).information + hyperprior.slopes(position)[1]
        )
        if not np.isfinite(hessian).all():
            return ()
        curvatures, axes = np.linalg.eigh(hessian)
        root = axes / np.sqrt(np.maximum(curvatures, _WIDEST_DRAW**-2)) @ axes.T
        normal = np.random.default_rng(0).standard_normal((len(position), _DRAWS))
        shifts = np.clip(
            root @ (normal / np.sqrt(np.mean(normal**2, axis=1, keepdims=True))),
            -_WIDEST_DRAW,
            _WIDEST_DRAW,
        )
        draws = np.clip(position + shifts.T, hyperprior.low, hyperprior.high)
        return tuple(
            dict(zip(hyperprior.keys, np.exp(draw).tolist(), strict=True)) for draw in draws
        )

    def _adapt(self, keys: list[HyperparameterId], radii: np.ndarray, step: np.ndarray) -> None:
        for key, radius, change in zip(keys, radii, step, strict=True):
            if change * self._last.get(key, 0.0) < 0:
                radius = max(_RADIUS_FALL * radius, _LEAST_RADIUS)
            elif np.isclose(abs(change), radius, 0.01):
                radius = min(_RADIUS_RISE * radius, _radius_range(key)[1])
            self._radii[key], self._last[key] = radius, change


def _radius_range(key: HyperparameterId) -> tuple[float, float]:
    return _KERNEL_RADII if key.kind == "kernel" else _NOISE_RADII


def _bounded_newton(
    gradient: np.ndarray, hessian: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The minimiser of gᵀs + ½ sᵀHs in a box. With H = RᵀR that is least |Rs + R⁻ᵀg|²."""
    curvatures, axes = np.linalg.eigh(hessian)
    roots = np.sqrt(np.maximum(curvatures, _LEAST_CURVATURE))
    bounds = low, np.maximum(high, np.nextafter(low, np.inf))
    return lsq_linear((axes * roots).T, -(gradient @ axes) / roots, bounds, "bvls", tol=1e-14).x
