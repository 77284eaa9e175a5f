"""Findings about how well the model fits: contradictions, outliers and held-out errors."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from cgc._engine.front import Block, Posterior, Residual, diagnostics, widening
from cgc._errors import Finding
from cgc._words import rows_in_words

_BROKEN_SHARE, _BROKEN_SDS = 1e-2, 5
"""An exact equation is broken where it misses by this share of its terms, and by so many of the
deviations that it is given for rounding."""
_FEWEST_ROWS = 3
"""Fewer say nothing of a noise."""
_VISIBLE = 1e-3
"""Of a size. A smaller slack or outlier would not show in a plot."""
_MEDIAN_SDS, _NORMAL_MEDIAN = 2.5, 0.6745
"""A stated noise is contradicted by a median error of so many deviations, where the
second is due."""
_LARGE_SLACK, _LARGE_PATTERN = 0.2, 0.02
"""As shares of a size: a learned slack that leaves little of its equation, and a pattern in the
errors that an engineer would want to hear of."""
_PATTERN_ROWS, _PATTERN_CORRELATION, _PATTERN_SDS = 20, 0.6, 3.5
"""Errors are a pattern if neighbours correlate by this much, and by so many deviations
of chance."""
_OUTLIER_SDS, _MOST_OUTLIERS = 4.0, 0.3
"""With a larger share of the cells that far out, it is the model that is wrong."""
_PRIOR_SDS = 3.0
"""A sound prior is further than this from the data once in 370 fits."""
_HEAVY_SCALE = 2
"""Under heavy tails a typical error is about this many of the least deviations."""


def held_out_errors(posterior: Posterior) -> dict[str, float]:
    """The RMS error with which each observed cell is predicted from all the others."""
    errors: dict[str, list[np.ndarray]] = {}
    for fit in diagnostics.residual_fits(posterior):
        if fit.residual.kind == "measurement":
            left_out = fit.left_out_errors
            errors.setdefault(fit.residual.subject, []).append(left_out[~np.isnan(left_out)])
    pooled = {name: np.concatenate(parts) for name, parts in errors.items()}
    return {name: float(np.sqrt(np.mean(e**2))) for name, e in pooled.items() if len(e) > 1}


def contradictions(posterior: Posterior) -> Iterator[Finding]:
    """Equations that miss by far more than they may, or whose learned noise is as large as they."""
    for fit in diagnostics.residual_fits(posterior):
        residual, table = fit.residual, fit.block.table if fit.block else None
        if residual.is_exact:
            yield from _broken(posterior, fit)
        elif residual.kind in ("spread", "prior") or (posterior.trained and not fit.block):
            continue
        elif len(residual.rows) >= _FEWEST_ROWS and (message := _strain(posterior, fit)):
            yield Finding("contradiction", message, residual.element, table=table)
    yield from _contradicted_priors(posterior)


def _contradicted_priors(posterior: Posterior) -> Iterator[Finding]:
    """Those that lie far from what the data alone say of their constant."""
    for fit in diagnostics.prior_fits(posterior):
        name, apart = fit.residual.element, np.nan_to_num(np.abs(np.divide(*fit.left_out))).max()
        if apart > _PRIOR_SDS:
            message = (
                f"The data contradict the prior of {name}: they lie {apart:.2g} standard deviations"
                " apart, and the answer is a compromise that neither supports. Check the prior and"
                " its units, or widen it."
            )
            yield Finding("contradiction", message, name)


def _broken(posterior: Posterior, fit: diagnostics.ResidualFit) -> Iterator[Finding]:
    compiled, block, residual, errors = (
        posterior.estimate.compiled,
        fit.block,
        fit.residual,
        np.abs(fit.errors),
    )
    size, table = compiled.scales.sizes[residual.subject].spread, block.table if block else None
    broken = (errors > _BROKEN_SHARE * size) & (errors > _BROKEN_SDS * fit.deviations)
    if broken.any():
        rows = tuple(block.rows[residual.rows[broken]].tolist()) if block else ()
        where = f" in {rows_in_words(rows)} of {table}" if rows else ""
        message = (
            f"The data contradict {residual.in_words(compiled.system)}: it is exact, but misses by"
            f" up to {errors.max():.3g}{where}. Give it a noise or a slack, or correct the data."
        )
        yield Finding("contradiction", message, residual.element, "error", table, rows)


def _strain(posterior: Posterior, fit: diagnostics.ResidualFit) -> str | None:
    """In words, if a residual with noise misses by more than it should."""
    estimate, residual, errors = posterior.estimate, fit.residual, fit.errors
    size, miss = (
        estimate.compiled.scales.sizes[residual.subject].spread,
        np.sqrt(np.mean(errors**2)),
    )
    name, surprise = residual.in_words(estimate.compiled.system), np.abs(errors) / fit.deviations
    learned = [estimate.hyperparameters.values[s.key] for s in residual.sources if s.sd is None]
    if residual.kind == "collocation" and any(slack > _VISIBLE * size for slack in learned):
        return (
            f"The data contradict {name} as an exact equation, so it was given a slack of"
            f" {miss:.2g}, where its terms are about {size:.2g}. A term may be missing, or the"
            " system may be disturbed. Set its slack to 0 to hold it exact."
        )
    if not learned and np.median(surprise) > _MEDIAN_SDS:
        return (
            f"The data contradict {name}: it misses by {miss:.3g}, about"
            f" {np.median(surprise) / _NORMAL_MEDIAN:.0f} times its stated noise. A term may be"
            " missing, or the noise may be larger."
        )
    if learned and residual.kind != "measurement" and miss > _LARGE_SLACK * size:
        return (
            f"The data contradict {name}: it misses by {miss:.3g}, where its terms are about"
            f" {size:.3g}. A term may be missing or wrong."
        )
    if (
        learned
        and fit.block
        and miss > _LARGE_PATTERN * size
        and _is_patterned(fit.block, residual, errors)
    ):
        factor = widening(posterior) if estimate.compiled.system.constants else 1.0
        widened = f" The constants' errors are widened {factor:.2g}-fold for it." * (factor > 1)
        return (
            f"The data contradict the model of {residual.subject}: what it leaves unexplained"
            f" ({miss:.3g}) is a pattern, not noise, so the bands are too narrow.{widened} A term"
            " may be missing; try drawing one red."
        )
    return None


def _is_patterned(block: Block, residual: Residual, errors: np.ndarray) -> bool:
    """Whether neighbours along some input miss alike."""
    if residual.kind != "measurement" or len(errors) < _PATTERN_ROWS:
        return False
    least = max(_PATTERN_CORRELATION, _PATTERN_SDS / np.sqrt(len(errors))) * (errors @ errors)
    for values in block.inputs.values():
        if np.ptp(values) and not np.array_equal(values[residual.rows], residual.target):
            ordered = errors[np.argsort(values[residual.rows], kind="stable")]
            if ordered[1:] @ ordered[:-1] > least:
                return True
    return False


def outliers(posterior: Posterior) -> Iterator[Finding]:
    """Cells that are far from what all the others predict, allowing for how many there are."""
    fits, sizes = (
        list(diagnostics.residual_fits(posterior)),
        posterior.estimate.compiled.scales.sizes,
    )
    cells = sum(len(fit.residual.rows) for fit in fits)
    limit = max(_OUTLIER_SDS, 1 + np.sqrt(2 * np.log(cells + 1)))
    for fit in fits:
        block, residual = fit.block, fit.residual
        if residual.kind != "measurement" or block is None or residual.is_exact:
            continue
        errors, heavy = np.abs(fit.errors), residual.noise.heavy_tails
        scores = (
            errors / fit.deviations.min() / _HEAVY_SCALE
            if heavy
            else np.abs(np.divide(*fit.left_out))
        )
        if residual.noise.is_discrete:
            errors, scores = np.abs(residual.errors(fit.values)), np.sqrt(fit.deviances)
        far = (scores > limit) & (errors > _VISIBLE * sizes[residual.subject].spread)
        if far.any() and far.mean() < _MOST_OUTLIERS:
            rows = tuple(block.rows[residual.rows[far]].tolist())
            advice = (
                "It was given little weight."
                if heavy
                else "Correct or exclude it."
                if residual.noise.is_discrete
                else "Correct or exclude it, or give the noise heavy tails."
            )
            message = (
                f"{residual.subject} is an outlier in {rows_in_words(rows)} of {block.table}: it is"
                f" up to {errors[far].max():.3g} from the fit. {advice}"
            )
            severity: Literal["note", "warning"] = "note" if heavy else "warning"
            yield Finding("outlier", message, residual.element, severity, block.table, rows)
