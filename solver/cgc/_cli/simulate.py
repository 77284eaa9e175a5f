"""Run the recovered model on new inputs, from initial values."""

from argparse import ArgumentParser, Namespace

import cgc
from cgc._cli import options
from cgc._cli.output import Status, report


def add_arguments(parser: ArgumentParser) -> None:
    options.add_solution(parser)
    options.add_data(parser, required=True)
    parser.add_argument(
        "--start",
        action="append",
        metavar="VALUES",
        help='initial values, such as "x=0,d(x,t)=0" (default: the first row of each run)',
    )
    options.add_out(parser)


def run(arguments: Namespace) -> Status:
    solution = cgc.load_solution(arguments.solution)
    data = options.read_data(arguments, solution.diagram)
    options.prepare_out(arguments.out, solution.diagram, data)
    start = ",".join(filter(None, arguments.start or ()))
    return report(solution.simulate(data, start=start), arguments.out)
