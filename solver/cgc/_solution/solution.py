"""The result of a solve or a prediction."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cgc._atomic import FilePath, make_folder, write_all, write_atomically
from cgc._diagram.document import Diagram
from cgc._engine.front import Outcome, Posterior, Verdict, choices, initial_values
from cgc._errors import Finding, InputError
from cgc._export.caveat import caveat_of, write_note
from cgc._solution import completion, quality
from cgc._solution.activation import Activation, activations
from cgc._solution.constants import Constants, RecoveredConstant
from cgc._solution.findings import advice, gaps, misfits, shortfalls
from cgc._solution.findings.conditions import missing_conditions, unresolved_fields
from cgc._solution.findings.known import beyond_tables
from cgc._solution.findings.noises import unsuitable_noises
from cgc._solution.function import RecoveredFunction, recovered_functions
from cgc._solution.job import Job, Timing
from cgc._solution.learned import with_learned
from cgc._tables.file_names import csv_names
from cgc._tables.generated import is_generated
from cgc._tables.read import as_table
from cgc._tables.table import Table
from cgc._tables.write import csv_text
from cgc._words import listed


class Solution:
    """Everything that was recovered. Each part is computed when it is first read.

    `seconds` runs from the diagram and tables in memory to the estimate, learning included.
    """

    def __init__(
        self, job: Job, outcome: Outcome, timing: Timing, trained: "Solution | None" = None
    ) -> None:
        self._job, self._outcome, self._trained, self._done = job, outcome, trained, timing.done
        self._estimate = outcome.estimate
        self.diagram: Diagram = job.diagram
        self.seconds: float = timing.seconds
        self.iterations: int = timing.iterations

    def __repr__(self) -> str:
        return f"<solution: {self.status} after {self.iterations} iterations>"

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(self._estimate, self._trained._posterior if self._trained else None)

    @cached_property
    def status(self) -> str:
        """`converged`, if it also passed every check; `doubtful`, if it failed one; `not
        converged`; `inconsistent`, if exact equations cannot all hold; or `unfinished`, for the
        solution of a step before the last."""
        if not self._done:
            return "unfinished"
        if not self._estimate.converged:
            return "not converged"
        if any(finding.severity == "error" for finding in self._contradictions):
            return "inconsistent"
        return "doubtful" if self._doubts else "converged"

    @cached_property
    def _verdicts(self) -> list[Verdict]:
        """A prediction is no surer than what it was made from."""
        caveat = caveat_of(self._trained) if self._trained else None
        if caveat is None:
            return list(self._outcome.verdicts)
        text = " ".join(
            [f"The solution that this is predicted from is {caveat.status}.", *caveat.reasons]
        )
        return [Verdict("trained solution", False, text), *self._outcome.verdicts]

    @property
    def _doubts(self) -> list[Finding]:
        failed = (verdict for verdict in self._verdicts if not verdict.passed)
        return [Finding("doubtful", v.text, v.element, "error", v.table, v.rows) for v in failed]

    @property
    def route(self) -> str:
        """How the linear steps were solved: `weights`, `residuals` or `sparse`."""
        return self._posterior.route

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Each table's rows, with a column for every variable and its `_sd`."""
        tables = self._job.observations
        return {
            name: completion.complete(self._posterior, name, tables[name])
            for name in self._job.tables
        }

    @cached_property
    def observed(self) -> dict[str, Table]:
        """Each table's observed cells, under the names of the variables."""
        return {
            name: completion.observed(self._job.observations[name]) for name in self._job.tables
        }

    @cached_property
    def bands(self) -> dict[str, Table]:
        """On each table's rows, the 95 % bands of every measured variable y: `y_low` and `y_high`
        for its true value, `y_new_low` and `y_new_high` for a new measurement."""
        given = self._job.observations
        return {
            name: self._bands_of(table, name, given[name].trials, given[name].deviations)
            for name, table in self.tables.items()
        }

    def _bands_of(
        self,
        results: Table,
        table: str | None,
        trials: Mapping[str, np.ndarray],
        deviations: Mapping[str, np.ndarray],
    ) -> Table:
        fit = self._trained or self
        noises = fit._constants.uncertainty.noises
        return quality.band_columns(fit._posterior, noises, results, table, trials, deviations)

    @property
    def runs(self) -> list[str]:
        """The label of each run, or the name of its table. Functions carry their run's number."""
        labels = {s.run: s.run_label for s in reversed(self._estimate.compiled.segments)}
        return [labels[run] for run in sorted(labels)]

    @cached_property
    def functions(self) -> dict[str, RecoveredFunction]:
        return recovered_functions(self._posterior)

    @cached_property
    def _constants(self) -> Constants:
        trained = self._trained._constants if self._trained else None
        return Constants(self._posterior, self._done and self._estimate.converged, trained)

    @property
    def constants(self) -> dict[str, RecoveredConstant]:
        """Also `Vm[treated]` for a group's value, and `ka.spread` for a population's."""
        return self._constants.values

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95 % interval of each constant. An open end is infinite, or 0 for a positive one."""
        return self._constants.intervals

    def profile(self, name: str) -> Table:
        """For each `value` of a constant, the `deviance`: how much worse the best fit is there, in
        χ². Its interval ends where that passes the `limit`."""
        return self._constants.profile(name)

    @cached_property
    def fit(self) -> dict[str, dict[str, float]]:
        """For each measured variable, `r2`, the `rms` error, and the number of its `cells`."""
        return quality.fit_of_columns(self._posterior)

    @property
    def correlations(self) -> dict[str, dict[str, float]]:
        """Between each pair of constants."""
        return self._constants.correlations

    @cached_property
    def learned(self) -> Diagram:
        """The diagram with every setting that was learned written in."""
        return (
            self._trained.learned if self._trained else with_learned(self.diagram, self._estimate)
        )

    @cached_property
    def activation(self) -> dict[str, Activation]:
        """Each function's `energy`, the greatest first, and whether it is `idle`."""
        return activations(self._posterior, self.functions)

    @cached_property
    def held_out(self) -> dict[str, float]:
        """For each measured variable, the RMS error of predicting a cell from all the others."""
        return misfits.held_out_errors(self._posterior)

    @cached_property
    def _contradictions(self) -> list[Finding]:
        return list(misfits.contradictions(self._posterior))

    @cached_property
    def findings(self) -> list[Finding]:
        """What a user should know before trusting the result."""
        found, posterior = (
            [*self._doubts, *self._job.findings, *self._shortfalls()],
            self._posterior,
        )
        found += [*advice.undeclared_names(posterior), *advice.stacked_runs(posterior)]
        found += gaps.undetermined_cells(posterior)
        if self._done and self._estimate.converged:
            found += (unsuitable := list(unsuitable_noises(posterior)))
            if self._contradictions:
                found += advice.missing_guesses(posterior, self.constants)
            elif all(finding.severity == "note" for finding in unsuitable):
                found += advice.uneven_noise(posterior)
            found += [
                *self._contradictions,
                *missing_conditions(posterior),
                *unresolved_fields(posterior),
            ]
            found += gaps.undetermined_constants(self._constants, self._estimate.compiled)
            found += gaps.rivals(self.constants, self._outcome.rivals)
            found += gaps.undetermined_functions(posterior, self.functions)
            generated = {link.name for link in self.diagram.links if is_generated(link)}
            found += (f for f in misfits.outliers(posterior) if f.table not in generated)
            found += gaps.extrapolations(posterior)
            found += beyond_tables(posterior)
        # The components of a vector would each say the same.
        alike = ("contradiction", "extrapolation")
        first = {(f.kind, f.element, f.severity) if f.kind in alike else f: f for f in found[::-1]}
        return [finding for finding in dict.fromkeys(found) if finding in first.values()]

    def _shortfalls(self) -> Iterator[Finding]:
        if self._done and not self._estimate.converged:
            yield shortfalls.not_converged(
                self._estimate.stop, self.iterations, self.diagram.options.max_iterations
            )
        yield from shortfalls.unresolved(self._estimate)

    @property
    def warnings(self) -> list[str]:
        """The messages of the findings that are more than notes."""
        return [finding.message for finding in self.findings if finding.severity != "note"]

    def evaluate(self, points: Any, *, run: int | str = 1, bands: bool = False) -> Table:
        """Every variable that follows from these inputs alone, with its `_sd`, in one `run`.

        An implicit equation gives a column too, under its name: by how much it misses. `bands`
        adds the columns of `Solution.bands`.
        """
        table, runs = as_table(points, "points"), len(self._estimate.compiled.runs)
        if isinstance(run, str):
            if run not in self.runs:
                raise InputError(f"there is no run {run}: there are {listed(self.runs, 20)}")
            run = self.runs.index(run) + 1
        if not 1 <= run <= runs:
            raise InputError(f"there is no run {run}: they count from 1 to {runs}")
        results = completion.evaluate(self._posterior, table, run - 1)
        if not bands:
            return results
        noises = [(name, s.noise) for name, s in self._job.system.scalars.items() if s.noise]
        trials = {name: table[str(n.trials)] for name, n in noises if str(n.trials) in table}
        deviations = {name: table[str(n.column)] for name, n in noises if n.column in table}
        return _joined(results, self._bands_of(results, None, trials, deviations))

    def predict(self, data: Any, *, refit: Sequence[str] = ()) -> "Solution":
        """Complete new rows with the functions and constants frozen.

        Those named in `refit` are solved anew, which simulates or fits a new run of the system.
        """
        from cgc._solution.steps import finish, prediction_steps

        return finish(
            prediction_steps(
                self._trained or self, data, [refit] if isinstance(refit, str) else refit
            )
        )

    def simulate(
        self,
        data: Any,
        *,
        start: str | Mapping[str, float] | None = None,
        constants: Mapping[str, float] | None = None,
    ) -> "Solution":
        """Run the recovered model on the times and inputs of `data`. Measurements do not steer it.

        Each run starts exactly from `start`, such as "x = 0, d(x, t) = 0" or {"x": 0}, and from its
        first row for what that leaves out. `constants` moves some from their fitted values; their
        errors stay.
        """
        from cgc._solution.steps import finish, simulation_steps

        return finish(simulation_steps(self._trained or self, data, start, constants))

    @property
    def _initial_values(self) -> tuple[str, ...]:
        """The names of those that a simulation needs."""
        return tuple(value.name for value in initial_values(self._estimate.compiled))

    def summary(self) -> dict[str, Any]:
        """What summary.json holds. A number that is not finite is None."""
        constants = {
            name: constant._asdict() | dict(zip(("low", "high"), self.intervals[name], strict=True))
            for name, constant in self.constants.items()
        }
        return _finite(
            {
                "status": self.status,
                "seconds": self.seconds,
                "iterations": self.iterations,
                "route": self.route,
                "constants": constants,
                "correlations": self.correlations,
                "fit": self.fit,
                "held_out": self.held_out,
                **({"runs": self.runs} if len(self.runs) > 1 else {}),
                "warnings": self.warnings,
                "findings": [
                    {
                        "kind": f.kind,
                        "element": f.element,
                        "text": f.message,
                        "severity": f.severity,
                    }
                    for f in self.findings
                ],
                "plan": {
                    "traits": list(self._outcome.traits),
                    "stages": self._outcome.stages,
                    "choices": list(choices(self._estimate.compiled)),
                },
                "checks": [
                    {"name": v.check, "passed": v.passed, "text": v.text} for v in self._verdicts
                ],
            }
        )

    def write(self, folder: FilePath, *, bands: bool = False) -> None:
        """Write each table as CSV, summary.json, and solution.cgc unless this is a prediction.

        Unless the status is `converged`, UNRELIABLE.txt says why. `bands` adds their columns.
        """
        summary, tables = self.summary(), self.tables
        if bands:
            tables = {name: _joined(table, self.bands[name]) for name, table in tables.items()}
        names = csv_names(tables)
        if any(file != f"{name}.csv" for name, file in names.items()):
            summary["files"] = names

        def files() -> Iterator[tuple[str, str]]:
            yield from ((names[name], csv_text(table)) for name, table in tables.items())
            yield "summary.json", json.dumps(summary, indent=1, ensure_ascii=False) + "\n"
            if self._trained is None:
                yield "solution.cgc", self._dump()

        make_folder(folder)
        write_note(caveat_of(self), folder)
        write_all((Path(folder, name), content) for name, content in files())

    def save(self, path: FilePath) -> None:
        """Write a file that stands alone, for `cgc.load_solution`."""
        if self._trained is not None:
            raise InputError(
                "a prediction cannot be saved as a solution; write its tables", str(path)
            )
        write_atomically(path, self._dump())

    def _dump(self) -> str:
        from cgc._solution.storage import dump

        return dump(self._job, self._outcome, Timing(self.seconds, self.iterations, self._done))

    def export(self, path: FilePath, format: str | None = None) -> list[str]:
        """Write the model as `python`, `c`, `matlab` or `fmu`, the functions as `csv`, or the
        tables as `xlsx`. The result has a sentence on each thing that the file lacks.

        The default is the format of the path's suffix, or else Python.
        """
        from cgc._export import export

        return export(self, path, format)


def _joined(results: Table, bands: Table) -> Table:
    """A variable that has the name of a band keeps it."""
    columns = results.columns | {
        name: cells for name, cells in bands.items() if name not in results
    }
    return Table(columns, bands.units | results.units, results.text)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float | np.floating) and not math.isfinite(value) else value
