"""Recovered constants, with their standard errors, correlations and intervals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cgc._engine.front import Intervals, Posterior, constant_errors
from cgc._errors import InputError
from cgc._solution.bounds import stated_bounds
from cgc._tables.table import Table
from cgc._words import listed

_UNBOUNDED = -np.inf, np.inf
_NEGLIGIBLE = 0.01
"""Of a standard error. A value so little outside its bound is reported as at the bound."""


class RecoveredConstant(NamedTuple):
    """`sd` is infinite where the data do not determine the constant."""

    value: float
    sd: float


def declared_name(name: str) -> str:
    """That of the constant behind `Vm[treated]` or `ka.spread`."""
    return name.partition("[")[0].removesuffix(".spread")


class Constants:
    """Those of a solution. A prediction also has the `trained` ones that it does not refit."""

    def __init__(self, posterior: Posterior, converged: bool, trained: "Constants | None") -> None:
        self._posterior, self._converged, self._trained = posterior, converged, trained
        self._errors = constant_errors(posterior)
        self._bounds = stated_bounds(posterior.estimate.compiled.system) if converged else {}

    @cached_property
    def uncertainty(self) -> Intervals:
        return Intervals(self._posterior, self._errors, self._converged)

    @cached_property
    def values(self) -> dict[str, RecoveredConstant]:
        """In the order of their declarations, a population's centre and spread first."""
        found = dict(self._trained.values) if self._trained else {}
        declared = self._posterior.estimate.compiled.system.constants.values()
        spreads = self.uncertainty.spreads if any(c.spread for c in declared) else {}
        for each, raw, deviation in zip(*self._errors[:3], strict=True):
            value = each.natural(raw)
            sd = deviation * value if each.constant.positive and deviation < np.inf else deviation
            low, high = self._bounds.get(each.constant.name, _UNBOUNDED)
            if abs((inside := min(max(value, low), high)) - value) < _NEGLIGIBLE * sd:
                value = inside
            found[each.name] = RecoveredConstant(value, float(sd))
            if (name := f"{each.name}.spread") in spreads:
                found[name] = RecoveredConstant(*spreads[name])
        return found

    @cached_property
    def correlations(self) -> dict[str, dict[str, float]]:
        return (self._trained.correlations if self._trained else {}) | self._errors.correlations

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        found = self._trained.intervals if self._trained else {}
        found = found | (self.uncertainty.intervals if self._errors.quantities else {})
        for each in self._errors.quantities:
            low, high = self._bounds.get(each.constant.name, _UNBOUNDED)
            if low <= self.values[each.name].value <= high:
                found[each.name] = max(found[each.name][0], low), min(found[each.name][1], high)
        return {name: found[name] for name in self.values}

    def profile(self, name: str) -> Table:
        if name not in self.values:
            cause = f"there is no such constant; there are {listed([*self.values] or ['none'], 20)}"
            raise InputError(cause, f"constant {name}")
        if self._trained and all(each.name != name for each in self._errors.quantities):
            return self._trained.profile(name)
        values, rises, limit = self.uncertainty.curve(name)
        return Table({"value": values, "deviance": rises, "limit": np.full(len(values), limit)})
