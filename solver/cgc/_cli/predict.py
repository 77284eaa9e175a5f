"""Complete new rows, with the recovered functions frozen."""

from argparse import ArgumentParser, Namespace

import cgc
from cgc._cli import options
from cgc._cli.output import Status, report


def add_arguments(parser: ArgumentParser) -> None:
    options.add_solution(parser)
    options.add_data(parser, required=True)
    parser.add_argument(
        "--refit",
        type=options.comma_list,
        action="extend",
        metavar="NAMES",
        help="functions or constants to solve anew, such as x1,x2: a new run of the same system",
    )
    options.add_out(parser)
    options.add_bands(parser)


def run(arguments: Namespace) -> Status:
    options.load_solver()
    solution = cgc.load_solution(arguments.solution)
    data = options.read_data(arguments, solution.diagram)
    options.prepare_out(arguments.out, solution.diagram, data)
    prediction = solution.predict(data, refit=arguments.refit or ())
    return report(prediction, arguments.out, arguments.bands)
