"""Which hyperparameters are learned, and the weak priors that they have."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.natural_scales import NaturalScales, Ranges
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.linearise.state import Hyperparameters
from cgc._kernels import FAMILIES
from cgc._kernels.kernel import Parameter

SMOOTHNESS = ("matern32", "matern52", "matern92", "gaussian")
"""The families among which an unset kernel is chosen."""

_KERNEL_WIDTH, _KERNEL_BOUNDS = 1.0, (1e-6, 1e4)
_RELEVANCE_WIDTH = 4.0
"""Among several given inputs one may not matter at all, so their lengths may grow far."""
_SHORTEST_OF_UNKNOWN, _SHORTEST_OF_HIDDEN = 0.04, 0.5
"""The least length, as a share of the typical, of a function of an unknown input or of a hidden
state. A wigglier one would amplify small moves of its input into a fit of the noise."""
_NOISE_CENTRE, _NOISE_WIDTH, _NOISE_BOUNDS = 0.03, 3.0, (1e-6, 1e3)
"""Noises of 0.1 % to 60 % are plausible. The bounds are multiples of the centre."""
_LEAST_WITHOUT_KERNELS = 1e-14
"""A fit of constants may be exact to rounding."""
_LEAST_THROUGH_UNKNOWN = 3e-4
"""Through an unknown input, a smaller noise gains nothing but weights that cancel."""
_MOST_ROUGHNESSES = 1.5
"""A bounded noise may exceed its column's roughness by this factor, which allows for chance."""
_COLLAPSED = 0.02
"""An input that spans less than this share of its expected range has not yet been moved apart."""


class Prior(NamedTuple):
    """A heavy-tailed belief about the logarithm of a hyperparameter, and its bounds."""

    centre: float
    width: float
    low: float
    high: float


def _around(value: float, width: float, low: float, high: float) -> Prior:
    return Prior(np.log(value), width, np.log(value * low), np.log(value * high))


@dataclass(frozen=True)
class Priors:
    """Lengths are expected at the `ranges` of their inputs. What is `held` is not learned."""

    natural: NaturalScales
    ranges: Ranges
    held: frozenset[HyperparameterId] = frozenset()

    def holding(self, keys: Iterable[HyperparameterId]) -> "Priors":
        return replace(self, held=self.held | set(keys))

    def over(self, ranges: Ranges) -> "Priors":
        return replace(self, ranges={**self.ranges, **ranges})

    def following(self, linearisation: Linearisation) -> "Priors":
        """With the ranges that the inputs have at a state."""
        ranges = dict(self.ranges)
        for process, term in linearisation.terms.items():
            points = np.vstack([site.points for site in term.sites])
            known, found = ranges[process.function], np.array([points.min(0), points.max(0)]).T
            apart = np.ptp(found, axis=1) > _COLLAPSED * np.ptp(known, axis=1)
            ranges[process.function] = np.where(apart[:, None], found, known)
        return replace(self, ranges=ranges)

    def any_unset(self, hyperparameters: Hyperparameters) -> bool:
        compiled = self.natural.compiled
        blocks = [*compiled.problem.blocks, *compiled.added_blocks]
        noises = [s.key for b in blocks for r in b.residuals for s in r.sources]
        return bool(
            self.of(hyperparameters, set(hyperparameters.kernels) - compiled.determined, noises)
        )

    def of(
        self,
        hyperparameters: Hyperparameters,
        functions: Iterable[str],
        noises: Iterable[HyperparameterId],
    ) -> dict[HyperparameterId, Prior]:
        """Those of some functions' kernels and some noises that the user left unset."""
        found = {
            HyperparameterId("kernel", name, j): self._of_kernel(name, parameter)
            for name in functions
            for j, parameter in enumerate(hyperparameters.kernels[name].parameters)
            if parameter.given is None
        }
        uses = self.natural.noises
        unset = [key for key in noises if uses[key].given is None and hyperparameters.values[key]]
        found |= {key: self._of_noise(key, beside_kernels=bool(found)) for key in unset}
        return {key: prior for key, prior in found.items() if key not in self.held}

    def slacks_to_try(self) -> dict[HyperparameterId, float]:
        """Those that differential equations may be given, with the size of their terms."""
        return {
            k: v for k, v in self.natural.unset_trajectory_slacks().items() if k not in self.held
        }

    def families(self, name: str) -> list[str]:
        """The choices for a function's kernel, from rough to smooth."""
        given = self.natural.compiled.system.functions[name].function.kernel is not None
        if given or HyperparameterId("kernel", name, 0) in self.held:
            return []
        return [f for f in SMOOTHNESS if FAMILIES[f].derivatives > self.natural.orders[name]]

    def _of_kernel(self, name: str, parameter: Parameter) -> Prior:
        natural, (low, high) = self.natural, _KERNEL_BOUNDS
        inputs = natural.compiled.system.functions[name].inputs
        if parameter.role == "length" and name in natural.of_unknown_inputs:
            hidden = natural.compiled.hidden.intersection(inputs)
            low = _SHORTEST_OF_HIDDEN if hidden else _SHORTEST_OF_UNKNOWN
        regression = len(inputs) > 1 and not (natural.orders[name] or natural.of_unknown_inputs)
        width = _RELEVANCE_WIDTH if regression else _KERNEL_WIDTH
        return _around(natural.typical(name, parameter, self.ranges), width, low, high)

    def _of_noise(self, key: HyperparameterId, beside_kernels: bool) -> Prior:
        """With no kernel to learn it is flat, and the estimate is the classical one."""
        natural, width, (low, high) = self.natural, _NOISE_WIDTH, _NOISE_BOUNDS
        if not beside_kernels:
            width, low = np.inf, _LEAST_WITHOUT_KERNELS
        elif natural.of_unknown_inputs and not natural.compiled.dynamics:
            low = _LEAST_THROUGH_UNKNOWN
        prior = _around(_NOISE_CENTRE * natural.noise_unit(key), width, low, high)
        if natural.has_kernel_equation and (rough := natural.roughness.get(key)):
            return prior._replace(high=max(prior.low, np.log(_MOST_ROUGHNESSES * rough)))
        return prior
