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
    parser.add_argument(
        "--set",
        action="append",
        metavar="VALUES",
        help='other values for some constants, such as "k=2,c=0.1"',
    )
    options.add_bands(parser)
    options.add_out(parser)


def run(arguments: Namespace) -> Status:
    options.load_solver()
    solution = cgc.load_solution(arguments.solution)
    data = options.read_data(arguments, solution.diagram)
    options.prepare_out(arguments.out, solution.diagram, data)
    start = ",".join(filter(None, arguments.start or ()))
    run = solution.simulate(data, start=start, constants=_constants(arguments.set or []))
    return report(run, arguments.out, arguments.bands)


def _constants(texts: list[str]) -> dict[str, float]:
    found = {}
    for text in filter(str.strip, ",".join(texts).split(",")):
        name, _, value = text.rpartition("=")
        try:
            found[name.strip()] = float(value if name.strip() else "")
        except ValueError:
            cause = f"'{text.strip()}' is not a name and a number, as in k=2"
            raise cgc.InputError(cause, "--set") from None
    return found
