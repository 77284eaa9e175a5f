"""Where the hyperparameters of a composition differ from the usual ones."""

from dataclasses import replace

from cgc._algebra.syntax import Call
from cgc._engine.compile.composition_structure import CompositionStructure
from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.step.estimate import Estimate
from cgc._kernels.kernel import Kernel, build_kernel

_FLAT_INNER, _FLAT_OUTER = 10.0, 300.0
"""Factors that widen the prior on a linear map's mean, for a latent map and for any other. More
would be lost in rounding."""
_LAYER = {"length": 0.4, "amplitude": 0.2}
"""Factors on a residual layer's usual first values, which make it a small, local correction. From a
broad start, the evidence would explain the data as noise."""


def is_straight(kernel: Kernel) -> bool:
    return isinstance(kernel.syntax, Call) and kernel.syntax.name == "linear"


def suit_composition(
    start: Estimate, structure: CompositionStructure, priors: Priors | None
) -> tuple[Estimate, Priors | None]:
    """Unset kernels start Gaussian, which needs the fewest features and has the fewest minima.

    A linear map prefers no origin, and no direction within one vector. Otherwise its prior would
    tilt a subspace away from the principal one.
    """
    system, hyperparameters = start.compiled.system, start.hyperparameters
    kernels, offsets = dict(hyperparameters.kernels), dict(hyperparameters.offsets)
    tied: dict[HyperparameterId, float] = {}
    for name, signature in system.functions.items():
        if priors and priors.families(name):
            kernels[name] = build_kernel("gaussian", len(signature.inputs))
        elif is_straight(kernels[name]):
            offsets[name] *= _FLAT_INNER if name in structure.latent_maps else _FLAT_OUTER
            nodes = {system.scalars[n].node if n in system.scalars else n for n in signature.inputs}
            lengths = [
                HyperparameterId("kernel", name, j)
                for j, parameter in enumerate(kernels[name].parameters)
                if parameter.name == "length" and parameter.given is None
            ]
            if len(nodes) == 1 and lengths:
                tied |= dict.fromkeys(lengths, max(hyperparameters.values[key] for key in lengths))
    for name, consumers in structure.latent_maps.items():
        if all(is_straight(kernels[each]) for each in (name, *consumers)):
            # Only the product of the two amplitudes has a meaning.
            key = HyperparameterId("kernel", name, len(kernels[name].parameters) - 1)
            tied[key] = hyperparameters.values[key]
    of_layers: dict[HyperparameterId, float] = {}
    for name in structure.residual_layers:
        for j, parameter in enumerate(kernels[name].parameters):
            if parameter.given is None and parameter.role in _LAYER:
                key = HyperparameterId("kernel", name, j)
                of_layers[key] = _LAYER[parameter.role] * hyperparameters.values[key]
    hyperparameters = hyperparameters.with_values(of_layers | tied)
    hyperparameters = replace(hyperparameters, kernels=kernels, offsets=offsets)
    return replace(start, hyperparameters=hyperparameters), priors and priors.holding(tied)
