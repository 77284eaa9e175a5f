"""Write the recovered model as code or an FMI unit, its functions as tables, or a workbook."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import cgc
from cgc._cli import options
from cgc._cli.output import Status, complain
from cgc._export import FORMATS, export, format_of
from cgc._export.caveat import caveat_of


def add_arguments(parser: ArgumentParser) -> None:
    options.add_solution(parser)
    parser.add_argument(
        "--format", choices=FORMATS, help="by default that of FILE's suffix, else python"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the file to write")


def run(arguments: Namespace) -> Status:
    from cgc._solution.storage import solution_file

    source, out = solution_file(arguments.solution), arguments.out
    options.refuse_overwriting(out, [source])
    solution = cgc.load_solution(source)
    for note in export(solution, out, arguments.format):
        complain("note", note)
    if not arguments.format and out.suffix and not format_of(out):
        complain("note", f"{out} holds Python; for another format, give --format")
    if caveat := caveat_of(solution):
        complain("warning", f"{out} is written, and marked {caveat.headline}")
        for reason in caveat.reasons:
            complain(caveat.status, reason)
    return Status.UNRELIABLE if caveat else Status.OK
