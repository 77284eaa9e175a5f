"""The functions of `import cgc`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cgc._atomic import FilePath
from cgc._diagram import notation
from cgc._diagram.document import Diagram
from cgc._diagram.storage import load
from cgc._errors import Finding, InputError

if TYPE_CHECKING:
    from cgc._solution.solution import Solution
    from cgc._solution.steps import Step


def parse(text: str) -> Diagram:
    """The diagram that some equations describe, laid out."""
    return notation.parse(text)


def iterate(
    model: Diagram | FilePath,
    data: Any = None,
    *,
    auto: bool = False,
    start: "Solution | None" = None,
) -> Iterator["Step"]:
    """The steps of `solve`, one for each iteration. Stop reading them to cancel.

    `start` is a solution of a similar model, from which to begin.
    """
    from cgc._diagram.untuned import without_settings
    from cgc._solution.steps import solve_steps
    from cgc._tables.binding import load_tables

    diagram = load(model)
    return solve_steps(*load_tables(without_settings(diagram) if auto else diagram, data), start)


def solve(model: Diagram | FilePath, data: Any = None, *, auto: bool = False) -> "Solution":
    """Recover a model's unknown functions, constants and missing values.

    `model` is a diagram, a .cgc or .eq file, or a sample's name. `data` adds or replaces tables:
    one table, or a mapping from names to tables. A table is a file, a data frame, or a mapping
    from column names to arrays. `auto` drops the model's kernel and noise settings and learns them.
    """
    from cgc._solution.steps import finish

    return finish(iterate(model, data, auto=auto))


def check(model: Diagram | FilePath, data: Any = None) -> list[Finding]:
    """What is wrong with a model and its tables, without solving. It never raises InputError."""
    from cgc._diagram.check import check_diagram
    from cgc._diagram.flatten import flatten
    from cgc._solution.job import bind
    from cgc._solution.steps import plan
    from cgc._tables.binding import load_tables

    findings: list[Finding] = []
    try:
        diagram = load(model)
        findings += check_diagram(diagram)
        if any(finding.severity == "error" for finding in findings):
            return findings
        diagram, tables = load_tables(diagram, data)
        if not tables:
            return [
                *findings,
                Finding("no-table", "The diagram has no table yet.", severity="note"),
            ]
        job = bind(diagram, flatten(diagram), tables)
        findings += job.findings
        plan(job)
    except InputError as error:
        findings.append(Finding("input", str(error), error.element, "error"))
    return findings
