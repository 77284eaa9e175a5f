"""Learn the settings that the user left unset, by Newton's method on a linearised problem."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from cgc._engine.defaults import Defaults, Prior
from cgc._engine.evidence import evidence_slopes
from cgc._engine.objective import Objective
from cgc._engine.problem import Key
from cgc._engine.regression import Regression
from cgc._engine.state import Settings
from cgc._kernels.kernel import build_kernel

_ALIKE = 1.0
"""How much the relative noises of a table's columns are expected to differ, in logarithm."""


class Beliefs:
    """The priors as one function of the settings' logarithms.

    Each is √(1 + z²) − 1 scaled to be Gaussian near its centre. The noises of several columns
    also lean on one another, so that a column of three cells borrows from the rest.
    """

    def __init__(self, priors: dict[Key, Prior]) -> None:
        self.keys = list(priors)
        self._centres, widths, self.low, self.high = (
            np.array(list(priors.values())).reshape(-1, 4).T
        )
        forms = [np.diag(1 / widths)]
        noises = np.array([key.kind == "noise" for key in priors], bool)
        if noises.sum() > 2:
            forms.append((np.eye(len(noises)) - noises / noises.sum())[noises] / _ALIKE)
        self._forms = np.vstack(forms)

    def position(self, settings: Settings) -> np.ndarray:
        return np.log([settings.values[key] for key in self.keys])

    def settings(self, settings: Settings, position: np.ndarray) -> Settings:
        return settings.with_values(dict(zip(self.keys, np.exp(position).tolist(), strict=True)))

    def cost(self, settings: Settings) -> float:
        z = self._forms @ (self.position(settings) - self._centres)
        return float(4 * (np.sqrt(1 + z**2 / 4) - 1).sum())

    def slopes(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = self._forms @ (position - self._centres)
        weighted = self._forms.T / np.sqrt(1 + z**2 / 4)
        return weighted @ z, weighted @ self._forms


class Learner:
    """Each setting has its own limit on a step, which grows while it keeps its direction."""

    def __init__(self, defaults: Defaults, only: Callable[[Key], bool] = lambda key: True) -> None:
        self._defaults, self._only = defaults, only
        self._radii: dict[Key, float] = {}
        self._last: dict[Key, float] = {}

    def beliefs(self, model: Regression, functions: Collection[str] | None = None) -> Beliefs:
        if functions is None:
            functions = dict.fromkeys(p.function for p in model.features | model.representers)
        priors = self._defaults.priors(model.settings, functions, model.weighing.factors)
        return Beliefs({key: prior for key, prior in priors.items() if self._only(key)})

    def cost(self, model: Regression) -> float:
        return model.evidence + self.beliefs(model).cost(model.settings)

    def improve(
        self,
        objective: Objective,
        model: Regression,
        tolerance: float,
        functions: Collection[str] | None = None,
    ) -> Regression | None:
        """A model of better evidence, or None if no step gains `tolerance`."""
        beliefs = self.beliefs(model, functions)
        keys = beliefs.keys
        if not keys:
            return None
        position = beliefs.position(model.settings)
        slopes, (pull, stiffness) = evidence_slopes(model, keys), beliefs.slopes(position)
        gradient = slopes.gradient + pull
        hessian = slopes.information + stiffness + 1e-9 * np.eye(len(keys))
        if not np.isfinite(gradient).all() or not np.isfinite(hessian).all():
            return None
        radii = np.array(
            [self._radii.get(key, 0.7 if key.kind == "kernel" else 1.2) for key in keys]
        )
        before = model.evidence + beliefs.cost(model.settings)
        for _ in range(4):
            low = np.minimum(np.maximum(-radii, beliefs.low - position), radii)
            high = np.maximum(np.minimum(radii, beliefs.high - position), -radii)
            step = _bounded_newton(gradient, hessian, low, high)
            gain = -step @ (gradient + hessian @ step / 2)
            if gain < tolerance:
                return None
            settings = beliefs.settings(model.settings, position + step)
            trial = objective.resettled(model.linearisation, model.weighing, settings)
            if trial.evidence + beliefs.cost(settings) < before - 0.05 * gain:
                self._adapt(keys, radii, step)
                return trial
            radii = np.minimum(radii, np.abs(step).max()) / 3
        return None

    def _adapt(self, keys: list[Key], radii: np.ndarray, step: np.ndarray) -> None:
        for key, radius, change in zip(keys, radii, step, strict=True):
            if change * self._last.get(key, 0.0) < 0:
                radius = max(0.6 * radius, 0.02)
            elif abs(change) > 0.99 * radius:
                radius = min(1.5 * radius, 1.0 if key.kind == "kernel" else 2.5)
            self._radii[key], self._last[key] = radius, change

    def shorten(self, objective: Objective, model: Regression) -> Regression:
        """Halve the lengths while that raises the evidence. From a length that is far too long,
        Newton's method would explain the signal as noise."""
        keys = [
            key
            for key in self.beliefs(model).keys
            if key.kind == "kernel"
            and model.settings.kernels[key.name].parameters[int(key.detail)].role == "length"
            and not any(piece.function == key.name for piece in objective.evaluator.moving)
        ]
        for _ in range(8 if keys else 0):
            settings = model.settings.with_values({k: model.settings.values[k] / 2 for k in keys})
            trial = objective.resettled(model.linearisation, model.weighing, settings)
            if not trial.evidence < model.evidence - 1:
                break
            model = trial
        return model

    def smoothness(self, objective: Objective, model: Regression, name: str) -> Regression:
        """Climb the ladder of families for one function while the evidence clearly rises.
        A tie goes to the rougher kernel, whose bands are the more cautious."""
        families = self._defaults.families(name)
        start = model.settings.kernels[name].roughest.name
        for direction in (1, -1) if start in families else ():
            index, best = families.index(start) + direction, model
            while 0 <= index < len(families):
                trial = self._refitted(objective, best, name, families[index])
                if not self.cost(trial) < self.cost(best) - (1.0 if direction > 0 else 0.3):
                    break
                index, best = index + direction, trial
            if best is not model:
                return best
        return model

    def _refitted(
        self, objective: Objective, model: Regression, name: str, family: str
    ) -> Regression:
        old = model.settings.kernels[name]
        lengths = [
            Key("kernel", name, j) for j, p in enumerate(old.parameters) if p.role == "length"
        ]
        stretch = _REACH[family] / _REACH[old.roughest.name]
        settings = model.settings.with_values(
            {k: stretch * model.settings.values[k] for k in lengths}
        )
        settings = replace(
            settings, kernels=settings.kernels | {name: build_kernel(family, len(lengths))}
        )
        trial = objective.resettled(model.linearisation, model.weighing, settings)
        learner, target = Learner(self._defaults, self._only), self.cost(model)
        for remaining in range(4, 0, -1):
            before = self.cost(trial)
            trial = learner.improve(objective, trial, 0.3, [name]) or trial
            after = self.cost(trial)
            if after < target - 1 or after - (before - after) * remaining >= target - 0.3:
                break
        return trial


_REACH = {"matern32": 3.5, "matern52": 2.2, "matern92": 1.5, "gaussian": 1.0}
"""Roughly the lengths at which the families suit the same smooth function."""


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
