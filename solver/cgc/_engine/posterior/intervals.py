"""The 95 % interval of each constant and spread: the values at which its profile stays below t².

With one learned noise that is the profile-t interval of Bates and Watts (1988), and with none the
likelihood-ratio interval. A spread's profile is that of the evidence.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cgc._engine.compile.problem import NO_GROUP, HyperparameterId
from cgc._engine.hyperparameters.evidence_gradient import evidence_slopes
from cgc._engine.posterior.constant_errors import ConstantErrors
from cgc._engine.posterior.crossing import Point, crossing
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.posterior.learned_noises import LearnedNoises, quantile
from cgc._engine.posterior.profile import Profile
from cgc._engine.posterior.quantities import raw_values
from cgc._engine.posterior.serial_correlation import widening

Interval = tuple[float, float]

_WORK, _WORK_OF_A_BLOCK, _WORK_OF_A_STEP = 1.5e6, 600, 400
"""What all profiles together may cost, in rows of a step: a few seconds. Beyond that an interval is
a parabola's, which many rows make a good guess."""
_WIDTH_THAT_DOUBLES = 60
"""So many dense unknowns double the cost of a row."""
_WORK_OF_A_COUPLING = 150
"""For each pair of a run's states: they widen the band of the factor, and lengthen the formulas."""
_STEPS_NEEDED = 12
"""Those of a usual profile."""
_FIRST_SHARE, _OPEN, _OPEN_LOGARITHM = 0.1, 1e4, 12.0
"""In a constant's sizes, the first step if it has no standard error, and the distance at which an
interval is open."""
_ROUNDING = 1e-9
"""Of a value. A narrower interval is of exact data, whose loss is rounding and has no profile."""
_WELL_KNOWN_SPREAD = 0.08
"""In its logarithm, as with 80 groups. The profile's ends are then within 1 % of a parabola's."""
_CURVE_POINTS, _CURVE_BEYOND = 10, 1.4
"""On each side of a profile that is drawn, and how far past the interval's end it goes."""
_NEWTON_STEPS, _NEWTON_RADIUS = 3, 1.0
"""With which the other noises follow a spread, in their logarithms."""


