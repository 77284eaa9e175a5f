"""Split a signal into a trend and oscillating modes: the second column, over the first."""

from argparse import ArgumentParser, Namespace

from cgc._cli import options
from cgc._cli.output import Status, complain, say_where
from cgc._export.caveat import Caveat, write_note


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table: the time, then the signal")
    parser.add_argument(
        "--waveform",
        default="cos",
        metavar="SHAPE",
        help="cos (the default), triangle, unknown, or a formula of period 2*pi",
    )
    options.add_out(parser)
    options.add_reading(parser, "how to read the file")


def run(arguments: Namespace) -> Status:
    from cgc._modes.decomposition import FILES, decompose
    from cgc._tables.read import read_table

    table = read_table(arguments.file, **options.reading_options(arguments))
    out = arguments.out
    if out is not None:
        for name in FILES:
            options.refuse_overwriting(out / name, [arguments.file])
    found = decompose(table, waveform=arguments.waveform)
    if out is not None:
        found.write(out)
        converged = found.status == "converged"
        write_note(None if converged else Caveat(found.status, tuple(found.warnings)), out)
    count = len(found.names)
    print(f"{found.status}: {count} mode{'s' * (count != 1)}, {found.seconds:.3g} s")
    for name, mode in found.summary()["modes"].items():
        print(f"  {name}: frequency {mode['frequency']:.5g}, rms {mode['rms']:.4g}")
    print(f"  noise: {found.noise:.3g}")
    say_where(out)
    for message in (*table.doubts, *found.warnings):
        complain("warning", message)
    return Status.OK if found.status == "converged" else Status.UNRELIABLE
