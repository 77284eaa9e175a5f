"""Rank fits of the same data, and say whether their differences mean anything."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import cgc
from cgc._cli import options
from cgc._cli.output import Status, complain

_FORMATS = {"parameters": ".4g", "aicc": ".2f", "delta": ".2f", "weight": ".3f"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="SOLUTION", help="a solution.cgc, or the folder that holds it"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="also write the ranking as CSV")


def run(arguments: Namespace) -> Status:
    from cgc._solution.storage import solution_file
    from cgc._tables.write import write_csv

    ranking = cgc.compare(arguments.files)
    if arguments.out is not None:
        options.refuse_overwriting(arguments.out, map(solution_file, arguments.files))
        write_csv(ranking, arguments.out)
    columns = [
        [name, *(ranking.text.get(name) or (f"{v:{_FORMATS.get(name, '.4g')}}" for v in cells))]
        for name, cells in ranking.items()
        if name != "status"
    ]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print("  ".join(cell.ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip())
    states = zip(ranking.text["model"], ranking.text["status"], strict=True)
    unreliable = [(model, status) for model, status in states if status != "converged"]
    for model, status in unreliable:
        complain("warning", f"{model} is {status}, so it is ranked last whatever its scores")
    return Status.UNRELIABLE if unreliable else Status.OK
