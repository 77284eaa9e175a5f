"""Solve one case. This is all that a worker does."""

import tempfile
import threading
from pathlib import Path

import numpy as np

from cgc._batch.case import FAILED, Case, Outcome
from cgc._batch.results import constant_column
from cgc._diagram.document import Constant, Diagram, Link, Node
from cgc._diagram.flatten import flatten
from cgc._engine.front import CompiledProblem, prepare
from cgc._errors import InputError
from cgc._solution.job import Job, bind
from cgc._solution.solution import Solution
from cgc._solution.steps import finish, solve_steps
from cgc._tables.matching import match_columns

Cells = dict[str, dict[str, np.ndarray]]
"""By table and variable, a value for each row: NaN where there is none."""

# A solve sets the threads of BLAS for the whole process, and Dask may run several in one.
_ONE_AT_A_TIME = threading.Lock()


def solve_case(case: Case) -> Outcome:
    """It never raises: a fault belongs to its case alone."""
    try:
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            return _solve(case)
    except InputError as error:
        return Outcome(FAILED, str(error))
    except MemoryError:
        return Outcome(FAILED, "there is not enough memory for this case")
    except Exception as error:
        return Outcome(FAILED, f"a fault in CGC Studio, not in the input: {error!r}")


def _solve(case: Case) -> Outcome:
    diagram = case.diagram
    job = bind(diagram, flatten(diagram), case.tables)
    compiled = prepare(job.system, job.observations, job.noises)
    measured = _measured(job, compiled)
    held = _fold(measured, case) if case.folds > 1 else {}
    links = tuple(_without(link, held.get(link.name, {}), job) for link in diagram.links)
    diagram = diagram.model_copy(update={"links": links})
    if case.start > 1:
        diagram = _scattered(diagram, compiled, case.start)
    solution = finish(solve_steps(diagram, case.tables))
    numbers = {"seconds": solution.seconds, "iterations": float(solution.iterations)}
    for name, constant in solution.constants.items():
        column = constant_column(name)
        numbers |= {column: constant.value, f"{column}_sd": constant.sd}
    fitted = {
        table: {name: solution.observed[table][name] for name in columns}
        for table, columns in measured.items()
    }
    numbers |= {f"misfit.{name}": rms for name, rms in _errors(solution, fitted).items()}
    held_out = _errors(solution, held) if case.folds > 1 else solution.held_out
    numbers |= {f"held_out.{name}": rms for name, rms in held_out.items()}
    files = _files(solution) if case.wants_files else {}
    return Outcome(solution.status, " ".join(solution.warnings), numbers, files)


def _measured(job: Job, compiled: CompiledProblem) -> Cells:
    """The observed cells that the model explains: no input, and no condition on a domain."""
    driving = {name for dynamics in compiled.dynamics for name in dynamics.inputs}
    return {
        link.name: {
            name: cells
            for name, cells in job.observations[link.name].values.items()
            if job.system.scalars[name].definition is not None and name not in driving
        }
        for link in job.diagram.links
        if link.domain is None
    }


def _fold(measured: Cells, case: Case) -> Cells:
    """Deal the measured rows out, the same way in every case, and keep one hand."""
    fold, folds = case.fold, case.folds
    held: Cells = {}
    dealt = 0
    for table, columns in measured.items():
        if columns:
            seen = np.isfinite(list(columns.values())).sum(axis=0) > 0
            hands = np.full(len(seen), -1)
            hands[seen] = (dealt + np.random.default_rng(0).permutation(seen.sum())) % folds
            if case.contiguous:
                hands[seen] = np.sort(hands[seen])
            held[table] = {n: np.where(hands == fold - 1, c, np.nan) for n, c in columns.items()}
            dealt += int(seen.sum())
    if dealt < folds:
        raise InputError(
            f"{folds} folds need as many rows that measure an output; there are {dealt}"
        )
    return held


def _without(link: Link, held: dict[str, np.ndarray], job: Job) -> Link:
    columns, excluded = match_columns(job.system, link, job.tables[link.name]), dict(link.excluded)
    for name, cells in held.items():
        rows = np.flatnonzero(~np.isnan(cells)).tolist()
        excluded[columns[name]] = (*excluded.get(columns[name], ()), *rows)
    return link.model_copy(update={"excluded": excluded})


def _scattered(diagram: Diagram, compiled: CompiledProblem, seed: int) -> Diagram:
    """Each guess times a log-normal factor. A constant with no guess may also change its sign."""
    random = np.random.default_rng(seed)

    def moved(node: Node) -> Node:
        if not isinstance(node, Constant) or node.name not in compiled.system.constants:
            return node
        sign = 1 if node.positive or random.random() < 0.7 else -1
        centre = node.guess or sign * compiled.scales.sizes[node.name].spread
        return node.model_copy(update={"guess": float(centre * random.lognormal())})

    return diagram.model_copy(update={"nodes": tuple(map(moved, diagram.nodes))})


def _errors(solution: Solution, cells: Cells) -> dict[str, float]:
    """The RMS difference from the completed tables. NaN if any of the cells was left empty."""
    misses: dict[str, list[np.ndarray]] = {}
    for table, columns in cells.items():
        for name, values in columns.items():
            if (seen := ~np.isnan(values)).any():
                misses.setdefault(name, []).append((solution.tables[table][name] - values)[seen])
    return {name: float(np.sqrt(np.mean(np.concatenate(m) ** 2))) for name, m in misses.items()}


def _files(solution: Solution) -> dict[str, bytes]:
    """They travel as bytes, since a worker may share no disk with the study."""
    with tempfile.TemporaryDirectory() as folder:
        solution.write(folder)
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
