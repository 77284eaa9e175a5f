"""Complete a model's tables and recover its unknown functions."""

from argparse import ArgumentParser, Namespace

import cgc
from cgc._cli import options
from cgc._cli.output import Status, report
from cgc._cli.progress import follow


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    options.add_data(parser)
    options.add_auto(parser)
    options.add_out(parser)
    options.add_bands(parser)


def run(arguments: Namespace) -> Status:
    options.load_solver()
    diagram = cgc.load(arguments.model)
    data = options.read_data(arguments, diagram)
    options.prepare_out(arguments.out, diagram, data)
    solution = follow(cgc.iterate(diagram, data, auto=arguments.auto))
    return report(solution, arguments.out, arguments.bands)
