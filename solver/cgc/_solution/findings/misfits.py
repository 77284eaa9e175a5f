"""Findings about how well the model fits: contradictions, outliers and held-out errors."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from cgc._engine.compile.problem import Block, Residual
from cgc._engine.linearise.noise_model import is_exact
from cgc._engine.posterior.laplace import Posterior
from cgc._errors import Finding
from cgc._solution.words import equation_in_words, rows_in_words


def _residuals(posterior: Posterior) -> Iterator[tuple[Block | None, Residual, slice]]:
    owner = {
        r: block for block in posterior.estimate.compiled.problem.blocks for r in block.residuals
    }
    for residual, span in posterior.model.linearisation.spans.items():
        if residual in owner or residual.kind in ("collocation", "inequality"):
            yield owner.get(residual), residual, span


def held_out_errors(posterior: Posterior) -> dict[str, float]:
    """The RMS error with which each observed cell is predicted from all the others."""
    model = posterior.model
    errors: dict[str, list[np.ndarray]] = {}
    for _, residual, span in _residuals(posterior):
        if residual.kind == "measurement":
            precision = model.precision_diagonal[span]
            known = precision > 0
            left_out = model.proposal.multipliers[span][known] / precision[known]
            errors.setdefault(residual.subject, []).append(left_out)
    pooled = {name: np.concatenate(parts) for name, parts in errors.items()}
    return {name: float(np.sqrt(np.mean(e**2))) for name, e in pooled.items() if len(e) > 1}


def contradictions(posterior: Posterior) -> Iterator[Finding]:
    """Equations that miss by far more than they may, or whose learned noise is as large as they."""
    model, sizes = posterior.model, posterior.estimate.compiled.scales.sizes
    for block, residual, span in _residuals(posterior):
        residuals = (
            model.proposal.residuals[span]
            if residual.kind != "inequality"
            else np.minimum(model.residuals[span], 0)
        )
        size, table = sizes[residual.subject].spread, block.table if block else None
        miss = float(np.sqrt(np.mean(residuals**2)))
        surprise = np.abs(residuals) / np.sqrt(model.variances[span])
        name = equation_in_words(posterior.estimate.compiled.system, residual)
        learned = any(source.sd is None for source in residual.sources)
        if is_exact(residual):
            broken = (np.abs(residuals) > 1e-2 * size) & (surprise > 5)
            if broken.any():
                rows = tuple(block.rows[residual.rows[broken]].tolist()) if block else ()
                where = f" in {rows_in_words(rows)} of {table}" if rows else ""
                message = (
                    f"The data contradict {name}: it is exact, but misses by up to"
                    f" {np.abs(residuals).max():.3g}{where}. Give it a noise or a slack, or"
                    " correct the data."
                )
                yield Finding("contradiction", message, residual.element, "error", table, rows)
        elif (
            residual.kind in ("spread", "prior")
            or len(residuals) < 3
            or (posterior.trained and not block)
        ):
            continue
        elif residual.kind == "collocation" and any(
            s.sd is None and model.hyperparameters.values[s.key] > 1e-3 * size
            for s in residual.sources
        ):
            message = (
                f"The data contradict {name} as an exact equation, so it was given a slack of"
                f" {miss:.2g}, where its terms are about {size:.2g}. A term may be missing, or the"
                " system may be disturbed. Set its slack to 0 to hold it exact."
            )
            yield Finding("contradiction", message, residual.element)
        elif not learned and np.median(surprise) > 2.5:
            message = (
                f"The data contradict {name}: it misses by {miss:.3g}, about"
                f" {np.median(surprise) / 0.6745:.0f} times its stated noise. A term may be"
                " missing, or the noise may be larger."
            )
            yield Finding("contradiction", message, residual.element, table=table)
        elif learned and residual.kind != "measurement" and miss > 0.2 * size:
            message = (
                f"The data contradict {name}: it misses by {miss:.3g}, where its terms are about"
                f" {size:.3g}. A term may be missing or wrong."
            )
            yield Finding("contradiction", message, residual.element, table=table)
        elif learned and block and miss > 0.02 * size and _is_patterned(block, residual, residuals):
            message = (
                f"The data contradict the model of {residual.subject}: what it leaves unexplained"
                f" ({miss:.3g}) is a pattern, not noise, so the bands are too narrow. A term may be"
                " missing; try drawing one red."
            )
            yield Finding("contradiction", message, residual.element, table=table)


def _is_patterned(block: Block, residual: Residual, residuals: np.ndarray) -> bool:
    """Whether neighbours along some input miss alike."""
    if residual.kind != "measurement" or len(residuals) < 20:
        return False
    for values in block.inputs.values():
        if np.ptp(values) and not np.array_equal(values[residual.rows], residual.target):
            ordered = residuals[np.argsort(values[residual.rows], kind="stable")]
            if ordered[1:] @ ordered[:-1] > max(0.6, 3.5 / np.sqrt(len(residuals))) * (
                residuals @ residuals
            ):
                return True
    return False


def outliers(posterior: Posterior) -> Iterator[Finding]:
    """Cells that are far from what all the others predict, allowing for how many there are."""
    model, sizes = posterior.model, posterior.estimate.compiled.scales.sizes
    limit = max(4.0, 1 + np.sqrt(2 * np.log(len(model.residuals) + 1)))
    for block, residual, span in _residuals(posterior):
        if residual.kind != "measurement" or block is None or is_exact(residual):
            continue
        residuals, precision = model.proposal.residuals[span], model.precision_diagonal[span]
        scores = (
            np.abs(model.proposal.multipliers[span]) / np.sqrt(precision + 1e-300) * (precision > 0)
        )
        if residual.noise.heavy_tails:
            scores = np.abs(residuals) / np.sqrt(model.variances[span].min()) / 2
        far = (scores > limit) & (np.abs(residuals) > 1e-3 * sizes[residual.subject].spread)
        if far.any() and far.mean() < 0.3:
            rows = tuple(block.rows[residual.rows[far]].tolist())
            advice = (
                "It was given little weight."
                if residual.noise.heavy_tails
                else ("Correct or exclude it, or give the noise heavy tails.")
            )
            message = (
                f"{residual.subject} is an outlier in {rows_in_words(rows)} of {block.table}: it is"
                f" up to {np.abs(residuals[far]).max():.3g} from the fit. {advice}"
            )
            severity: Literal["note", "warning"] = (
                "note" if residual.noise.heavy_tails else "warning"
            )
            yield Finding("outlier", message, residual.element, severity, block.table, rows)
