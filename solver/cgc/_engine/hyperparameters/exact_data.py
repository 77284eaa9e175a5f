"""Learning the kernel of a field that an equation determines from exact data.

The evidence is then about the sum of the logarithms of each row's error, given the rows before it.
It has no noise to find, and only measures how finely the field is resolved. A gain of g for each
row shrinks the errors by e⁻ᵍ, so what would be decisive for a measurement is not worth a step.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.priors import Priors
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective

_EXACT, _ROUNDING = 1e-5, 1e-7
"""A noise below the first share of its column is that of computed values, not of an instrument.
Below the second it is lost in the rounding of the kernel."""
_AS_EXPECTED = 2.0
"""With a loss for each row within this factor of 1, the bands are right to 40 %."""
_GAIN_PER_ROW = 0.05
"""It would make the errors 5 % smaller."""
_FAR = 30
"""A noise within this factor of its floor gets there in a round or two of Newton's method."""
_NARROWER = 10
"""What counts as exact is a share of the prior variance, most of which is at first that of the
unknown mean. Exact data fix the mean at once, so its prior is narrowed by this."""
_MOST_FREEDOM = 0.5
"""A field that meets exact rows with fewer degrees of freedom than this share of them predicts the
others to rounding."""


def is_forward(priors: Priors, model: LinearModel) -> bool:
    """Whether nothing is unknown but the fields of a differential equation."""
    orders = {priors.natural.orders[process.function] for process in model.bases}
    alone = len(orders) == 1 and 0 not in orders and not len(model.layout.step_scales.constants)
    return priors.natural.has_kernel_equation and alone


def _noise_share(priors: Priors, model: LinearModel) -> float:
    values, noises = model.hyperparameters.values, model.noise_weights.factors
    return max((values[key] / priors.natural.noise_unit(key) for key in noises), default=0.0)


def is_resolved(priors: Priors, model: LinearModel) -> bool:
    """Whether the data are exact, and neither more rows nor a rougher kernel could show more."""
    if not is_forward(priors, model) or _noise_share(priors, model) > _EXACT:
        return False
    unexplained = model.solver.precision_diagonal @ model.solver.whitener.variances
    return bool(unexplained > (1 - _MOST_FREEDOM) * len(model.residuals))


def least_gain(priors: Priors, model: LinearModel) -> float:
    """That is worth a step of learning. It is 0 unless the field is resolved, and infinite if its
    errors are just the rounding that the model expects."""
    if not is_resolved(priors, model):
        return 0.0
    rows = len(model.residuals)
    as_expected = 1 / _AS_EXPECTED < model.fit / rows < _AS_EXPECTED
    rounding = as_expected and _noise_share(priors, model) < _ROUNDING
    return inf if rounding else _GAIN_PER_ROW * rows


def quietened(
    objective: Objective,
    model: LinearModel,
    floors: dict[HyperparameterId, float],
    cost: Callable[[LinearModel], float],
) -> LinearModel:
    """With some noises at their `floors`, or halfway there, if that pays. Far above the errors the
    evidence is straight in a noise's logarithm, so Newton's method cannot tell how far to go."""
    now = model.hyperparameters
    far = {key: floor for key, floor in floors.items() if now.values[key] > _FAR * floor}
    for share in (1.0, 0.5) if far else ():
        lower = {key: floor**share * now.values[key] ** (1 - share) for key, floor in far.items()}
        offsets = {name: offset / _NARROWER for name, offset in now.offsets.items()}
        quiet = replace(now.with_values(lower), offsets=offsets if share == 1 else now.offsets)
        trial = objective.with_hyperparameters(model, quiet)
        if cost(trial) < cost(model):
            return trial
    return model
