"""All the checks."""

from cgc._engine.checks.check import Answer, Check, Verdict
from cgc._engine.checks.components import check_components
from cgc._engine.checks.fields.verdict import check_field_error
from cgc._engine.checks.fresh_points import check_fresh_points
from cgc._engine.checks.integration import check_integration
from cgc._engine.checks.jumps import check_jumps
from cgc._engine.checks.plain_regression import check_plain_regression
from cgc._engine.checks.relations import check_relations
from cgc._engine.checks.runaway_constants import check_constants
from cgc._engine.checks.stated_values import check_stated_values

CHECKS: tuple[Check, ...] = (
    check_stated_values,
    check_relations,
    check_constants,
    check_components,
    check_plain_regression,
    check_integration,
    check_jumps,
    check_fresh_points,
    check_field_error,
)
"""Causes come before their symptoms, since retries are made in this order."""


def run_checks(answer: Answer) -> tuple[Verdict, ...]:
    return tuple(verdict for check in CHECKS for verdict in check(answer))
