"""List the bundled samples."""

from argparse import ArgumentParser, Namespace

from cgc._cli.output import Status
from cgc._samples import samples


def add_arguments(parser: ArgumentParser) -> None:
    """It takes none."""


def run(arguments: Namespace) -> Status:
    found = samples()
    width = max(map(len, found), default=0)
    for name, description in found.items():
        print(f"{name:{width}}  {description}")
    return Status.OK
