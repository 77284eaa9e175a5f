"""What is believed of constants before the data: their priors, and their populations."""

from collections.abc import Iterator

import numpy as np

from cgc._algebra.expression import Expr, apply, symbol
from cgc._diagram.document import Constant
from cgc._engine.compile.problem import (
    NO_GROUP,
    Block,
    HyperparameterId,
    NoiseSource,
    Problem,
    Residual,
    label_input,
)
from cgc._engine.compile.scales import STANDARD


def prior_blocks(problem: Problem, frozen: frozenset[str]) -> Iterator[Block]:
    for name, constant in problem.system.constants.items():
        if constant.prior and name not in frozen:
            yield _prior(problem, constant)
        if constant.spread is not None:
            grouped = problem.groups[name]
            if len(places := grouped.places[grouped.held :]):
                yield _population(constant, places)


def on_groups(name: str, codes: np.ndarray, *residuals: Residual) -> Block:
    """A block with a row for each of some groups of a constant; NO_GROUP is the constant itself."""
    return Block(None, np.arange(len(codes)), 0, {label_input(name): codes}, residuals)


def _prior(problem: Problem, constant: Constant) -> Block:
    name, prior = constant.name, constant.prior
    assert prior is not None
    separate = constant.per and constant.spread is None
    codes = np.arange(len(problem.groups[name].labels)) if separate else np.array([NO_GROUP])
    # The symbol of a positive constant is its logarithm, and a lognormal one is positive.
    value: Expr = symbol(name)
    if prior.family == "normal" and constant.positive:
        value = apply("exp", value)
    centre = prior.centre if prior.family == "normal" else float(np.log(prior.centre))
    standard = (value - centre) / prior.sd
    rows = np.arange(len(codes))
    return on_groups(name, codes, Residual("prior", name, STANDARD, standard, rows, deviations=1.0))


def _population(constant: Constant, places: np.ndarray) -> Block:
    name, rows = constant.name, np.arange(len(places))
    given = None if isinstance(constant.spread, str) else constant.spread
    source, offset = NoiseSource(HyperparameterId("spread", name), given), f"offset of {name}"
    subject = STANDARD if constant.positive else name
    residual = Residual("prior", name, subject, symbol(offset), rows, 0, (source,))
    return Block(None, rows, 0, {}, (residual,), {offset: places})
