"""The command `cgc`. To add a command, write its module and list it in COMMANDS.

A command's module has a docstring, `add_arguments(parser)`, and `run(arguments)`, which gives the
exit status. It imports the library inside `run`, so that no command waits for another's imports.
"""

import argparse
import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence

from cgc._cli import batch, check, compare, export, modes, predict, samples, simulate, solve, table
from cgc._cli.lines import fault_places
from cgc._cli.output import Status, complain
from cgc._errors import InputError

COMMANDS = {
    "solve": solve,
    "predict": predict,
    "simulate": simulate,
    "compare": compare,
    "export": export,
    "batch": batch,
    "modes": modes,
    "table": table,
    "check": check,
    "samples": samples,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    parser = _parser()
    arguments = _arguments(parser, argv)
    if arguments.version:
        from importlib.metadata import version

        print(f"cgc {version('cgc-studio')}")
        return Status.OK
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return Status.BAD_INPUT
    return _run(arguments)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cgc",
        description="Recover the unknown functions and missing values of a model from data.",
        epilog="Exit status: 0 converged; 1 doubtful or stopped short, results still written;"
        " 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in COMMANDS.items():
        text = module.__doc__
        module.add_arguments(
            commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        )
    return parser


def _arguments(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> argparse.Namespace:
    """argparse alone would take a list of files only in one piece, before any option."""
    arguments, rest = parser.parse_known_args(argv)
    plain = not any(word.startswith("-") for word in rest)
    if plain and "files" in arguments:
        arguments.files += rest
    elif rest:
        hint = "; put --data before each table" if plain and "data" in arguments else ""
        parser.error(f"unrecognized arguments: {' '.join(rest)}{hint}")
    return arguments


def _run(arguments: argparse.Namespace) -> int:
    try:
        # What overflows in a wild answer is told in the findings, in the model's own terms.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            status: int = COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except InputError as error:
        places = fault_places(arguments.model) if error.element and "model" in arguments else {}
        complain("error", places.get(error.element, "") + str(error))
        return Status.BAD_INPUT
    except MemoryError:
        complain("error", "there is not enough memory for this problem")
        return Status.BAD_INPUT
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return Status.INTERRUPTED
    except OSError as error:
        # Python flushes at exit, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # The reader, such as `head`, has had enough.
            return Status.OK
        complain("error", f"{error.filename or 'the output'}: {error.strerror or error}")
        return Status.BAD_INPUT
    except Exception:
        traceback.print_exc()
        complain("error", "this is a fault in CGC Studio, not in the input; please report it")
        return Status.FAULT
    return status
