"""What the solver process does for each request."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import singledispatchmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cgc
from cgc._batch import study
from cgc._batch.plan import Plan
from cgc._batch.results import gather
from cgc._errors import Finding, InputError
from cgc._export.caveat import caveat_of
from cgc._solution.steps import prediction_steps, simulation_steps
from cgc._tables.binding import load_link
from cgc_studio._modes.jobs import Decomposing
from cgc_studio._modes.messages import Decompose, Revise
from cgc_studio._solving import messages
from cgc_studio._solving.closed_form import fit_formulas
from cgc_studio._solving.exports import export
from cgc_studio._solving.pictures import Viewpoint
from cgc_studio._solving.portrait import Portrait

if TYPE_CHECKING:
    from cgc import Solution, Step

_FRAME, _NEWS = 0.06, 0.03
"""The least seconds between two sets of pictures, and between two reports of progress."""
_THRIFT = 4
"""The solver gets at least this many times the seconds that the last pictures took."""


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
        yield from self._watched(steps, job, request.viewpoint, request.quiet)
        if job in self._solutions:
            self._keep(job)

    @run.register
    def _predict(self, request: messages.Predict, job: int) -> Iterator[Any]:
        solution = self._solution(request.solution)
        if request.start is None:
            steps = prediction_steps(solution, request.path, request.refit)
        else:
            steps = simulation_steps(solution, request.path, request.start)
        yield from self._watched(steps, job, request.viewpoint)
        if job in self._solutions:
            self._solutions = {kept: self._solutions[kept] for kept in (request.solution, job)}

    @run.register
    def _look(self, request: messages.Look, job: int) -> Iterator[Any]:
        solution = self._solution(request.solution)
        yield messages.Redrawn(
            Portrait(solution, request.viewpoint).pictures(solution, request.final)
        )

    @run.register
    def _export(self, request: messages.Export, job: int) -> Iterator[Any]:
        export(self._solution(request.solution), request.format, request.path)
        yield messages.Written(request.path)

    @run.register
    def _fit(self, request: messages.FitFormulas, job: int) -> Iterator[Any]:
        function = self._solution(request.solution).functions[request.function]
        yield messages.Formulas(request.function, fit_formulas(function))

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
        with closing(study.run(plan, request.folder, scheduler=request.scheduler)) as arriving:
            for row in arriving:
                if self._is_cancelled(job):
                    yield messages.Stopped()
                    return
                rows.append(row)
                if len(rows) < plan.size and (start := time.perf_counter()) >= next_frame:
                    yield messages.Studied(gather(rows), tuple(plan.factors), plan.size)
                    end = time.perf_counter()
                    next_frame = end + max(_FRAME, _THRIFT * (end - start))
        yield messages.Studied(gather(rows), tuple(plan.factors), plan.size)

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

    def _keep(self, job: int) -> None:
        """Save a solution for a process that may have to replace this one, and drop old ones.

        A few stay, since the window still shows an older one if it cancelled just too late.
        """
        self._solutions = {job: self._solutions[job]}
        with suppress(InputError, OSError):
            self._solutions[job].save(self._folder / f"{job}.cgc")
            for old in sorted(self._folder.glob("*.cgc"), key=lambda path: int(path.stem))[:-5]:
                old.unlink()

    def _solution(self, job: int) -> "Solution":
        if job not in self._solutions:
            path = self._folder / f"{job}.cgc"
            if not path.exists():
                raise InputError("That result went with the solver process. Compute it again.")
            self._solutions[job] = cgc.load_solution(path)
        return self._solutions[job]


def _report(job: int, solution: "Solution", viewpoint: Viewpoint) -> messages.Report:
    findings, summary = tuple(solution.findings), solution.summary()
    try:
        pictures = Portrait(solution, viewpoint).pictures(solution)
    except Exception as error:
        # The numbers are worth more than their plots.
        pictures = ()
        findings += (Finding("plots", f"The solution could not be plotted ({error!r})."),)
    return messages.Report(
        job=job,
        status=solution.status,
        caveat=caveat_of(solution),
        checks=tuple(messages.Check(c["name"], c["passed"], c["text"]) for c in summary["checks"]),
        traits=tuple(summary["plan"]["traits"]),
        stages=dict(summary["plan"]["stages"]),
        choices=tuple(summary["plan"]["choices"]),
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
        initial_values=solution._initial_values,
    )
