"""Recovered constants, with their standard errors and correlations."""

from typing import NamedTuple

from cgc._engine.front import Posterior, constant_errors


class RecoveredConstant(NamedTuple):
    """`sd` is infinite where the data do not determine the constant."""

    value: float
    sd: float


def recovered_constants(
    posterior: Posterior,
) -> tuple[dict[str, RecoveredConstant], dict[str, dict[str, float]]]:
    """Each constant, and its correlation with each other."""
    found, correlations = recovered_constants(posterior.trained) if posterior.trained else ({}, {})
    errors = constant_errors(posterior)
    for name, value, sd, row in zip(*errors, strict=True):
        found[name] = RecoveredConstant(float(value), float(sd))
        correlations[name] = dict(zip(errors.names, row.tolist(), strict=True))
    return found, correlations
