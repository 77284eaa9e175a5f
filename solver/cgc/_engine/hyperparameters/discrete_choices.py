"""Choices that Newton's method cannot make: a length's order of magnitude, a kernel's family, and
whether a differential equation is exact."""

from dataclasses import replace

import numpy as np

from cgc._engine.compile.problem import HyperparameterId
from cgc._engine.hyperparameters.evidence_newton import Learner
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.objective import Objective
from cgc._kernels.kernel import build_kernel

_REACH = {"matern32": 3.5, "matern52": 2.2, "matern92": 1.5, "gaussian": 1.0}
"""Roughly the lengths at which the families suit the same smooth function."""

_SMOOTHER, _ROUGHER, _RELEASE = 4.0, 2.0, 15.0
"""The logarithm of the evidence that each change must gain. A smoother kernel narrows the bands,
and a slack doubts what the user stated, so those need the stronger case."""


def _lengths(model: LinearModel, name: str) -> list[HyperparameterId]:
    parameters = enumerate(model.hyperparameters.kernels[name].parameters)
    return [
        HyperparameterId("kernel", name, j)
        for j, p in parameters
        if p.role == "length" and p.given is None
    ]


def shorten(objective: Objective, model: LinearModel) -> LinearModel:
    """Halve the lengths while that raises the evidence. From a length that is far too long,
    Newton's method would explain the signal as noise."""
    names = {p.function for p in objective.processes if p not in objective.evaluator.moving}
    keys = [key for name in names for key in _lengths(model, name)]
    for _ in range(8 if keys else 0):
        hyperparameters = model.hyperparameters.with_values(
            {k: model.hyperparameters.values[k] / 2 for k in keys}
        )
        trial = objective.with_hyperparameters(model, hyperparameters)
        if not trial.evidence < model.evidence - 1:
            break
        model = trial
    return model


def choose_smoothness(
    learner: Learner, objective: Objective, model: LinearModel, name: str
) -> LinearModel:
    """Climb the ladder of families for one function while the evidence clearly rises."""
    families = learner.priors.families(name)
    start = model.hyperparameters.kernels[name].roughest.name
    # At the optimum ‖f‖² counts the features that the data see. Too few cannot tell families apart.
    seen = sum(
        c.energy
        for process, c in model.proposal.state.functions.items()
        if process.function == name
    )
    # A function that is seen directly is pinned by its data, whatever its kernel.
    margins = (0.0, 0.5) if objective.evaluator.is_linear else (_SMOOTHER, _ROUGHER)
    if start not in families or seen < 1.5 * margins[0]:
        return model
    ways = list(zip((1, -1), margins, strict=True))
    # A function that needs knots is likely to be rough, and would be slow to try as a smooth one.
    for direction, margin in (
        ways[::-1] if any(p.function == name for p in model.layout.placed("tiled")) else ways
    ):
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
    stretch = _REACH[family] / _REACH[hyperparameters.kernels[name].roughest.name]
    hyperparameters = hyperparameters.with_values(
        {key: stretch * hyperparameters.values[key] for key in lengths}
    )
    hyperparameters = replace(
        hyperparameters,
        kernels=hyperparameters.kernels | {name: build_kernel(family, len(lengths))},
    )
    trial, tuner = objective.with_hyperparameters(model, hyperparameters), Learner(learner.priors)
    for _ in range(5):
        needed = learner.cost(trial) - target
        better = tuner.improve(objective, trial, needed / 10, [name]) if needed > 0 else None
        if better is None:
            break
        trial = better
    return trial


def try_process_noise(
    learner: Learner, objective: Objective, model: LinearModel
) -> LinearModel | None:
    """Differential equations are taken as exact, unless the data decisively prefer noise in them.
    In that case, a model that has some, from which it is then learned."""
    sizes = learner.priors.natural.unset_trajectory_slacks()
    if not sizes or any(model.hyperparameters.values[key] for key in sizes):
        return None

    def with_slack(share: float) -> LinearModel:
        hyperparameters = model.hyperparameters.with_values(
            {key: share * size for key, size in sizes.items()}
        )
        return objective.with_hyperparameters(model, replace(hyperparameters, homotopy=0.0))

    def cost(trial: LinearModel) -> float:
        """The evidence at the best common scale of all variances, so as to be fair to each."""
        cells = trial.count("measurement")
        return (cells * np.log(max(trial.fit, 1e-300)) + trial.log_determinant) / 2

    exact = with_slack(0.0) if model.hyperparameters.homotopy else model
    best = min(map(with_slack, (0.02, 0.3)), key=cost)
    return best if cost(best) < cost(exact) - _RELEASE else None
