"""solution.cgc: a diagram, its tables, and the estimate. Error bands are recomputed from these."""

import json
import os
from dataclasses import replace
from pathlib import Path

from cgc._atomic import FilePath
from cgc._diagram.flatten import flatten
from cgc._diagram.storage import read_document, validate_diagram
from cgc._engine.front import (
    Outcome,
    dump_outcome,
    load_outcome,
    prepare,
)
from cgc._errors import InputError
from cgc._solution.job import Job, Timing, bind
from cgc._solution.solution import Solution
from cgc._tables.binding import embed, load_tables


def dump(job: Job, outcome: Outcome, timing: Timing) -> str:
    # A mesh is rebuilt from the domains, so those tables stay as they were written.
    on_mesh = outcome.estimate.compiled.field_equations is not None
    tables = {
        n: t for n, t in job.tables.items() if not (on_mesh and job.observations[n].generated)
    }
    content = {
        "format": "cgc-solution",
        "version": 1,
        "diagram": embed(job.diagram, tables).model_dump(mode="json"),
        "revision": job.system.revision,
        "seconds": timing.seconds,
        "iterations": timing.iterations,
    }
    return json.dumps(content | dump_outcome(outcome), ensure_ascii=False) + "\n"


def solution_file(path: FilePath) -> Path:
    return Path(path, "solution.cgc") if os.path.isdir(path) else Path(path)


def load_solution(path: FilePath) -> Solution:
    """The solution in a solution.cgc, or in the folder that holds one."""
    path = solution_file(path)
    content = read_document(path)
    if content["format"] != "cgc-solution":
        raise InputError(
            "this is a diagram, not a solution; solve it, and use solution.cgc", str(path)
        )
    diagram, tables = load_tables(validate_diagram(content.get("diagram"), str(path)))
    revision = 1 if content.get("revision", 1) == 1 else 2
    job = bind(diagram, replace(flatten(diagram, solved=True), revision=revision), tables)
    compiled = prepare(job.system, job.observations, job.noises)
    try:
        outcome = load_outcome(content, compiled, diagram.options.route)
        return Solution(
            job, outcome, Timing(float(content["seconds"]), int(content["iterations"]), True)
        )
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"the solution is damaged ({error}); solve its diagram again", str(path)
        ) from None
