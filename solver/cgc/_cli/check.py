"""Explain what is wrong with a model and its tables, without solving."""

from argparse import ArgumentParser, Namespace

import cgc
from cgc._cli import options
from cgc._cli.lines import fault_places
from cgc._cli.output import Status, complain


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    options.add_data(parser)


def run(arguments: Namespace) -> Status:
    diagram = cgc.load(arguments.model)
    findings = cgc.check(diagram, options.read_data(arguments, diagram))
    errors = sum(finding.severity == "error" for finding in findings)
    places = fault_places(arguments.model) if errors else {}
    for finding in findings:
        complain(finding.severity, places.get(finding.element, "") + finding.message)
    print(f"{arguments.model}: {errors or 'no'} {'error' if errors == 1 else 'errors'}")
    return Status.BAD_INPUT if errors else Status.OK
