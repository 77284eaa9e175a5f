"""Findings about what the data do not determine."""

from collections.abc import Iterator, Mapping

import numpy as np

from cgc._engine.deep.estimate import DeepEstimate
from cgc._engine.extents import output_extents
from cgc._engine.posterior import Posterior
from cgc._engine.problem import Piece
from cgc._engine.undefined import undefined_rows
from cgc._errors import Finding
from cgc._kernels.covariance import Site
from cgc._solution.completion import visible
from cgc._solution.constants import RecoveredConstant
from cgc._solution.function import RecoveredFunction
from cgc._solution.words import listed, rows_in_words


def undetermined_cells(posterior: Posterior) -> Iterator[Finding]:
    setup = posterior.estimate.setup
    scalars = setup.system.scalars
    missing: dict[tuple[str | None, str], list[int]] = {}
    for block in setup.problem.blocks:
        for name in visible(setup.system):
            if name not in block.outputs and scalars[name].definition is None:
                missing.setdefault((block.table, name), []).extend(block.rows.tolist())
        shown = [
            name for name in visible(setup.system) if name in block.outputs and name in scalars
        ]
        formulas = [block.outputs[name][0] for name in shown]
        for name, bad in zip(shown, undefined_rows(block, formulas), strict=True):
            if rows := tuple(block.rows[bad].tolist()):
                message = (
                    f"{name} is left empty in {rows_in_words(rows)} of {block.table}: its"
                    " formula is undefined there."
                )
                yield Finding(
                    "undefined", message, scalars[name].node, table=block.table, rows=rows
                )
        names = [name for name in block.defined if name in block.free] or block.defined
        unsolved = posterior.unsolved.get(block, np.zeros(len(block.rows), bool))
        for kind, marked, cause in (
            ("no-solution", unsolved, "no value satisfies the equations"),
            (
                "ambiguous",
                posterior.ambiguous.get(block, unsolved) & ~unsolved,
                "several values fit equally well",
            ),
        ):
            if rows := tuple(block.rows[marked].tolist()):
                message = (
                    f"{listed(names)} is left empty in {rows_in_words(rows)} of {block.table}:"
                    f" {cause}."
                )
                yield Finding(kind, message, scalars[names[0]].node, table=block.table, rows=rows)
    for (table, name), found in missing.items():
        whole = len(found) == sum(len(s.rows) for s in setup.segments if s.table == table)
        fitted = any(b.residuals for b in setup.problem.blocks if b.table == table)
        if whole and fitted:
            # It belongs to the equations of another table, as a normal does to a boundary.
            continue
        message = (
            f"{name} is not determined in {'any row' if whole else rows_in_words(found)} of"
            f" {table}:"
            " it is not observed there, and no equation fixes it. What depends on it is left empty."
        )
        rows = tuple(sorted(found))
        yield Finding("undetermined", message, scalars[name].node, table=table, rows=rows)


def undetermined_constants(
    constants: Mapping[str, RecoveredConstant], correlations: Mapping[str, Mapping[str, float]]
) -> Iterator[Finding]:
    loose = [name for name, constant in constants.items() if constant.sd == np.inf]
    for name in loose:
        partners = [o for o in loose if o != name and abs(correlations[name].get(o, 0)) > 0.1]
        if partners:
            message = (
                f"{name} is only determined in combination with {listed(partners)}, so its value"
                " alone is arbitrary. Fix one of them, or measure something that tells them apart."
            )
            yield Finding("combination", message, name)
        else:
            yield Finding(
                "undetermined",
                f"{name} is not determined by the data: its value is arbitrary.",
                name,
            )


def undetermined_functions(
    posterior: Posterior, functions: Mapping[str, RecoveredFunction]
) -> Iterator[Finding]:
    """Functions whose bands, where they are used, are about as wide as the functions themselves."""
    estimate, terms = posterior.estimate, posterior.model.linearisation.terms
    samples: dict[Piece, list[Site]] = {}
    vague: dict[Piece, tuple[RecoveredFunction, str]] = {}
    for label, function in functions.items():
        piece = function._pieces[0]
        if piece.function in estimate.frozen:
            continue
        if piece not in terms:
            message = f"{label} is not determined by the data: no observation depends on it."
            yield Finding("undetermined", message, piece.function)
            continue
        points = np.vstack([site.points for site in terms[piece].sites])
        points = points[:: 1 + len(points) // 100]
        samples[piece] = [Site(points, ((0,) * points.shape[1],))]
        deviations = function._deviation(list(points.T)).reshape(len(points), -1).max(axis=1)
        values = function._process(list(points.T))
        size = max(values.std(), estimate.setup.magnitudes.functions[piece[:2]].spread)
        field = points.shape[1] > 1 and any(
            sum(o) > 0 for s in terms[piece].sites for o in s.orders
        )
        layer = isinstance(estimate, DeepEstimate) and piece.function in estimate.hidden.layers
        if layer and np.median(deviations) > 0.4 * size:
            message = f"{label} is one layer of a composition, and others could do its share."
            yield Finding("combination", message, piece.function, "note")
        elif np.median(deviations) > 0.4 * size:
            vague[piece] = function, _ADVICE[field]
        elif field and deviations.max() > 0.05 * values.std():
            place = zip(function.inputs, points[deviations.argmax()], strict=True)
            message = (
                f"{label} is least certain near {', '.join(f'{n} = {v:.3g}' for n, v in place)}:"
                f" ± {2 * deviations.max():.2g} there."
            )
            yield Finding("undetermined", message, piece.function, "note")
    partners = _partners(posterior, samples) if vague else {}
    for piece, (function, advice) in vague.items():
        if partners.get(piece):
            message = (
                f"{function.name} is only determined in combination with {listed(partners[piece])}."
                " Observe one of them, or fix its mean or its value somewhere."
            )
            yield Finding("combination", message, piece.function)
        else:
            yield Finding(
                "undetermined",
                f"{function.name} is not determined by the data. {advice}",
                piece.function,
            )


_ADVICE = {
    False: "Observe it, or more of what depends on it.",
    True: "It may lack boundary or initial conditions, measurements, or collocation points.",
}


def _partners(posterior: Posterior, samples: dict[Piece, list[Site]]) -> dict[Piece, list[str]]:
    """What else moves along each function's least certain direction."""
    draws, constants = posterior.square_root(samples)
    others = [(piece.function, draw) for piece, draw in draws.items()]
    others += [
        (n, row[None])
        for n, row in zip(posterior.estimate.setup.system.constants, constants, strict=True)
    ]
    found = {}
    for piece, draw in draws.items():
        if draw.size:
            direction = np.linalg.svd(draw, full_matrices=False)[2][0]
            moved = [
                n for n, d in others if np.square(d @ direction).sum() > 0.3 * np.square(d).sum()
            ]
            found[piece] = [name for name in dict.fromkeys(moved) if name != piece.function]
    return found


def extrapolations(posterior: Posterior) -> Iterator[Finding]:
    """Functions that are applied well outside the range in which they were recovered."""
    inputs = posterior.estimate.setup.system.functions
    for piece, used in output_extents(posterior.estimate).items():
        axes = zip(inputs[piece.function].inputs, posterior.bounds(piece), used, strict=True)
        for name, (first, last), (start, stop) in axes:
            if max(first - start, stop - last) > 0.05 * (last - first) > 0:
                message = (
                    f"{piece.function} is extrapolated: it was recovered for {name} from"
                    f" {first:.4g} to {last:.4g}, and is used from {start:.4g} to {stop:.4g}."
                )
                yield Finding("extrapolation", message, piece.function)
