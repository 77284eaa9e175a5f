"""Drive a solve as a stream of steps, which the window, command line and library all consume."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from time import perf_counter
from typing import Any

import numpy as np

from cgc._diagram.document import Diagram, Link
from cgc._diagram.flatten import flatten
from cgc._engine.front import (
    Outcome,
    Plan,
    prepare,
    prepare_prediction,
    prepare_simulation,
    threads_for,
    with_constants,
)
from cgc._errors import InputError
from cgc._solution.job import Job, Timing, bind
from cgc._solution.solution import Solution
from cgc._solution.start import Start, read_start
from cgc._tables.binding import load_tables, name_tables
from cgc._tables.table import Table
from cgc._words import listed

_PACE, _NEARLY_DONE = 0.04, 0.9
"""How long a solve will take is not known, so each step shows this share of what is
left of the bar."""


class Step:
    """One iteration. `progress` runs from 0 to 1, and the last step is `done`."""

    def __init__(
        self,
        job: Job,
        outcome: Outcome,
        timing: Timing,
        trained: Solution | None,
        stage: str,
        loss: float,
    ) -> None:
        self._parts = job, outcome, timing, trained
        self.iteration: int = timing.iterations
        self.stage: str = stage
        self.loss: float = loss
        self.progress: float = (
            1.0 if timing.done else _NEARLY_DONE * (1 - (1 - _PACE) ** self.iteration)
        )
        self.done: bool = timing.done

    @cached_property
    def solution(self) -> Solution:
        """The estimate at this step. It costs nothing unless it is read."""
        return Solution(*self._parts)


def finish(steps: Iterator[Step]) -> Solution:
    return deque(steps, maxlen=1)[0].solution


def plan(job: Job, start: Solution | None = None) -> Plan:
    """That of a job's solve, not yet begun."""
    compiled = prepare(job.system, job.observations, job.noises)
    earlier = start._estimate if start and not start._doubts else None
    return Plan(compiled, job.diagram.options, earlier=earlier, fresh_rows=cache(job.fresh_rows))


def solve_steps(
    diagram: Diagram, tables: Mapping[str, Table], start: Solution | None = None
) -> Iterator[Step]:
    def begin() -> tuple[Job, Plan]:
        job = bind(diagram, flatten(diagram), tables)
        return job, plan(job, start)

    return _steps(begin, None)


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

    def begin() -> tuple[Job, Plan]:
        job = bind(diagram, trained._job.system, tables)
        fresh, again = prepare_prediction(trained._estimate, job.observations, job.noises, refit)
        return job, Plan(
            fresh, diagram.options, trained._estimate, again, fresh_rows=cache(job.fresh_rows)
        )

    return _steps(begin, trained)


def simulation_steps(
    trained: Solution, data: Any, start: Start, constants: Mapping[str, float] | None = None
) -> Iterator[Step]:
    estimate = with_constants(trained._estimate, constants or {})
    values = read_start(start, trained._job.system)
    diagram, tables = _new_tables(trained.diagram, data)

    def begin() -> tuple[Job, Plan]:
        job = bind(diagram, trained._job.system, tables)
        fresh, again = prepare_simulation(estimate, job.observations, values)
        return job, Plan(fresh, diagram.options, estimate, again)

    return _steps(begin, trained)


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


def _steps(begin: Callable[[], tuple[Job, Plan]], trained: Solution | None) -> Iterator[Step]:
    """The clock stops, and BLAS is left as it was found, while the consumer has a step."""
    started = perf_counter()
    with np.errstate(all="ignore"):
        job, chosen = begin()
    run, seconds, iterations, loss, done = chosen.run(), 0.0, 0, np.nan, False
    while not done:
        with threads_for(chosen.start.compiled.dense_rows), np.errstate(all="ignore"):
            try:
                stage, loss, estimate = next(run)
                outcome, iterations = chosen.outcome(estimate), iterations + 1
            except StopIteration as stop:
                stage, outcome, done = "done", stop.value, True
        seconds += perf_counter() - started
        yield Step(job, outcome, Timing(seconds, iterations, done), trained, stage, loss)
        started = perf_counter()
