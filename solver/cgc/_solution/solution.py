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
from cgc._solution import completion
from cgc._solution.activation import Activation, activations
from cgc._solution.constants import RecoveredConstant, recovered_constants
from cgc._solution.findings import advice, gaps, misfits, shortfalls
from cgc._solution.findings.conditions import missing_conditions, unresolved_fields
from cgc._solution.findings.known import beyond_tables
from cgc._solution.function import RecoveredFunction, recovered_functions
from cgc._solution.job import Job, Timing
from cgc._solution.learned import with_learned
from cgc._tables.file_names import csv_names
from cgc._tables.read import as_table
from cgc._tables.table import Table
from cgc._tables.write import csv_text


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
        tables = {name: self._job.observations[name] for name in self._job.tables}
        return {
            name: Table(dict(table.values), dict(table.units)) for name, table in tables.items()
        }

    @cached_property
    def functions(self) -> dict[str, RecoveredFunction]:
        return recovered_functions(self._posterior)

    @cached_property
    def _constants(self) -> tuple[dict[str, RecoveredConstant], dict[str, dict[str, float]]]:
        return recovered_constants(self._posterior)

    @property
    def constants(self) -> dict[str, RecoveredConstant]:
        return self._constants[0]

    @property
    def correlations(self) -> dict[str, dict[str, float]]:
        """Between each pair of constants."""
        return self._constants[1]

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
            if self._contradictions:
                found += advice.missing_guesses(posterior, self.constants)
            else:
                found += advice.uneven_noise(posterior)
            found += [
                *self._contradictions,
                *missing_conditions(posterior),
                *unresolved_fields(posterior),
            ]
            found += gaps.undetermined_constants(*self._constants)
            found += gaps.rivals(self.constants, self._outcome.rivals)
            found += gaps.undetermined_functions(posterior, self.functions)
            found += [*misfits.outliers(posterior), *gaps.extrapolations(posterior)]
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

    def evaluate(self, points: Any, *, run: int = 1) -> Table:
        """Every variable that follows from these inputs alone, with its `_sd`, in one `run`.

        An implicit equation gives a column too, under its name: by how much it misses.
        """
        table, runs = as_table(points, "points"), len(self._estimate.compiled.runs)
        if not 1 <= run <= runs:
            raise InputError(f"there is no run {run}: they count from 1 to {runs}")
        return completion.evaluate(self._posterior, table, run - 1)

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

    def simulate(self, data: Any, *, start: str | Mapping[str, float] | None = None) -> "Solution":
        """Run the recovered model on the times and inputs of `data`. Measurements do not steer it.

        Each run starts exactly from `start`, such as "x = 0, d(x, t) = 0" or {"x": 0}, and from its
        first row for what that leaves out.
        """
        from cgc._solution.steps import finish, simulation_steps

        return finish(simulation_steps(self._trained or self, data, start))

    @property
    def _initial_values(self) -> tuple[str, ...]:
        """The names of those that a simulation needs."""
        return tuple(value.name for value in initial_values(self._estimate.compiled))

    def summary(self) -> dict[str, Any]:
        """What summary.json holds. A number that is not finite is None."""
        constants = {name: constant._asdict() for name, constant in self.constants.items()}
        return _finite(
            {
                "status": self.status,
                "seconds": self.seconds,
                "iterations": self.iterations,
                "route": self.route,
                "constants": constants,
                "correlations": self.correlations,
                "held_out": self.held_out,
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

    def write(self, folder: FilePath) -> None:
        """Write each table as CSV, summary.json, and solution.cgc unless this is a prediction.

        Unless the status is `converged`, UNRELIABLE.txt says why.
        """
        summary, tables = self.summary(), self.tables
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

    def export(self, path: FilePath, format: str | None = None) -> None:
        """Write the functions as `python`, `c`, `matlab` or `csv`, or the tables as `xlsx`.

        The default is the format of the path's suffix, or else Python.
        """
        from cgc._export import export

        export(self, path, format)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float | np.floating) and not math.isfinite(value) else value
