"""Run a plan's cases on some workers, and keep each outcome as it arrives."""

import os
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from cgc._atomic import FilePath, HeldError, make_folder
from cgc._batch.case import FAILED, Outcome
from cgc._batch.cluster import Cluster
from cgc._batch.plan import Plan
from cgc._batch.processes import Processes
from cgc._batch.results import ResultsFile, Row, gather, keep, kept
from cgc._diagram.document import Diagram
from cgc._diagram.storage import load
from cgc._diagram.untuned import without_settings
from cgc._errors import InputError
from cgc._tables.table import Table

_REWRITING = 5.0
"""The least seconds between two writings of the table, while the study runs."""


def batch(
    model: Diagram | FilePath,
    files: Sequence[FilePath] = (),
    *,
    data: Any = None,
    settings: Sequence[str] = (),
    folds: int = 1,
    contiguous: bool = False,
    starts: int = 1,
    auto: bool = False,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Table:
    """Solve a model for every file, setting, fold and start, and give a row for each case.

    `settings` are lines of the notation, with alternatives in braces: `"y: noise = {0.01, 0.1}"`.
    `data` is as for `solve`, and goes to every case. A fold is of random rows, or of consecutive
    ones if `contiguous`. With `out`, each case is kept in that folder, and is not solved again.
    `jobs` local processes do the work, or the workers of a Dask `scheduler`. Columns of words, such
    as `status`, are in the table's `text`.
    """
    diagram = without_settings(load(model)) if auto else load(model)
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if hasattr(files, "items") or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("the files are paths; give a table in memory as data=")
    settings = [settings] if isinstance(settings, str) else settings
    plan = Plan(diagram, paths, data, settings, folds, starts, contiguous=contiguous)
    return gather(list(run(plan, None if out is None else Path(out), jobs, scheduler)))


def run(
    plan: Plan,
    out: Path | None,
    jobs: int | None = None,
    scheduler: str | None = None,
    results: ResultsFile | None = None,
) -> Generator[Row, None, None]:
    """Each case's row as it is finished. However this ends, the table so far is written.

    A caller that gives the `results` can learn from them where that is. Any other is warned.
    """
    if jobs is not None and jobs < 1:
        raise InputError("the number of jobs is 1 or more")
    if out is not None:
        make_folder(out)
    file = results or (None if out is None else ResultsFile(out))
    rows: list[Row] = []
    due = time.monotonic() + _REWRITING
    with closing(Cluster(scheduler) if scheduler else Processes(jobs)) as workers:
        try:
            for row in _rows(plan, out, workers):
                rows.append(row)
                if file and time.monotonic() > due:
                    file.write(rows, last=False)
                    due = time.monotonic() + _REWRITING
                yield row
        finally:
            if file and rows:
                file.write(rows, last=True)
                if file.warning and not results:
                    warnings.warn(file.warning, stacklevel=3)


def _rows(plan: Plan, out: Path | None, workers: Processes | Cluster) -> Iterator[Row]:
    running: dict[Future[Outcome], tuple[int, str, dict[str, str]]] = {}

    # Files with the same cells make the same case.
    solved: set[str] = set()

    def finished() -> Iterator[Row]:
        # Without a timeout, Windows would not see Ctrl-C.
        for future in wait(running, 0.5, FIRST_COMPLETED).done:
            place, name, factors = running.pop(future)
            outcome = workers.outcome(future)
            # A failure is not kept: its cause may be gone by the next run.
            if out is not None and outcome.status != FAILED:
                try:
                    keep(out, name, outcome)
                except HeldError as error:
                    outcome = replace(outcome, message=f"{outcome.message} {error}".strip())
            yield Row(place, name, factors, replace(outcome, files={}))

    for place, (name, factors, case) in enumerate(plan.entries(wants_files=out is not None)):
        if isinstance(case, InputError):
            yield Row(place, name, factors, Outcome(FAILED, str(case)))
        elif out is not None and (outcome := kept(out, name)):
            yield Row(place, name, factors, outcome, resumed=name not in solved)
        else:
            solved.add(name)
            running[workers.submit(case)] = place, name, factors
            # Enough to keep the workers busy, without holding every file in memory.
            while len(running) >= 2 * workers.size:
                yield from finished()
    while running:
        yield from finished()
