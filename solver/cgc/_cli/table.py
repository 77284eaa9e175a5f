"""Print a table as it is understood: plain UTF-8 CSV with one header row."""

import sys
from argparse import ArgumentParser, Namespace

from cgc._cli import options
from cgc._cli.output import Status, complain


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="text, a workbook, npy, npz, mat, HDF5, Parquet, TDMS or WAV"
    )
    options.add_reading(parser, "how to read the file")


def run(arguments: Namespace) -> Status:
    from cgc._tables.names import folded, split_unit
    from cgc._tables.read import read_table
    from cgc._tables.write import csv_blocks

    table = read_table(arguments.file, **options.reading_options(arguments))
    for column in table.faults:
        if folded(column) != "run":
            raise table.text_error(column)
    sys.stdout.writelines(csv_blocks(table))
    sys.stdout.flush()
    if units := [f"{n} [{unit}]" for n, unit in table.units.items() if split_unit(n)[1] != unit]:
        complain("note", f"units: {', '.join(units)}")
    for note in table.notes:
        complain("note", note)
    for doubt in table.doubts:
        complain("warning", doubt)
    return Status.OK
