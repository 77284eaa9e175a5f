"""What the solver process does for each request."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import singledispatchmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cgc
from cgc._batch import study
from cgc._batch.plan import Plan
from cgc._batch.results import ResultsFile, gather
from cgc._engine.front import choices
from cgc._errors import Finding, InputError
from cgc._export.caveat import caveat_of
from cgc._solution.steps import prediction_steps, simulation_steps
from cgc._tables.binding import load_link, load_tables
from cgc_studio._modes.jobs import Decomposing
from cgc_studio._modes.messages import Decompose, Revise
from cgc_studio._simulation.messages import Describe
from cgc_studio._simulation.plant import plant_of, simulated
from cgc_studio._solving import judging, messages
from cgc_studio._solving.closed_form import fit_formulas
from cgc_studio._solving.curves import function_curve
from cgc_studio._solving.exports import export
from cgc_studio._solving.pictures import Viewpoint
from cgc_studio._solving.portrait import Portrait
from cgc_studio._solving.survey import Survey

if TYPE_CHECKING:
    from cgc import Solution, Step

_FRAME, _NEWS = 0.06, 0.03
"""The least seconds between two sets of pictures, and between two reports of progress."""
_THRIFT = 4
"""The solver gets at least this many times the seconds that the last pictures took."""
_MOST_CELLS_AT_ONCE = 400_000
"""A larger solution is written only after its report is sent."""
_MOST_PROFILES = 12
_SIMULATION = "simulation"
"""The name of a simulation's table."""


class Jobs:
    """Keeps the last solution and the last prediction, by the numbers of their jobs."""

    def __init__(self, folder: Path, is_cancelled: Callable[[int], bool]) -> None:
        self._folder, self._is_cancelled = folder, is_cancelled
        self._solutions: dict[int, Solution] = {}
        self._decomposing = Decomposing(is_cancelled)

    @singledispatchmethod
    def run(self, request: Any, job: int) -> Iterator[Any]:
        """The replies to a request: any news, and then one more."""
        raise TypeError(request)

    @run.register
    def _solve(self, request: messages.Solve, job: int) -> Iterator[Any]:
        steps = cgc.iterate(request.diagram, start=self._solutions.get(request.start))
        is_kept = False
        for reply in self._watched(steps, job, request.viewpoint, request.quiet):
            # The window may save the document as soon as it has the report.
            if isinstance(reply, messages.Report) and _cells(reply) <= _MOST_CELLS_AT_ONCE:
                is_kept = self._keep(job)
            yield reply
        if job in self._solutions and not is_kept:
            self._keep(job)

    @run.register
    def _appraise(self, request: messages.Appraise, job: int) -> Iterator[Any]:
        solution, profiles = self._solution(request.solution), []
        intervals = dict(solution.intervals)
        # One for each group comes last, since there may be hundreds.
        names = sorted(intervals, key=lambda name: "[" in name)[:_MOST_PROFILES]
        for name in names if request.profiles else ():
            if self._is_cancelled(job):
                yield messages.Stopped()
                return
            with suppress(InputError):
                profiles.append(judging.profile_picture(solution, name))
        yield messages.Appraisal(intervals, tuple(profiles) if request.profiles else None)

    @run.register
    def _recall(self, request: messages.Recall, job: int) -> Iterator[Any]:
        data = ""
        with suppress(InputError):
            data = judging.digest(*load_tables(request.diagram)) if request.diagram else ""
        solution = self._solution(request.solution)
        yield messages.Recalled(_report(request.solution, solution, request.viewpoint), data)

    @run.register
    def _compare(self, request: messages.Compare, job: int) -> Iterator[Any]:
        held = dict(self._solutions)
        table = cgc.compare({name: self._solution(n) for n, name in request.solutions.items()})
        self._solutions = held
        rows = zip(table.text["model"], table["delta"], table.text["verdict"], strict=True)
        jobs = {name: number for number, name in request.solutions.items()}
        yield messages.Compared({jobs[name]: (float(d), verdict) for name, d, verdict in rows})

    @run.register
    def _predict(self, request: messages.Predict, job: int) -> Iterator[Any]:
        solution = self._solution(request.solution)
        steps = prediction_steps(solution, request.path, request.refit)
        yield from self._watched(steps, job, request.viewpoint)
        self._drop_others(request.solution, job)

    @run.register
    def _simulate(self, request: messages.Simulate, job: int) -> Iterator[Any]:
        solution, rows = self._solution(request.solution), {_SIMULATION: request.rows}
        steps = simulation_steps(solution, rows, request.start, constants=request.constants)
        # Its first steps are no trajectories, and would make the plots jump at each change.
        for reply in self._watched(steps, job, request.viewpoint, quiet=math.inf):
            if isinstance(reply, messages.Report):
                reply = replace(reply, pictures=simulated(solution, request.rows, reply.pictures))
            yield reply
        self._drop_others(request.solution, job)

    @run.register
    def _describe(self, request: Describe, job: int) -> Iterator[Any]:
        yield plant_of(self._solution(request.solution))

    @run.register
    def _look(self, request: messages.Look, job: int) -> Iterator[Any]:
        solution = self._solution(request.solution)
        yield messages.Redrawn(
            Portrait(solution, request.viewpoint).pictures(solution, request.final)
        )

    @run.register
    def _export(self, request: messages.Export, job: int) -> Iterator[Any]:
        notes = export(self._solution(request.solution), request.format, request.path)
        yield messages.Written(request.path, notes)

    @run.register
    def _fit(self, request: messages.FitFormulas, job: int) -> Iterator[Any]:
        solution, name = self._solution(request.solution), request.function
        function, survey = solution.functions[name], Survey(solution.diagram, solution)
        law = function_curve(survey, solution, name, [function], 0, bound=False)
        yield messages.Formulas(name, fit_formulas(function), law)

    @run.register
    def _read(self, request: messages.Read, job: int) -> Iterator[Any]:
        yield load_link(request.link)

    @run.register
    def _judge(self, request: messages.Judge, job: int) -> Iterator[Any]:
        yield caveat_of(cgc.load_solution(request.path))

    @run.register
    def _study(self, request: messages.Study, job: int) -> Iterator[Any]:
        files, settings = request.files, request.settings
        counts = request.folds, request.starts
        plan = Plan(request.diagram, files, None, settings, *counts, contiguous=request.contiguous)
        rows, next_frame = [], 0.0
        file = ResultsFile(request.folder)
        cases = study.run(plan, request.folder, scheduler=request.scheduler, results=file)
        with closing(cases) as arriving:
            for row in arriving:
                if self._is_cancelled(job):
                    yield messages.Stopped()
                    return
                rows.append(row)
                if len(rows) < plan.size and (start := time.perf_counter()) >= next_frame:
                    yield messages.Studied(gather(rows), tuple(plan.factors), plan.size)
                    end = time.perf_counter()
                    next_frame = end + max(_FRAME, _THRIFT * (end - start))
        yield messages.Studied(gather(rows), tuple(plan.factors), plan.size, file.warning)

    @run.register
    def _decompose(self, request: Decompose | Revise, job: int) -> Iterator[Any]:
        yield from self._decomposing.run(request, job)

    def _watched(
        self, steps: Iterator["Step"], job: int, viewpoint: Viewpoint, quiet: float = 0.0
    ) -> Iterator[Any]:
        """Report on the steps, as often as the eye needs and the solve can afford."""
        portrait, next_frame, next_news = None, time.perf_counter() + quiet, 0.0
        for step in steps:
            if step.done or self._is_cancelled(job):
                break
            start, pictures = time.perf_counter(), None
            if start >= next_frame:
                # A step on the way may be too wild to plot, which is no reason to stop.
                with suppress(Exception):
                    if portrait is None:
                        portrait = Portrait(step.solution, viewpoint)
                        pictures = portrait.sketch(step.solution)
                    pictures = pictures or portrait.pictures(step.solution, final=False)
                end = time.perf_counter()
                next_frame = end + max(_FRAME, _THRIFT * (end - start))
            if pictures is not None or start >= next_news:
                next_news = start + _NEWS
                yield messages.Progress(
                    step.iteration, step.stage, step.loss, step.progress, pictures
                )
        if self._is_cancelled(job):
            yield messages.Stopped()
        else:
            # The uncertainty and the residual of a field take a while, and its value need not wait.
            pictures = None
            if any(len(function.inputs) > 1 for function in step.solution.functions.values()):
                with suppress(Exception):
                    pictures = Portrait(step.solution, viewpoint).pictures(step.solution, False)
            yield messages.Progress(step.iteration, "computing the bands", step.loss, 1.0, pictures)
            report = _report(job, step.solution, viewpoint)
            self._solutions[job] = step.solution
            yield report

    def _keep(self, job: int) -> bool:
        """Save a solution: for the list of fits, and for a process that may replace this one."""
        self._solutions = {job: self._solutions[job]}
        with suppress(InputError, OSError):
            self._solutions[job].save(self._folder / f"{job}.cgc")
        return True

    def _drop_others(self, solution: int, prediction: int) -> None:
        if prediction in self._solutions:
            self._solutions = {kept: self._solutions[kept] for kept in (solution, prediction)}

    def _solution(self, job: int) -> "Solution":
        if job not in self._solutions:
            path = self._folder / f"{job}.cgc"
            if not path.exists():
                raise InputError("That result went with the solver process. Compute it again.")
            self._solutions[job] = cgc.load_solution(path)
        return self._solutions[job]


