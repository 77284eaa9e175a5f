"""Arguments that several commands share: the model, the data and how to read them, the output."""

import gc
import os
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cgc._atomic import make_folder
from cgc._errors import InputError

if TYPE_CHECKING:
    from cgc._diagram.document import Diagram
    from cgc._tables.table import Table


def load_solver() -> None:
    """Import it with the collector off. That makes half a million objects and no garbage, and
    searching them again and again, and once more at exit, would take a third of the time."""
    if "cgc._solution.steps" not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module("cgc._solution.steps")
        finally:
            gc.freeze()
            gc.enable()


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .cgc or .eq file, or a sample's name")


def add_solution(parser: ArgumentParser) -> None:
    parser.add_argument("solution", metavar="SOLUTION", help="a solution.cgc, or its folder")


def add_bands(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--bands",
        action="store_true",
        help="add to the tables the 95 %% bands of each measured variable and of a new measurement",
    )


def add_out(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the results")


def add_auto(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--auto", action="store_true", help="drop the kernel and noise settings, and learn them"
    )


def add_data(parser: ArgumentParser, required: bool = False) -> None:
    parser.add_argument(
        "--data",
        action="append",
        required=required,
        metavar="[NAME=]FILE",
        help="add or replace table NAME (default: the diagram's only table, else the file's stem)",
    )
    add_reading(parser, "how to read the files of data")


def add_reading(parser: ArgumentParser, title: str) -> None:
    group = parser.add_argument_group(title, "Each is detected if it is not given.")
    add = group.add_argument
    add("--separator", metavar="CHAR", help="between cells: a character, tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark: point or comma")
    add("--encoding", metavar="NAME", help="such as utf-8, cp1252 or shift_jis")
    add("--header-line", type=int, metavar="N", help="the line of the names; 0 if there is none")
    add("--first-line", type=int, metavar="N", help="the first line of data")
    add("--last-line", type=int, metavar="N", help="the last line of data")
    add("--sheet", metavar="NAME", help="a workbook's sheet, or one array or group of a file")
    add("--day-first", action="store_const", const=True, help="01/02/2024 is 1 February")
    add(
        "--month-first", dest="day_first", action="store_const", const=False, help="it is 2 January"
    )
    add("--year-first", action="store_const", const=True, help="24-03-05 is 5 March 2024")
    add("--transposed", action=BooleanOptionalAction, help="each sample is a column, not a row")
    add("--missing", action="append", metavar="WORD", help="a word or number that marks a gap")
    add("--names", type=comma_list, metavar="A,B,…", help="a name for every column")
    add("--mask", type=os.path.abspath, metavar="FILE", help="1 where a cell is observed, else 0")


def comma_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def reading_options(arguments: Namespace) -> dict[str, Any]:
    from cgc._diagram.document import Reading

    given = {name: getattr(arguments, name, None) for name in Reading.model_fields}
    return {name: value for name, value in given.items() if value is not None}


def read_data(arguments: Namespace, diagram: "Diagram") -> "dict[str, Table]":
    """The tables of --data, by name."""
    from cgc._tables.binding import name_tables
    from cgc._tables.read import read_table

    options = reading_options(arguments)
    if options and not arguments.data:
        flag = "--" + next(iter(options)).replace("_", "-")
        raise InputError("it applies to the files of --data, and there is none", flag)
    paths = name_tables(diagram, [_named(text) for text in arguments.data or ()])
    return {name: read_table(path, **options) for name, path in paths.items()}


def prepare_out(out: Path | None, diagram: "Diagram", data: "Mapping[str, Table]") -> None:
    """Before a long solve, make sure that its results can be written and will destroy no input."""
    if out is None:
        return
    from cgc._tables.file_names import csv_names

    for file in csv_names({*data, *(link.name for link in diagram.links)}).values():
        refuse_overwriting(out / file, input_files(diagram, data))
    make_folder(out)
    if not os.access(out, os.W_OK):
        raise InputError("cannot be written: the folder is read-only", str(out))


def input_files(diagram: "Diagram", data: "Mapping[str, Table]") -> list[str]:
    linked = [link.path for link in diagram.links if link.path]
    linked += [f.table.path for f in diagram.functions if f.table and f.table.path]
    return linked + [table.source.partition(", sheet ")[0] for table in data.values()]


def refuse_overwriting(target: Path, inputs: Iterable[str | Path]) -> None:
    if os.path.exists(target) and any(os.path.exists(p) and target.samefile(p) for p in inputs):
        raise InputError("this input would be overwritten; choose another --out", str(target))


def _named(text: str) -> tuple[str | None, str]:
    name, equals, path = text.partition("=")
    if not equals or os.path.exists(text) or "/" in name or os.sep in name:
        return None, text
    if not path:
        raise InputError("a file must follow the =", f"--data {text}")
    # A shell leaves ~ alone after the equals sign.
    return name, os.path.expanduser(path)
