"""Learn the unset hyperparameters, by Newton's method on the evidence of a linear model."""

from collections.abc import Callable, Collection
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np
from scipy.optimize import Bounds, lsq_linear, minimize

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.evidence_gradient import evidence_slopes
from cgc._engine.hyperparameters.exact_data import is_forward, least_gain, quietened
from cgc._engine.hyperparameters.priors import Prior, Priors
from cgc._engine.linearise.state import Hyperparameters
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective

_DRAWS = 12
"""They estimate the hyperparameters' part of a band to about 20 %, at one linear solve each."""
_MOST_ROWS_FOR_DRAWS = 500
"""With more, a noise is known to 1 / √(2 · 500), about 3 %, and each draw's solve is costly."""
_WIDEST_DRAW = 2
"""In logarithm. Laplace's approximation says nothing further out."""
_TAIL = 2
"""In widths, where a prior turns from Gaussian to exponential. Past the Gaussian's 95 % range its
gradient stops growing, so that data can overrule it."""
_LEAST_CURVATURE = 1e-9
"""It keeps the step finite along a hyperparameter that has no effect."""
_KERNEL_RADII, _NOISE_RADII = (0.7, 1.0), (1.2, 2.5)
"""The first and the largest limit on a step, in logarithm. The evidence is nearer to quadratic in
a noise than in a length."""
_LEAST_RADIUS, _RADIUS_FALL, _RADIUS_RISE = 0.02, 0.6, 1.5
"""A trust radius falls when its step changes sign, and rises when the step reaches it. A fall and a
rise multiply to 0.9, so an oscillation dies out."""
_TRIES, _RETREAT, _LEAST_SHARE = 4, 3, 0.05
"""A step that gains less than `_LEAST_SHARE` of its promise is shortened by `_RETREAT`. The last
try is 27 times shorter than the first."""
_TRIES_IF_RESOLVED = 2
"""The evidence of a resolved field is mostly rounding, so shorter steps would only chase that."""
_QUASI_NEWTON = {"maxiter": 8, "eps": 1e-3, "ftol": 1e-5, "maxls": 5}
"""A short run, since the linearisation is renewed after it. The criteria are noisy at 1e-6."""
_LEAST_GAIN_FOR_EACH = 0.02
"""The gain, ½ · 0.2², of moving a hyperparameter by a fifth of its standard deviation."""
_ALIKE = 0.7
"""In logarithm: the relative noises of a table's columns are expected to agree to a factor of 2."""
_QUASI_NEWTON_RADIUS = 1
"""In logarithm. One run is held to the largest Newton step of a kernel's hyperparameter."""
_AT_RADIUS = 0.01
"""A step within this share of its radius has reached it."""
_BOX_TOLERANCE = 1e-14
"""Near rounding, so that the bounded solve does not stop early along a direction of low
curvature."""


