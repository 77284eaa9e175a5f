"""Choices that Newton's method cannot make: a length's order of magnitude, a kernel's family, and
whether a differential equation is exact."""

from dataclasses import replace

import numpy as np

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.hyperparameters.exact_data import is_resolved
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective
from cgc._kernels.kernel import build_kernel

_EQUIVALENT_LENGTH = {"matern32": 3.5, "matern52": 2.2, "matern92": 1.5, "gaussian": 1.0}
"""Roughly the lengths at which the families suit the same smooth function."""

_SMOOTHER, _ROUGHER, _PROCESS_NOISE = 4.0, 2.0, 15.0
"""The log evidence that each change must gain. A smoother kernel narrows the bands, and process
noise contradicts the user's equation, so those need the stronger case."""
_LINEAR_MARGINS = (0.0, 0.5)
"""The same for a smoother and a rougher kernel in a linear problem. Its evidence is exact and its
data fix the function under any kernel, so the margin only breaks ties."""
_ENERGY_PER_MARGIN = 1.5
"""At the optimum ‖f‖² counts the degrees of freedom that the data determine. Only those tell
families apart, so with few beside the margin no other family is tried."""
_MOST_HALVINGS, _HALVING_GAIN = 8, 1
"""They reach 1/256 of the first length. Each must raise the evidence by a factor of e."""
_TUNING_STEPS, _LEAST_PROGRESS = 5, 10
"""A rival family gets so many Newton steps, while each promises one part in so many of the gain
that is still needed. Five slower ones would not get halfway."""
_SLACK_SHARES = (0.02, 0.3)
"""Process noises to try, as shares of an equation's terms: a slight misfit and a gross one.
Newton's method refines the better."""


def _lengths(model: LinearModel, name: str) -> list[HyperparameterId]:
    parameters = enumerate(model.hyperparameters.kernels[name].parameters)
    unset = [j for j, p in parameters if p.role == "length" and p.given is None]
    return [HyperparameterId("kernel", name, j) for j in unset]


def shorten(objective: Objective, model: LinearModel) -> LinearModel:
    """Halve the lengths while that raises the evidence. From a length that is far too long,
    Newton's method would explain the signal as noise."""
    names = {p.function for p in objective.processes if p not in objective.evaluator.moving}
    keys = [key for name in names for key in _lengths(model, name)]
    for _ in range(_MOST_HALVINGS if keys else 0):
        halved = {key: model.hyperparameters.values[key] / 2 for key in keys}
        trial = objective.with_hyperparameters(model, model.hyperparameters.with_values(halved))
        if not trial.evidence < model.evidence - _HALVING_GAIN:
            break
        model, price = trial, trial.log_determinant - model.log_determinant
        # The next halving would cost at least as much, and can gain no more than the loss.
        if model.fit < price:
            break
    return model


def choose_smoothness(
    learner: Learner, objective: Objective, model: LinearModel, name: str
) -> LinearModel:
    """Move one function to ever smoother or rougher families while the evidence clearly rises."""
    families = learner.priors.families(name)
    start = model.hyperparameters.kernels[name].roughest.name
    functions = model.proposal.state.functions
    energy = sum(f.energy for process, f in functions.items() if process.function == name)
    smoother, rougher = _LINEAR_MARGINS if objective.evaluator.is_linear else (_SMOOTHER, _ROUGHER)
    if start not in families or energy < _ENERGY_PER_MARGIN * smoother:
        return model
    directions = [(1, smoother), (-1, rougher)]
    if is_resolved(learner.priors, model):
        directions.pop()
    # A function that needs knots is likely to be rough, and would be slow to try as a smooth one.
    if any(process.function == name for process in model.layout.placed("tiled")):
        directions.reverse()
    for direction, margin in directions:
        index, best = families.index(start) + direction, model
        while 0 <= index < len(families):
            target = learner.cost(best) - margin
            trial = _in_family(learner, objective, best, name, families[index], target)
            if not learner.cost(trial) < target:
                break
            index, best = index + direction, trial
        if best is not model:
            return best
    return model


def _in_family(
    learner: Learner,
    objective: Objective,
    model: LinearModel,
    name: str,
    family: str,
    target: float,
) -> LinearModel:
    """The function in another family, tuned just until it is clear whether it reaches `target`."""
    hyperparameters, lengths = model.hyperparameters, _lengths(model, name)
    present = hyperparameters.kernels[name].roughest.name
    stretch = _EQUIVALENT_LENGTH[family] / _EQUIVALENT_LENGTH[present]
    stretched = {key: stretch * hyperparameters.values[key] for key in lengths}
    kernels = hyperparameters.kernels | {name: build_kernel(family, len(lengths))}
    hyperparameters = replace(hyperparameters.with_values(stretched), kernels=kernels)
    trial, tuner = objective.with_hyperparameters(model, hyperparameters), Learner(learner.priors)
    for _ in range(_TUNING_STEPS):
        needed = learner.cost(trial) - target
        tolerance = needed / _LEAST_PROGRESS
        better = tuner.improve(objective, trial, tolerance, [name]) if needed > 0 else None
        if better is None:
            break
        trial = better
    return trial


def try_process_noise(
    learner: Learner, objective: Objective, model: LinearModel
) -> LinearModel | None:
    """A model with noise in its differential equations, if the data decisively prefer that to exact
    ones; else None. The size of that noise is learned afterwards."""
    sizes = learner.priors.slacks_to_try()
    if not sizes or any(model.hyperparameters.values[key] for key in sizes):
        return None

    def with_slack(share: float) -> LinearModel:
        slacks = {key: share * size for key, size in sizes.items()}
        hyperparameters = model.hyperparameters.with_values(slacks)
        return objective.with_hyperparameters(model, replace(hyperparameters, homotopy=0.0))

    def cost(trial: LinearModel) -> float:
        """The evidence at the best common scale of all variances, so as to be fair to each."""
        cells = trial.count("measurement")
        return (cells * np.log(max(trial.fit, 1e-300)) + trial.log_determinant) / 2

    exact = with_slack(0.0) if model.hyperparameters.homotopy else model
    best = min(map(with_slack, _SLACK_SHARES), key=cost)
    return best if cost(best) < cost(exact) - _PROCESS_NOISE else None


def drop_needless_slacks(learner: Learner, objective: Objective, model: LinearModel) -> LinearModel:
    """Each learned slack must earn its place. A needless one frees its equation's constants."""
    sizes = learner.priors.slacks_to_try()
    shares = {key: model.hyperparameters.values[key] / size for key, size in sizes.items()}
    for key in sorted(filter(shares.get, shares), key=shares.__getitem__)[:-1]:
        trial = objective.with_hyperparameters(model, model.hyperparameters.with_values({key: 0.0}))
        model = trial if trial.evidence < model.evidence + _PROCESS_NOISE else model
    return model
