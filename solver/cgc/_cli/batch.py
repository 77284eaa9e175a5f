"""Solve one model for many files, settings, folds or starts, and gather one table of results."""

import glob
import logging
import os
from argparse import ArgumentParser, Namespace
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import cgc
from cgc._cli import options
from cgc._cli.output import Status, complain, say_where
from cgc._cli.progress import progress_bar


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="each in turn replaces the model's table")
    add(
        "--set",
        action="append",
        default=[],
        metavar="LINE",
        help='a setting, with alternatives in braces: "y: noise = {0.01, 0.1}"',
    )
    add("--folds", type=int, default=1, metavar="K", help="cross-validate, in K folds of the rows")
    add("--contiguous", action="store_true", help="folds of consecutive rows, for a time series")
    add("--starts", type=int, default=1, metavar="N", help="try N guesses for the constants")
    options.add_auto(parser)
    add("--out", type=Path, required=True, metavar="DIR", help="the results; a study resumes there")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, metavar="N", help="local processes (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="use the workers of this Dask scheduler")
    options.add_data(parser)


def run(arguments: Namespace) -> Status:
    from cgc._batch import study
    from cgc._batch.case import FAILED
    from cgc._batch.plan import Plan
    from cgc._batch.results import ResultsFile
    from cgc._diagram.untuned import without_settings

    diagram, results = cgc.load(arguments.model), ResultsFile(arguments.out)
    files = [file for pattern in arguments.files for file in _expanded(pattern)]
    data = options.read_data(arguments, diagram) if arguments.data or not files else {}
    options.refuse_overwriting(results.wanted, [*files, *options.input_files(diagram, data)])
    plan = Plan(
        without_settings(diagram) if arguments.auto else diagram,
        files,
        data,
        arguments.set,
        arguments.folds,
        arguments.starts,
        options.reading_options(arguments),
        arguments.contiguous,
    )
    # Or Dask would log tracebacks of the faults that a study reports in its own words.
    logging.getLogger().addHandler(logging.NullHandler())
    statuses: Counter[str] = Counter()
    resumed = 0
    rows = study.run(plan, arguments.out, arguments.jobs, arguments.scheduler, results)
    with suppress(KeyboardInterrupt), closing(rows), progress_bar("starting") as show:
        for row in rows:
            statuses[row.outcome.status] += 1
            resumed += row.resumed
            show(statuses.total() / plan.size, f"{statuses.total()} of {plan.size} cases")
            where = ", ".join(f"{name} {value}" for name, value in row.factors.items())
            if row.outcome.status == FAILED:
                complain("error", f"{where or 'the case'} failed: {row.outcome.message}")
            elif row.outcome.status != "converged":
                complain(row.outcome.status, f"{where or 'the case'}: {row.outcome.message}")
    if not statuses:
        raise KeyboardInterrupt
    counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    earlier = f" ({resumed} from an earlier run)" if resumed else ""
    print(f"{statuses.total()} of {plan.size} cases{earlier}: {counts}")
    say_where(results.path)
    if results.warning:
        complain("warning", results.warning)
    if statuses.total() < plan.size:
        complain("note", "interrupted; the same command resumes the study")
    return Status.OK if statuses["converged"] == plan.size else Status.UNRELIABLE


def _expanded(pattern: str) -> list[str]:
    """Windows leaves wildcards to the program."""
    return [pattern] if os.path.exists(pattern) else sorted(glob.glob(pattern)) or [pattern]
