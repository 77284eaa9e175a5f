"""Drive the search as a stream of steps, which the window, command line and library all consume."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from cgc._diagram.document import Diagram, Link
from cgc._diagram.flatten import flatten
from cgc._engine.compile.compiled_problem import prepare
from cgc._engine.initialise.warm import warm_start
from cgc._engine.linalg.blas_threads import threads_for
from cgc._engine.step.estimate import Progress
from cgc._engine.strategies.plan import Search
from cgc._engine.strategies.prediction import prepare_prediction
from cgc._errors import InputError
from cgc._solution.job import Job, Timing, bind
from cgc._solution.refusals import refuse_hopeless
from cgc._solution.solution import Solution
from cgc._solution.words import listed
from cgc._tables.binding import load_tables, name_tables
from cgc._tables.table import Table


class Step:
    """One iteration. `progress` runs from 0 to 1, and the last step is `done`."""

    def __init__(self, job: Job, now: Progress, timing: Timing, trained: Solution | None) -> None:
        self._parts = job, now.estimate, timing, trained
        self.iteration: int = timing.iterations
        self.stage: str = now.stage
        self.loss: float = now.loss
        self.progress: float = now.share
        self.done: bool = timing.done

    @cached_property
    def solution(self) -> Solution:
        """The estimate at this step. It costs nothing unless it is read."""
        return Solution(*self._parts)


def finish(steps: Iterator[Step]) -> Solution:
    return deque(steps, maxlen=1)[0].solution


def plan(job: Job) -> Search:
    """The search for a job's solution, not yet begun."""
    compiled = prepare(job.system, job.observations, job.noises)
    refuse_hopeless(compiled)
    return Search(compiled, job.diagram.options)


def solve_steps(
    diagram: Diagram, tables: Mapping[str, Table], start: Solution | None = None
) -> Iterator[Step]:
    def compiled() -> tuple[Job, Search]:
        job = bind(diagram, flatten(diagram), tables)
        search = plan(job)
        if start is not None and start._estimate.converged:
            search.start = warm_start(search.start, start._estimate)
        return job, search

    return _steps(compiled, None)


def prediction_steps(trained: Solution, data: Any, refit: Sequence[str]) -> Iterator[Step]:
    system = trained._estimate.compiled.system
    unknown = [*system.functions, *system.constants]
    for name in refit:
        if name not in unknown:
            raise InputError(
                "there is no such function or constant; there are"
                f" {listed(unknown or ['none'], 20)}",
                f"refit {name}",
            )
    diagram, tables = _new_tables(trained.diagram, data)

    def compiled() -> tuple[Job, Search]:
        job = bind(diagram, trained._job.system, tables)
        fresh, again = prepare_prediction(trained._estimate, job.observations, job.noises, refit)
        return job, Search(fresh, diagram.options, trained._estimate, again)

    return _steps(compiled, trained)


def _new_tables(diagram: Diagram, data: Any) -> tuple[Diagram, dict[str, Table]]:
    """The diagram on the new tables alone. One that replaces a table keeps its column matches."""
    blank = diagram.model_copy(update={"links": ()})
    _, tables = load_tables(blank, data)
    if not isinstance(data, Mapping) or set(data) != set(tables):
        entries = [(None if len(tables) == 1 else name, table) for name, table in tables.items()]
        tables = name_tables(diagram, entries) if len(diagram.links) == 1 else tables
    old = {link.name: link for link in diagram.links}
    links = tuple(old.get(name, Link(name=name)) for name in tables)
    return load_tables(blank.model_copy(update={"links": links}), tables)


def _steps(compiled: Callable[[], tuple[Job, Search]], trained: Solution | None) -> Iterator[Step]:
    """The clock stops, and BLAS is left as it was found, while the consumer has a step."""
    started = perf_counter()
    with np.errstate(all="ignore"):
        job, search = compiled()
    stages, seconds, iterations = search.run(), 0.0, 0
    now = Progress("starting", 0.0, np.nan, search.start)
    while True:
        done = False
        with threads_for(now.estimate.compiled.dense_rows), np.errstate(all="ignore"):
            try:
                fresh = next(stages)
                now = fresh._replace(share=max(now.share, fresh.share))
                iterations += 1
            except StopIteration as stop:
                now, done = Progress("done", 1.0, now.loss, stop.value), True
        seconds += perf_counter() - started
        yield Step(job, now, Timing(seconds, iterations, done), trained)
        if done:
            return
        started = perf_counter()