class Intervals:
    """Without `profiled`, as for a fit that has not converged, they are all a parabola's."""

    def __init__(self, posterior: Posterior, errors: ConstantErrors, profiled: bool) -> None:
        self._posterior, self._errors, self._estimate = posterior, errors, posterior.estimate
        self._profiled = profiled and not (posterior.trained or self._estimate.composition)
        self.noises = LearnedNoises(posterior)
        self._work = _WORK

    @cached_property
    def spreads(self) -> dict[str, tuple[float, float]]:
        """The value and standard error of each that was learned."""
        found = {}
        for name, k in self._spreads.items():
            value, share = np.exp(self.noises.logarithms[k]), np.sqrt(self.noises.covariance[k, k])
            # The error of the variance is the better known, and a spread near 0 has the root of it.
            found[name] = float(value), float(value * min(share, np.sqrt(2 * share)))
        return found

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        found = {}
        for k, (each, (below, above)) in enumerate(
            zip(self._errors.quantities, self._reaches, strict=True)
        ):
            centre = self._errors.raw[k]
            found[each.name] = each.natural(centre - below), each.natural(centre + above)
        for name, k in self._spreads.items():
            below, above = self._spread_reach(k)
            value = self.spreads[name][0]
            found[name] = float(value * np.exp(-below)), float(value * np.exp(above))
        return found

    @np.errstate(all="ignore")
    def curve(self, name: str) -> tuple[np.ndarray, np.ndarray, float]:
        """Values of a constant or a spread, the rise in χ² at each, and the interval's limit."""
        visit: Callable[[float], Point]
        if name in self._spreads:
            k, limit = self._spreads[name], float(quantile(np.inf) ** 2)
            centre, reaches, size = self.noises.logarithms[k], self._spread_reach(k), 1.0
            visit, positive = lambda offset: self._visit_spread(k, offset), True
        else:
            k = [each.name for each in self._errors.quantities].index(name)
            each, centre, limit = self._errors.quantities[k], self._errors.raw[k], self._limits[k]
            reaches, size, positive = self._reaches[k], self._size(k), each.constant.positive
            visit = Profile(self._estimate, each, centre).visit
        points = [(centre, 0.0)]
        known = max([reach for reach in reaches if 0 < reach < np.inf], default=size)
        for sign, reach in zip((-1, 1), reaches, strict=True):
            end = _CURVE_BEYOND * (reach if 0 < reach < np.inf else 2 * known)
            for distance in np.linspace(0, end, _CURVE_POINTS + 1)[1:]:
                point = visit(sign * distance)
                points.append((centre + sign * point.distance, max(point.rise, 0.0)))
        values, rises = np.array(sorted(p for p in points if np.isfinite(p).all())).T
        return np.exp(values) if positive else values, rises, float(limit)

    @cached_property
    def _spreads(self) -> dict[str, int]:
        keys: list[HyperparameterId] = self.noises.keys
        return {f"{key.name}.spread": k for k, key in enumerate(keys) if key.kind == "spread"}

    @cached_property
    def _quantiles(self) -> np.ndarray:
        rows = raw_values(self._estimate, self._errors.quantities)
        return quantile(self.noises.freedom(rows))

    @cached_property
    def _limits(self) -> np.ndarray:
        return (self._quantiles * widening(self._posterior)) ** 2

    @cached_property
    @np.errstate(all="ignore")
    def _reaches(self) -> list[Interval]:
        """How far each quantity's interval extends below its raw value, and above."""
        wanted, deviations = self._errors.quantities, self._errors.deviations
        if not wanted:
            return []
        found = [(float(half), float(half)) for half in self._quantiles * deviations]
        affordable = self._profiled and self._work > _STEPS_NEEDED * self._step_cost
        if not affordable or self._estimate.objective().is_quadratic:
            return found
        # Members of a population lean on their Gaussian prior, and come last.
        for k in sorted(range(len(wanted)), key=lambda k: self._is_member(k)):
            exact = found[k][0] < _ROUNDING * (
                1 if wanted[k].constant.positive else abs(self._errors.raw[k])
            )
            carries = any(wanted[k].constant.name in c.carriers for c in self._posterior.centred)
            if self._work > _STEPS_NEEDED * self._step_cost and not (exact or carries):
                found[k] = self._profile(k, found[k][0])
        return found

    def _is_member(self, k: int) -> bool:
        each = self._errors.quantities[k]
        return each.code != NO_GROUP and each.constant.spread is not None

    def _size(self, k: int) -> float:
        constant = self._errors.quantities[k].constant
        typical = self._estimate.compiled.scales.sizes[constant.name].spread
        return 1.0 if constant.positive else max(abs(self._errors.raw[k]), typical)

    @cached_property
    def _step_cost(self) -> float:
        model = self._posterior.model
        width = (
            len(model.residuals) if model.solver.route == "residuals" else model.layout.dense_width
        )
        rows = len(model.residuals) * (1 + width / _WIDTH_THAT_DOUBLES)
        couplings = len(self._estimate.meshes.bases) ** 2 / len(self._estimate.compiled.runs)
        blocks = _WORK_OF_A_BLOCK * len(self._estimate.blocks)
        return rows + blocks + _WORK_OF_A_COUPLING * couplings + _WORK_OF_A_STEP

    def _profile(self, k: int, half: float) -> Interval:
        each, centre, limit = self._errors.quantities[k], self._errors.raw[k], self._limits[k]
        profile, size = Profile(self._estimate, each, centre), self._size(k)
        first, most = half if half < np.inf else _FIRST_SHARE * size, np.full(2, _OPEN * size)
        if each.constant.positive:
            height = centre - np.log(
                self._estimate.compiled.scales.sizes[each.constant.name].spread
            )
            first, most = min(first, 2.0), _OPEN_LOGARITHM + np.maximum([height, -height], 0)

        def side(sign: int) -> float:
            profile.settled = True
            end = crossing(lambda d: profile.visit(sign * d), limit, first, most[int(sign > 0)])
            # A fit that crawls along a valley without end proves no limit.
            return end if profile.settled or half < np.inf else np.inf

        found = (first == half and profile.parabola(half, limit)) or (side(-1), side(1))
        self._work -= profile.steps * self._step_cost
        return found

    @np.errstate(all="ignore")
    def _spread_reach(self, k: int) -> Interval:
        z, share = float(quantile(np.inf)), float(np.sqrt(self.noises.covariance[k, k]))
        costly = self._step_cost > _WORK / _STEPS_NEEDED and share < 2 * _WELL_KNOWN_SPREAD
        if not self._profiled or share < _WELL_KNOWN_SPREAD or costly:
            return z * share, z * share
        first = min(z * share, 2.0)
        below = crossing(lambda d: self._visit_spread(k, -d), z**2, first, _OPEN_LOGARITHM)
        return below, crossing(lambda d: self._visit_spread(k, d), z**2, first, 4 * _OPEN_LOGARITHM)

    def _visit_spread(self, k: int, offset: float) -> Point:
        noises, others = self.noises, np.arange(len(self.noises.keys)) != k
        position, least = noises.logarithms + offset * ~others, np.inf
        for _ in range(_NEWTON_STEPS if others.any() else 1):
            model = noises.model_at(position)
            least = min(least, model.evidence)
            gradient, information = evidence_slopes(model, noises.keys)
            ridge = information[np.ix_(others, others)] + np.diag(
                np.abs(gradient[others]) / _NEWTON_RADIUS + 1e-9
            )
            position[others] -= np.linalg.solve(ridge, gradient[others])
        return Point(abs(offset), 2 * (least - self._posterior.model.evidence))
