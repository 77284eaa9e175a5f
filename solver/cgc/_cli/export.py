"""Write a solution's functions as code or lookup tables, or its tables as a workbook."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import cgc
from cgc._cli import options
from cgc._cli.output import Status, complain
from cgc._export import FORMATS, export


def add_arguments(parser: ArgumentParser) -> None:
    options.add_solution(parser)
    parser.add_argument(
        "--format", choices=FORMATS, help="by default that of FILE's suffix, else python"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the file to write")


def run(arguments: Namespace) -> Status:
    source, out = options.solution_path(arguments), arguments.out
    options.refuse_overwriting(out, [source])
    by_suffix = {format.suffix: name for name, format in FORMATS.items()}
    format = arguments.format or by_suffix.get(out.suffix.lower(), "python")
    export(cgc.load_solution(source), out, format)
    if not arguments.format and out.suffix and out.suffix.lower() not in by_suffix:
        complain("note", f"{out} holds Python; for another format, give --format")
    return Status.OK
