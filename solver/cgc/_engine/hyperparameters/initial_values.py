"""Where the hyperparameters start."""

import numpy as np

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.natural_scales import NaturalScales
from cgc._engine.hyperparameters.period_guess import strongest_period
from cgc._engine.hyperparameters.priors import SMOOTHNESS
from cgc._engine.linearise.state import Hyperparameters
from cgc._errors import InputError
from cgc._kernels import FAMILIES
from cgc._kernels.kernel import Kernel, Parameter, build_kernel

_FIRST_FAMILIES = ("matern52", "matern92", "gaussian")
"""By the highest derivative taken. Smoother ones gave bands that covered 70 % of a hidden law."""
_MANY_ROWS = 500
"""With more rows and several inputs a rough kernel needs too many features, and starts smoother."""
_MEAN_WIDTH = 2
"""The prior deviation of an unknown mean, in the function's spreads: wide enough for a mean
anywhere in the range of its values."""
_LENGTH_IN_PACES = 2
"""A length starts at no more than this many correlation lengths of the data. From far longer, the
evidence would explain the signal as noise."""
_NOISE_SHARE = 0.1
"""Of a column's size. From far less, the first steps would chase the noise."""
_FIRST_SPREAD = 0.5
"""Of a constant's size. Groups that start free to differ do not have their differences taken for
noise."""
_LEAST_NOISE_SHARE = 3e-3
"""The least first noise where the rows are dense enough to estimate it and all inputs are given. It
is lower because that estimate keeps the first steps from fitting the noise."""


def first_hyperparameters(natural: NaturalScales) -> Hyperparameters:
    system = natural.compiled.system
    values = {
        HyperparameterId("random", r.node): r.sd or natural.size(r.name)
        for r in system.randoms.values()
    }
    for key, use in natural.noises.items():
        values[key] = _first_noise(natural, key) if use.given is None else use.given
    kernels, offsets = {}, {}
    for name, signature in system.functions.items():
        kernels[name] = kernel = _first_kernel(natural, name)
        for j, parameter in enumerate(kernel.parameters):
            first = parameter.given or _first_parameter(natural, name, parameter)
            values[HyperparameterId("kernel", name, j)] = first
        given = signature.function.mean is not None
        offsets[name] = 0.0 if given else _MEAN_WIDTH * natural.function_spread(name)
    residuals = (r for block in natural.compiled.problem.blocks for r in block.residuals)
    provisional = any(residual.likelihood.has_deviance for residual in residuals)
    return Hyperparameters(values, kernels, offsets, provisional=provisional)


def _first_kernel(natural: NaturalScales, name: str) -> Kernel:
    signature, order = natural.compiled.system.functions[name], natural.orders[name]
    rows = sum(len(segment.rows) for segment in natural.compiled.segments)
    step = order + (rows > _MANY_ROWS and len(signature.inputs) > 1)
    text = signature.function.kernel or _FIRST_FAMILIES[min(step, len(_FIRST_FAMILIES) - 1)]
    try:
        kernel = build_kernel(text, len(signature.inputs))
    except InputError as error:
        raise InputError(error.cause, f"the kernel of {name}", name) from None
    if kernel.roughest.derivatives < order:
        smooth = (FAMILIES[each] for each in SMOOTHNESS if FAMILIES[each].derivatives >= order)
        enough = min(smooth, key=lambda family: family.derivatives)
        cause = (
            f"{kernel.roughest.name} is too rough for a derivative of order {order};"
            f" use {enough.name} or a smoother kernel"
        )
        raise InputError(cause, f"the kernel of {name}", name)
    return kernel


def _first_parameter(natural: NaturalScales, name: str, parameter: Parameter) -> float:
    compiled, typical = natural.compiled, natural.typical(name, parameter, natural.ranges)
    inputs = compiled.system.functions[name].inputs
    if parameter.role == "period":
        return strongest_period(compiled, name, inputs[parameter.axis]) or typical
    if parameter.role == "length" and len(inputs) == 1:
        return min(typical, _LENGTH_IN_PACES * compiled.scales.paces[inputs[0]])
    return typical


def _first_noise(natural: NaturalScales, key: HyperparameterId) -> float:
    """A share of the column's size; or, in dense data, the scatter between neighbouring rows."""
    residual = natural.noises[key].residual
    if residual.kind == "collocation":
        return 0.0
    if key.kind == "spread":
        return _FIRST_SPREAD * natural.noise_unit(key)
    if key.kind == "random" or residual.noise.is_share:
        return _NOISE_SHARE * natural.noise_unit(key)
    size, rough = natural.size(residual.subject), natural.roughness.get(key)
    if rough is None:
        return _NOISE_SHARE * np.sqrt(size * natural.noise_unit(key))
    return max(rough, (_NOISE_SHARE if natural.of_unknown_inputs else _LEAST_NOISE_SHARE) * size)
