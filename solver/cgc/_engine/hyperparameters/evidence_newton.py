"""Learn the settings that the user left unset, by Newton's method on a linearised problem."""

from collections.abc import Callable, Collection

import numpy as np
from scipy.optimize import Bounds, minimize

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.evidence_gradient import evidence_slopes
from cgc._engine.hyperparameters.priors import Defaults, Prior
from cgc._engine.linearise.state import Hyperparameters
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective

_DRAWS = 12
_ALIKE = 0.7
"""How much the relative noises of a table's columns are expected to differ, in logarithm."""


class HyperPrior:
    """The priors as one function of the settings' logarithms.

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
        return float(4 * (np.sqrt(1 + z**2 / 4) - 1).sum())

    def slopes(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = self._forms @ (position - self._centres)
        weighted = self._forms.T / np.sqrt(1 + z**2 / 4)
        return weighted @ z, weighted @ self._forms


class Learner:
    """Each setting has its own limit on a step, which grows while it keeps its direction."""

    def __init__(self, defaults: Defaults) -> None:
        self.defaults = defaults
        self._radii: dict[HyperparameterId, float] = {}
        self._last: dict[HyperparameterId, float] = {}

    def hyperprior(
        self, model: LinearModel, functions: Collection[str] | None = None
    ) -> HyperPrior:
        if functions is None:
            functions = dict.fromkeys(p.function for p in model.processes)
        return HyperPrior(
            self.defaults.priors(model.hyperparameters, functions, model.noise_weights.factors)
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
        hessian = slopes.information + stiffness + 1e-9 * np.eye(len(keys))
        if not np.isfinite(gradient).all() or not np.isfinite(hessian).all():
            return None
        radii = np.array(
            [self._radii.get(key, 0.7 if key.kind == "kernel" else 1.2) for key in keys]
        )
        before = model.evidence + hyperprior.cost(model.hyperparameters)
        for _ in range(4):
            low = np.minimum(np.maximum(-radii, hyperprior.low - position), radii)
            high = np.maximum(np.minimum(radii, hyperprior.high - position), -radii)
            step = _bounded_newton(gradient, hessian, low, high)
            gain = -step @ (gradient + hessian @ step / 2)
            if gain < tolerance:
                return None
            hyperparameters = hyperprior.hyperparameters(model.hyperparameters, position + step)
            trial = objective.with_hyperparameters(model, hyperparameters)
            if trial.evidence + hyperprior.cost(hyperparameters) < before - 0.05 * gain:
                self._adapt(keys, radii, step)
                return trial
            radii = np.minimum(radii, np.abs(step).max()) / 3
        return None

    def minimise(
        self, objective: Objective, model: LinearModel, criterion: Callable[[LinearModel], float]
    ) -> LinearModel | None:
        """A few quasi-Newton steps on any criterion, by differences; None if they gain little."""
        hyperprior = self.hyperprior(model)
        start = hyperprior.position(model.hyperparameters)

        def at(position: np.ndarray) -> LinearModel:
            return objective.with_hyperparameters(
                model, hyperprior.hyperparameters(model.hyperparameters, position)
            )

        def cost(position: np.ndarray) -> float:
            trial = at(position)
            return criterion(trial) + hyperprior.cost(trial.hyperparameters)

        if not hyperprior.keys:
            return None
        limits = Bounds(
            np.clip(hyperprior.low, start - 1, start), np.clip(hyperprior.high, start, start + 1)
        )
        found = minimize(
            cost,
            start,
            method="L-BFGS-B",
            bounds=limits,
            options={"maxiter": 8, "eps": 1e-3, "ftol": 1e-5, "maxls": 5},
        )
        return at(found.x) if found.fun < cost(start) - 0.02 * len(start) else None

    def hyperparameter_draws(self, model: LinearModel) -> tuple[dict[HyperparameterId, float], ...]:
        """Seeded draws of the settings from their Laplace posterior. With many rows they are
        certain enough, and with no kernel to learn the classical errors are wanted."""
        hyperprior = self.hyperprior(model)
        rows = (
            len(model.residuals)
            if model.representers
            else sum(
                span.stop - span.start
                for r, span in model.linearisation.spans.items()
                if r.kind != "collocation"
            )
        )
        if rows > 500 or not any(key.kind == "kernel" for key in hyperprior.keys):
            return ()
        position = hyperprior.position(model.hyperparameters)
        hessian = (
            evidence_slopes(model, hyperprior.keys).information + hyperprior.slopes(position)[1]
        )
        if not np.isfinite(hessian).all():
            return ()
        curvatures, axes = np.linalg.eigh(hessian)
        root = axes / np.sqrt(np.maximum(curvatures, 0.25)) @ axes.T
        normal = np.random.default_rng(0).standard_normal((len(position), _DRAWS))
        shifts = np.clip(
            root @ (normal / np.sqrt(np.mean(normal**2, axis=1, keepdims=True))), -2, 2
        )
        draws = np.clip(position + shifts.T, hyperprior.low, hyperprior.high)
        return tuple(
            dict(zip(hyperprior.keys, np.exp(draw).tolist(), strict=True)) for draw in draws
        )

    def _adapt(self, keys: list[HyperparameterId], radii: np.ndarray, step: np.ndarray) -> None:
        for key, radius, change in zip(keys, radii, step, strict=True):
            if change * self._last.get(key, 0.0) < 0:
                radius = max(0.6 * radius, 0.02)
            elif abs(change) > 0.99 * radius:
                radius = min(1.5 * radius, 1.0 if key.kind == "kernel" else 2.5)
            self._radii[key], self._last[key] = radius, change


def _bounded_newton(
    gradient: np.ndarray, hessian: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The minimiser of a convex quadratic in a box, by a primal active set."""
    step = np.clip(0.0, low, high)
    held = np.zeros(len(step), bool)
    for _ in range(5 * len(step) + 5):
        free, change = ~held, np.zeros(len(step))
        change[free] = -np.linalg.solve(
            hessian[np.ix_(free, free)], (gradient + hessian @ step)[free]
        )
        with np.errstate(all="ignore"):
            room = np.where(change == 0, np.inf, (np.where(change > 0, high, low) - step) / change)
        step = step + min(1.0, room.min()) * change
        if room.min() < 1:
            held[room.argmin()] = True
            continue
        inward = held * (gradient + hessian @ step) * np.sign(step - (low + high) / 2)
        if inward.max() <= 1e-12:
            break
        held[inward.argmax()] = False
    return step
