"""How closely each measured column is fitted, and the bands of its variable."""

from collections.abc import Mapping

import numpy as np

from cgc._engine.front import LearnedNoises, Posterior, bands, diagnostics, measurements
from cgc._tables.table import Table


def fit_of_columns(posterior: Posterior) -> dict[str, dict[str, float]]:
    """R² is the share of the cells' variance that the fit explains, in their own units. Censored
    cells have no error, and are left out."""
    pairs: dict[str, list[np.ndarray]] = {}
    for fit in diagnostics.residual_fits(posterior):
        residual = fit.residual
        if residual.kind == "measurement" and not residual.is_exact:
            both = np.array(np.broadcast_arrays(residual.target, fit.values, residual.censored))
            pairs.setdefault(residual.subject, []).append(both[:2, both[2] == 0])
    found = {}
    for name, parts in pairs.items():
        cells, values = np.hstack(parts)
        if len(cells):
            error = float(np.mean((values - cells) ** 2))
            r2 = 1 - error / float(cells.var()) if np.ptp(cells) else np.nan
            found[name] = {"r2": r2, "rms": error**0.5, "cells": len(cells)}
    return found


def band_columns(
    fit: Posterior,
    noises: LearnedNoises,
    results: Table,
    table: str | None,
    trials: Mapping[str, np.ndarray],
    deviations: Mapping[str, np.ndarray],
) -> Table:
    """For each variable of some `results` that the `fit` has measurements of."""
    columns: dict[str, np.ndarray] = {}
    units: dict[str, str] = {}
    for name, like in measurements(fit, table).items():
        if name in results:
            given = {"trials": trials.get(name), "deviations": deviations.get(name)}
            true, new = bands(fit, noises, like, results[name], results[f"{name}_sd"], given)
            headers = [f"{name}_{end}" for end in ("low", "high", "new_low", "new_high")]
            columns |= zip(headers, (*true, *new), strict=True)
            units |= dict.fromkeys(headers, results.units[name]) if name in results.units else {}
    return Table(columns, units)