def _cells(report: messages.Report) -> int:
    return sum(table.rows * len(table) for table in report.tables.values())


def _report(job: int, solution: "Solution", viewpoint: Viewpoint) -> messages.Report:
    # The summary would wait for the intervals.
    findings, outcome = tuple(solution.findings), solution._outcome
    try:
        portrait = Portrait(solution, viewpoint)
        pictures, residuals = portrait.pictures(solution), portrait.residuals(solution)
    except Exception as error:
        # The numbers are worth more than their plots.
        pictures, residuals = (), ()
        findings += (Finding("plots", f"The solution could not be plotted ({error!r})."),)
    return messages.Report(
        job=job,
        status=solution.status,
        caveat=caveat_of(solution),
        checks=tuple(messages.Check(v.check, v.passed, v.text) for v in solution._verdicts),
        traits=tuple(outcome.traits),
        stages=dict(outcome.stages),
        choices=tuple(choices(solution._estimate.compiled)),
        seconds=solution.seconds,
        iterations=solution.iterations,
        route=solution.route,
        tables=dict(solution.tables),
        observed=dict(solution.observed),
        constants={name: (each.value, each.sd) for name, each in solution.constants.items()},
        correlations=solution.correlations,
        functions={name: function.inputs for name, function in solution.functions.items()},
        findings=findings,
        learned=solution.learned,
        held_out=solution.held_out,
        activation={name: (each.energy, each.idle) for name, each in solution.activation.items()},
        pictures=pictures,
        residuals=residuals,
        scores=judging.scores(solution),
        initial_values=solution._initial_values,
    )