class HyperPrior:
    """The priors as one function of the hyperparameters' logarithms.

    Each is √(1 + z²) − 1 scaled to be Gaussian near its centre. The noises of several columns
    are also shrunk towards their mean, which steadies that of a column with few cells.
    """

    def __init__(self, priors: dict[HyperparameterId, Prior]) -> None:
        self.keys = list(priors)
        table = np.array(list(priors.values())).reshape(-1, len(Prior._fields))
        self._centres, widths, self.low, self.high = table.T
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
        return hyperparameters.with_values(self.values(position))

    def values(self, position: np.ndarray) -> dict[HyperparameterId, float]:
        return dict(zip(self.keys, np.exp(position).tolist(), strict=True))

    def cost(self, hyperparameters: Hyperparameters) -> float:
        z = self._forms @ (self.position(hyperparameters) - self._centres)
        return float(_TAIL**2 * (np.hypot(1, z / _TAIL) - 1).sum())

    def slopes(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = self._forms @ (position - self._centres)
        weighted = self._forms.T / np.hypot(1, z / _TAIL)
        return weighted @ z, weighted @ self._forms


class Learner:
    """Each hyperparameter has its own trust radius, which grows while its steps keep their sign."""

    def __init__(self, priors: Priors) -> None:
        self.priors = priors
        self._radii: dict[HyperparameterId, float] = {}
        self._last: dict[HyperparameterId, float] = {}
        self._failed: WeakKeyDictionary[LinearModel, float] = WeakKeyDictionary()
        """The least tolerance at which each model could not be improved."""

    def hyperprior(
        self, model: LinearModel, functions: Collection[str] | None = None
    ) -> HyperPrior:
        if functions is None:
            functions = dict.fromkeys(p.function for p in model.layout.kernel_bases)
        noises = model.noise_weights.factors
        return HyperPrior(self.priors.of(model.hyperparameters, functions, noises))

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
        tolerance = max(tolerance, least := least_gain(self.priors, model))
        if self._failed.get(model, np.inf) <= tolerance:
            return None
        position = hyperprior.position(model.hyperparameters)
        slopes = evidence_slopes(model, keys)
        prior_gradient, prior_hessian = hyperprior.slopes(position)
        gradient = slopes.gradient + prior_gradient
        hessian = slopes.information + prior_hessian + _LEAST_CURVATURE * np.eye(len(keys))
        if not np.isfinite(gradient).all() or not np.isfinite(hessian).all():
            return None
        radii = np.array([self._radii.get(key, _radius_range(key)[0]) for key in keys])
        before = model.evidence + hyperprior.cost(model.hyperparameters)
        for _ in range(_TRIES_IF_RESOLVED if least else _TRIES):
            low = np.minimum(np.maximum(-radii, hyperprior.low - position), radii)
            high = np.maximum(np.minimum(radii, hyperprior.high - position), -radii)
            step = _bounded_newton(gradient, hessian, low, high)
            gain = -step @ (gradient + hessian @ step / 2)
            if gain < tolerance:
                self._failed[model] = tolerance
                return None
            hyperparameters = hyperprior.hyperparameters(model.hyperparameters, position + step)
            trial = objective.with_hyperparameters(model, hyperparameters)
            if trial.evidence + hyperprior.cost(hyperparameters) < before - _LEAST_SHARE * gain:
                self._adapt(keys, radii, step)
                falling = np.isclose(step, -radii, _AT_RADIUS) & is_forward(self.priors, model)
                floors = hyperprior.values(hyperprior.low)
                noises = {k: floors[k] for k in compress(keys, falling) if k.kind != "kernel"}
                return quietened(objective, trial, noises, self.cost)
            radii = np.minimum(radii, np.abs(step).max()) / _RETREAT
        self._failed[model] = 0.0
        return None

    def minimise(
        self, objective: Objective, model: LinearModel, criterion: Callable[[LinearModel], float]
    ) -> LinearModel | None:
        """A few quasi-Newton steps on any criterion, by differences; None if they gain little."""
        hyperprior = self.hyperprior(model)
        start = hyperprior.position(model.hyperparameters)
        seen: list[tuple[float, np.ndarray]] = []

        def at(position: np.ndarray) -> LinearModel:
            hyperparameters = hyperprior.hyperparameters(model.hyperparameters, position)
            return objective.with_hyperparameters(model, hyperparameters)

        def cost(position: np.ndarray) -> float:
            trial = at(position)
            value = criterion(trial) + hyperprior.cost(trial.hyperparameters)
            seen.append((value, position.copy()))
            return value

        if not hyperprior.keys:
            return None
        low = np.clip(hyperprior.low, start - _QUASI_NEWTON_RADIUS, start)
        high = np.clip(hyperprior.high, start, start + _QUASI_NEWTON_RADIUS)
        before = cost(start)
        minimize(cost, start, method="L-BFGS-B", bounds=Bounds(low, high), options=_QUASI_NEWTON)
        # After a failed line search SciPy returns the start, even if it has seen a better point.
        least, best = min(seen, key=lambda pair: pair[0])
        return at(best) if least < before - _LEAST_GAIN_FOR_EACH * len(start) else None

    def hyperparameter_draws(self, model: LinearModel) -> tuple[dict[HyperparameterId, float], ...]:
        """Seeded draws of the hyperparameters from their Laplace posterior.

        There are none with many rows, which leave little uncertainty, or with no kernel to learn,
        where users expect the classical standard errors.
        """
        hyperprior = self.hyperprior(model)
        rows = len(model.residuals)
        if model.solver.route != "residuals":
            rows -= model.count("collocation")
        if rows > _MOST_ROWS_FOR_DRAWS or not any(key.kind == "kernel" for key in hyperprior.keys):
            return ()
        position = hyperprior.position(model.hyperparameters)
        information = evidence_slopes(model, hyperprior.keys).information
        hessian = information + hyperprior.slopes(position)[1]
        if not np.isfinite(hessian).all():
            return ()
        curvatures, axes = np.linalg.eigh(hessian)
        root = axes / np.sqrt(np.maximum(curvatures, _WIDEST_DRAW**-2)) @ axes.T
        normal = np.random.default_rng(0).standard_normal((len(position), _DRAWS))
        normal /= np.sqrt(np.mean(normal**2, axis=1, keepdims=True))
        shifts = np.clip(root @ normal, -_WIDEST_DRAW, _WIDEST_DRAW)
        draws = np.clip(position + shifts.T, hyperprior.low, hyperprior.high)
        return tuple(map(hyperprior.values, draws))

    def _adapt(self, keys: list[HyperparameterId], radii: np.ndarray, step: np.ndarray) -> None:
        for key, radius, change in zip(keys, radii, step, strict=True):
            if change * self._last.get(key, 0.0) < 0:
                radius = max(_RADIUS_FALL * radius, _LEAST_RADIUS)
            elif np.isclose(abs(change), radius, _AT_RADIUS):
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
    free = -axes @ (gradient @ axes / roots**2)
    if len(free) == 1 or ((low <= free) & (free <= high)).all():
        return np.clip(free, low, np.maximum(low, high))
    bounds = low, np.maximum(high, np.nextafter(low, np.inf))
    matrix, target = (axes * roots).T, -(gradient @ axes) / roots
    return lsq_linear(matrix, target, bounds, "bvls", tol=_BOX_TOLERANCE).x
