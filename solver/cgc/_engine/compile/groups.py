"""Constants that have a value for each label of a column.

Such a constant stays one constant, and each group adds an offset to it, which is a latent. Formulas
then need not change, and whatever searches for constants finds those of the pooled data. Separate
groups are counted from the first, which has no offset. In a population all have one.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cgc._algebra.expression import symbols
from cgc._diagram.document import Constant
from cgc._engine.compile.ode.detect import Dynamics
from cgc._engine.compile.problem import NO_GROUP, Block, Grouped, Problem, label_input
from cgc._engine.compile.runs import Segment, dynamic_constants
from cgc._errors import InputError
from cgc._words import listed, rows_in_words

Labels = Mapping[str, tuple[str, ...]]
"""For each constant, those of its groups."""

_FEWEST_IN_A_POPULATION = 3
"""The spread of two groups is known only to a factor of about 70."""


def with_groups(
    problem: Problem, segments: list[Segment], dynamics: list[Dynamics], fitted: Labels | None
) -> Problem:
    """In a prediction, the `fitted` groups come first, and keep their values."""
    blocks, latents, groups = list(problem.blocks), problem.latents, {}
    for name, constant in problem.system.constants.items():
        if not constant.per:
            continue
        kept = (fitted or {}).get(name, ())
        labels, codes = _coded(constant, segments, kept, predicting=fitted is not None)
        for k, block in enumerate(blocks):
            own = codes[str(block.table)][block.rows]
            used = name in symbols(*(r.expression for r in block.residuals + block.defining))
            if used or (kept and name in symbols(*(v for v, _ in block.outputs.values()))):
                _refuse_unlabelled(constant, block, own)
            blocks[k] = replace(block, inputs=block.inputs | {label_input(name): own})
        by_run = _run_codes(segments, codes)
        if dynamics and name in dynamic_constants(problem.system):
            _refuse_mixed_runs(constant, segments, by_run)
        if constant.spread == "learn" and fitted is None and len(labels) < _FEWEST_IN_A_POPULATION:
            cause = (
                f"a spread cannot be learned from {len(labels)} group(s) of {constant.per}. Give it"
                f" a number, or leave it out, so that each has its own {name}"
            )
            raise InputError(cause, name, name)
        first = int(constant.spread is None)
        places = np.append([NO_GROUP] * first, latents + np.arange(len(labels) - first)).astype(int)
        groups[name] = Grouped(labels, places, by_run, len(kept))
        latents += len(labels) - first
    return replace(problem, blocks=tuple(blocks), latents=latents, groups=groups)


def label_codes(known: tuple[str, ...], cells: tuple[str, ...] | np.ndarray) -> dict[str, int]:
    """Those of the cells that are known: as typed, or else as a number, as 7.0 is for 7."""
    exact = {label: code for code, label in enumerate(known)}
    numbers = {_number(label): code for label, code in exact.items()}
    found = {cell: exact.get(cell, numbers.get(_number(cell))) for cell in dict.fromkeys(cells)}
    return {cell: code for cell, code in found.items() if code is not None}


def unknown_label(constant: Constant, label: str, known: tuple[str, ...], place: str) -> InputError:
    name = constant.name
    cause = (
        f'{name} was fitted for {listed(known, 12)}, but not for "{label}". To predict a new'
        f" group, solve with '{name}: spread = learn'; to fit it, refit {name}"
    )
    return InputError(cause, place, name)


def _number(label: str) -> float | str:
    try:
        return float(label)
    except ValueError:
        return label


def _coded(
    constant: Constant, segments: list[Segment], kept: tuple[str, ...], predicting: bool
) -> tuple[tuple[str, ...], dict[str, np.ndarray]]:
    """The labels in order of appearance, and the code of each row of each table."""
    labels, codes, column = list(kept), {}, str(constant.per)
    for table in dict.fromkeys(segment.table for segment in segments):
        parts = [segment for segment in segments if segment.table == table]
        cells = np.full(1 + max(segment.rows.max() for segment in parts), "", object)
        for segment in parts:
            cells[segment.rows] = segment.labels.get(column, "")
        found = label_codes(tuple(labels), cells)
        for cell in (cell for cell in dict.fromkeys(cells) if cell not in found):
            if cell == table and kept and constant.spread is None:
                cause = f"{constant.name} is declared per {column}, so these rows need a column"
                raise InputError(
                    f"{cause} {column}: {listed(kept, 12)}", f"table {table}", constant.name
                )
            if cell and kept and constant.spread is None:
                raise unknown_label(constant, cell, kept, f"table {table}, column {column}")
            # Rows to predict that have no label are of one new member of a population.
            is_group = cell or (predicting and constant.spread is not None)
            found[cell] = len(labels) if is_group else NO_GROUP
            labels += [cell] if is_group else []
        codes[table] = np.array([found[cell] for cell in cells])
    if not labels:
        cause = f"{constant.name} is declared per {column}, but no table has labels in that column"
        raise InputError(cause, constant.name, constant.name)
    return tuple(labels), codes


def _run_codes(segments: list[Segment], codes: Mapping[str, np.ndarray]) -> dict[int, int]:
    """Of the runs whose labelled rows all agree."""
    seen: dict[int, set[int]] = {}
    for segment in segments:
        seen.setdefault(segment.run, set()).update(codes[segment.table][segment.rows].tolist())
    return {run: max(found) for run, found in seen.items() if len(found - {NO_GROUP}) == 1}


def _refuse_unlabelled(constant: Constant, block: Block, codes: np.ndarray) -> None:
    if rows := block.rows[codes == NO_GROUP].tolist():
        cause = f"{constant.name} is declared per {constant.per}, so these need a label in a column"
        place = f"table {block.table}, {rows_in_words(rows)}"
        raise InputError(f"{cause} {constant.per}", place, constant.name)


def _refuse_mixed_runs(constant: Constant, segments: list[Segment], by_run: dict[int, int]) -> None:
    for segment in (segment for segment in segments if segment.run not in by_run):
        cause = (
            f"{constant.name} is in a differential equation, so all rows of a run need one and the"
            f" same label in a column {constant.per}"
        )
        raise InputError(cause, f"table {segment.table}", constant.name)


def fitted_places(prediction: Problem, trained: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Those of the offsets that a prediction keeps: among its own latents, and among the fit's."""
    pairs = [
        (grouped.places[: grouped.held], trained.groups[name].places[: grouped.held])
        for name, grouped in prediction.groups.items()
    ]
    places = np.hstack([np.zeros((2, 0), int), *pairs])
    own, fitted = places[:, places[0] != NO_GROUP]
    return own, fitted
